"""Works out the attributes that `vocabulary` lists, but for those of pipes. It is called for fire systems only."""

import calendar
import datetime
from typing import Any

import numpy as np

from pipecheck.plugin import Column, Elements, Flags, Floats, Indices

from . import criteria, standpipes, supply
from .calculation import is_large_antifreeze
from .keys import CONSTRUCTIONS, HAZARDS
from .model import SPECIAL, UNKNOWN, Fire, area_in, fire_of, flowing_in
from .units import INCH, K_US, PSI

_NO_AREA = "a sprinkler has no area. Add the floor area that each covers"


def _fire(e: Elements) -> Fire:
    return fire_of(e.network)


def _key(name: str) -> Any:
    return lambda e: getattr(_fire(e).keys, name)


system_type, corrosion_control, sizing_method = map(_key, ("system_type", "corrosion_control", "sizing_method"))
wide_spacing, monitored, fully_sprinklered = map(_key, ("wide_spacing", "monitored", "fully_sprinklered"))
demand_case, supply_margin, required_margin = supply.demand_case, supply.margin, supply.required_margin
residual_pressure, minutes_of_supply = supply.residual_pressure, supply.minutes_of_supply


def sprinkler_system(e: Elements) -> bool:
    return e.network.service.id == "sprinkler" or bool(_fire(e).sprinklers)


def standpipe_system(e: Elements) -> bool:
    return e.network.service.id == "standpipe" or bool(_fire(e).valves)


def has_hose_valves(e: Elements) -> bool:
    return bool(_fire(e).valves)


def has_node_demands(e: Elements) -> bool:
    return bool((e.as_designed.nodes.demand > 0).any())


def combined(e: Elements) -> bool:
    return _fire(e).keys.combined or (sprinkler_system(e) and standpipe_system(e))


def calculated_by_c(e: Elements) -> bool:
    return e.network.method.needs == "c" or is_large_antifreeze(e.network)


def fire_demand(e: Elements) -> str:
    if opened := flowing_in(e.network):
        return "standpipes" if opened.area == UNKNOWN else "sprinklers"
    return "sprinklers" if supply.is_the_schedules_case(e) else "own" if e.case.fire else "none"


def hazard(e: Elements) -> Column:
    fire, area = _fire(e), area_in(e.network)
    worst = np.where(fire.sprinklers.may_be_special, SPECIAL, fire.sprinklers.hazard)
    places = np.full(len(e), fire.hazard if area == UNKNOWN else fire.areas.hazard[area])
    if e.kind in ("sprinkler", "design-area"):
        places = fire.sprinklers.hazard if e.kind == "sprinkler" else fire.areas.hazard
    elif e.kind == "pipe":
        places[:] = fire.hazard
        present = np.unique(worst).tolist()
        for each in present if len(present) > 1 else ():
            places[fire.layout.feeds(fire.sprinklers.node[worst == each]) > 0] = each
    elif e.kind == "node":
        places[:] = UNKNOWN
        np.maximum.at(places, fire.sprinklers.node, worst)
        return Column(np.array([*HAZARDS, ""], dtype=object)[places], {})
    cause = "no hazard is given. Add a design area, or give the system a hazard"
    return Column(np.array([*HAZARDS, None], dtype=object)[places], {cause: places == UNKNOWN})


fire_hazard = hazard


def _least_at_nodes(e: Elements, by_pipe: Floats) -> Floats:
    """NaN where any of a node's pipes has no value, or it has no pipe."""
    pipes, least = e.network.pipes, np.full(len(e.network.nodes), np.inf)
    np.minimum.at(least, np.append(pipes.start, pipes.end), np.tile(np.where(np.isnan(by_pipe), -1, by_pipe), 2))
    return np.where((least < 0) | np.isinf(least), np.nan, least)


def component_rating(e: Elements) -> Floats:
    rating, shared = _fire(e).rating, _fire(e).keys.component_rating
    least, weakest = _least_at_nodes(e, rating), _least_at_nodes(e, np.where(np.isnan(rating), np.inf, rating))
    # One pipe's rating can lower a node's, but cannot speak for a neighbour that states none.
    unstated = np.where(underground(e), 150, 175) * PSI if sprinkler_system(e) else np.inf
    least = np.where(weakest < unstated, weakest, least)
    least = least if shared is None else np.nan_to_num(least, nan=shared)
    return least[_fire(e).valves.node] if is_outlet(e) else least


def is_outlet(e: Elements) -> bool:
    return e.kind == "hose-valve"


def connected(e: Elements) -> Flags:
    return ~np.isnan(e.results.head[_fire(e).valves.node])


def underground(e: Elements) -> Flags:
    return np.asarray(_least_at_nodes(e, (e.network.pipes.role == "underground").astype(float)) == 1)


def flow_tested(e: Elements) -> Flags:
    return e.network.supplies.test_flow > 0


def is_tank(e: Elements) -> Any:
    return _fire(e).supplies["is_tank"]


