"""Flows and pressures in a gas network, branched or looped.

Gas flows down differences in p^2 as a liquid flows down differences in p. So the engine's solver finds the flows and
the states of the valves, in a stand-in liquid whose pressure is p^2 / (2 p0). The true pressures are then followed
out from the supplies. In a loop they correct the stand-in's losses, and the two steps repeat.

Every pressure here is absolute, and carried to the level of the first supply: p exp(g z / pv).
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pipecheck.plugin import (
    GRAVITY,
    Case,
    Flags,
    Floats,
    Hydraulics,
    Indices,
    Network,
    NoSolutionError,
    link_loss,
    solve_case,
)

from .gas_flow import outlet_pressure, velocity_heads

KINDS = ("pipe", "valve", "equipment")
# Of the standard atmosphere at 15 C.
_PV_OF_AIR = 82_714.0
_MOST_ROUNDS = 60
# Equipment may be asked to lose more than there is. What is left then chokes any pipe, and is reported as a vacuum.
_LEAST_PRESSURE = 1.0


class Levels(NamedTuple):
    """By node."""

    lift: Floats
    """The factor that carries its pressure to the level of the first supply."""
    atmosphere: Floats

    def carried(self, gauge: Floats, nodes: Indices) -> Floats:
        return (gauge + self.atmosphere[nodes]) * self.lift[nodes]


class Solved(NamedTuple):
    stand_in: Hydraulics
    """Its flows are volumes at the network's density."""
    levels: Levels
    pressure: Floats
    """NaN where a node is cut off, or past a pipe that chokes."""
    heads: Floats
    sonic: Floats
    choked: Flags
    error: float
    """The most by which two ways to one node disagree about its pressure."""


def solve_network(case: Case) -> Solved:
    network = case.network
    reference, nodes, pipes = network.data["gas"].reference, network.nodes, network.pipes
    pv = reference / network.properties.density
    height = GRAVITY * (nodes.elevation - nodes.elevation[network.supplies.node[0]])
    levels = Levels(np.exp(height / pv), network.atmosphere * np.exp(-height / _PV_OF_AIR))
    lift = np.sqrt(levels.lift[pipes.start] * levels.lift[pipes.end])
    expansion, pressure = np.zeros(len(pipes)), np.full(len(nodes), reference)
    before = np.full(sum(len(network.links[kind]) for kind in KINDS), np.inf)
    for _ in range(_MOST_ROUNDS):
        stand_in = solve_case(replace(case, network=_stand_in(network, levels, lift, expansion, pressure)))
        sonic = np.abs(stand_in.flow["pipe"]) * pipes.density / pipes.area * math.sqrt(pv) * lift
        solved = _follow(network, stand_in, levels, velocity_heads(network, stand_in.flow["pipe"]), sonic)
        flow = np.concatenate([stand_in.flow[kind] for kind in KINDS])
        if _is_branched(network) or np.abs(flow - before).max(initial=0) <= 1e-7 * np.abs(flow).max(initial=0):
            return solved
        before, pressure = flow, np.where(np.isnan(solved.pressure), pressure, solved.pressure)
        ends = solved.pressure[pipes.start], solved.pressure[pipes.end]
        outlet = np.where(solved.choked, sonic, np.minimum(*ends))
        expansion = np.where(np.isnan(outlet), expansion, 2 * np.log(np.fmax(np.fmax(*ends) / outlet, 1)))
    if solved.choked.any():
        return solved
    row = int(np.argmax(sonic / pressure[pipes.start])) if pipes else 0
    raise NoSolutionError(
        "the flows round its loops do not settle. Use larger pipes, or close one in each loop",
        "pipe" if pipes else "system",
        row,
    )


def _is_branched(network: Network) -> bool:
    """Every node has one path to one supply, so the demands alone fix the flows. Islands have been refused."""
    return sum(len(network.links[kind]) for kind in KINDS) == len(network.nodes) - len(network.supplies)


