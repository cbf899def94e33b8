"""Loads plugins: from installed entry points, and from files that the user names. Never from a design."""

import hashlib
import os
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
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
from pipecheck.readers import FileReader
from pipecheck.report import json, text
from pipecheck.report.model import Format
from pipecheck.rules.attributes import BUILT_IN
from pipecheck.rules.elements import Attribute, Check
from pipecheck.rules.reading import RulesetFile
from pipecheck.units.table import DIMENSIONS

P = TypeVar("P", bound=Part)
_Loaded = tuple[str, str, object]
"""A plugin's name, version and module."""

_API = "PIPECHECK_API"
HOOKS = [name for name in vars(hooks) if name.startswith("pipecheck_")]
# These two are not a plugin's, so that a plugin's failure can still be reported.
OWN_FORMATS = {
    # A schedule with this extension has tabs.
    "text": Format("text", extensions=(".txt",), render=text.render_report, wrote=lambda content: b"\t" not in content),
    "json": Format("json", extensions=(".json",), render=json.render_report),
}


class Registry:
    def __init__(self, files: Sequence[str] = ()) -> None:
        self.versions: dict[str, str] = {}
        self.parts: list[Part] = [*BUILT_IN, *OWN_FORMATS.values()]
        # What a plugin prints must not spoil a command's output.
        with redirect_stdout(sys.stderr):
            self._load(files)
        self._require_distinct_ids()
        self._require_distinct_extensions()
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
        self._require_sound_attributes()

    def of(self, kind: type[P]) -> dict[str, P]:
        return {part.id: part for part in self.parts if isinstance(part, kind)}

    def _load(self, files: Sequence[str]) -> None:
        manager = pluggy.PluginManager("pipecheck")
        manager.add_hookspecs(hooks)
        installed = list(_installed())
        for name, version, module in (*installed, *map(_from_file, _not_yet_loaded(files, installed))):
            _require_known_api(name, module)
            with blaming(name, "to load"):
                manager.register(module, name)
                _require_known_hooks(name, module)
                manager.check_pending()
            self.versions[name] = version
        for hook in HOOKS:
            # Called one by one, so that each part and each failure is put down to its plugin.
            for implementation in getattr(manager.hook, hook).get_hookimpls():
                name = implementation.plugin_name
                with _running(name, f"in {hook}"):
                    self.parts += [_claimed(part, name) for part in _listed(implementation.function())]

    def _require_sound_attributes(self) -> None:
        kinds = ["system", *self.catalogue.arrays]
        if stray := next((each for each in self.attributes if each.kind not in kinds), None):
            message = f'plugin {stray.plugin} has {stray.id} for "{stray.kind}", which is not a kind of element.'
            raise PipecheckError(f"{message} {suggest(stray.kind, kinds)}")
        # A system's attributes are on every element, so this would change what other plugins' rules test.
        shared = {each.id: each for each in self.attributes if each.kind == "system"}
        for each in (each for each in self.attributes if each.plugin and each.kind in ELEMENTS):
            if (other := shared.get(each.id, each)).plugin != each.plugin:
                raise _clash(each, f'the Attribute "{each.id}"', other)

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
                raise _clash(part, f'the {type(part).__name__} "{part.id}"', other)

    def _require_distinct_extensions(self) -> None:
        first: dict[tuple[type, str], Part] = {}
        for part in (part for part in self.parts if isinstance(part, Format | FileReader)):
            for extension in part.extensions:
                if (other := first.setdefault((type(part), extension), part)).plugin != part.plugin:
                    raise _clash(part, f'a {type(part).__name__} for "{extension}"', other)


def _clash(part: Part, what: str, other: Part) -> PipecheckError:
    owner = f"plugin {other.plugin}" if other.plugin else "pipecheck"
    return PipecheckError(f"plugin {part.plugin} adds {what}, as {owner} does. Rename it, or leave one of them out.")


def get_registry(files: Sequence[str] = ()) -> Registry:
    return Registry(files) if files else _installed_only()


@cache
def _installed_only() -> Registry:
    return Registry()


