"""Asks the rule engine about one choice of sizes, and keeps how far each element is from each limit."""

import datetime
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from pipecheck.arrays import Flags, Floats
from pipecheck.hydraulics.cases import DESIGN, Case
from pipecheck.hydraulics.network import Network, Pipes
from pipecheck.hydraulics.results import Hydraulics
from pipecheck.hydraulics.solver import NoSolutionError
from pipecheck.rules.evaluate import Failure
from pipecheck.rules.measure import Measured, measure
from pipecheck.rules.reading import ALWAYS_ON
from pipecheck.rules.rule import ENGINE_CHECK, SIDES, Rule, Side, exceeds
from pipecheck.rules.solved import SolvedSystem
from pipecheck.rules.variances import Variance, rule_on
from pipecheck.solving import solve_system
from pipecheck.systems import System

# It doubts the calculation, and its cure is another loss method.
_NOT_ABOUT_THE_DESIGN = f"{ALWAYS_ON}/method-range"
# A shortfall is a share of the limit, or of this where the limit is near zero.
_LEAST_SCALE = {"pressure": 1e5, "head": 10.0}
YES_OR_NO = 0.5
"""The slack of a rule that has no value: this if it passes, and its negative if not."""


class Key(NamedTuple):
    """One side of one rule in one case; or with `gap`, whether the rule could be evaluated there."""

    rule: str
    kind: str
    case: str
    side: Literal["min", "max", "gap"]


class Reading(NamedTuple):
    """By element."""

    slack: Floats
    """In SI units. Negative exactly where it fails, and infinite where the rule does not apply."""
    scale: Floats
    value: Floats
    limit: Floats


Readings = dict[Key, Reading]


def steers(rule: Rule, severities: Collection[str]) -> bool:
    wanted = rule.keys.enabled and rule.keys.severity in severities
    return wanted and rule.keys.check != ENGINE_CHECK and rule.id != _NOT_ABOUT_THE_DESIGN


