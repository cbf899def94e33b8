"""A solved case, as columns in SI units."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from pipecheck.arrays import Flags, Floats, Objects, read_only
from pipecheck.hydraulics.assumptions import about
from pipecheck.hydraulics.cases import STATIC, Case
from pipecheck.hydraulics.duty import solve_with_duty
from pipecheck.hydraulics.graph import longest_paths, reachable
from pipecheck.hydraulics.laws import friction_rate, pipe_law
from pipecheck.hydraulics.network import Columns, Network
from pipecheck.hydraulics.solver import Steady

_STATE_NAMES = np.array(["closed", "open", "active", "open", "open"], dtype=object)


class Hydraulics(Columns):
    """`flow`, `state` and `drop` go by kind of link. Heads are NaN where no open path leads from a supply."""

    network: Network
    flow: Mapping[str, Floats]
    """Signed, from `from` to `to`."""
    state: Mapping[str, Objects]
    head: Floats
    unproven: Flags
    """Nodes whose pressure rests on the duty found for a pump that the design does not specify."""
    is_sealed: bool = False
    """Nothing flows in or out: a closed circuit."""
    head_error: float = 0.0
    flow_error: float = 0.0

    @cached_property
    def pressure(self) -> Floats:
        return read_only((self.head - self.network.nodes.elevation) * self.network.weight)

    def drop(self, kind: str) -> Floats:
        """The head at each link's inlet, less that at its outlet."""
        links = self.network.links[kind]
        return self.head[links.start] - self.head[links.end]

    @cached_property
    def velocity(self) -> Floats:
        return read_only(np.abs(self.flow["pipe"]) / self.network.pipes.area)

    @cached_property
    def reynolds(self) -> Floats:
        pipes = self.network.pipes
        return read_only(self.velocity * pipes.bore * pipes.density / pipes.viscosity)

    @cached_property
    def friction_rate(self) -> Floats:
        return read_only(friction_rate(self.network.method, self.network.pipes, np.abs(self.flow["pipe"]))[0])

    @cached_property
    def pipe_loss(self) -> Floats:
        return read_only(pipe_law(self.network.method, self.network.pipes)(np.abs(self.flow["pipe"]))[0])

    @cached_property
    def npsh_available(self) -> Floats:
        network, vapor = self.network, self.network.properties.vapor_pressure
        absolute = self.pressure[network.pumps.start] + network.atmosphere
        return read_only((absolute - (np.nan if vapor is None else vapor)) / network.weight)

    def path_loss(self, *, backwards: bool = False) -> Floats:
        """By node: the most pipe loss on any path that the flow takes to it, or `backwards` from it.

        Where a pump drives flow round a circuit, paths start and end at that pump.
        """
        links, count = self.network.links, len(self.network.nodes)
        flow = np.concatenate([self.flow[kind] for kind in links])
        start = np.concatenate([each.start for each in links.values()])
        end = np.concatenate([each.end for each in links.values()])
        is_pump = np.concatenate([np.full(len(each), kind == "pump") for kind, each in links.items()])
        loss = np.concatenate([self.pipe_loss if kind == "pipe" else 0 * self.flow[kind] for kind in links])
        along, on_path = (flow > 0) != backwards, flow != 0
        tails, heads = np.where(along, start, end), np.where(along, end, start)
        longest = longest_paths(count, tails[on_path], heads[on_path], loss[on_path])
        if not np.isnan(longest).any():
            return longest
        moving = tails[on_path], heads[on_path], on_path[on_path]
        for pump in np.flatnonzero(is_pump & on_path).tolist():
            on_path[pump] = not reachable(np.arange(count) == heads[pump], *moving)[tails[pump]]
        return longest_paths(count, tails[on_path], heads[on_path], loss[on_path])

    def remarks(self) -> Iterator[str]:
        """What the solution took for granted."""
        network = self.network
        if network.is_line_list:
            return
        equipment = network.equipment
        last = np.array([curve[0][-1] if curve else np.inf for curve in equipment.curve]) * equipment.count
        if (beyond := np.abs(self.flow["equipment"]) > last * (1 + 1e-6)).any():
            yield about(network, "equipment", beyond, "past the end of the curve, the loss goes as flow squared")
        if (filling := self.flow["supply"] < 0).any():
            yield about(network, "supply", filling, "water flows back into it in some case; no check valve stops it")

    def tables(self) -> dict[str, dict[str, Any]]:
        """By array and key: the columns that `solve` reports."""
        network, pipes, pumps = self.network, self.network.pipes, self.network.pumps
        with np.errstate(invalid="ignore", divide="ignore"):
            factor = 2 * self.friction_rate * pipes.bore / (pipes.density * self.velocity**2)
        tables: dict[str, dict[str, Any]] = {
            "pipes": {
                "flow": self.flow["pipe"],
                "velocity": self.velocity,
                "reynolds": self.reynolds,
                "friction_factor": factor,
                "bore": pipes.bore,
                "c": pipes.c,
                "roughness": pipes.roughness,
                "length": pipes.length,
                "equivalent_length": pipes.equivalent_length,
                "loss_coefficient": pipes.loss_coefficient,
                "friction_rate": self.friction_rate,
                "pressure_loss": self.pipe_loss,
            }
        }
        if network.is_line_list:
            return tables
        loss = {kind: self.drop(kind) * network.weight for kind in ("valve", "equipment", "terminal")}
        water_power = -self.flow["pump"] * np.nan_to_num(self.drop("pump")) * network.weight
        at_supplies = self.pressure[network.supplies.node]
        return tables | {
            "nodes": {"pressure": self.pressure, "head": self.head, "demand": network.nodes.demand},
            "supplies": {"flow": self.flow["supply"], "pressure": at_supplies, "available_pressure": at_supplies},
            "pumps": {
                "flow": self.flow["pump"],
                "head": -self.drop("pump"),
                "power": water_power / np.nan_to_num(pumps.efficiency, nan=1),
                "npsh_available": self.npsh_available,
                "state": self.state["pump"],
            },
            "valves": {
                "flow": self.flow["valve"],
                "pressure_loss": np.abs(loss["valve"]),
                "state": self.state["valve"],
            },
            "equipment": {"flow": self.flow["equipment"], "pressure_loss": np.abs(loss["equipment"])},
            "terminals": {
                "flow": self.flow["terminal"],
                "available_pressure": loss["terminal"],
                "required_pressure": network.terminals.loss,
            },
            "outlets": {"flow": self.flow["outlet"], "pressure": self.pressure[network.outlets.node]},
        }


