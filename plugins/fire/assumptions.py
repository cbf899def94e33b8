"""Says which of the fire defaults took effect."""

from collections.abc import Iterator

import numpy as np

from pipecheck.plugin import Draft, Flags, Network, about, show

from .cases import LEAST_RESIDUAL
from .criteria import ASSUMED_CEILING, QUICK_RESPONSE, criteria
from .keys import HAZARDS
from .model import LIGHT, SPECIAL, UNKNOWN, fire_of

Note = tuple[str, Flags, str]
"""A kind of element, those of them that it is about, and what it says."""


def assumptions(draft: Draft, network: Network) -> Iterator[str]:
    yield from _system(draft, network)
    for kind, mask, text in (*_sprinklers(draft, network), *_areas(draft, network), *_standpipes(draft, network)):
        if mask.any():
            yield about(network, kind, mask, text)


def _system(draft: Draft, network: Network) -> Iterator[str]:
    fire, head, pipes = fire_of(network), draft.tables["system"], network.pipes
    if not head.given("system_type"):
        yield "The system is wet (default system_type)."
    if network.method.needs == "c" and not head.given("c"):
        changed = np.flatnonzero(~draft.tables["pipe"].given("c") & (pipes.c != draft.network.pipes.c)).tolist()
        for family, c in dict.fromkeys((fire.family[row], pipes.c[row]) for row in changed):
            yield f"C = {c:g} for {family} pipe: the code's figure, which allows for age."
    if fire.keys.corrosion_control != "none":
        yield f"The system is new, and its {fire.keys.corrosion_control} equipment is permanent and listed."
    if fire.keys.system_type == "antifreeze":
        yield (
            "Above 40 gal the system is calculated by Hazen-Williams and by Darcy-Weisbach, and the worse governs. "
            "All its pipes hold the antifreeze; K is not corrected for density. Iron and steel with no stated "
            "roughness have 0.004 in, or 0.015 in below C = 120 (figures recalled by a model)."
        )
    if fire.keys.sizing_method == "pipe-schedule":
        yield (
            "The pipe schedule's supply is the lower of the table's two flows, with its residual pressure at the top "
            "sprinkler. Elevation and devices count, and pipe friction does not. No margin is added."
        )
        if not head.given("wide_spacing") and fire.hazard != LIGHT:
            yield "Sprinklers and branch lines are at most 12 ft apart (default wide_spacing = false)."
        if not draft.tables["sprinkler"].given("floor").any():
            yield "No sprinkler gives its floor, so all are counted as on one."
    if fire.sprinklers and fire.supplies["is_tank"].any() and not head.given("monitored"):
        yield "The alarms are not monitored, so the longer duration applies (default monitored = false)."
    if draft.tables["case"].size and (fire.sprinklers or fire.valves):
        yield "No sprinkler or hose valve flows in the design's own cases."
    if fire.valves.large.any() and not head.given("fully_sprinklered"):
        yield "The building is not sprinklered throughout (default fully_sprinklered = false)."
    if len(set(fire.valves.standpipe)) > 1 and not head.given("floor_area"):
        yield "No floor is larger than 80,000 ft2 (no floor_area is given)."
    if fire.valves and not fire.sprinklers and not head.given("combined"):
        yield "The standpipes feed no sprinklers (default combined = false)."


def _sprinklers(draft: Draft, network: Network) -> Iterator[Note]:
    fire, table, supplies = fire_of(network), draft.tables["sprinkler"], draft.tables["supply"]
    listed = np.zeros(table.size, dtype=bool)
    for members in fire.areas.members:
        listed[members] = True
    if fire.areas and fire.hazard != UNKNOWN:
        text = f"in no design area, and so taken as {HAZARDS[fire.hazard]} hazard, the system's most severe"
        yield "sprinkler", ~listed & ~table.given("hazard"), text
    yield "sprinkler", listed & ~table.given("response"), "standard response (default response)"
    if fire.areas or fire.valves:
        yield "supply", supplies.given("pressure"), "no flow test, so pressure is taken to hold at any flow"
    if fire.valves or (fire.areas and not fire.has_nfpa13):
        text = f"no min_residual, so {show(LEAST_RESIDUAL, 'pressure', draft.units)} must be left in the main"
        yield "supply", supplies.given("static") & ~supplies.given("min_residual"), text


def _areas(draft: Draft, network: Network) -> Iterator[Note]:
    fire, table, kind = fire_of(network), draft.tables["design-area"], "design-area"
    areas, rows = fire.areas, np.arange(table.size)
    by_code = areas.hazard != SPECIAL
    no_flow = np.array([not hose or hose.flow is None for hose in table.column("hose")], dtype=bool)
    no_node = np.array([not hose or not hose.node for hose in table.column("hose")], dtype=bool)
    for density in dict.fromkeys(areas.density[by_code].tolist()):
        text = f"the code's density of {show(density, 'discharge-density', draft.units)}"
        yield kind, ~table.given("density") & (areas.density == density), text
    for flow in dict.fromkeys(areas.hose_flow.tolist()):
        text = f"a hose stream of {show(flow, 'flow', draft.units)} (default hose.flow)"
        yield kind, no_flow & (areas.hose_flow == flow), text
    if areas:
        text = f"the hose stream is drawn at supply {network.supplies.ids[0]} (default hose.node)"
        yield kind, no_node & (areas.hose_flow > 0), text
    ceiling = show(ASSUMED_CEILING, "length", draft.units)
    yield kind, by_code & ~table.given("ceiling_height"), f"no ceiling_height, so it is taken as {ceiling} or less"
    yield kind, by_code & ~table.given("sloped"), "the ceiling slopes at most 2 in 12 (default sloped = false)"
    text = "no unsprinklered combustible concealed space adjoins (default concealed_space = false)"
    yield kind, by_code & ~table.given("concealed_space"), text
    unstated = ~table.given("construction") & (fire.keys.construction is None)
    yield kind, unstated & (areas.hazard == LIGHT), "the construction is unobstructed (default construction)"
    reduced = np.array([QUICK_RESPONSE in criteria(fire, row).factors for row in rows.tolist()], dtype=bool)
    yield kind, reduced, "the quick-response reduction takes it that no ceiling pocket or cloud is unprotected"
    yield kind, ~by_code, "the criteria are taken as given, with no adjustment, and were not checked against the basis"
    yield kind, rows >= 0, "the shape was not checked (at least 1.2 x the root of the area, along the branch lines)"


def _standpipes(draft: Draft, network: Network) -> Iterator[Note]:
    table = draft.tables["hose-valve"]
    yield "hose-valve", ~table.given("size"), "2-1/2 in (default size)"
    yield "hose-valve", ~table.given("loss") & ~table.given("pattern"), "the table's loss for an angle valve"