@contextmanager
def _running(plugin: str, doing: str, fix: str = "") -> Iterator[None]:
    """As `blaming`, but no design is being read yet, so even a PipecheckError is the plugin's own failure."""
    try:
        yield
    except (Exception, SystemExit) as error:
        if isinstance(error, ImportError) and error.name == "pipecheck.plugin":
            fix = f"It may need a newer pipecheck; this one has plugin API {hooks.API_VERSION}. {fix}"
        message = f"plugin {plugin} failed {doing}: {type(error).__name__}: {str(error).rstrip('.')}. {fix}"
        raise PipecheckError(message.strip()) from error


def _installed() -> Iterator[_Loaded]:
    packages: dict[int, tuple[str, str]] = {}
    owners: dict[str, str] = {}
    for point in sorted(entry_points(group="pipecheck"), key=lambda point: point.name):
        # Reading a distribution's name or version parses its whole description, so do it once for each.
        if id(point.dist) not in packages:
            about = point.dist.metadata if point.dist else None
            packages[id(point.dist)] = (about["Name"], about["Version"]) if about else (point.name, "")
        package, version = packages[id(point.dist)]
        if point.name in owners:
            message = f"the packages {owners[point.name]} and {package} both have a plugin {point.name}"
            raise PipecheckError(f"{message}. Uninstall one.")
        owners[point.name] = package
        with _running(point.name, "to load", f"Mend or uninstall the package {package}."):
            module = point.load()
        yield point.name, version, module


def _not_yet_loaded(files: Sequence[str], installed: Sequence[_Loaded]) -> Iterator[str]:
    """One file may be named in two ways, or be the source of a package that is installed as editable."""
    seen = {os.path.realpath(getattr(module, "__file__", None) or "/") for _, _, module in installed if files}
    for path in files:
        if not path.lower().endswith(".py"):
            fix = "Use --ruleset for it." if path.lower().endswith(".toml") else "An installed plugin needs no option."
            raise PipecheckError(f"--plugin takes a .py file, which {path} is not. {fix}")
        if os.path.realpath(path) not in seen:
            seen.add(os.path.realpath(path))
            yield path


def _from_file(path: str) -> _Loaded:
    """A file has no version, so its hash stands in."""
    content = read_bytes(path)
    digest = hashlib.sha256(content).hexdigest()
    module = sys.modules[f"pipecheck_file_{digest}"] = ModuleType(f"pipecheck_file_{digest}")
    module.__file__ = str(Path(path).absolute())
    with _running(path, "to load"):
        exec(compile(content, path, "exec"), vars(module))
    return path, f"sha256:{digest}", module


def _require_known_api(name: str, module: object) -> None:
    if slip := next((key for key in dir(module) if key.upper().startswith(_API) and key != _API), None):
        raise PipecheckError(f'plugin {name} has {slip}, which means nothing. Did you mean "{_API}"?')
    needed = getattr(module, _API, 1)
    if type(needed) is not int or needed < 1:
        raise PipecheckError(f"plugin {name} has {_API} = {needed!r}. Write a whole number, such as 1.")
    if needed > hooks.API_VERSION:
        message = f"plugin {name} is built for plugin API {needed}, and this pipecheck has {hooks.API_VERSION}"
        raise PipecheckError(f"{message}. Upgrade pipecheck-engine, or use an older release of the plugin.")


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


def _listed(returned: object) -> Iterable[object]:
    if not isinstance(returned, Iterable):
        raise TypeError(f"it returned {'nothing' if returned is None else 'one thing'}, where a list is needed")
    return returned


def _claimed(part: object, plugin: str) -> Part:
    if not isinstance(part, Part):
        raise TypeError(f"it returned a {type(part).__name__}, which is not a part from pipecheck.plugin")
    if isinstance(part, Check) and part.dimension not in (None, *DIMENSIONS):
        raise ValueError(f'"{part.dimension}" is not a dimension. {suggest(str(part.dimension), DIMENSIONS)}')
    if isinstance(part, Attribute) and part.holds not in ("text", "flag", *DIMENSIONS):
        raise ValueError(f"{part.id} must hold text, flag or a dimension")
    if isinstance(part, Format | FileReader) and not all(re.fullmatch(r"\.[^A-Z]+", e) for e in part.extensions):
        raise ValueError(f'the extensions of {part.id} must be in lower case and start with a dot, as in (".txt",)')
    return replace(part, plugin=plugin)
