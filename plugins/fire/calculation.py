"""One case's demand, set against what its supplies, pumps and reducing valves can give."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pipecheck.plugin import Floats, Network

from .demand import Demand, least_supply, supply_pressure
from .friction import METHOD
from .model import Flowing, fire_of
from .units import GALLON

_SMALL_ANTIFREEZE_SYSTEM = 40 * GALLON
_NO_CURVE = "a fire pump has no curve, so what the supply gives is not known. Add the pump's curve"
_UNDESCRIBED = (
    "an antifreeze system of over 40 gal is also calculated by Darcy-Weisbach. "
    "Give the system its fluid and its lowest temperature"
)


class Point(NamedTuple):
    """A place where demand meets supply."""

    name: str
    flow: float
    required: float
    available: float

    @property
    def margin(self) -> float:
        return self.available - self.required


class Calculation(NamedTuple):
    network: Network
    """With the loss method that governs."""
    flowing: Flowing
    demand: Demand
    supplies: list[Point]
    regulators: list[Point]
    """Reducing valves and set points, which give no more than their setting."""
    doubt: str
    """Why a margin would prove nothing."""

    @property
    def supply(self) -> Point:
        return max(self.supplies, key=lambda point: point.flow)

    @property
    def tightest(self) -> Point:
        return min([self.supply, *self.regulators], key=lambda point: point.margin)

    @property
    def pressure(self) -> Floats:
        return self.demand.head - self.network.nodes.elevation * self.network.weight

    def flow(self, kind: str) -> Floats:
        return self.demand.flow[fire_of(self.network).layout.span[kind]]


def system_volume(network: Network) -> float:
    pipes = network.pipes
    return float((pipes.area * pipes.length)[~np.isin(pipes.role, ("underground", "suction"))].sum())


def is_large_antifreeze(network: Network) -> bool:
    return fire_of(network).keys.system_type == "antifreeze" and system_volume(network) > _SMALL_ANTIFREEZE_SYSTEM


def calculate(network: Network, flowing: Flowing) -> Calculation:
    """By each loss method that the system needs. The worst governs."""
    fire = fire_of(network)
    if not is_large_antifreeze(network):
        return _by_its_method(network, flowing)
    methods = {each.id: each for each in (network.method, METHOD, fire.darcy_weisbach) if each}
    results = [_by_its_method(replace(network, method=method), flowing) for method in methods.values()]
    worst = min(results, key=lambda each: each.tightest.margin)
    return worst if fire.antifreeze_is_described else worst._replace(doubt=worst.doubt or _UNDESCRIBED)


def _by_its_method(network: Network, flowing: Flowing) -> Calculation:
    span, demand = fire_of(network).layout.span, least_supply(network, flowing)
    unspecified = bool((network.pumps.has_no_curve & (demand.flow[span["pump"]] > 0)).any())
    if unspecified and demand.margin < 0:
        demand = least_supply(network, flowing, lift=-demand.margin)
    flow = demand.flow[span["supply"]]
    supplies = [
        Point(f"supply {name}", each, available - demand.margin, available)
        for name, each, available in zip(
            network.supplies.ids, flow.tolist(), supply_pressure(network, flow)[0].tolist(), strict=True
        )
    ]
    return Calculation(network, flowing, demand, supplies, list(_regulators(network, demand)), _NO_CURVE * unspecified)


def _regulators(network: Network, demand: Demand) -> Iterator[Point]:
    for kind, settings in (("valve", network.valves.setting), ("pump", network.pumps.set_point)):
        links, flow = network.links[kind], demand.flow[fire_of(network).layout.span[kind]]
        for row in np.flatnonzero((flow > 0) & ~np.isnan(settings)).tolist():
            required = demand.head[links.end[row]] - network.nodes.elevation[links.end[row]] * network.weight
            yield Point(f"the outlet of {kind} {links.ids[row]}", flow[row], required, settings[row])
