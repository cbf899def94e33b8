"""A solved gas case, as the rules and `solve` see it."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from pipecheck.plugin import Case, Column, Elements, Flags, Floats, Hydraulics, Measurement, Network, Result

from .gas_flow import choking_share, outlet_pressure, velocity_heads
from .gas_network import KINDS, solve_network

PAST_A_CHOKE = "a pipe chokes, so the pressure past it is not known. Make that pipe larger"


class GasHydraulics(Hydraulics, kw_only=True):
    """Each `flow` is the actual volume at the outlet. Pressures are gauge, and NaN past a pipe that chokes."""

    unknown: str = PAST_A_CHOKE
    mass_flow: Mapping[str, Floats]
    node_pressure: Floats
    inlet_pressure: Floats
    outlet_pressure: Floats
    outlet_density: Floats
    loss: Floats
    choking_flow: Floats
    choked: Flags

    @cached_property
    def pressure(self) -> Floats:
        return self.node_pressure

    @cached_property
    def pipe_loss(self) -> Floats:
        return self.loss

    @cached_property
    def _uncompressed(self) -> Hydraulics:
        """The same mass flows at the network's densities. They have the same Reynolds numbers."""
        flow = {"pipe": self.mass_flow["pipe"] / self.network.pipes.density}
        return Hydraulics(self.network, flow, {}, self.head, self.unproven)

    @cached_property
    def reynolds(self) -> Floats:
        return self._uncompressed.reynolds

    @cached_property
    def friction_rate(self) -> Floats:
        rate = self._uncompressed.friction_rate
        return np.where(rate == 0, 0, rate * self.network.pipes.density / self.outlet_density)

    def drop(self, kind: str) -> Floats:
        links = self.network.links[kind]
        return (self.pressure[links.start] - self.pressure[links.end]) / self.network.weight

    def path_loss(self, *, backwards: bool = False) -> Floats:
        known = replace(self, flow=self.mass_flow, loss=np.nan_to_num(self.loss))
        starved = np.isnan(self.pressure) & ~np.isnan(self.head)
        return np.where(starved, np.nan, Hydraulics.path_loss(known, backwards=backwards))

    def remarks(self) -> Iterator[str]:
        yield from Hydraulics.remarks(replace(self, flow=self.mass_flow))

    def tables(self) -> dict[str, dict[str, Result]]:
        tables, network = super().tables(), self.network
        factor = tables["pipes"]["friction_factor"]
        tables["pipes"] |= {
            "friction_factor": factor._replace(values=factor.values * network.pipes.density / self.outlet_density),
            "inlet_pressure": Result(self.inlet_pressure, "pressure", "inlet"),
            "outlet_pressure": Result(self.outlet_pressure, "pressure", "outlet"),
            "outlet_density": Result(self.outlet_density, "density"),
        }
        tables["pipes"] = self._with_flows(tables["pipes"], "flow", self.mass_flow["pipe"], "at outlet")
        if not network.is_line_list:
            for kind in ("valve", "equipment", "supply"):
                array = network.arrays[kind]
                tables[array] = self._with_flows(tables[array], "flow", self.mass_flow[kind])
            tables["nodes"] |= {
                "demand": Result(self.flow["node"], "flow"),
                "head": Result(np.full(len(network.nodes), np.nan), "head"),
            }
            tables["nodes"] = self._with_flows(tables["nodes"], "demand", self.mass_flow["node"])
        return tables

    def _with_flows(self, table: dict[str, Result], key: str, mass: Floats, heading: str = "") -> dict[str, Result]:
        """The column `key` becomes three: mass, standard and actual. Steam has no standard flow."""
        normal = self.network.data["gas"].normal_density
        flows = {"mass_flow": Result(mass, "mass-flow", key if np.isnan(normal) else "")}
        if not np.isnan(normal):
            flows["standard_flow"] = Result(mass / normal, "standard-flow", key)
        flows[key] = Result(table[key].values, "actual-flow", heading)
        columns, place = list(table.items()), list(table).index(key)
        return dict([*columns[:place], *flows.items(), *columns[place + 1 :]])


def solve(case: Case, _as_designed: Hydraulics | None) -> GasHydraulics:
    return _solve_lines(case.network) if case.network.is_line_list else _solve_network(case)


