"""The way that water takes from the supplies to each node, whichever way the links were drawn."""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from pipecheck.plugin import Flags, Floats, Indices, Network, Record

KINDS = ("pipe", "pump", "valve", "equipment")


class Links(Record):
    """The links of all KINDS in one list, pipes first."""

    start: Indices
    end: Indices
    closed: Flags
    one_way: Flags
    span: dict[str, slice]

    def kind_and_row(self, link: int) -> tuple[str, int]:
        return next((kind, link - span.start) for kind, span in self.span.items() if link < span.stop)

    def spread(self, kind: str, values: Any, otherwise: Any) -> Any:
        """One kind's column, over all links."""
        column = np.full(len(self.start), otherwise)
        column[self.span[kind]] = values
        return column


def links_of(network: Network) -> Links:
    groups = [network.links[kind] for kind in KINDS]
    edges = np.cumsum([0, *map(len, groups)]).tolist()
    one_way = [
        network.pipes.check_valve,
        np.ones(len(network.pumps), dtype=bool),
        np.isin(network.valves.type, ("check", "pressure-reducing", "pressure-sustaining")),
        network.equipment.one_way,
    ]
    start, end, closed = (np.concatenate([getattr(g, key) for g in groups]) for key in ("start", "end", "closed"))
    span = {kind: slice(*edges[place : place + 2]) for place, kind in enumerate(KINDS)}
    return Links(start, end, closed, np.concatenate(one_way).astype(bool), span)


class Tree(Record):
    """By node. A supply's node, and one that is not reached, has -1 for its parent and its link."""

    order: list[int]
    """The reached nodes, each followed by all that it feeds."""
    parent: Indices
    link: Indices
    place: Indices
    """In `order`, or -1."""
    size: Indices
    """How many nodes it feeds, itself included."""

    @property
    def reached(self) -> Flags:
        return self.place >= 0

    def sums(self, values: Floats) -> Floats:
        """Over each node and all that it feeds."""
        running = np.append(0, np.cumsum(values[self.order], dtype=np.longdouble))
        return np.where(self.reached, running[self.place + self.size] - running[self.place], 0).astype(float)

    def greatest(self, values: Floats) -> Floats:
        """Over each node and all that it feeds."""
        result, parent = values.tolist(), self.parent.tolist()
        for node in reversed(self.order):
            if parent[node] >= 0 and result[node] > result[parent[node]]:
                result[parent[node]] = result[node]
        return np.array(result)

    def carry(self, at_supply: float, step: Callable[[float, int], float]) -> Floats:
        """A value handed down each link, as `step(value, link)`. NaN where nothing is reached."""
        result, parent, link = [np.nan] * len(self.parent), self.parent.tolist(), self.link.tolist()
        for node in self.order:
            result[node] = at_supply if parent[node] < 0 else step(result[parent[node]], link[node])
        return np.array(result)

    def by_link(self, values: Any, count: int, otherwise: Any = 0.0) -> Any:
        """Each link takes the value of the node that it feeds."""
        column, fed = np.full(count, otherwise), self.link >= 0
        column[self.link[fed]] = values[fed]
        return column

    def forks(self, one: Indices, other: Indices) -> Indices:
        """For pairs of nodes, the last node on the way to both; -1 if there is none."""
        first, last = np.sort([np.append(self.place, -1)[each] for each in (one, other)], axis=0).tolist()
        asked: dict[int, list[int]] = {}
        for pair, place in enumerate(first):
            if place >= 0:
                asked.setdefault(last[pair], []).append(pair)
        found, way, ends = [-1] * len(first), list[int](), (self.place + self.size)[self.order].tolist()
        for place in range(len(self.order)):
            while way and ends[way[-1]] <= place:
                way.pop()
            way.append(place)
            for pair in asked.get(place, ()):
                if depth := bisect_right(way, first[pair]):
                    found[pair] = self.order[way[depth - 1]]
        return np.array(found, dtype=np.intp)

    def way_to(self, node: int) -> list[int]:
        """The nodes from its supply to it."""
        way = [node]
        while self.parent[way[-1]] >= 0:
            way.append(int(self.parent[way[-1]]))
        return way[::-1]


def grow_tree(count: int, links: Links, usable: Flags, roots: Sequence[int]) -> Tree:
    onward: list[list[tuple[int, int]]] = [[] for _ in range(count)]
    rows = np.flatnonzero(usable)
    for link, start, end, one_way in zip(
        rows.tolist(), links.start[rows].tolist(), links.end[rows].tolist(), links.one_way[rows].tolist(), strict=True
    ):
        onward[start].append((end, link))
        if not one_way:
            onward[end].append((start, link))
    parent, feeder, seen = [-1] * count, [-1] * count, [False] * count
    for root in roots:
        seen[root] = True
    order, waiting = [], list(roots)
    while waiting:
        order.append(node := waiting.pop())
        for other, link in onward[node]:
            if not seen[other]:
                seen[other], parent[other], feeder[other] = True, node, link
                waiting.append(other)
    size, place = [1] * count, np.full(count, -1)
    for node in reversed(order):
        if parent[node] >= 0:
            size[parent[node]] += size[node]
    place[order] = np.arange(len(order))
    return Tree(order, np.array(parent), np.array(feeder), place, np.array(size))
