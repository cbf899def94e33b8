"""From a design file to systems that are ready to solve, or to every error in it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from pipecheck.catalogue import Catalogue
from pipecheck.design import models
from pipecheck.design.positions import KeyPath
from pipecheck.design.source import Problems, Source, Unused, read_bytes
from pipecheck.design.tables import M, Table
from pipecheck.errors import PipecheckError, Problem, blaming
from pipecheck.hydraulics.assumptions import defaults_used, unused_wall_figures
from pipecheck.hydraulics.build import Tables, build_network
from pipecheck.hydraulics.build_materials import with_own_materials
from pipecheck.hydraulics.cases import Case, Change, Variation, make_cases, read_own_cases
from pipecheck.hydraulics.network import Network
from pipecheck.record import Record
from pipecheck.registry import Registry
from pipecheck.rules.reading import Library, Ruleset
from pipecheck.rules.rulebook import Rulebook
from pipecheck.rules.selection import Selection
from pipecheck.rules.settings import Settings, read_settings
from pipecheck.rules.variances import Scope, Variance, read_variances
from pipecheck.units.table import UnitSystem


class System(Record):
    place: int
    network: Network
    rulebook: Rulebook
    settings: Mapping[str, Mapping[str, Any]]
    cases: Mapping[str, Case]
    assumptions: tuple[str, ...]


class Design(Record):
    """A design that has been read without error. Pass it to `check` or `solve`; its attributes are not public."""

    source: Source
    project: models.Project
    units: UnitSystem
    systems: tuple[System, ...]
    variances: tuple[Variance, ...]
    selections: Mapping[Ruleset, KeyPath]
    """Each selected ruleset, and where the design lists it."""
    unused: tuple[Unused, ...]


def load_design(path: str, registry: Registry, rulesets: Sequence[str], units: UnitSystem | None) -> Design:
    source = Source(path, read_bytes(path))
    problems, raw = Problems(source, []), source.parse()
    _require_systems_header(raw, source)
    file = Table(models.DesignFile, raw, (), "the design", problems, single=True).row()
    project = Table(models.Project, file.project, ("project",), "project", problems, single=True)
    catalogue = with_own_materials(registry.catalogue, file.materials, problems)
    selection = Selection(Library(registry.rulesets), registry.attributes, registry.checks, catalogue, problems)
    raw_systems = _raw_systems(file.systems, problems)
    rulebooks = selection.rulebooks(rulesets, project, raw_systems)
    reader = _SystemReader(registry, catalogue, selection, problems, units or project.row().units)
    shared = reader.settings(file.settings, ("settings",), rulebooks)
    systems = [reader.read(place, keys, rulebooks[place], shared) for place, keys in enumerate(raw_systems)]
    table = Table(models.Variance, file.variances, ("variances",), "variance", problems)
    variances = read_variances(table, reader.scopes, lambda: selection.installed_rules)
    if problems.found:
        raise PipecheckError(sorted(dict.fromkeys(problems.found), key=_by_place))
    return Design(
        source=source,
        project=project.row(),
        units=reader.units,
        systems=tuple(filter(None, systems)),
        variances=tuple(variances),
        selections=selection.places,
        unused=tuple(dict.fromkeys(reader.unused)),
    )


def _require_systems_header(raw: Mapping[str, Any], source: Source) -> None:
    """Two slips that would otherwise show as a page of unknown keys."""
    if "systems" in raw:
        return
    if "ruleset" in raw:
        message = "this is a ruleset, not a design. List it in a design's rulesets, or pass it with --ruleset."
        raise PipecheckError([Problem(message, source.locate(("ruleset",)))])
    if isinstance(keys := raw.get("project", raw), dict) and "service" in keys:
        at = source.locate(("project", "service") if "project" in raw else ("service",))
        raise PipecheckError([Problem("a system's keys have no header. Put [[systems]] above its id.", at)])


def _raw_systems(raw: object, problems: Problems) -> list[dict[str, Any]]:
    if isinstance(raw, list) and raw and all(isinstance(each, dict) for each in raw):
        return raw
    if raw is not None:
        problems.add(("systems",), "systems is not a list of systems. Write [[systems]] above each one.")
    return []


@dataclass(eq=False, repr=False)
class _SystemReader:
    """Reads each system, and keeps what the rest of the design needs to know of them."""

    registry: Registry
    catalogue: Catalogue
    selection: Selection
    problems: Problems
    units: UnitSystem
    scopes: dict[str, Scope] = field(default_factory=dict)
    unused: list[Unused] = field(default_factory=list)

    def settings(self, given: models.Settings, path: KeyPath, rulebooks: Sequence[Rulebook | None]) -> Settings:
        return read_settings(given, path, rulebooks, self.selection, self.problems, self.unused)

    def read(self, place: int, keys: object, rulebook: Rulebook | None, shared: Settings) -> System | None:
        """None once the design has a problem."""

        def table(model: type[M], raw: object, kind: str, *array: str) -> Table[M]:
            extra = partial(self.selection.reader_of, rulebook, kind)
            return Table(model, raw, ("systems", place, *array), kind, self.problems, single=not array, extra=extra)

        head = table(models.System, keys, "system")
        settings = shared.overlaid(self.settings(head.row().settings, head.path(0, "settings"), [rulebook]))
        tables: Tables = {
            kind: table(model, head.column(array)[0], kind, array) for kind, (array, model) in models.ELEMENTS.items()
        }
        network = build_network(head, tables, self.catalogue)
        own_cases = table(models.Case, head.column("cases")[0], "case", "cases")
        own = read_own_cases(own_cases, network, list(self.registry.variations))
        if network.id in self.scopes:
            head.complain(0, "id", f'id = "{network.id}" is a duplicate. Give each system its own id.')
        if rulebook is None or self.problems.found:
            self.scopes[network.id or ""] = Scope(network, rulebook.rules if rulebook else None, None)
            return None
        values, stated = settings.resolved(rulebook)
        changes = list(self._changes(network, rulebook, values))
        cases = {case.id: case for case in make_cases(network, own, changes)}
        self.scopes[network.id] = Scope(network, rulebook.rules, cases)
        self.unused += unused_wall_figures(head, tables["pipe"], network)
        assumptions = (
            *defaults_used(head, tables, network, self.units),
            *stated,
            *_absent_materials(rulebook, self.catalogue),
            *(text for _, change in changes for text in change.assumptions),
        )
        return System(place, network, rulebook, values, cases, assumptions)

    def _changes(
        self, network: Network, rulebook: Rulebook, settings: Mapping[str, Mapping[str, Any]]
    ) -> Iterator[tuple[Variation, Change]]:
        for variation in self.registry.variations.values():
            if any(ruleset.id == variation.ruleset for ruleset in rulebook.rulesets):
                with blaming(variation.plugin, f"to plan the case {variation.id}"):
                    change = variation.plan(network, settings, self.units)
                if change:
                    yield variation, change


def _absent_materials(rulebook: Rulebook, catalogue: Catalogue) -> Iterator[str]:
    for rule in rulebook.rules.values():
        for condition in rule.conditions:
            if (condition.attribute, condition.test) == ("material", "one_of"):
                for name in (name for name in condition.operand if name not in catalogue.materials):
                    yield f"The rule {rule.id} names the material {name}, which is neither installed nor defined here."


def _by_place(problem: Problem) -> tuple[str, int, int]:
    at = problem.location
    return (at.path, at.line or 0, at.column or 0) if at else ("", 0, 0)
