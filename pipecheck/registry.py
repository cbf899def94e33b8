"""Loads plugins: from installed entry points, and from files that the user names. Never from a design."""

import hashlib
import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType
from typing import TypeVar

import pluggy

from pipecheck import catalogue, hooks
from pipecheck.catalogue import Catalogue, Part
from pipecheck.design.models import ELEMENTS
from pipecheck.design.source import read_bytes
from pipecheck.disciplines import Discipline
from pipecheck.errors import PipecheckError, blaming, suggest
from pipecheck.hydraulics.cases import Variation
from pipecheck.report import json, text
from pipecheck.report.model import Format
from pipecheck.rules.attributes import BUILT_IN
from pipecheck.rules.elements import Attribute, Check
from pipecheck.rules.reading import RulesetFile
from pipecheck.units.table import DIMENSIONS

P = TypeVar("P", bound=Part)

HOOKS = [name for name in vars(hooks) if name.startswith("pipecheck_")]
# These two are not a plugin's, so that a plugin's failure can still be reported.
OWN_FORMATS = {
    "text": Format("text", extensions=(".txt",), render=text.render_report),
    "json": Format("json", extensions=(".json",), render=json.render_report),
}


class Registry:
    def __init__(self, files: Sequence[str] = ()) -> None:
        self.versions: dict[str, str] = {}
        self.parts: list[Part] = [*BUILT_IN, *OWN_FORMATS.values()]
        manager = pluggy.PluginManager("pipecheck")
        manager.add_hookspecs(hooks)
        for name, version, module in (*_installed(), *map(_from_file, dict.fromkeys(files))):
            with blaming(name, "to load"):
                manager.register(module, name)
                _require_known_hooks(name, module)
                manager.check_pending()
            self.versions[name] = version
        for hook in HOOKS:
            # Called one by one, so that each part and each failure is put down to its plugin.
            for implementation in getattr(manager.hook, hook).get_hookimpls():
                name = implementation.plugin_name
                with blaming(name, f"in {hook}"):
                    self.parts += [_claimed(part, name) for part in implementation.function()]
        self._require_distinct_ids()
        self.disciplines = list(self.of(Discipline).values())
        self.catalogue = Catalogue(
            loss_methods=self.of(catalogue.LossMethod),
            fluids=self.of(catalogue.Fluid),
            materials=self.of(catalogue.Material),
            fitting_methods=self.of(catalogue.FittingMethod),
            services=self.of(catalogue.Service),
            roles=self.of(catalogue.Role),
            equipment_types=self.of(catalogue.EquipmentType),
            arrays=self._arrays(),
        )
        self.rulesets = self.of(RulesetFile)
        self.checks = self.of(Check)
        self.variations = self.of(Variation)
        self.attributes = [part for part in self.parts if isinstance(part, Attribute)]
        kinds = ["system", *self.catalogue.arrays]
        if stray := next((each for each in self.attributes if each.kind not in kinds), None):
            message = f'plugin {stray.plugin} has {stray.id} for "{stray.kind}", which is not a kind of element.'
            raise PipecheckError(f"{message} {suggest(stray.kind, kinds)}")

    def of(self, kind: type[P]) -> dict[str, P]:
        return {part.id: part for part in self.parts if isinstance(part, kind)}

    def _arrays(self) -> dict[str, str]:
        arrays = {kind: array for kind, (array, _) in ELEMENTS.items()}
        for discipline in self.disciplines:
            for kind, (array, _) in discipline.arrays.items():
                if kind in ("system", "case", *arrays) or array in arrays.values():
                    raise PipecheckError(f'plugin {discipline.plugin} adds "{array}", which exist. Rename them.')
                arrays[kind] = array
        return arrays

    def _require_distinct_ids(self) -> None:
        first: dict[tuple[type, str, str], Part] = {}
        for part in self.parts:
            key = (type(part), part.kind if isinstance(part, Attribute) else "", part.id)
            if (other := first.setdefault(key, part)) is not part:
                owner = f"plugin {other.plugin}" if other.plugin else "pipecheck"
                raise PipecheckError(
                    f'plugin {part.plugin} adds the {type(part).__name__} "{part.id}", as {owner} does. Rename it.'
                )


def get_registry(files: Sequence[str] = ()) -> Registry:
    return Registry(files) if files else _installed_only()


@cache
def _installed_only() -> Registry:
    return Registry()


def _installed() -> Iterator[tuple[str, str, object]]:
    versions: dict[int, str] = {}
    for point in sorted(entry_points(group="pipecheck"), key=lambda point: point.name):
        with blaming(point.name, "to load"):
            module = point.load()
        # Reading a distribution's version parses its whole description, so do it once for each.
        if id(point.dist) not in versions:
            versions[id(point.dist)] = point.dist.version if point.dist else ""
        yield point.name, versions[id(point.dist)], module


def _from_file(path: str) -> tuple[str, str, object]:
    """A file has no version, so its hash stands in."""
    content = read_bytes(path)
    digest = hashlib.sha256(content).hexdigest()
    module = sys.modules[f"pipecheck_file_{digest}"] = ModuleType(f"pipecheck_file_{digest}")
    module.__file__ = str(Path(path).absolute())
    with blaming(path, "to load"):
        exec(compile(content, path, "exec"), vars(module))
    return path, f"sha256:{digest}", module


def _require_known_hooks(name: str, module: object) -> None:
    marked = [key for key in dir(module) if isinstance(getattr(getattr(module, key), "pipecheck_impl", None), dict)]
    for key in dir(module):
        is_named_as_hook = key.startswith("pipecheck_") and callable(getattr(module, key))
        if is_named_as_hook and key not in HOOKS and key in marked:
            raise PipecheckError(f"plugin {name} has {key}, which is not a hook. {suggest(key, HOOKS)}")
        if is_named_as_hook and key not in marked:
            raise PipecheckError(f"plugin {name} has {key} without @hookimpl above it. Add that.")
    if not marked:
        raise PipecheckError(f"plugin {name} has no hook. Add a function marked @hookimpl.")


def _claimed(part: object, plugin: str) -> Part:
    if not isinstance(part, Part):
        raise TypeError(f"it returned a {type(part).__name__}, which is not a part from pipecheck.plugin")
    if isinstance(part, Check) and part.dimension not in (None, *DIMENSIONS):
        raise ValueError(f'"{part.dimension}" is not a dimension. {suggest(str(part.dimension), DIMENSIONS)}')
    if isinstance(part, Attribute) and part.holds not in ("text", "flag", *DIMENSIONS):
        raise ValueError(f"{part.id} must hold text, flag or a dimension")
    return replace(part, plugin=plugin)
