"""Whether the water supply meets the demand, and by what margin."""

from dataclasses import replace

import numpy as np

from pipecheck.plugin import Column, Elements, Flags, Floats, Measurement, Network, some

from .calculation import Calculation, calculate
from .demand import supply_pressure
from .keys import HAZARDS
from .model import LIGHT, ORDINARY_2, UNKNOWN, Flowing, area_in, fire_of, flowing_in
from .units import GPM, PSI, SQUARE_FOOT

# NFPA 13-2025 Table 19.2.2.1 (found in two sources) and 19.2.2.3 (in one): the flow, and the pressure at the top.
_LIGHT_SCHEDULE, _ORDINARY_SCHEDULE = (500 * GPM, 15 * PSI), (850 * GPM, 20 * PSI)
_SMALL_SCHEDULE_SYSTEM, _LARGE_SYSTEM_PRESSURE = 5000 * SQUARE_FOOT * (1 + 1e-6), 50 * PSI
_CUT_OFF = "no open path leads to some of its sprinklers. Open the path"


def calculation_in(e: Elements) -> Calculation | None:
    found = e.results.data
    return found if isinstance(found, Calculation) else None


def doubt_in(e: Elements) -> str:
    return found.doubt if (found := calculation_in(e)) else ""


def is_the_schedules_case(e: Elements) -> bool:
    """A pipe schedule's flow passes through no particular pipes, so it is judged in the design case."""
    return fire_of(e.network).keys.sizing_method == "pipe-schedule" and e.case.id == "design"


def by_schedule(network: Network) -> Calculation | None:
    """The table's flow and pressure at the top sprinkler, and any more that a listing asks.

    None where the table does not apply.
    """
    fire, pipes = fire_of(network), network.pipes
    nodes = fire.sprinklers.node
    if not nodes.size or not fire.layout.fed[nodes].all() or fire.hazard > ORDINARY_2:
        return None
    flow, pressure = _LIGHT_SCHEDULE if fire.hazard == LIGHT else _ORDINARY_SCHEDULE
    if fire.sprinklers.area.sum() > _SMALL_SCHEDULE_SYSTEM:
        pressure = _LARGE_SYSTEM_PRESSURE
    top = np.array([network.nodes.elevation[nodes].argmax()])
    demand = network.nodes.demand + flow * (np.arange(len(network.nodes)) == nodes[top])
    lossless = replace(pipes, friction_multiplier=np.zeros(len(pipes)), loss_coefficient=np.zeros(len(pipes)))
    network = replace(network, nodes=replace(network.nodes, demand=demand), pipes=lossless)
    needed = np.fmax(fire.sprinklers.min_pressure, (fire.sprinklers.min_flow / fire.sprinklers.k) ** 2)
    needed[top] = np.fmax(needed[top], pressure)
    rows = np.flatnonzero(needed >= pressure)
    return calculate(network, Flowing(nodes[rows], needed[rows], np.zeros(len(rows)), rows))


def _demand_in(e: Elements) -> Calculation | None:
    return by_schedule(e.network) if is_the_schedules_case(e) else calculation_in(e)


def demand_flow(e: Elements, kind: str) -> Floats:
    return found.flow(kind) if (found := _demand_in(e)) else e.results.flow[kind]


def residual_pressure(e: Elements) -> Floats:
    return supply_pressure(e.network, demand_flow(e, "supply"))[0]


def minutes_of_supply(e: Elements) -> Column:
    # A tank that gives nothing lasts as long as any rule could ask.
    seconds = fire_of(e.network).supplies["volume"] / np.maximum(demand_flow(e, "supply"), 1e-9)
    return Column(seconds / 60, {"its volume is not given. Add the usable volume": np.isnan(seconds)})


def _doubts(e: Elements, found: Calculation | None, rows: np.ndarray) -> dict[str, bool]:
    """What would make a pass on these sprinklers mean nothing."""
    fire = fire_of(e.network)
    if found is None or not fire.layout.fed[fire.sprinklers.node[rows]].all():
        return {_CUT_OFF: True}
    if found.tightest.margin < -1:
        return {}
    sprinklers = fire.sprinklers
    unknown = np.isnan([sprinklers.area[rows], sprinklers.min_flow[rows], sprinklers.min_pressure[rows]]).all(axis=0)
    return {
        found.doubt: bool(found.doubt),
        "a sprinkler has no area. Add the floor area that each covers": bool(unknown.any()),
    }


