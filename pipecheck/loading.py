"""From a design file to systems that are ready to solve, or to every error in it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

from pipecheck.catalogue import Catalogue
from pipecheck.design import models
from pipecheck.design.positions import KeyPath
from pipecheck.design.source import Problems, Source, read_bytes
from pipecheck.design.tables import Table
from pipecheck.errors import PipecheckError, Problem, blaming
from pipecheck.hydraulics.assumptions import defaults_used, unused_wall_figures
from pipecheck.hydraulics.build import build_network
from pipecheck.hydraulics.build_materials import with_own_materials
from pipecheck.hydraulics.cases import Case, Change, Variation, make_cases, read_own_cases
from pipecheck.hydraulics.network import Network
from pipecheck.registry import Registry
from pipecheck.rules.declarations import read_declared
from pipecheck.rules.library import ALWAYS_ON, Library, Ruleset, UnknownRulesetError
from pipecheck.rules.rulebook import Rulebook, make_rulebook
from pipecheck.rules.settings import Settings, Unused, read_settings
from pipecheck.rules.variances import Scope, Variance, read_variances
from pipecheck.units.table import UnitSystem

UNLISTED: KeyPath = ("project", "rulesets")
"""The place given to a ruleset that is added from outside the design."""


@dataclass(frozen=True, eq=False, repr=False)
class System:
    place: int
    network: Network
    rulebook: Rulebook
    settings: Mapping[str, Mapping[str, Any]]
    cases: Mapping[str, Case]
    assumptions: tuple[str, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Design:
    """A design that has been read without error. Pass it to `check` or `solve`; its attributes are not public."""

    source: Source
    project: models.Project
    units: UnitSystem
    systems: tuple[System, ...]
    variances: tuple[Variance, ...]
    selections: Mapping[Ruleset, KeyPath]
    """Each selected ruleset, and where the design lists it."""
    unused: tuple[Unused, ...]
    plugins: Mapping[str, str]


def load_design(path: str, registry: Registry, rulesets: Sequence[str], units: UnitSystem | None) -> Design:
    return _Loader(Source(path, read_bytes(path)), registry).load(rulesets, units)


class _Loader:
    def __init__(self, source: Source, registry: Registry) -> None:
        self._source, self._registry = source, registry
        self._problems = Problems(source, [])
        self._library = Library(registry.rulesets)
        self._catalogue = registry.catalogue
        self._selections: dict[Ruleset, KeyPath] = {}
        self._unused: list[Unused] = []
        self._rulebooks: dict[tuple[Ruleset, ...], Rulebook | None] = {}
        self._installed_schemas = cache(
            lambda: {path: schema for r in self._library.everything() for path, schema in r.declared.items()}
        )

    def load(self, extra_rulesets: Sequence[str], units: UnitSystem | None) -> Design:
        problems, raw = self._problems, self._source.parse()
        if "ruleset" in raw and "systems" not in raw:
            message = "this is a ruleset, not a design. List it in a design's rulesets, or pass it with --ruleset."
            raise PipecheckError([Problem(message, self._source.locate(("ruleset",)))])
        if "systems" not in raw and isinstance(keys := raw.get("project", raw), dict) and "service" in keys:
            at = self._source.locate(("project", "service") if "project" in raw else ("service",))
            raise PipecheckError([Problem("a system's keys have no header. Put [[systems]] above its id.", at)])
        file = Table(models.DesignFile, raw, (), "the design", problems, single=True).row()
        project_table = Table(models.Project, file.project, ("project",), "project", problems, single=True)
        project = project_table.row()
        self._units = units or project.units
        self._catalogue = with_own_materials(self._catalogue, file.materials, problems)
        folder = str(Path(self._source.path).parent)
        extra = self._select([ALWAYS_ON, *extra_rulesets], "", None)
        shared = self._select(project.rulesets, folder, ("project", "rulesets"))
        if project_table.is_bad("rulesets"):
            shared = None

        raw_systems = self._raw_systems(file.systems)
        rulebooks = []
        for place, keys in enumerate(raw_systems):
            own = keys.get("rulesets")
            names = [str(name).strip() for name in own] if isinstance(own, list) else None
            listed = shared if names is None else self._select(names, folder, ("systems", place, "rulesets"))
            rulebooks.append(
                None if listed is None or extra is None else self._rulebook((*extra[:1], *listed, *extra[1:]))
            )
        read = partial(read_settings, problems=problems, installed=self._installed_schemas, unused=self._unused)
        project_settings = read(file.settings, ("settings",), rulebooks)

        systems, scopes = [], dict[str, Scope]()
        for place, (keys, rulebook) in enumerate(zip(raw_systems, rulebooks, strict=True)):
            extra_keys = partial(self._extra_key, rulebook)
            head = Table(
                models.System,
                keys,
                ("systems", place),
                "system",
                problems,
                single=True,
                extra=partial(extra_keys, "system"),
            )
            own_settings = read(head.row().settings, head.path(0, "settings"), [rulebook])
            network, system = self._system(place, head, rulebook, project_settings.overlaid(own_settings))
            if network.id in scopes:
                head.complain(0, "id", f'id = "{network.id}" is a duplicate. Give each system its own id.')
            scopes[network.id or ""] = Scope(
                network, rulebook.rules if rulebook else None, system.cases if system else None
            )
            systems += [system] if system else []
        table = Table(models.Variance, file.variances, ("variances",), "variance", problems)
        variances = read_variances(
            table, scopes, cache(lambda: [n for r in self._library.everything() for n in r.rules])
        )
        if problems.found:
            raise PipecheckError(sorted(dict.fromkeys(problems.found), key=_by_place))
        return Design(
            self._source,
            project,
            self._units,
            tuple(systems),
            tuple(variances),
            self._selections,
            tuple(dict.fromkeys(self._unused)),
            self._registry.versions,
        )

    def _raw_systems(self, raw: object) -> list[dict[str, Any]]:
        if isinstance(raw, list) and raw and all(isinstance(each, dict) for each in raw):
            return raw
        if raw is not None:
            self._problems.add(("systems",), "systems is not a list of systems. Write [[systems]] above each one.")
        return []

    def _select(self, names: Sequence[str], folder: str, path: KeyPath | None) -> tuple[Ruleset, ...] | None:
        """None if any could not be read. `path` is None for those named outside the design."""
        found = []
        for place, name in enumerate(names):
            try:
                found.append(self._library.get(name, folder))
                self._selections.setdefault(found[-1], (*path, place) if path else UNLISTED)
            except UnknownRulesetError as error:
                if path:
                    self._problems.add((*path, place), f"in rulesets, {error}")
                else:
                    self._problems.found.append(Problem(f"in --ruleset, {error}"))
            except PipecheckError as error:
                self._problems.found += error.problems
        return tuple(found) if len(found) == len(names) else None

    def _rulebook(self, selected: tuple[Ruleset, ...]) -> Rulebook | None:
        if selected not in self._rulebooks:
            registry = self._registry
            try:
                self._rulebooks[selected] = make_rulebook(
                    selected, registry.attributes, registry.checks, self._catalogue
                )
            except PipecheckError as error:
                self._rulebooks[selected] = None
                self._problems.found += error.problems
        return self._rulebooks[selected]

    def _extra_key(self, rulebook: Rulebook | None, kind: str, key: str) -> Callable[[Any], object] | None:
        """An attribute of any installed ruleset is read, so that a design still opens when that one is left out."""
        path = ("attributes", kind, key)
        in_design = (
            book.declared[path] for book in (rulebook, *self._rulebooks.values()) if book and path in book.declared
        )
        schema = next(in_design, None) or self._installed_schemas().get(path)
        return partial(read_declared, schema) if schema else None

    def _system(
        self, place: int, head: Table[models.System], rulebook: Rulebook | None, settings: Settings
    ) -> tuple[Network, System | None]:
        def table(array: str, model: type[models.Element], kind: str) -> Table[Any]:
            extra = partial(self._extra_key, rulebook, kind)
            return Table(model, head.column(array)[0], head.path(0, array), kind, self._problems, extra=extra)

        tables = {kind: table(array, model, kind) for kind, (array, model) in models.ELEMENTS.items()}
        network = build_network(head, tables, self._catalogue)
        variations = self._registry.variations
        own_cases = read_own_cases(table("cases", models.Case, "case"), network, list(variations))
        if rulebook is None or self._problems.found:
            return network, None
        self._unused += unused_wall_figures(head, tables["pipe"], network)
        values, defaulted = settings.resolved(rulebook)
        changes: list[tuple[Variation, Change]] = []
        for variation in variations.values():
            if any(ruleset.id == variation.ruleset for ruleset in rulebook.rulesets):
                with blaming(variation.plugin, f"to plan the case {variation.id}"):
                    if change := variation.plan(network, values, self._units):
                        changes.append((variation, change))
        assumptions = [
            *defaults_used(head, tables, network, self._units),
            *defaulted,
            *_absent_materials(rulebook, self._catalogue),
        ]
        assumptions += [text for _, change in changes for text in change.assumptions]
        cases = {case.id: case for case in make_cases(network, own_cases, changes)}
        return network, System(place, network, rulebook, values, cases, tuple(assumptions))


def _absent_materials(rulebook: Rulebook, catalogue: Catalogue) -> Iterator[str]:
    for rule in rulebook.rules.values():
        for condition in rule.conditions:
            if (condition.attribute, condition.test) == ("material", "one_of"):
                for name in (name for name in condition.operand if name not in catalogue.materials):
                    yield f"The rule {rule.id} names the material {name}, which is neither installed nor defined here."


def _by_place(problem: Problem) -> tuple[str, int, int]:
    at = problem.location
    return (at.path, at.line or 0, at.column or 0) if at else ("", 0, 0)
