"""A network as a plain graph, and the spanning trees that its drawings grow from."""

import heapq
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from pipecheck.plugin import Network


class Edge(NamedTuple):
    kind: str
    row: int
    start: int
    end: int


class Forest(NamedTuple):
    order: list[int]
    """Parents before their children."""
    parent: list[int]
    """-1 for a root."""
    returning: list[bool]
    """The node is on the way back from a circuit's terminals."""
    terminals: Counter[int]
    """How many end at each node."""


class Graph:
    def __init__(self, network: Network) -> None:
        self.size = len(network.nodes)
        self.sources: list[int] = network.supplies.node.tolist()
        self.edges = [
            Edge(kind, row, start, end)
            for kind, links in network.links.items()
            for row, (start, end) in enumerate(zip(links.start.tolist(), links.end.tolist(), strict=True))
        ]
        self._bores: list[float] = network.pipes.bore.tolist()
        self._check_valves: list[bool] = network.pipes.check_valve.tolist()
        self.around: list[list[tuple[int, Edge]]] = [[] for _ in range(self.size)]
        for edge in self.edges:
            self.around[edge.start].append((edge.end, edge))
            self.around[edge.end].append((edge.start, edge))

    def _is_one_way(self, edge: Edge) -> bool:
        return edge.kind == "pump" or (edge.kind == "pipe" and self._check_valves[edge.row])

    def _returning(self) -> list[bool]:
        """Each node is on the side of the nearest end of a terminal, so the two sides meet at the pumps."""
        terminals = [edge for edge in self.edges if edge.kind == "terminal"]
        waiting = sorted([(0, edge.start, False) for edge in terminals] + [(0, edge.end, True) for edge in terminals])
        side: dict[int, bool] = {}
        while waiting:
            distance, node, returning = heapq.heappop(waiting)
            if node not in side:
                side[node] = returning
                for other, edge in self.around[node]:
                    heapq.heappush(waiting, (distance + (self.size if edge.kind == "pump" else 1), other, returning))
        return [side.get(node, False) for node in range(self.size)]

    def forest(self, *, late: bool = False) -> Forest:
        """Shortest paths from the supplies. Of two equal ways the thinner wins, so a grid's lines stay whole.

        After that the first that was found wins, or with `late` the last.
        """
        returning = self._returning()
        crossings = [e for e in self.edges if e.kind != "terminal" and returning[e.start] != returning[e.end]]
        crossings.sort(key=lambda edge: edge.kind != "pump")
        ends = [node for edge in crossings for node in (edge.end, edge.start)]
        roots: Iterable[int] = (*ends, *self.sources, *range(self.size))
        order: list[int] = []
        parent = [-2] * self.size
        for root in roots:
            waiting, found = [(0, 0.0, 0, root, -1)], 0
            while waiting:
                distance, _, _, node, before = heapq.heappop(waiting)
                if parent[node] != -2:
                    continue
                parent[node] = before
                order.append(node)
                for other, edge in self.around[node]:
                    if parent[other] == -2 and edge.kind != "terminal" and returning[other] == returning[node]:
                        found += -1 if late else 1
                        bore = self._bores[edge.row] if edge.kind == "pipe" else 0.0
                        # So that a return line hangs from the riser that feeds it, not from its pump.
                        backwards = edge.end == node and self._is_one_way(edge)
                        heapq.heappush(waiting, (distance + 1 + self.size * backwards, bore, found, other, node))
        terminals = Counter(node for edge in self.edges if edge.kind == "terminal" for node in (edge.start, edge.end))
        return Forest(order, parent, returning, terminals)
