"""Why a finding is still open after sizing."""

from collections.abc import Mapping

import numpy as np

from pipecheck.arrays import Flags
from pipecheck.errors import named, some
from pipecheck.hydraulics.cases import STATIC
from pipecheck.report.model import Finding
from pipecheck.sizing.judge import Readings
from pipecheck.sizing.problem import Problem
from pipecheck.sizing.search import Found
from pipecheck.units.display import show_apart
from pipecheck.units.table import UnitSystem

_LOSSES = ("pressure", "pressure-difference", "head")


def why_open(finding: Finding, units: UnitSystem, problem: Problem, found: Found, held: Mapping[str, Flags]) -> str:
    network = problem.judge.system.network
    if finding.status == "not-evaluated":
        return "No size supplies what it lacks, so the sizes are not checked against this rule."
    row = list(network.ids(finding.kind)).index(finding.element)
    if finding.kind == "pipe" and (reason := next((text for text, among in held.items() if among[row]), None)):
        return f"The pipe keeps its size, since it {reason}."
    if STATIC in finding.cases and finding.dimension in _LOSSES:
        return "It fails with nothing flowing, when no pipe loses anything. Only the supply or a valve can change that."
    if not problem.options.free.any():
        return "No pipe of the system may change."
    fixed = [network.pipes.ids[each] for each in np.flatnonzero(~problem.options.free).tolist()]
    besides = f" Not free to change: {named('pipe', fixed)}." if fixed else ""
    if problem.faults.is_constant(finding.rule, finding.kind, finding.bound or "min", row):
        return f"No size that may change has any effect on it.{besides}"
    if found.largest and _worst(found.largest.readings, finding, row) is None:
        return _conflict(finding, problem, found)
    value = _worst(found.largest.readings, finding, row) if found.largest else None
    if value is None or finding.dimension is None or finding.value is None or finding.limit is None:
        return f"No sizes were found that cure it and keep to the other rules.{besides}"
    if abs(value - finding.limit) > abs(finding.value - finding.limit) * (1 + 1e-9):
        return f"No smaller sizes were found that cure it and keep to the other rules.{besides}"
    reached = show_apart(value, finding.limit, finding.dimension, units)[0]
    if finding.kind == "pipe":
        return f"Even at the largest size of its material it is {reached}."
    weak = " The supply is too weak for this height and flow." * (finding.bound == "min" and not fixed)
    return f"Even with the largest sizes it is {reached}.{weak * (finding.dimension in _LOSSES)}{besides}"


def _worst(readings: Readings, finding: Finding, row: int) -> float | None:
    """The element's worst value under the finding's rule, or None if it passes."""
    failing = [
        (reading.slack[row], float(reading.value[row]))
        for key, reading in readings.items()
        if (key.rule, key.kind) == (finding.rule, finding.kind) and reading.slack[row] < 0
    ]
    return min(failing, key=lambda each: each[0])[1] if failing else None


def _conflict(finding: Finding, problem: Problem, found: Found) -> str:
    """The largest sizes would cure it."""
    assert found.largest
    taper, ids = problem.taper, problem.judge.system.network.pipes.ids
    stuck = taper.trunk[taper.broken(found.largest.choice)]
    if trunks := list(dict.fromkeys(ids[row] for row in stuck.tolist())):
        return (
            f"Larger sizes cure it, but a branch would then be larger than {named('pipe', trunks)}, which cannot "
            "follow. Unlock that, or allow it with --any-order."
        )
    rules = {
        key.rule: None
        for key, reading in found.largest.readings.items()
        if key.rule != finding.rule and (problem.faults.slack(key, reading) < 0).any()
    }
    return f"Larger sizes cure it, but none were found that also keep to {some(list(rules)) or 'the other rules'}."