def _stand_in(network: Network, levels: Levels, lift: Floats, expansion: Floats, pressure: Floats) -> Network:
    reference = network.data["gas"].reference
    nodes, pipes, supplies = network.nodes, network.pipes, network.supplies
    valves, equipment = network.valves, network.equipment
    ends = pressure[equipment.start] + pressure[equipment.end]
    scale = ends / (2 * reference) * levels.lift[equipment.end]
    return replace(
        network,
        fluid=replace(network.fluid, phase="liquid"),
        nodes=replace(nodes, elevation=np.zeros(len(nodes))),
        supplies=replace(supplies, pressure=levels.carried(supplies.pressure, supplies.node) ** 2 / (2 * reference)),
        valves=replace(valves, setting=levels.carried(valves.setting, valves.end) ** 2 / (2 * reference)),
        pipes=replace(
            pipes,
            friction_multiplier=pipes.friction_multiplier * lift**2,
            loss_coefficient=(pipes.loss_coefficient + expansion) * lift**2,
        ),
        equipment=replace(equipment, least_loss=equipment.least_loss * scale, resistance=equipment.resistance * scale),
    )


Onward = Mapping[int, list[tuple[int, str, int]]]
"""By node: each node that gas can reach next, with the kind and row of the link."""


def _onward(network: Network, flows: Mapping[str, Floats]) -> Onward:
    """The way the gas flows; and into any node that receives none, through any link that would let it."""
    least = 1e-9 * max(np.abs(flows[kind]).max(initial=0) for kind in KINDS)
    fed = np.zeros(len(network.nodes), dtype=bool)
    fed[network.supplies.node] = True
    for kind in KINDS:
        links = network.links[kind]
        fed[links.end[flows[kind] > least]] = fed[links.start[flows[kind] < -least]] = True
    one_way = {"pipe": network.pipes.check_valve, "valve": np.array(True), "equipment": network.equipment.one_way}
    onward = defaultdict(list)
    for kind in KINDS:
        links, flow = network.links[kind], flows[kind]
        idle = (np.abs(flow) <= least) & ~links.closed
        for tails, heads, passes in (
            (links.start, links.end, (flow > least) | (idle & ~fed[links.end])),
            (links.end, links.start, (flow < -least) | (idle & ~fed[links.start] & ~one_way[kind])),
        ):
            rows = np.flatnonzero(passes)
            for tail, head, row in zip(tails[rows].tolist(), heads[rows].tolist(), rows.tolist(), strict=True):
                onward[tail].append((head, kind, row))
    return onward


def _follow(network: Network, stand_in: Hydraulics, levels: Levels, heads: Floats, sonic: Floats) -> Solved:
    valves, equipment, supplies = network.valves, network.equipment, network.supplies
    settings = np.nan_to_num(levels.carried(valves.setting, valves.end), nan=np.inf).tolist()
    losses = (
        np.abs(link_loss(network, "equipment", stand_in.flow["equipment"])[0]) * levels.lift[equipment.end]
    ).tolist()
    each_sonic, each_heads = sonic.tolist(), heads.tolist()
    across: dict[str, Callable[[float, int], float]] = {
        "pipe": lambda inlet, row: outlet_pressure(inlet, each_sonic[row], each_heads[row]),
        "valve": lambda inlet, row: min(inlet, settings[row]),
        "equipment": lambda inlet, row: max(inlet - losses[row], _LEAST_PRESSURE),
    }
    onward, choked = _onward(network, stand_in.flow), np.zeros(len(network.pipes), dtype=bool)
    held = dict(zip(supplies.node.tolist(), levels.carried(supplies.pressure, supplies.node).tolist(), strict=True))
    found: dict[int, float] = {}
    starved, error = list[int](), 0.0
    # Highest first, so that a still zone behind two reducing valves takes the higher setting.
    waiting = sorted((-pressure, node) for node, pressure in held.items())
    while waiting:
        less_than_nothing, node = heapq.heappop(waiting)
        if node in found:
            continue
        found[node] = inlet = -less_than_nothing
        for head, kind, row in onward.get(node, ()):
            outlet = across[kind](inlet, row)
            if math.isnan(outlet):
                choked[row] = True
                starved.append(head)
            elif head not in held:
                heapq.heappush(waiting, (-outlet, head))
    while starved:
        if (node := starved.pop()) not in held and not math.isnan(found.get(node, 0)):
            found[node] = math.nan
            starved += [head for head, _, _ in onward.get(node, ())]
    pressure = np.full(len(network.nodes), np.nan)
    pressure[list(found)] = list(found.values())
    if not _is_branched(network):
        pipes = network.pipes
        low, high = np.sort([pressure[pipes.start], pressure[pipes.end]], axis=0)
        imbalance = (high**2 - low**2 - sonic**2 * (heads + 2 * np.log(high / low))) / (high + low)
        error = float(np.nanmax(np.abs(imbalance[sonic > 0]), initial=0))
    return Solved(stand_in, levels, pressure, heads, sonic, choked, error)
