"""The path that the water takes to the element with the least pressure to spare."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pipecheck.plugin import Floats, Hydraulics, Indices, SolvedSystem

from .schedules import Column, column, flowing_cases, nodes_of, pressures


class Step(NamedTuple):
    kind: str
    row: int
    node: int
    """The one that it leads to."""


class Need(NamedTuple):
    """`required` is NaN where no least pressure is known; `spare` is then the pressure."""

    spare: float
    required: float
    case: str
    kind: str
    row: int
    node: int


class CriticalPath(NamedTuple):
    need: Need
    start: int
    steps: list[Step]
    pressure: Column
    """At every node, on the same footing as the need."""

    @property
    def nodes(self) -> list[int]:
        return [self.start, *(step.node for step in self.steps)]


def find_critical_path(system: SolvedSystem) -> CriticalPath | None:
    if system.network.is_line_list:
        return None
    needs = [need for case in flowing_cases(system) for need in _needs(system, case)]
    # To the nearest pascal, so that the first of several equal cases is named.
    need = min(needs, key=lambda each: (bool(np.isnan(each.required)), round(each.spare)), default=None)
    if need is None:
        return None
    solved = system.results[need.case]
    back = _follow(solved, need.node, set(), upstream=True)
    nodes = [need.node, *(step.node for step in back)]
    steps = [Step(step.kind, step.row, node) for step, node in zip(back, nodes, strict=False)][::-1]
    if need.kind == "terminal":
        outlet = int(solved.network.terminals.end[need.row])
        steps.append(Step("terminal", need.row, outlet))
        if outlet not in nodes:
            steps += _follow(solved, outlet, set(nodes), upstream=False)
    own = need.kind in solved.network.added
    pressure = pressures(solved) if own else column("Pressure", "pressure", solved.pressure)
    return CriticalPath(need, nodes[-1], steps, pressure) if steps else None


def _needs(system: SolvedSystem, case: str) -> Iterator[Need]:
    solved = system.results[case]
    network, tables = solved.network, solved.tables()

    def tightest(kind: str, nodes: Indices, has: Floats, required: Floats | float) -> Iterator[Need]:
        required = np.broadcast_to(required, len(nodes))
        for spare in (has - required, has):
            if (known := np.isfinite(spare) & (nodes >= 0)).any():
                row = int(np.where(known, spare, np.inf).round(3).argmin())
                yield Need(float(spare[row]), float(required[row]), case, kind, row, int(nodes[row]))
                return

    served = np.where(network.served_nodes(), solved.pressure, np.nan)
    least = np.where(
        np.isnan(network.nodes.min_pressure), network.limits.get("min_pressure", np.nan), network.nodes.min_pressure
    )
    for rule in system.rules_on("node", "pressure", case, "min"):
        limit = system.elements("node", case).limit(rule, "min")
        least = np.fmax(least, np.where(limit > 0, limit, np.nan))
    yield from tightest("node", np.arange(len(served)), served, least)
    terminals = network.terminals
    across = np.where(solved.flow["terminal"] > 0, solved.drop("terminal") * network.weight, np.nan)
    yield from tightest("terminal", terminals.start, across, terminals.loss)
    for kind in network.added:
        table, nodes = tables.get(network.arrays[kind], {}), nodes_of(network, kind)
        if nodes is not None and "pressure" in table:
            has = np.where(table["flow"].values > 0 if "flow" in table else True, table["pressure"].values, np.nan)
            required = table["required_pressure"].values if "required_pressure" in table else np.nan
            yield from tightest(kind, nodes, has, required)


def _follow(solved: Hydraulics, node: int, stop: set[int], *, upstream: bool) -> list[Step]:
    """Along the largest flow at each node, to a supply that feeds the system or to where a circuit closes."""
    network = solved.network
    largest: dict[int, tuple[float, Step]] = {}
    for kind, links in network.links.items():
        ends = zip(links.start.tolist(), links.end.tolist(), solved.flow[kind].tolist(), strict=True)
        for row, (start, end, flow) in enumerate(ends):
            here, there = (end, start) if (flow > 0) == upstream else (start, end)
            if abs(flow) > largest.get(here, (0,))[0]:
                largest[here] = abs(flow), Step(kind, row, there)
    supplies = network.supplies.node.tolist()
    fed = dict(zip(supplies, solved.flow["supply"].tolist(), strict=True))
    steps: list[Step] = []
    seen, pumped = {node}, False
    while node in largest and node not in stop and (not upstream or fed.get(node, 0) < largest[node][0]):
        step = largest[node][1]
        # Upstream of a pump, a terminal is the far side of the circuit.
        if step.node in seen or (pumped and step.kind == "terminal"):
            break
        steps.append(step)
        node = step.node
        seen.add(node)
        pumped = pumped or (upstream and step.kind == "pump")
        if pumped and solved.is_sealed:
            break
    return steps
