"""Fixtures, and the peak flows that follow from them."""

from collections.abc import Iterator

from pipecheck.plugin import Attribute, Discipline, FittingMethod, SectionMaker, Variation, hookimpl

from . import keys
from .attributes import attributes
from .budget import pressure_budget
from .fittings import fitting_method
from .layout import PLUMBING
from .reading import read
from .solving import LARGEST_FLOW, plan_largest_flow, solve


@hookimpl
def pipecheck_disciplines() -> Iterator[Discipline]:
    yield Discipline(
        PLUMBING,
        serves=lambda service, fluid: service.id == "domestic-water" and not (fluid and fluid.phase == "gas"),
        scope="a domestic-water system",
        keys={"system": keys.SystemKeys, "pipe": keys.PipeKeys, "equipment": keys.EquipmentKeys},
        arrays={"fixture": ("fixtures", keys.Fixture)},
        read=read,
        solve=solve,
    )


@hookimpl
def pipecheck_cases() -> Iterator[Variation]:
    yield Variation(LARGEST_FLOW, kind="own", plan=plan_largest_flow)


@hookimpl
def pipecheck_catalogue() -> Iterator[FittingMethod]:
    yield fitting_method()


@hookimpl
def pipecheck_checks() -> Iterator[Attribute]:
    return attributes()


@hookimpl
def pipecheck_sections() -> Iterator[SectionMaker]:
    yield SectionMaker("pressure-budget", make=pressure_budget)
