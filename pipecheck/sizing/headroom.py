"""How far a system can grow, and how long it can age, before its first violation."""

import datetime
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from pipecheck.checking import check_design, check_system
from pipecheck.hydraulics.cases import Change, Variation, scale_flows
from pipecheck.hydraulics.solver import NoSolutionError
from pipecheck.loading import Design
from pipecheck.registry import get_registry
from pipecheck.report.model import Assumption, Finding
from pipecheck.rules.declarations import read_declared
from pipecheck.rules.models import SEVERITIES, Severity
from pipecheck.rules.reading import ALWAYS_ON, Library
from pipecheck.sizing.results import Headroom, Margin, SystemHeadroom
from pipecheck.systems import System

# Tried in turn before the gap is halved, since a rule may fail over a range and pass again beyond it.
_GROWTHS = (0.0, 0.05, 0.1, 0.2, 0.35, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0, 5.0, 10.0)
_YEARS = (0.0, 5.0, 10.0, 25.0, 50.0, 100.0, 200.0)
_GROWTH_STEP, _YEAR_STEP = 0.001, 0.1
_FIRE = "a fire system is neither grown nor aged"


def find_headroom(design: Design, as_of: datetime.date, fail_on: Severity) -> Headroom:
    report = check_design(design, as_of, fail_on, True, hints=False)
    severities = SEVERITIES[SEVERITIES.index(fail_on) :]
    systems, assumptions = [], []
    for system in design.systems:
        name = system.network.id
        findings = [each for each in report.findings if each.system == name and each.severity in severities]
        gaps = {(each.rule, each.message): each for each in findings if each.status == "not-evaluated"}
        seeker = _Seeker(design, as_of, severities, gaps)
        if any(rule == f"{ALWAYS_ON}/nothing-checked" for rule, _ in gaps):
            growth = aging = Margin(state="unknown", note="no ruleset or limit checks anything")
        elif system.network.service.fire:
            growth = aging = Margin(state="unknown", note=_FIRE)
        else:
            growth = seeker.margin(partial(_grown, system), _GROWTHS, _GROWTH_STEP)
            aging, notes = _aging(design, system, seeker)
            assumptions += [Assumption(name, text) for text in (*_growth_notes(system), *notes)]
        systems.append(SystemHeadroom(system=name, growth=growth, aging=aging, not_evaluated=tuple(gaps.values())))
    return Headroom(
        path=report.path,
        units=report.units,
        verdict=report.verdict,
        systems=tuple(systems),
        assumptions=tuple(assumptions),
    )


class _Seeker:
    def __init__(
        self, design: Design, as_of: datetime.date, severities: Sequence[str], gaps: dict[tuple[str, str], Finding]
    ) -> None:
        self._design, self._as_of, self._severities, self._gaps = design, as_of, severities, gaps

    def margin(self, make: Callable[[float], System], amounts: Sequence[float], step: float) -> Margin:
        """The last whole number of steps that passes."""
        low = -1
        for high in (round(amount / step) for amount in amounts):
            if failure := self._failure(make(high * step)):
                break
            low = high
        else:
            return Margin(state="beyond", value=amounts[-1])
        while high - low > 1:
            middle = (low + high) // 2
            if nearer := self._failure(make(middle * step)):
                high, failure = middle, nearer
            else:
                low = middle
        return replace(failure, state="failing") if low < 0 else replace(failure, value=round(low * step, 6))

    def _failure(self, system: System) -> Margin | None:
        try:
            findings = check_system(self._design, system, self._as_of)[1]
        except NoSolutionError as error:
            return Margin(state="reached", value=0.0, note=str(error))
        # A rule about the margin or the age itself says nothing of the pipes.
        rules = system.rulebook.rules
        own = {variation.ruleset for variation in system.variations} - {ALWAYS_ON}
        findings = [f for f in findings if f.severity in self._severities and rules[f.rule].rulesets[0] not in own]
        if violations := [each for each in findings if each.status == "violation"]:
            first = max(violations, key=_excess)
            note = "".join(
                f"Variance {each.keys.id} does not cover that."
                for each in self._design.variances
                if (each.system, each.keys.rule) == (first.system, first.rule) and first.element in each.keys.elements
            )
            return Margin(state="reached", value=0.0, finding=first, note=note)
        known = {rule for rule, _ in self._gaps}
        self._gaps.update(
            {(f.rule, f.message): f for f in findings if f.status == "not-evaluated" and f.rule not in known}
        )
        return None


