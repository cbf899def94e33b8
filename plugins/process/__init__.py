"""Gas, steam, wall thickness and pressure ratings. Each module is imported when a design first needs it."""

from collections.abc import Iterator, Mapping
from functools import partial

from pipecheck.plugin import (
    Attribute,
    Check,
    Discipline,
    Fluid,
    Model,
    Section,
    SectionMaker,
    SolvedSystem,
    deferred,
    hookimpl,
)

from . import strength_keys

_GASES = ("air", "nitrogen", "oxygen", "argon", "carbon-dioxide", "methane", "hydrogen", "helium", "steam", "gas")
_CODES = ("b31-1", "b31-3", "b31-4", "b31-8")


class _GasKeys(Mapping[str, type[Model]]):
    """Defining models takes time, which a design with no gas should not spend."""

    @property
    def _models(self) -> Mapping[str, type[Model]]:
        from .gas_keys import KEYS

        return KEYS

    def __getitem__(self, kind: str) -> type[Model]:
        return self._models[kind]

    def __iter__(self) -> Iterator[str]:
        return iter(self._models)

    def __len__(self) -> int:
        return len(self._models)


@hookimpl
def pipecheck_fluids() -> Iterator[Fluid]:
    for name in _GASES:
        title = "the design's own gas" if name == "gas" else name.replace("-", " ")
        yield Fluid(
            name, title=title, phase="gas", properties=partial(deferred(f"{__name__}.gases", "at_one_atmosphere"), name)
        )


@hookimpl
def pipecheck_disciplines() -> Iterator[Discipline]:
    yield Discipline(
        "gas",
        serves=lambda service, fluid: service.gas or bool(fluid and fluid.phase == "gas"),
        scope="gas and steam",
        keys=_GasKeys(),
        read=deferred(f"{__name__}.gas_reading", "read"),
        solve=deferred(f"{__name__}.gas_results", "solve"),
    )
    yield Discipline(
        "strength",
        serves=lambda *_: True,
        scope="any system",
        keys=dict.fromkeys(("system", "pipe"), strength_keys.Strength),
        read=strength_keys.read,
    )


@hookimpl
def pipecheck_checks() -> Iterator[Check | Attribute]:
    yield Check("choked-flow", run=deferred(f"{__name__}.gas_results", "choked_flow"), dimension="mass-flow")
    yield Check("plastic-rating", run=deferred(f"{__name__}.ratings", "plastic_rating"), dimension="pressure")
    yield Check("surge", run=deferred(f"{__name__}.surge", "check"), dimension="pressure")
    for code in _CODES:
        yield Check(f"{code}-wall", run=partial(deferred(f"{__name__}.walls", "check"), code), dimension="diameter")
    for name, holds, description in (
        ("mass_flow", "mass-flow", "Of gas or steam, in either direction."),
        ("inlet_pressure", "pressure", "Of gas or steam, where it enters."),
        ("outlet_pressure", "pressure", "Of gas or steam, where it leaves."),
    ):
        get = partial(deferred(f"{__name__}.gas_results", "solved_column"), name)
        yield Attribute(name, kind="pipe", holds=holds, description=description, get=get)
    yield Attribute(
        "wall_thickness",
        kind="pipe",
        holds="diameter",
        description="Nominal: as given, or the catalogue's.",
        get=deferred(f"{__name__}.strength", "wall_column"),
    )


def _sections(solved: SolvedSystem) -> Iterator[Section]:
    # Each of the rulesets declares a setting, so its prefix shows that it is selected.
    if "gas" in solved.network.data or not solved.settings.keys().isdisjoint((*_CODES, "pressure-rating")):
        from . import sections

        yield from sections.gas(solved)
        for code in _CODES:
            yield from sections.wall(code, solved)
        yield from sections.rating(solved)


@hookimpl
def pipecheck_sections() -> Iterator[SectionMaker]:
    yield SectionMaker("process", make=_sections)
