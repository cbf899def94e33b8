"""Reads the keys of strength into columns, by pipe, and says which defaults the selected rulesets will use."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from pipecheck.plugin import Draft, Flags, Network, about

from .grades import ALLOWABLE_STRESS, CREEP_FROM, GRADES, grade_named
from .strength import PLASTICS, catalogue_sizes, families, hotter, stated, temperature_of
from .strength_keys import Strength

_OF_THE_STEEL = ("grade", "allowable_stress", "yield_strength")
_PIPELINES = {"b31-4", "b31-8"}
_WALL_CODES = {*ALLOWABLE_STRESS, *_PIPELINES}
# By key: the prefixes of the rulesets that read it.
_READ_BY = {
    **dict.fromkeys(("corrosion_allowance", "grade", "allowable_stress", "joint_efficiency"), _WALL_CODES),
    **dict.fromkeys(("design_pressure", "design_temperature"), _WALL_CODES | {"pressure-rating"}),
    **dict.fromkeys(("yield_strength", "design_factor"), _PIPELINES),
    "location_class": {"b31-8"},
    "pressure_rating": {"pressure-rating"},
}
# Far above any pipe's: psi typed as ksi.
_STRONGEST = 1500e6


def read_columns(draft: Draft) -> dict[str, Any]:
    head, pipes = draft.tables["system"], draft.tables["pipe"]
    # A pipe of another steel takes none of its system's figures for the steel.
    own_steel = np.logical_or.reduce([pipes.given(key) for key in _OF_THE_STEEL])
    columns: dict[str, Any] = {}
    for key in Strength.model_fields:
        own = own_steel if key in _OF_THE_STEEL else pipes.given(key)
        if key == "grade":
            names = [
                each if is_own else head.column(key)[0] for each, is_own in zip(pipes.column(key), own, strict=True)
            ]
            known = {name: grade_named(name or "") for name in set(names)}
            columns[key] = np.array([known[name] for name in names], dtype=object)
        else:
            columns[key] = np.where(own, pipes.numbers(key), head.numbers(key)[0])
    for table in (head, pipes):
        for key in _OF_THE_STEEL[1:]:
            table.complain_where(table.numbers(key) > _STRONGEST, key, f"{key} is beyond any pipe's. Check its unit.")
    _check_walls(draft, columns["wall_thickness"])
    for text in _assumptions(draft, replace(draft.network, data={"strength": columns})):
        draft.assume(text)
    return columns


def _check_walls(draft: Draft, own: Any) -> None:
    table, pipes = draft.tables["pipe"], draft.network.pipes
    if np.isnan(own).all():
        return
    message = (
        "wall_thickness goes only with bore, since the catalogue's bore is for its own wall. Add bore to the pipe."
    )
    table.complain_where(~np.isnan(own) & ~table.given("bore"), "wall_thickness", message)
    bore, wall = catalogue_sizes(pipes)
    too_thick = table.given("bore") & ((pipes.bore + 2 * own > bore + 2.1 * wall + 5e-4) | (own > 2 * pipes.bore))
    message = "its bore and wall_thickness do not fit in the outside diameter of such a pipe. Check each, and its unit."
    table.complain_where(too_thick, "wall_thickness", message)


def _assumptions(draft: Draft, network: Network) -> Iterator[str]:
    selected = set(draft.settings)
    for mask, text in _defaults(network, selected):
        if mask.any():
            yield about(network, "pipe", mask, text)
    tables = draft.tables["system"], draft.tables["pipe"]
    idle = [key for key, by in _READ_BY.items() if not by & selected and any(each.given(key).any() for each in tables)]
    if idle:
        yield f"No selected ruleset reads {', '.join(idle)}. A wall or a rating is checked only under its ruleset."
    if "pressure-rating" in selected and network.fluid.phase == "liquid":
        from .surge import assumptions

        yield from assumptions(network, draft.settings["pressure-rating"])


def _defaults(network: Network, selected: set[str]) -> Iterator[tuple[Flags, str]]:
    def given(key: str) -> Flags:
        return ~np.isnan(stated(network, key))

    grade = network.data["strength"]["grade"]
    if selected & _READ_BY["design_temperature"]:
        is_known = ~np.isnan(network.pipes.temperature)
        yield ~given("design_temperature") & is_known, "no design_temperature, so the fluid's temperature is used"
        too_low = stated(network, "design_temperature") < network.pipes.temperature - 0.01
        yield too_low, "design_temperature is below the fluid's temperature, which is used instead"
    if "pressure-rating" in selected:
        text = "pressure_rating is taken to be the maker's for this fluid at this temperature. That was not checked"
        yield given("pressure_rating"), text
    if not selected & _WALL_CODES:
        return
    metal = ~np.isin(families(network.pipes), PLASTICS)
    yield metal & ~given("corrosion_allowance"), "no corrosion_allowance, so none is added, nor any depth of thread"
    seamless = np.isin(grade, [name for name, each in GRADES.items() if each.only_seamless])
    yield metal & seamless & ~given("joint_efficiency"), "the grade is made only seamless, so joint_efficiency is 1"
    bundled = np.isin(grade, list(GRADES))
    if selected & ALLOWABLE_STRESS.keys():
        yield bundled & given("allowable_stress"), "allowable_stress replaces the code's table for the grade"
        creeps = hotter(temperature_of(network), CREEP_FROM) & given("allowable_stress")
        yield creeps, "joint_efficiency is taken to include any weld strength reduction factor for creep"
    if selected & _PIPELINES:
        yield bundled & given("yield_strength"), "yield_strength replaces the grade's"
        yield given("allowable_stress"), "allowable_stress is the most that yield strength times design factor may be"
