"""The link-by-link worksheet, from the governing outlet back to the supply."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from pipecheck.plugin import Floats, Heading, Hydraulics, Sheet, UnitSystem

from .calculation import Calculation
from .layout import KINDS, Step
from .model import fire_of
from .units import K_METRIC, K_US

# With more flowing links than this, like pipes in series share a row.
_MOST_SINGLE_ROWS = 200
_DIFFERENCE = "pressure-difference"


def k_heading(units: UnitSystem) -> Heading:
    return Heading("K" if units == "us" else "K (metric)", "number")


def at_nodes(found: Calculation, units: UnitSystem) -> tuple[Floats, Floats]:
    """The K, in the reader's units or NaN, and the discharge."""
    count, flowing = len(found.network.nodes), found.flowing
    k = np.bincount(flowing.node, flowing.k, count) / (K_US if units == "us" else K_METRIC)
    discharge = np.bincount(flowing.node, found.demand.discharge, count).astype(float)
    return np.where(k > 0, k, np.nan), discharge + np.bincount(
        found.network.outlets.node, found.demand.outlet_flow, count
    )


def paths(found: Calculation) -> list[list[Step]]:
    """Each row's links, with their downstream and upstream nodes."""
    layout, flow, head = fire_of(found.network).layout, found.demand.flow, found.demand.head
    moving = np.flatnonzero((flow != 0) & (layout.start != layout.root))
    moving = moving[np.argsort(-np.abs(flow[moving]), kind="stable")]
    upstream, downstream = np.where(flow > 0, (layout.start, layout.end), (layout.end, layout.start))[:, moving]
    feeding: dict[int, list[Step]] = defaultdict(list)
    for step in zip(moving.tolist(), downstream.tolist(), upstream.tolist(), strict=True):
        feeding[step[1]].append(step)
    passes = np.bincount(np.append(upstream, downstream), minlength=layout.root) == 2
    passes &= (found.network.nodes.demand == 0) & (len(moving) > _MOST_SINGLE_ROWS)
    passes[np.concatenate([found.flowing.node, found.network.outlets.node, found.network.supplies.node])] = False
    pipes = found.network.pipes
    kind = list(zip(pipes.bore.tolist(), pipes.c.tolist(), pipes.roughness.tolist(), strict=True))
    rows: list[list[Step]] = []
    for first in (int(found.flowing.node[found.demand.governing]), *sorted(feeding, key=head.__getitem__)):
        while feeding[first]:
            node, last = first, len(kind)
            while feeding[node]:
                step = feeding[node].pop(0)
                if passes[node] and max(last, step[0]) < len(kind) and kind[last] == kind[step[0]]:
                    rows[-1].append(step)
                else:
                    rows.append([step])
                last, _, node = step
    return rows


def worksheet(found: Calculation, results: Hydraulics, rows: list[list[Step]], units: UnitSystem) -> Sheet:
    by_c = found.network.method.needs == "c"
    columns = [
        *map(Heading, ("link", "node 1", "node 2", "fittings")),
        *(Heading(f"elevation {end}", "length") for end in "12"),
        k_heading(units),
        *(Heading(title, "flow") for title in ("added", "flow")),
        Heading("size", "size"),
        Heading("bore", "diameter"),
        *(Heading(title, "length") for title in ("pipe", "equivalent", "total")),
        *(Heading(title, "number") for title in (["C"] if by_c else ["Re", "f"])),
        Heading("friction rate", "friction-rate"),
        Heading("pressure 1", "pressure"),
        *(Heading(title, _DIFFERENCE) for title in ("elevation", "loss")),
        Heading("pressure 2", "pressure"),
        Heading("velocity", "velocity"),
    ]
    note = "Water flows from node 2 to node 1. Pressure 1 + elevation + loss = pressure 2. A pump's loss is negative."
    return Sheet(title="Worksheet", columns=columns, rows=list(_rows(found, results, rows, units)), note=note)


def _rows(
    found: Calculation, results: Hydraulics, rows: list[list[Step]], units: UnitSystem
) -> Iterator[list[str | float | None]]:
    network, pressure, head = found.network, found.pressure, found.demand.head
    pipes, nodes, by_c = network.pipes, network.nodes, network.method.needs == "c"
    names = [name if kind == "pipe" else f"{kind} {name}" for kind in KINDS for name in network.ids(kind)]
    k, discharge = at_nodes(found, units)
    for steps in rows:
        links = [link for link, _, _ in steps]
        (link, low, _), high = steps[0], steps[-1][2]
        of_pipe: list[float | None] = [None] * (7 if by_c else 8)
        fittings, velocity = "", None
        if link < len(pipes):
            straight, added = pipes.length[links].sum(), pipes.equivalent_length[links].sum()
            rate, velocity = results.friction_rate[link], results.velocity[link]
            factor = 2 * rate * pipes.bore[link] / (pipes.density[link] * velocity**2)
            wall = [pipes.c[link]] if by_c else [results.reynolds[link], factor]
            of_pipe = [pipes.size[link], pipes.bore[link], straight, added, straight + added, *wall, rate]
            counts = {name: count[links].sum() for name, count in pipes.fittings.items()}
            listed = [f"{count:g} {name}" for name, count in counts.items() if count]
            stated = pipes.stated_equivalent_length[links].any() or pipes.stated_loss_coefficient[links].any()
            fittings = ", ".join(listed + ["stated"] * bool(stated))
        yield [
            names[link] if len(links) == 1 else f"{names[link]} to {names[links[-1]]} ({len(links)})",
            *(nodes.ids[low], nodes.ids[high], fittings, nodes.elevation[low], nodes.elevation[high], k[low]),
            *(discharge[low] + nodes.demand[low] or None, abs(found.demand.flow[link]), *of_pipe, pressure[low]),
            *((nodes.elevation[low] - nodes.elevation[high]) * network.weight, head[high] - head[low]),
            *(pressure[high], velocity),
        ]