def min_residual(e: Elements) -> Any:
    return _fire(e).supplies["min_residual"]


def duration_minutes(e: Elements) -> Column:
    area = area_in(e.network)
    minutes = np.nan if area == UNKNOWN else _fire(e).areas.minutes[area]
    return Column(minutes, {"its design area gives no duration. Add duration": bool(np.isnan(minutes))})


def _test_age(e: Elements, ages: list[float]) -> Column:
    age = np.array(ages, dtype=float)
    future = "tested_on is after the as-of date. Correct it"
    return Column(age, {"the date of the flow test is not given. Add tested_on": np.isnan(age), future: age < 0})


def test_age_days(e: Elements) -> Column:
    return _test_age(e, [(e.as_of - day).days if day else np.nan for day in _fire(e).supplies["tested_on"]])


def test_age_months(e: Elements) -> Column:
    def months(day: datetime.date, now: datetime.date = e.as_of) -> float:
        whole = 12 * (now.year - day.year) + now.month - day.month
        return whole + (now.day - min(day.day, calendar.monthrange(now.year, now.month)[1])) / 31

    return _test_age(e, [months(day) if day else np.nan for day in _fire(e).supplies["tested_on"]])


def share_of_rated_flow(e: Elements) -> Column:
    pumps = e.network.pumps
    share = supply.demand_flow(e, "pump") / (pumps.rated_flow * pumps.count)
    return Column(share, {"its rated flow is not given. Add rated_flow": np.isnan(share)})


def flowing(e: Elements) -> Flags:
    opened = flowing_in(e.network)
    rows: Indices | list[int] = []
    if opened and (opened.area == UNKNOWN) == (e.kind == "hose-valve"):
        rows = [opened.area] if e.kind == "design-area" else opened.rows
    return np.isin(np.arange(len(e)), rows)


def _by_area(e: Elements, function: Any) -> Floats:
    return np.array([function(_fire(e), row) for row in range(len(e))], dtype=float)


def area(e: Elements) -> Column:
    values = _fire(e).sprinklers.area if e.kind == "sprinkler" else _by_area(e, criteria.covered)
    cause = "area is not given. Add the floor area that each sprinkler covers" if e.kind == "sprinkler" else _NO_AREA
    return Column(values, {cause: np.isnan(values)})


def required_area(e: Elements) -> Column:
    values = _by_area(e, lambda fire, row: criteria.criteria(fire, row).area)
    return Column(values, {_NO_AREA: np.isnan(values)})


def density(e: Elements) -> Column:
    fire = _fire(e)
    if e.kind == "design-area":
        return Column(fire.areas.density, {_NO_AREA: np.isnan(_by_area(e, criteria.covered))})
    own, highest = np.full(len(e), np.nan), np.full(len(HAZARDS) + 1, np.nan)
    for members, each in zip(fire.areas.members, fire.areas.density, strict=True):
        np.fmax.at(own, members, each)
    np.fmax.at(highest, fire.areas.hazard, fire.areas.density)
    return Column(np.where(np.isnan(own), highest[fire.sprinklers.hazard], own), {})


def density_for_larger_area(e: Elements) -> Floats:
    return _by_area(e, criteria.density_for_a_larger_area)


def ceiling_height(e: Elements) -> Floats:
    return np.nan_to_num(_fire(e).areas.ceiling_height, nan=criteria.ASSUMED_CEILING)


def hose_flow(e: Elements) -> Floats:
    return _fire(e).areas.hose_flow + _fire(e).areas.inside_flow


def listed_area(e: Elements) -> Floats:
    return _fire(e).sprinklers.listed_area


def k(e: Elements) -> Floats:
    return _fire(e).sprinklers.k / K_US


def response(e: Elements) -> Any:
    return np.where(_fire(e).sprinklers.quick, "quick", "standard")


def construction(e: Elements) -> Any:
    return np.array(CONSTRUCTIONS, dtype=object)[_fire(e).sprinklers.construction]


def sprinklers_on_line(e: Elements) -> Floats:
    return _fire(e).lines.side_counts


def size(e: Elements) -> Floats:
    return np.where(_fire(e).valves.large, 2.5, 1.5) * INCH


def regulated(e: Elements) -> Flags:
    return _fire(e).valves.regulated_to > 0


def _at_valves(e: Elements, values: Floats) -> Column:
    nodes = _fire(e).valves.node
    return Column(
        values,
        {
            "the pressure rests on a pump that is not specified. Add the pump's curve": e.results.unproven[nodes],
            "no open path leads to it from a supply. Open the path": np.isnan(e.results.head[nodes]),
            supply.doubt_in(e): bool(supply.doubt_in(e)),
        },
    )


def pressure(e: Elements) -> Column:
    return _at_valves(e, standpipes.outlet_pressure(e.network, e.results.pressure))


def highest_residual(e: Elements) -> Column:
    return _at_valves(e, standpipes.highest_residual(e.results))
