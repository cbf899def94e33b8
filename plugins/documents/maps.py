"""Places nodes as on a map: by the design's own coordinates, or so that distances follow the links."""

from collections import deque
from itertools import pairwise

import numpy as np

from pipecheck.plugin import Floats, Network

from .graph import Graph

_PIVOTS = 24
_MOST_TO_REFINE = 400


def given(network: Network, graph: Graph) -> Floats:
    """A node without coordinates goes between its neighbours, or beside them."""
    places = np.column_stack([network.nodes.x, network.nodes.y])
    known = np.isfinite(network.nodes.x + network.nodes.y)
    # To the unit square, since coordinates may have any scale.
    places[known] -= places[known].min(axis=0)
    places[known] /= places[known].max() or 1
    step = typical_length(places, graph) or 0.2
    waiting = deque(np.flatnonzero(known).tolist())
    while waiting:
        for turn, (node, _) in enumerate(graph.around[waiting.popleft()]):
            if not known[node]:
                near = sorted({other for other, _ in graph.around[node] if known[other]})
                aside = step * np.array([-np.cos(0.6 + turn), -np.sin(0.6 + turn)]) * (len(near) == 1)
                places[node], known[node] = places[near].mean(axis=0) + aside, True
                waiting.append(node)
    places[~known] = np.column_stack([np.arange((~known).sum()) * step, np.full((~known).sum(), -step)])
    return _unstacked(places, network.nodes.elevation, step)


def _unstacked(places: Floats, elevation: Floats, step: float) -> Floats:
    """Nodes on one spot, such as a riser's ends, are spread along a diagonal, with the lowest furthest from it."""
    stacked: dict[tuple[float, ...], int] = {}
    spots = list(map(tuple, places.round(9).tolist()))
    for node in np.argsort(-elevation, kind="stable").tolist():
        depth = stacked[spots[node]] = stacked.get(spots[node], -1) + 1
        places[node] -= depth * step * 0.4
    return places


def typical_length(places: Floats, graph: Graph) -> float:
    ends = np.array([(edge.start, edge.end) for edge in graph.edges], dtype=int).reshape(-1, 2)
    lengths = np.linalg.norm(places[ends[:, 0]] - places[ends[:, 1]], axis=1)
    return float(np.median(lengths[lengths > 0])) if (lengths > 0).any() else 0.0


def unfolded(graph: Graph) -> Floats:
    """Pivot MDS (Brandes and Pich, 2006), refined if it is small by stress majorization (Gansner and others, 2004)."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components, shortest_path

    def matrix(pairs: list[tuple[int, int]]) -> "coo_array[np.float64, tuple[int, int]]":
        starts, ends = np.array(pairs, dtype=np.int32).T
        return coo_array((np.ones(len(pairs)), (starts, ends)), shape=(graph.size, graph.size))

    pairs = [(edge.start, edge.end) for edge in graph.edges]
    firsts = np.unique(connected_components(matrix(pairs), directed=False)[1], return_index=True)[1].tolist()
    joined = matrix(pairs + list(pairwise(firsts))).tocsr()
    rows = [shortest_path(joined, directed=False, unweighted=True, indices=0)]
    while len(rows) < min(_PIVOTS, graph.size):
        rows.append(shortest_path(joined, directed=False, unweighted=True, indices=int(np.min(rows, axis=0).argmax())))
    squares = np.array(rows).T ** 2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    vectors, values, _ = np.linalg.svd(centred, full_matrices=False)
    places = vectors[:, :2] * np.sqrt(values[:2])
    # The first supply goes to the lower left, whichever signs the decomposition chose.
    places *= np.where(places[(graph.sources or [0])[0]] > 0, -1, 1)
    if graph.size > _MOST_TO_REFINE:
        return np.asarray(places)
    return _refined(
        places / (typical_length(places, graph) or 1), shortest_path(joined, directed=False, unweighted=True)
    )


def _refined(start: Floats, distance: Floats) -> Floats:
    count = len(start)
    # Twin leaves start on one spot, and need a nudge to part.
    places: Floats = start + 0.05 * np.column_stack([np.cos(np.arange(count) * 2.4), np.sin(np.arange(count) * 2.4)])
    weight = np.divide(1, distance**2, out=np.zeros_like(distance), where=distance > 0)
    solve = np.linalg.inv(np.diag(weight.sum(axis=1)) - weight + 1 / count)
    for _ in range(60):
        apart = np.hypot(*(np.subtract.outer(each, each) for each in places.T))
        pull = weight * distance / np.maximum(apart, 1e-9)
        places = solve @ (pull.sum(axis=1)[:, None] * places - pull @ places)
    return places