def _solve_lines(network: Network) -> GasHydraulics:
    pipes, inlet = network.pipes, network.data["gas"].pressure
    flow = np.where(pipes.closed, 0.0, pipes.flow)
    mass, pv, heads = flow * pipes.density, inlet / pipes.density, velocity_heads(network, flow)
    sonic = mass / pipes.area * np.sqrt(pv)
    outlet = np.array(list(map(outlet_pressure, inlet.tolist(), sonic.tolist(), heads.tolist())))
    density = np.where(np.isnan(outlet), np.minimum(sonic, inlet), outlet) / pv
    return GasHydraulics(
        network,
        {"pipe": mass / density},
        {},
        np.empty(0),
        np.empty(0, dtype=bool),
        mass_flow={"pipe": mass},
        node_pressure=np.empty(0),
        inlet_pressure=inlet - network.atmosphere,
        outlet_pressure=outlet - network.atmosphere,
        outlet_density=density,
        loss=inlet - outlet,
        choking_flow=inlet * choking_share(heads) * pipes.area / np.sqrt(pv),
        choked=np.isnan(outlet),
    )


def _solve_network(case: Case) -> GasHydraulics:
    network, solved = case.network, solve_network(case)
    pipes, stand_in, (lift, atmosphere) = network.pipes, solved.stand_in, solved.levels
    pv = network.data["gas"].reference / network.properties.density
    mass = {kind: flow * network.properties.density for kind, flow in stand_in.flow.items()}
    absolute = solved.pressure / lift
    gauge = absolute - atmosphere
    backwards = mass["pipe"] < 0
    inlet, outlet = np.where(backwards, pipes.end, pipes.start), np.where(backwards, pipes.start, pipes.end)
    at_inlet, mean_lift = solved.pressure[inlet], np.sqrt(lift[inlet] * lift[outlet])
    density = {kind: absolute[network.links[kind].end] / pv for kind in KINDS}
    density["pipe"] = np.where(solved.choked, np.minimum(solved.sonic, at_inlet) / mean_lift, absolute[outlet]) / pv
    density |= {"supply": absolute[network.supplies.node] / pv, "node": absolute / pv}
    mass["node"] = network.nodes.demand * network.properties.density
    loss = np.where(solved.choked, np.nan, np.abs(at_inlet - solved.pressure[outlet]) / mean_lift)
    # The stand-in loses a little less than the gas, so it may hold a setting that the gas falls short of.
    short = (stand_in.state["valve"] == "active") & (gauge[network.valves.end] < network.valves.setting - 0.01)
    return GasHydraulics(
        network,
        {kind: np.where(each == 0, 0, each / density.get(kind, 1)) for kind, each in mass.items()},
        {**stand_in.state, "valve": np.where(short, "open", stand_in.state["valve"])},
        # Only a node that is cut off has no head.
        np.where(np.isnan(stand_in.head), np.nan, network.nodes.elevation + np.nan_to_num(gauge) / network.weight),
        stand_in.unproven,
        head_error=solved.error / network.weight,
        flow_error=stand_in.flow_error,
        mass_flow=mass,
        node_pressure=gauge,
        inlet_pressure=gauge[inlet],
        outlet_pressure=np.where(solved.choked, np.nan, gauge[outlet]),
        outlet_density=density["pipe"],
        loss=np.where(mass["pipe"] == 0, 0, loss),
        choking_flow=at_inlet / mean_lift * choking_share(solved.heads) * pipes.area / np.sqrt(pv),
        choked=solved.choked,
    )


def choked_flow(e: Elements) -> Measurement:
    results = e.results
    if not isinstance(results, GasHydraulics):
        return Measurement(applies=False, value=np.zeros(len(e)))
    mass, most = np.abs(results.mass_flow["pipe"]), results.choking_flow
    normal = e.network.data["gas"].normal_density
    dimension, scale = ("mass-flow", 1.0) if np.isnan(normal) else ("standard-flow", normal)

    def describe(row: int) -> str:
        wanted, passed = (e.show(flow[row] / scale, dimension) for flow in (mass, most))
        inlet = e.show(results.inlet_pressure[row], "pressure")
        return f"it chokes: it must carry {wanted}, and from {inlet} can pass at most about {passed}"

    return Measurement(
        applies=mass > 0,
        value=mass,
        max=most,
        failed=results.choked,
        missing={PAST_A_CHOKE: np.isnan(most)},
        describe=describe,
    )


def solved_column(name: str, e: Elements) -> Column:
    """For rules."""
    results = e.results
    if not isinstance(results, GasHydraulics):
        return Column(np.nan, {f"{name} is known only for gas and steam. Add phase to the rule's where": True})
    if name == "mass_flow":
        return Column(np.abs(results.mass_flow["pipe"]), {})
    values = getattr(results, name)
    cut_off = (
        np.isnan(results.head[e.network.pipes.start] + results.head[e.network.pipes.end]) if e.network.nodes else False
    )
    return Column(
        values,
        {
            "no open path leads to it from a supply. Open one": cut_off,
            PAST_A_CHOKE: np.isnan(values) & ~np.asarray(cut_off),
        },
    )