def solve_case(case: Case, as_designed: Hydraulics | None) -> Hydraulics:
    network = case.network
    if network.is_line_list:
        flow = np.where(network.pipes.closed, 0.0, network.pipes.flow)
        return Hydraulics(network, {"pipe": flow}, {}, np.empty(0), np.empty(0, dtype=bool))
    if case.id == STATIC and as_designed:
        design_head = np.maximum(np.nan_to_num(-as_designed.drop("pump")), 0)
        pumps = replace(network.pumps, head=np.where(network.pumps.unspecified, design_head, np.nan))
        return _from_steady(solve_with_duty(replace(network, pumps=pumps)), as_designed.is_sealed)
    steady = solve_with_duty(network)
    draws = network.served_nodes().any() or steady.taken[steady.circuit.source_node].any()
    return _from_steady(steady, is_sealed=not draws and (len(network.supplies) == 1 or bool(steady.flow.any())))


def _from_steady(steady: Steady, is_sealed: bool) -> Hydraulics:
    circuit = steady.circuit
    network, count = circuit.network, len(circuit.network.nodes)
    flow = {kind: steady.flow[span] for kind, span in circuit.span.items()}
    flow["supply"] = -steady.taken[circuit.source_node]
    unproven = np.zeros(circuit.node_count, dtype=bool)
    if not is_sealed and network.pumps.unspecified.any():
        unproven[network.pumps.end[network.pumps.unspecified & ~circuit.shut[circuit.span["pump"]]]] = True
        unproven &= ~circuit.fixed
        onward = ~circuit.shut & ~circuit.fixed[circuit.start] & ~circuit.fixed[circuit.end]
        unproven = reachable(unproven, circuit.start[onward], circuit.end[onward], circuit.one_way[onward])
    return Hydraulics(
        network=network,
        flow=flow,
        state={kind: _STATE_NAMES[steady.state[circuit.span[kind]]] for kind in ("pump", "valve")},
        head=steady.head[:count],
        unproven=unproven[:count],
        is_sealed=is_sealed,
        head_error=float(steady.head_error),
        flow_error=float(steady.flow_error),
    )