def _excess(finding: Finding) -> float:
    if finding.value is None or finding.limit is None:
        return 0
    return abs(finding.value - finding.limit) / (abs(finding.limit) or math.inf)


def _selected(system: System, kind: str) -> Variation | None:
    rulesets = {ruleset.id for ruleset in system.rulebook.rulesets}
    return next((each for each in system.variations if each.kind == kind and each.ruleset in rulesets), None)


def _with(system: System, variation: Variation, change: Change | None) -> System:
    """In place of any other variation of its kind, and whether or not its ruleset is selected."""
    forced = replace(variation, ruleset=ALWAYS_ON, plan=lambda *_: change)
    variations = [forced if each.id == variation.id else each for each in system.variations]
    variations = [each for each in variations if each is forced or each.kind != variation.kind]
    planned = replace(system, variations=variations if forced in variations else [*variations, forced]).planned()
    # Its findings need not say that they pass as designed.
    cases = {name: replace(case, added_by=()) for name, case in planned.cases.items()}
    return replace(system, cases=cases)


def _grown(system: System, growth: float) -> System:
    variation = _selected(system, "future") or Variation("future", ruleset="", kind="future", plan=lambda *_: None)
    return _with(system, variation, Change(apply=partial(scale_flows, factor=1 + growth)))


def _growth_notes(system: System) -> Iterator[str]:
    aged = ", also in the design's aged cases" if _selected(system, "aged") else ", with the pipe as new"
    yield f"Growth is of every demand, stated flow and terminal flow, from the design's own figures{aged}."
    if system.network.outlets or any(case.added.any() for case in system.own_cases):
        yield "Outlets, and the flows that a case adds, do not grow."


def _aging(design: Design, system: System, seeker: _Seeker) -> tuple[Margin, Sequence[str]]:
    variation = _selected(system, "aged") or next((each for each in system.variations if each.kind == "aged"), None)
    settings = {**_settings(design, system, variation), **system.settings} if variation else {}
    if not variation or "years" not in settings.get(variation.ruleset, {}):
        return Margin(state="unknown", note="no plugin that ages pipe by years is installed"), ()

    def change(years: float) -> Change | None:
        aged = {**settings, variation.ruleset: {**settings[variation.ruleset], "years": years}}
        return variation.plan(system.network, aged, system.units)

    sample = change(settings[variation.ruleset]["years"])
    if sample is None or sample.doubt:
        return Margin(state="unknown", note=sample.doubt if sample else "the system is not aged"), ()
    margin = seeker.margin(lambda years: _with(system, variation, change(years)), _YEARS, _YEAR_STEP)
    grown = ", and at the design's future flows too" if _selected(system, "future") else ""
    said = change(margin.value or _YEAR_STEP)
    return margin, [f"Aging is counted from new{grown}.", *(said.assumptions if said else ())]


def _settings(design: Design, system: System, variation: Variation) -> Mapping[str, Mapping[str, Any]]:
    """Those of a ruleset that may not be selected: what the design says, or else the defaults."""
    library, raw = Library(get_registry().rulesets), design.source.parse()
    if variation.ruleset not in library.installed:
        return {}
    values: dict[str, dict[str, Any]] = {}
    for (table, prefix, name), schema in library.get(variation.ruleset).declared.items():
        if table == "settings":
            written = schema.get("default")
            for holder in (raw, raw["systems"][system.place]):
                written = holder.get("settings", {}).get(prefix, {}).get(name, written)
            values.setdefault(str(prefix), {})[str(name)] = None if written is None else read_declared(schema, written)
    return values