def adequate(e: Elements) -> Measurement:
    fire, opened, nothing = fire_of(e.network), flowing_in(e.network), np.zeros(len(e))
    if e.kind == "design-area" and opened and opened.area != UNKNOWN:
        found = calculation_in(e)
        doubts = _doubts(e, found, fire.areas.members[opened.area])
        return _measured(e, found, np.arange(len(e)) == opened.area, doubts)
    if e.kind != "system" or e.case.id != "design":
        return Measurement(applies=False, value=nothing)
    if not fire.sprinklers or not (fire.areas or is_the_schedules_case(e)):
        cause = "it has no design area, so no demand was calculated. Add sprinklers and design_areas"
    elif fire.hazard > fire.areas.hazard.max(initial=ORDINARY_2 if is_the_schedules_case(e) else UNKNOWN):
        cause = f"it has {HAZARDS[fire.hazard]} hazard, and no design area of that hazard. Add one to design_areas"
    elif unlisted := _hazards_with_no_area(e):
        cause = f"no design area is of {some(unlisted)} hazard, as some sprinklers are. Add one to design_areas"
    elif is_the_schedules_case(e) and fire.hazard <= ORDINARY_2:
        found = by_schedule(e.network)
        return _measured(e, found, True, _doubts(e, found, np.arange(len(fire.sprinklers))))
    else:
        return Measurement(applies=False, value=nothing)
    return Measurement(value=nothing, missing={cause: True})


def _hazards_with_no_area(e: Elements) -> list[str]:
    """A lighter hazard may still be the harder to supply, on a long thin branch."""
    fire = fire_of(e.network)
    unlisted = set(fire.sprinklers.hazard.tolist()) - {UNKNOWN, *fire.areas.hazard.tolist()}
    return [] if is_the_schedules_case(e) else [HAZARDS[each] for each in sorted(unlisted)]


def _measured(
    e: Elements, found: Calculation | None, applies: np.ndarray | bool, doubts: dict[str, bool]
) -> Measurement:
    if found is None:
        return Measurement(applies=applies, value=np.zeros(len(e)), missing=doubts)
    point = found.tightest

    def describe(_row: int) -> str:
        needs, gives, short = (e.show(each, "pressure") for each in (point.required, point.available, -point.margin))
        return f"it needs {needs} at {e.show(point.flow, 'flow')} from {point.name}, which gives {gives}: {short} short"

    value = np.full(len(e), point.required)
    return Measurement(applies=applies, value=value, max=point.available, missing=doubts, describe=describe)


def demand_case(e: Elements) -> Flags:
    if e.kind == "design-area":
        return np.asarray(np.arange(len(e)) == area_in(e.network))
    fire = fire_of(e.network)
    has_a_table = bool(fire.sprinklers) and fire.hazard <= ORDINARY_2
    return np.full(len(e), e.kind == "system" and is_the_schedules_case(e) and has_a_table)


def margin(e: Elements) -> Column:
    found, own = _demand_in(e), demand_case(e)
    cause = found.doubt if found else _CUT_OFF
    missing = {"this is not its case. Add demand_case = true to the rule's where": ~own, cause: own & bool(cause)}
    return Column(np.where(own, found.tightest.margin if found else np.nan, np.nan), missing)


def required_margin(e: Elements) -> float:
    settings, found = e.settings.get("nfpa13", {}), _demand_in(e)
    fixed, share = (np.nan if settings.get(key) is None else settings[key] for key in ("margin", "margin_percent"))
    if found is None:
        return float(np.fmax(fixed, share * 0))
    # Before a pump the pressure may be next to nothing, so a share is of the pressure after it.
    after_pumps = found.pressure[e.network.pumps.end[found.flow("pump") > 0]]
    base = after_pumps.max(initial=found.tightest.required) + found.tightest.margin * (
        settings.get("margin_of") == "supply"
    )
    return float(np.fmax(fixed, share * max(base, 0)))
