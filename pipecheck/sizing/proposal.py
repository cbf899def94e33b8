"""Sizes every system of a design, and confirms the result by a full check."""

import datetime
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pipecheck.arrays import Flags, Indices
from pipecheck.catalogue import PipeSize
from pipecheck.checking import check_design
from pipecheck.errors import named
from pipecheck.loading import Design
from pipecheck.report.model import Assumption
from pipecheck.sizing.branches import in_loops
from pipecheck.sizing.judge import Judge
from pipecheck.sizing.options import Options, resized
from pipecheck.sizing.problem import Problem
from pipecheck.sizing.reasons import why_open
from pipecheck.sizing.results import SizeChange, Sizing, Unresolved
from pipecheck.sizing.search import search
from pipecheck.systems import System
from pipecheck.units.sizes import read_size, show_size

_CUT_SHORT = "The search stopped at its limit of work, not because it had settled. Better sizes may exist."


def size_design(
    design: Design,
    as_of: datetime.date,
    *,
    fewest_changes: bool,
    any_order: bool,
    errors_only: bool,
    progress: Callable[[str], object] | None,
) -> Sizing:
    before = check_design(design, as_of, "error", True, hints=False)
    systems, changes, notes, outcomes = [], list[SizeChange](), list[Assumption](), {}
    costs, bore_lengths, raw = np.zeros(2), np.zeros(2), design.source.parse()
    for system in design.systems:
        name, solved, typed = system.network.id, before.systems[system.network.id], typed_pipes(raw, system)
        options = Options(system.network)
        held = reasons_to_hold(system, options, typed)
        options.hold(np.logical_or.reduce(list(held.values())))
        judge = Judge(system, as_of, ("error",) if errors_only else ("error", "warning"))
        judge.allow(design.variances, solved)
        problem = Problem(judge, options, solved, fewest_changes=fewest_changes, any_order=any_order, progress=progress)
        if is_checked := _is_checked(problem):
            found = search(problem)
            outcomes[name], choice = (problem, found, held), found.best.choice
            if found.is_cut_short:
                notes.append(Assumption(name, _CUT_SHORT))
        else:
            choice = options.present
        systems.append(resized(system, options.network(choice)))
        for row in np.flatnonzero(choice != options.present).tolist():
            written = typed[row].get("size") if row < len(typed) else None
            was, now = (options.size(row, each[row]) for each in (options.present, choice))
            changes.append(_change(design, system, row, written or was.name, now))
        both, length = np.array([options.present, choice]), system.network.pipes.length
        costs += options.price[options.rows, both] @ length
        bore_lengths += options.bore[options.rows, both] @ length
        notes += [Assumption(name, text) for text in _notes(problem, choice, held, is_checked)]
    after = check_design(replace(design, systems=tuple(systems)), as_of, "error", True, hints=False)
    unresolved = []
    for finding in after.findings:
        outcome = outcomes.get(finding.system or "")
        if outcome and finding.rule in outcome[0].judge.rules:
            if finding.status == "violation" or (finding.status, finding.severity) == ("not-evaluated", "error"):
                unresolved.append(Unresolved(finding, why_open(finding, design.units, *outcome)))
        elif finding.severity == "error" and finding.status != "variance":
            unresolved.append(Unresolved(finding, "The system was not sized."))
    cost_before, cost = (None, None) if np.isnan(costs).any() else costs.round(6).tolist()
    return Sizing(
        changes=tuple(changes),
        unresolved=tuple(unresolved),
        before=before,
        after=after,
        cost_before=cost_before,
        cost=cost,
        bore_length_before=float(bore_lengths[0]),
        bore_length=float(bore_lengths[1]),
        assumptions=tuple(notes),
    )


def typed_pipes(raw: Mapping[str, Any], system: System) -> Sequence[Mapping[str, Any]]:
    """The system's own rows, which come before any from a schedule."""
    return list(raw["systems"][system.place].get("pipes", ()))


def reasons_to_hold(system: System, options: Options, typed: Sequence[Mapping[str, Any]]) -> dict[str, Flags]:
    """The pipes that keep their size, by words that follow "since it"."""
    pipes = system.network.pipes
    has_sizes = np.array([bool(material and material.sizes) for material in pipes.material], dtype=bool)
    own_bore = ~options.listed
    own_bore[[row for row, keys in enumerate(typed) if "bore" in keys]] = True
    return {
        "is locked": pipes.locked,
        "has no material with a catalogue of sizes": ~pipes.locked & ~has_sizes,
        "states a bore, which would win over any size": ~pipes.locked & has_sizes & own_bore,
    }


def _is_checked(problem: Problem) -> bool:
    """With no real rule to stop it, the search would make every pipe as small as physics allows."""
    rules, present = problem.judge.rules, problem.present
    return any(not rules[key.rule].keys.auxiliary and (key.side != "gap" or present.chokes) for key in present.readings)


def _change(design: Design, system: System, row: int, before: str, size: PipeSize) -> SizeChange:
    path = ("systems", system.place, "pipes", row, "size")
    return SizeChange(
        system=system.network.id,
        pipe=system.network.pipes.ids[row],
        before=before,
        after=_spelt_like(before, size),
        location=design.source.locate(path),
        _path=path if design.source.holds(path) else None,
    )


def _spelt_like(written: str, size: PipeSize) -> str:
    """A design that names inch sizes by DN or in millimetres goes on doing so."""
    unit, metric = read_size(written).unit, show_size(size.nominal, metric=True)
    if unit == "in" or read_size(size.name).unit != "in" or not metric.startswith("DN"):
        return size.name
    name = metric if unit == "dn" else f"{metric.removeprefix('DN')} mm"
    return name if size.is_named(read_size(name)) else size.name


def _notes(problem: Problem, choice: Indices, held: Mapping[str, Flags], is_checked: bool) -> Iterator[str]:
    options, ids = problem.options, problem.judge.system.network.pipes.ids

    def pipes(among: Flags) -> str:
        return named("pipe", [ids[row] for row in np.flatnonzero(among).tolist()])

    for reason, among in held.items():
        if among.any():
            yield f"Left alone, since {'it' if among.sum() == 1 else 'each'} {reason}: {pipes(among)}."
    if (~options.listed & ~held["is locked"]).any():
        yield "To have such a pipe sized, give it a material that has a catalogue, and a size in place of its bore."
    if not is_checked:
        yield "No size was changed, since no ruleset or limit checks anything here."
    elif options.free.any():
        if problem.idle.any():
            yield f"Nothing flows in {pipes(problem.idle)} in any case. Such a pipe changes only if it has to."
        taper = problem.taper
        if (mended := np.isin(options.rows, taper.branch[taper.broken(options.present) & ~taper.broken(choice)])).any():
            yield f"Larger than the pipe before it, and now put in order: {pipes(mended)}. --any-order allows that."
        smaller = choice < options.present
        if (least := smaller & (choice == options.nearest(0))).any():
            yield f"No rule keeps {pipes(least)} above the catalogue's smallest size. If need be, add a limit."
        if (thinned := smaller & in_loops(problem.judge.system.network)).any():
            yield (
                f"Made smaller in a loop: {pipes(thinned)}. The cheapest sizes keep no spare way round. To keep one, "
                "add a case in which a pipe is closed."
            )
        if not options.is_priced:
            yield "Bore x length stands in for cost, since the catalogue does not give every size a price."
