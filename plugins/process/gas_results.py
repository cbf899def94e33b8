"""A solved gas case, as the rules and `solve` see it."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from pipecheck.plugin import Case, Column, Elements, Flags, Floats, Hydraulics, Measurement, Network, Result

from .gas_flow import choking_share, outlet_pressure, velocity_heads
from .gas_network import KINDS, solve_network

PAST_A_CHOKE = "a pipe chokes, so the pressure past it is not known. Make that pipe larger"


class GasHydraulics(Hydraulics, kw_only=True):
    """Each `flow` is the actual volume at the outlet. Pressures are gauge, and NaN past a pipe that chokes.

    A pipe's results follow from its inlet and its mass flow, so they hold for a copy with pipes of other sizes.
    """

    unknown: str = PAST_A_CHOKE
    mass_flow: Mapping[str, Floats]
    node_pressure: Floats
    inlet_pressure: Floats
    upstream: Floats
    """Each pipe's absolute inlet pressure, carried to the level of its middle."""
    outlet_lift: Floats | float = 1.0
    """The absolute pressure at a pipe's outlet is that at the level of its middle, over this."""
    outlet_atmosphere: Floats | float

    @cached_property
    def pressure(self) -> Floats:
        return self.node_pressure

    @cached_property
    def _pv(self) -> Floats:
        return np.asarray(self.network.data["gas"].pressure / self.network.pipes.density)

    @cached_property
    def _heads(self) -> Floats:
        return velocity_heads(self.network, self._uncompressed.flow["pipe"])

    @cached_property
    def _sonic(self) -> Floats:
        return np.abs(self.mass_flow["pipe"]) / self.network.pipes.area * np.sqrt(self._pv)

    @cached_property
    def _downstream(self) -> Floats:
        return np.array(list(map(outlet_pressure, self.upstream.tolist(), self._sonic.tolist(), self._heads.tolist())))

    @cached_property
    def choked(self) -> Flags:
        return np.isnan(self._downstream) & ~np.isnan(self.upstream)

    @cached_property
    def choking_flow(self) -> Floats:
        return self.upstream * choking_share(self._heads) * self.network.pipes.area / np.sqrt(self._pv)

    @cached_property
    def outlet_pressure(self) -> Floats:
        return self._downstream / self.outlet_lift - self.outlet_atmosphere

    @cached_property
    def outlet_density(self) -> Floats:
        """Of a pipe that chokes, the most that it could be."""
        return (
            np.where(self.choked, np.minimum(self._sonic, self.upstream), self._downstream)
            / self.outlet_lift
            / self._pv
        )

    @cached_property
    def velocity(self) -> Floats:
        return np.where(
            self._sonic == 0, 0, np.abs(self.mass_flow["pipe"]) / self.network.pipes.area / self.outlet_density
        )

    @cached_property
    def pipe_loss(self) -> Floats:
        return np.where(self._sonic == 0, 0, self.upstream - self._downstream)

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
        starved = np.isnan(self.pressure) & ~np.isnan(self.head)
        # Past a choke the volumes are not known, but the masses still show the way.
        directed = replace(self, flow=self.mass_flow) if starved.any() else self
        return np.where(starved, np.nan, Hydraulics.path_loss(directed, backwards=backwards))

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
    results = _solve_lines(case.network) if case.network.is_line_list else _solve_network(case)
    flow = np.copysign(results.velocity * case.network.pipes.area, results.mass_flow["pipe"])
    return replace(results, flow={**results.flow, "pipe": flow})


def _solve_lines(network: Network) -> GasHydraulics:
    pipes, inlet = network.pipes, network.data["gas"].pressure
    return GasHydraulics(
        network,
        {},
        {},
        np.empty(0),
        np.empty(0, dtype=bool),
        mass_flow={"pipe": np.where(pipes.closed, 0.0, pipes.flow * pipes.density)},
        node_pressure=np.empty(0),
        inlet_pressure=inlet - network.atmosphere,
        upstream=inlet,
        outlet_atmosphere=network.atmosphere,
    )


def _solve_network(case: Case) -> GasHydraulics:
    network, solved = case.network, solve_network(case)
    pipes, stand_in, (lift, atmosphere) = network.pipes, solved.stand_in, solved.levels
    volumes = {**stand_in.flow, "node": network.nodes.demand}
    absolute = solved.pressure / lift
    gauge, swell = absolute - atmosphere, network.data["gas"].reference / absolute
    at = {kind: network.links[kind].end for kind in KINDS}
    at |= {"supply": network.supplies.node, "node": np.arange(len(gauge))}
    backwards = volumes["pipe"] < 0
    inlet, outlet = np.where(backwards, pipes.end, pipes.start), np.where(backwards, pipes.start, pipes.end)
    middle = np.sqrt(lift[inlet] * lift[outlet])
    # The stand-in loses a little less than the gas, so it may hold a setting that the gas falls short of.
    short = (stand_in.state["valve"] == "active") & (gauge[network.valves.end] < network.valves.setting - 0.01)
    return GasHydraulics(
        network,
        volumes | {kind: np.where(volumes[kind] == 0, 0, volumes[kind] * swell[at[kind]]) for kind in at},
        {**stand_in.state, "valve": np.where(short, "open", stand_in.state["valve"])},
        # Only a node that is cut off has no head.
        np.where(np.isnan(stand_in.head), np.nan, network.nodes.elevation + np.nan_to_num(gauge) / network.weight),
        stand_in.unproven,
        head_error=solved.error / network.weight,
        flow_error=stand_in.flow_error,
        mass_flow={kind: volume * network.properties.density for kind, volume in volumes.items()},
        node_pressure=gauge,
        inlet_pressure=gauge[inlet],
        upstream=np.where(pipes.closed, np.nan, solved.pressure[inlet] / middle),
        outlet_lift=lift[outlet] / middle,
        outlet_atmosphere=atmosphere[outlet],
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
    shut = np.isnan(values) & (results.mass_flow["pipe"] == 0)
    return Column(values, {"it is closed or cut off. Open it": shut, PAST_A_CHOKE: np.isnan(values) & ~shut})
