"""Works out the attributes of pipes that `vocabulary` lists. It is called for fire systems only."""

from typing import Any

import numpy as np

from pipecheck.plugin import Column, Elements, Flags, Floats

from .keys import DRY_TYPES
from .model import STOREY, UNKNOWN, area_in, fire_of, flowing_in
from .units import GPM

_MOST_INSIDE_HOSE = 100 * GPM * (1 + 1e-6)


def material_family(e: Elements) -> Column:
    names = fire_of(e.network).family
    cause = 'its kind of material is not known. Add material_family, such as "steel"'
    return Column(names, {cause: np.array([name is None for name in names], dtype=bool)})


def component_rating(e: Elements) -> Floats:
    return fire_of(e.network).rating


def holds_air(e: Elements) -> Flags:
    return ~np.isin(e.network.pipes.role, ("underground", "suction")) & (
        fire_of(e.network).keys.system_type in DRY_TYPES
    )


def feeds_hydrant(e: Elements) -> Flags | bool:
    """A hose stream is outside if it is drawn from an underground pipe, or is more than inside hose can be."""
    fire, area, pipes = fire_of(e.network), area_in(e.network), e.network.pipes
    if not e.case.fire or e.network.is_line_list:
        return False
    drawn = e.network.nodes.demand - e.as_designed.nodes.demand
    if area != UNKNOWN:
        drawn = np.bincount([fire.areas.hose_node[area]], [fire.areas.hose_flow[area]], len(drawn)).astype(float)
    elif flowing_in(e.network):
        return False
    outside, buried = np.zeros(len(drawn), dtype=bool), pipes.role == "underground"
    outside[np.append(pipes.start[buried], pipes.end[buried])] = True
    reached = (drawn > _MOST_INSIDE_HOSE) | (outside & (drawn > 0))
    if area != UNKNOWN:
        # The limit is on all the inside hose together, under whichever key it is given.
        inside = ~reached & ~np.isin(np.arange(len(drawn)), e.network.supplies.node)
        drawn[fire.areas.inside_node[area]] += fire.areas.inside_flow[area]
        reached |= inside & (drawn > 0) & (drawn[inside].sum() > _MOST_INSIDE_HOSE)
    layout = fire.layout
    flow = layout.column(**{kind: e.results.flow[kind] for kind in layout.span if kind != "supply"})
    tail, head = np.where(flow > 0, (layout.start, layout.end), (layout.end, layout.start))[:, flow != 0]
    while (further := reached[head] & ~reached[tail]).any():
        reached[tail[further]] = True
    flow = e.results.flow["pipe"]
    return np.asarray(reached[np.where(flow > 0, pipes.end, pipes.start)] & (flow != 0))


def riser_size(e: Elements) -> Column:
    pipes = e.network.pipes
    drain = pipes.role == "drain"
    above_ground = ~drain & ~np.isin(pipes.role, ("underground", "suction"))

    def largest(among: Flags) -> float:
        risers = among & (pipes.role == "riser")
        return float(pipes.size[risers if risers.any() else among].max()) if among.any() else np.nan

    sizes = np.full(len(e), largest(above_ground))
    for row in np.flatnonzero(drain & (not e.network.is_line_list)).tolist():
        run = np.arange(len(e)) == row
        while True:
            ends = np.append(pipes.start[run], pipes.end[run])
            touches = np.isin(pipes.start, ends) | np.isin(pipes.end, ends)
            if not (touches & drain & ~run).any():
                break
            run = touches & drain
        if (touches & above_ground).any():
            sizes[row] = largest(touches & above_ground)
    cause = 'the size of the riser is not known. Give it a size, and role = "riser"'
    return Column(sizes, {cause: np.isnan(sizes)})


def sprinklers_fed(e: Elements) -> Column:
    fire = fire_of(e.network)
    floors = [fire.sprinklers.node[fire.sprinklers.floor == floor] for floor in np.unique(fire.sprinklers.floor)]
    most = np.max([np.zeros(len(e)), *map(fire.layout.feeds, floors)], axis=0)
    return Column(most, {"the system lists no sprinklers. Add them": not floors})


def standpipe_part(e: Elements) -> Any:
    fire, pipes = fire_of(e.network), e.network.pipes
    if not fire.valves:
        return np.where(pipes.role == "riser", "standpipe", "other")
    fed, height = fire.layout.feeds(fire.valves.node[fire.valves.large]), e.network.nodes.elevation
    climbs = (np.abs(height[pipes.start] - height[pipes.end]) > STOREY) & (pipes.role != "branch")
    is_standpipe = (fed > 1) | (pipes.role == "riser") | climbs
    return np.select([(fed == 0) | (pipes.role == "drain"), is_standpipe], ["other", "standpipe"], "branch")