class Judge:
    def __init__(self, system: System, as_of: datetime.date, severities: Collection[str]) -> None:
        self.system, self._as_of = system, as_of
        self.rules = {rule.id: rule for rule in system.rulebook.rules.values() if steers(rule, severities)}
        self.effort = 0
        """A repeatable measure of the work done so far, of about a microsecond a unit."""
        self._method = replace(system.network.method, friction=self._counted_friction)
        self._varied: dict[Key, dict[int, float]] = {}
        """By row: the value that a variance accepts, or NaN for a rule with no value."""

    def _counted_friction(self, flow: Floats, pipes: Pipes) -> tuple[Floats, Floats]:
        """Every solver comes here at each step, even one that a plugin's rule runs."""
        # A fire system's solver does most of its steps without asking.
        self.effort += (1200 if self.system.network.service.fire else 250) + len(flow) // 2
        return self.system.network.method.friction(flow, pipes)

    def allow(self, variances: Sequence[Variance], present: SolvedSystem) -> None:
        """A valid variance becomes the limit, for those of its elements that fail its rule at present."""
        own = [each for each in variances if each.system == present.network.id and each.keys.rule in self.rules]
        readings = self.read(present) if own else {}
        for variance in own:
            rule = self.rules[variance.keys.rule]
            keys = [key for key in readings if key.rule == rule.id and key.side != "gap"]
            for kind, side in dict.fromkeys((key.kind, key.side) for key in keys):
                alike = [key for key in keys if (key.kind, key.side) == (kind, side)]
                failing = np.logical_or.reduce([readings[key].slack < 0 for key in alike])
                ids = present.network.ids(kind)
                rows = [row for row in np.flatnonzero(failing).tolist() if ids[row] in variance.keys.elements]
                for case in present.cases.values():
                    if self._is_valid(variance, rule, case):
                        accepted = variance.accepted[0] if variance.accepted else np.nan
                        varied = self._varied.setdefault(Key(rule.id, kind, case.id, side), {})
                        looser = np.fmax if side == "max" else np.fmin
                        varied.update({row: float(looser(accepted, varied.get(row, accepted))) for row in rows})

    def _is_valid(self, variance: Variance, rule: Rule, case: Case) -> bool:
        dimension = variance.accepted[1] if variance.accepted else next(iter(rule.dimensions), None)
        any_failure = Failure("", 0, case, (case.id,), "max", np.nan, np.nan, dimension, None, "", (), False)
        return rule_on(variance, rule, any_failure, self._as_of, self.system.units).state == "applied"

    def cases(self, network: Network) -> Mapping[str, Case]:
        self.effort += len(self.system.cases) * (100 + len(network.pipes) // 4)
        return replace(self.system, network=replace(network, method=self._method)).planned().cases

    def solve(self, network: Network, only: Collection[str] | None = None) -> SolvedSystem | None:
        """Every case, or `only` these. None if there is no solution."""
        cases = {name: c for name, c in self.cases(network).items() if only is None or name in only or name == DESIGN}
        self.effort += len(cases) * (1000 + 3 * len(network.pipes))
        try:
            return solve_system(replace(self.system, network=network, cases=cases), self._as_of)
        except NoSolutionError:
            return None

    def suppose(self, network: Network, solved: SolvedSystem) -> SolvedSystem | None:
        """Other pipes with the same flows and heads: enough for rules on a pipe's own velocity, friction or size."""
        if network.is_line_list:
            return self.solve(network)
        cases = self.cases(network)
        results = {name: replace(each, network=cases[name].network) for name, each in solved.results.items()}
        return with_results(replace(solved, network=network, cases=cases), results)

    def read(self, solved: SolvedSystem, kind: str | None = None, only: Collection[str] | None = None) -> Readings:
        """Every rule on every kind of element; or those on one kind, or `only` those with these ids."""
        readings: Readings = {}
        for rule in self.rules.values():
            if only is not None and rule.id not in only:
                continue
            reach = [rule.covers(dimension, side) for dimension in rule.dimensions or (None,) for side in SIDES]
            cases = [case.id for case in solved.cases.values() if any(case.kinds <= kinds for kinds in reach)]
            for each in (each for each in rule.kinds if kind in (None, each) and solved.network.ids(each)):
                for case in cases:
                    found = measure(rule, solved.elements(each, case))
                    self.effort += 80 + len(found.checked) // 10
                    readings.update(self._readings(Key(rule.id, each, case, "gap"), found, case in solved.unsolved))
        return readings

    def _readings(self, gap: Key, found: Measured, unsolved: bool) -> Iterator[tuple[Key, Reading]]:
        unknown: Flags = np.logical_or.reduce([found.checked & unsolved, *found.gaps.values()])
        if unknown.any():
            nothing = np.full(len(unknown), np.nan)
            yield gap, Reading(np.where(unknown, -YES_OR_NO, YES_OR_NO), np.ones(len(unknown)), nothing, nothing)
        if found.checked.any() and not unsolved:
            for side in SIDES:
                valueless = found.checked & np.isnan(found.value) & (side == "min")
                if valueless.any() or found.failed[side].any() or not np.isnan(found.limit[side]).all():
                    key = gap._replace(side=side)
                    yield key, self._reading(key, side, found, valueless)

    def _reading(self, key: Key, side: Side, found: Measured, valueless: Flags) -> Reading:
        limit, failed, sign = found.limit[side], found.failed[side], 1 if side == "max" else -1
        dimension = next(iter(self.rules[key.rule].dimensions), None)
        for row, accepted in self._varied.get(key, {}).items():
            if sign * accepted > sign * limit[row]:
                limit[row] = accepted
            failed[row] &= exceeds(sign * found.value[row], sign * accepted, dimension)
        scale = np.fmax(np.abs(limit), _LEAST_SCALE.get(dimension or "", 0))
        scale = np.where(scale > 0, scale, 1)
        slack = sign * (limit - found.value)
        passing = np.where(valueless, YES_OR_NO, np.where(np.isnan(slack), np.inf, np.maximum(slack, 0)))
        failing = np.where(slack < 0, slack, -YES_OR_NO * scale)
        return Reading(np.where(failed, failing, passing), scale, found.value, limit)


def with_results(solved: SolvedSystem, results: Mapping[str, Hydraulics]) -> SolvedSystem:
    return replace(solved, results=results, _views={})


def troubles(readings: Readings) -> dict[tuple[str, str, bool], Flags]:
    """By rule, kind and whether it is a gap: the elements that do not pass in some case."""
    found: dict[tuple[str, str, bool], Flags] = {}
    for key, reading in readings.items():
        if (failing := reading.slack < 0).any():
            name = key.rule, key.kind, key.side == "gap"
            found[name] = found.get(name, False) | failing
    return found


def same_flows(one: SolvedSystem, other: SolvedSystem) -> bool:
    """Whether a change of pipes has left every flow as it was."""
    for name in one.results.keys() & other.results.keys():
        flow, then = one.results[name].flow["pipe"], other.results[name].flow["pipe"]
        if np.abs(flow - then).max(initial=0) > 1e-8 * np.abs(flow).max(initial=0):
            return False
    return True
