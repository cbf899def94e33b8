"""Says which of the fire defaults took effect."""

from collections.abc import Iterator

import numpy as np

from pipecheck.plugin import Draft, Flags, Network, about, counted, show, some

from .cases import LEAST_RESIDUAL
from .criteria import ASSUMED_CEILING, QUICK_RESPONSE, criteria
from .keys import HAZARDS
from .model import EXTRA_1, EXTRA_2, LIGHT, ORDINARY_1, ORDINARY_2, SPECIAL, fire_of
from .scope import without_a_code

Note = tuple[str, Flags, str]
"""A kind of element, those of them that it is about, and what it says."""

_UNDER_A_HIGH_CEILING = {
    ORDINARY_1: "the least design area would be 30% larger",
    ORDINARY_2: "the density would be 85% higher or more",
    EXTRA_1: "the density would be 50% higher, and the area could not be reduced",
    EXTRA_2: "the density would be 12.5% higher, and the area could not be reduced",
}


def assumptions(draft: Draft, network: Network) -> Iterator[str]:
    yield from _system(draft, network)
    for notes in (_sprinklers, _supplies, _areas, _high_ceilings, _standpipes):
        yield from (about(network, kind, mask, text) for kind, mask, text in notes(draft, network) if mask.any())


def _system(draft: Draft, network: Network) -> Iterator[str]:
    fire, head, pipes = fire_of(network), draft.tables["system"], network.pipes
    if not {"nfpa13", "nfpa14"} & draft.settings.keys():
        yield from (f"{sentence[0].upper()}{sentence[1:]}." for sentence in without_a_code(network, draft.settings))
    if not np.isnan(fire.rating).all():
        yield "Each component_rating is taken as given, but cpvc-fire's is held to its makers'. No other was checked."
    if fire.sprinklers and fire.has_nfpa13 and "underground" not in pipes.role:
        yield 'No pipe has role = "underground", so none was held to the size or the rating of an underground main.'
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
            "sprinkler. Elevation and devices count, and pipe friction does not."
        )
        if not np.isnan(np.fmax(fire.sprinklers.min_pressure, fire.sprinklers.min_flow)).all():
            yield "A sprinkler's min_pressure or min_flow was checked without pipe friction, which proves less."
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
    if names := list(dict.fromkeys(fire.valves.standpipe)):
        yield f"The hose valves name {counted(len(names), 'standpipe')} ({some(names)}). Each riser needs its own name."
    if len(set(fire.valves.standpipe)) > 1 and not head.given("floor_area"):
        yield "No floor is larger than 80,000 ft2 (no floor_area is given)."
    if fire.valves and not fire.sprinklers and not head.given("combined"):
        yield "The standpipes feed no sprinklers (default combined = false)."


def _sprinklers(draft: Draft, network: Network) -> Iterator[Note]:
    fire, table = fire_of(network), draft.tables["sprinkler"]
    listed = np.zeros(table.size, dtype=bool)
    for members in fire.areas.members:
        listed[members] = True
    unknown, hazard, listed_area = ~listed & ~table.given("hazard"), fire.sprinklers.hazard, fire.sprinklers.listed_area
    for each in np.unique(hazard[unknown]).tolist() if fire.areas else ():
        text = f"in no design area, and so taken as {HAZARDS[each]} hazard, the system's most severe"
        yield "sprinkler", unknown & (hazard == each), text + " but for special" * (each != fire.hazard)
    if (stated := table.given("listed_area")).any():
        most = show(listed_area[stated].max(), "area", draft.units)
        yield (
            "sprinkler",
            stated,
            f"a listed_area of up to {most} is taken as given. It was not checked against a listing",
        )
    yield "sprinkler", listed & ~table.given("response"), "standard response (default response)"


def _supplies(draft: Draft, network: Network) -> Iterator[Note]:
    fire, supplies = fire_of(network), draft.tables["supply"]
    text = "residual equals static, so the supply is taken to have no limit. No real main is so: check the flow test"
    yield "supply", supplies.given("static") & (network.supplies.test_drop <= 0), text
    if fire.sprinklers or fire.valves:
        yield "supply", supplies.given("pressure"), "no flow test, so pressure is taken to hold at any flow"
    if fire.valves or (fire.areas and not fire.has_nfpa13):
        text = f"no min_residual, so {show(LEAST_RESIDUAL, 'pressure', draft.units)} must be left in the main"
        if draft.tables["case"].size and not (fire.sprinklers and fire.has_nfpa13):
            text += ". That was not checked in the design's own cases"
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


def _high_ceilings(draft: Draft, network: Network) -> Iterator[Note]:
    """A design has no floors, so these may be an upper storey or a tall room."""
    fire, height = fire_of(network), network.nodes.elevation
    if fire.edition != "2025" or not fire.areas:
        return
    top = np.array([height[fire.sprinklers.node[members]].max() for members in fire.areas.members])
    in_doubt = np.isnan(fire.areas.ceiling_height) & (top - height.min() > ASSUMED_CEILING * (1 + 1e-6))
    ceiling = show(ASSUMED_CEILING, "length", draft.units)
    for hazard, change in _UNDER_A_HIGH_CEILING.items():
        text = (
            f"its sprinklers are over {ceiling} above the lowest node, and are taken to be on an upper floor. "
            f"If the ceiling is that high, {change}. Give ceiling_height"
        )
        yield "design-area", in_doubt & (fire.areas.hazard == hazard), text


def _standpipes(draft: Draft, network: Network) -> Iterator[Note]:
    table = draft.tables["hose-valve"]
    yield "hose-valve", ~table.given("size"), "2-1/2 in (default size)"
    yield "hose-valve", ~table.given("loss") & ~table.given("pattern"), "the table's loss for an angle valve"
