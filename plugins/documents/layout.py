"""Chooses how to draw a network, and gives every node and link its place on the page."""

from itertools import groupby
from typing import NamedTuple

import numpy as np

from pipecheck.plugin import Floats, Network

from . import maps, risers
from .graph import Forest, Graph
from .routing import Route, routes
from .svg import WIDTH, Point

_MOST_IN_DETAIL = 400
"""Nodes. A larger network is drawn small, and only its supplies and findings are named."""
_LARGEST = (2100.0, 2000.0)
_MOST_LEVELS = 100


class Band(NamedTuple):
    elevation: float
    top: float
    bottom: float


class Layout(NamedTuple):
    nodes: list[Point]
    links: list[Route]
    """In the order of the graph's edges."""
    bands: list[Band]
    detailed: bool
    how: str


def lay_out(network: Network, graph: Graph, pitch: Point) -> Layout:
    """`pitch` is the room, across and down, that a node and a link need for their labels."""
    placed = np.isfinite(network.nodes.x + network.nodes.y)
    if placed.sum() * 2 >= graph.size:
        how = "Drawn from the nodes' x and y."
        how += f" Nodes without them ({(~placed).sum():,}) are beside their neighbours." * (not placed.all())
        return _as_map(maps.given(network, graph), graph, pitch, how)
    unused = " Fewer than half of the nodes have x and y, so those are not used." * bool(placed.any())
    elevations, levels = np.unique(network.nodes.elevation.round(6), return_inverse=True)
    forests = [graph.forest(), graph.forest(late=True)] if graph.size <= _MOST_IN_DETAIL else [graph.forest()]
    by_elevation = 1 < len(elevations) <= _MOST_LEVELS
    for banded in (True, False) if by_elevation else (False,):
        grids = [(risers.place(forest, (levels * banded).tolist()), forest) for forest in forests]
        detours, grid = min(((_detours(graph, *each), each[0]) for each in grids), key=lambda each: sum(each[0]))
        # Storeys are worth some detours, and one or two long ones, such as a return line. Sloping ground is not.
        storeys = banded and 2 * len(elevations) <= graph.size + 4
        if sum(detours[:-2] if storeys else detours) <= (
            12 + graph.size if storeys else min(graph.size / 8, 4 + graph.size / 20)
        ):
            how = f"Laid out {'by elevation' if banded else 'from the links'}, not to scale.{unused}"
            return _as_grid(grid, graph, pitch, elevations if banded else None, how)
    return _as_map(maps.unfolded(graph), graph, pitch, f"Laid out from the links, not to scale.{unused}")


def _detours(graph: Graph, grid: risers.Grid, forest: Forest) -> list[int]:
    """How far out of its way each link that closes a loop must go, the least first."""
    return sorted(
        sum(abs(a - b) for a, b in zip(grid.spots[edge.start], grid.spots[edge.end], strict=True)) - 1
        for edge in graph.edges
        if forest.parent[edge.start] != edge.end and forest.parent[edge.end] != edge.start
        if forest.returning[edge.start] == forest.returning[edge.end]
    )


def _as_grid(grid: risers.Grid, graph: Graph, pitch: Point, elevations: Floats | None, how: str) -> Layout:
    columns, rows = (max(each) + 1 for each in zip(*grid.spots, strict=True))
    down = min(pitch[1], max(620 / rows, 58))
    # One that is too tall for a page goes on a larger sheet, and may as well use its width.
    spread = WIDTH - 190 if rows * down < 1100 else 860
    across = max(pitch[0], min(spread / max(columns - 1, 1), 120))
    detailed = graph.size <= _MOST_IN_DETAIL and columns * across <= 2 * _LARGEST[0] and rows * down <= 2 * _LARGEST[1]
    pairs = [(edge.start, edge.end) for edge in graph.edges]
    if not detailed:
        across, down = min(across, 850 / columns), min(down, 900 / rows)
    nodes = [(x * across, -y * down) for x, y in grid.spots]
    links = routes(grid.spots, pairs, (across, down)) if detailed else [_bowed(nodes[a], nodes[b]) for a, b in pairs]
    bands = []
    if elevations is not None:
        for level, group in groupby(range(rows), key=grid.level_of_row.__getitem__):
            own = list(group)
            bands.append(Band(float(elevations[level]), -(own[-1] + 0.5) * down, -(own[0] - 0.5) * down))
    return Layout(nodes, links, bands, detailed, how)


def _as_map(places: Floats, graph: Graph, pitch: Point, how: str) -> Layout:
    extent = np.maximum(np.ptp(places, axis=0), 1e-9)
    on_a_page = float((np.array([WIDTH - 90, 640]) / extent).min())
    roomy = pitch[0] / (maps.typical_length(places, graph) or 1)
    largest = float((np.array(_LARGEST) / extent).min())
    detailed = graph.size <= _MOST_IN_DETAIL and roomy <= 1.5 * largest
    scale = min(max(roomy, min(on_a_page, 1.6 * roomy)), largest) if detailed else 1.25 * on_a_page
    nodes = [(x, -y) for x, y in (places * scale).tolist()]
    links, seen = [], dict[frozenset[int], int]()
    for edge in graph.edges:
        twin = seen[frozenset(edge[2:])] = seen.get(frozenset(edge[2:]), -1) + 1
        links.append(_bowed(nodes[edge.start], nodes[edge.end], twin * detailed, edge.start < edge.end))
    return Layout(nodes, links, [], detailed, how)


def _bowed(start: Point, end: Point, twin: int = 0, forwards: bool = True) -> Route:
    """Links in parallel bow out to either side in turn."""
    if not twin:
        return Route([start, end], (start, end))
    one, other = complex(*start), complex(*end)
    aside = 20j * (other - one) / (abs(other - one) or 1) * ((twin + 1) // 2) * (1 if twin % 2 == forwards else -1)
    first, second = ((b.real, b.imag) for b in (one + (other - one) * share + aside for share in (0.2, 0.8)))
    return Route([start, first, second, end], (first, second))
