"""The attributes that fire rules can test. Each is worked out by the function of its name."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from pipecheck.plugin import Attribute, Column, Elements, deferred

from . import keys

_NOT_FIRE = "it is not in a sprinkler or standpipe system. Add service to the rule's where"
_DIFFERENCE, _DENSITY = "pressure-difference", "discharge-density"

# By kind: the name, what it holds (or its choices), and what it means.
_ATTRIBUTES: dict[str, list[tuple[str, str | Sequence[str], str]]] = {
    "system": [
        ("sprinkler_system", "flag", "Its service is `sprinkler`, or it has sprinklers."),
        ("standpipe_system", "flag", "Its service is `standpipe`, or it has hose valves."),
        ("has_hose_valves", "flag", "Of a fire system."),
        ("has_node_demands", "flag", "Of a fire system: some node draws a flow of its own."),
        ("system_type", keys.SYSTEM_TYPES, "Of a fire system."),
        ("corrosion_control", keys.CORROSION_CONTROLS, "Of a fire system."),
        ("sizing_method", keys.SIZING_METHODS, "Of a fire system."),
        ("wide_spacing", "flag", "As a fire system gives it."),
        ("monitored", "flag", "As a fire system gives it."),
        ("fully_sprinklered", "flag", "As a fire system gives it."),
        ("calculated_by_c", "flag", "In a fire system: friction goes by C, alone or beside Darcy-Weisbach."),
        ("combined", "flag", "A standpipe system that also feeds sprinklers."),
        ("fire_hazard", keys.HAZARDS, "The most severe that a pipe feeds or a node has; else the case's or system's."),
        ("fire_demand", ("none", "sprinklers", "standpipes", "own"), "What the case is the demand of."),
        ("demand_case", "flag", "This case is the demand of this design area, or of this pipe-schedule system."),
        ("supply_margin", _DIFFERENCE, "In a `demand_case`: the available pressure, less the required."),
        ("required_margin", _DIFFERENCE, "In a `demand_case`: what the `nfpa13` settings ask for."),
    ],
    "pipe": [
        ("material_family", keys.FAMILIES, "In a fire system."),
        ("component_rating", "pressure", "In a fire system: as it or its system states."),
        ("holds_air", "flag", "It is in a dry or preaction system, and neither underground nor a suction."),
        ("feeds_hydrant", "flag", "An outside hose stream flows through it in this case."),
        ("riser_size", "size", "Of the riser that a drain joins; for other pipes, of the system's."),
        ("sprinklers_fed", "number", "On the floor where it feeds the most."),
        ("standpipe_part", ("standpipe", "branch", "other"), "By the 2-1/2 in hose valves that it feeds."),
    ],
    "node": [
        ("component_rating", "pressure", "The least that its pipes state. To raise the code's, all must."),
        ("underground", "flag", "All of its pipes are."),
        ("is_outlet", "flag", "False; for rules that cover hose valves too."),
    ],
    "supply": [
        ("flow_tested", "flag", "It is given by a flow test."),
        ("is_tank", "flag", "It is given by a water level."),
        ("test_age_months", "number", "Calendar months from `tested_on` to the as-of date."),
        ("test_age_days", "number", "Days from `tested_on` to the as-of date."),
        ("residual_pressure", "pressure", "What it gives at this case's flow."),
        ("min_residual", "pressure", "As given."),
        ("minutes_of_supply", "number", "How long its `volume` lasts at this case's fire demand."),
        ("duration_minutes", "number", "As the case's design area gives it."),
    ],
    "pump": [("share_of_rated_flow", "percent", "In a fire system: its flow over its `rated_flow`.")],
    "sprinkler": [
        ("area", "area", "The floor that it covers."),
        ("hazard", keys.HAZARDS, "Its design area's, its own, or the system's most severe."),
        ("listed_area", "area", "As given."),
        ("k", "number", "In gpm/psi^0.5, however it was given."),
        ("response", keys.RESPONSES, "As given."),
        ("construction", keys.CONSTRUCTIONS, "Its design area's; outside them, the strictest of its hazard."),
        ("density", _DENSITY, "Its design area's; outside them, the highest of its hazard."),
        ("sprinklers_on_line", "number", "On its branch line, on its side of the cross main."),
        ("flowing", "flag", "In this case."),
    ],
    "design-area": [
        ("flowing", "flag", "This is its case."),
        ("area", "area", "The sum of its sprinklers' areas."),
        ("hazard", keys.HAZARDS, "As given."),
        ("required_area", "area", "The code's as adjusted, or its own `area` if that is larger."),
        ("density", _DENSITY, "That it is calculated for."),
        ("density_for_larger_area", _DENSITY, "The lower density that the edition allows for its area, if it uses it."),
        ("ceiling_height", "length", "30 ft where none is given."),
        ("hose_flow", "flow", "Inside and outside."),
    ],
    "hose-valve": [
        ("flowing", "flag", "In this case."),
        ("size", "size", "Nominal."),
        ("regulated", "flag", "It has `regulated_to`."),
        ("pressure", "pressure", "At its outlet, on the real supply."),
        ("connected", "flag", "An open path leads to it from a supply."),
        ("component_rating", "pressure", "That of its node."),
        ("is_outlet", "flag", "True; for rules that cover nodes too."),
        ("highest_residual", "pressure", "In the static case: at a 1-1/2 in outlet when it alone is opened."),
    ],
}


def _get(module: str, name: str, e: Elements) -> Any:
    if e.network.service.fire:
        return deferred(f"{__package__}.{module}", name)(e)
    return False if name.endswith(("_system", "_case")) else Column(np.nan, {_NOT_FIRE: True})


def attributes() -> Iterator[Attribute]:
    for kind, rows in _ATTRIBUTES.items():
        for name, holds, description in rows:
            yield Attribute(
                name,
                kind=kind,
                holds=holds if isinstance(holds, str) else "text",
                description=description,
                get=partial(_get, "pipe_attributes" if kind == "pipe" else "attributes", name),
                missing=f"{name} is not given. Add it",
                choices=None if isinstance(holds, str) else partial(lambda names, _: names, holds),
            )
