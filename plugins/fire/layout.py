"""How a system's links join up. It is worked out once, and serves every area and every choice of sizes."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from heapq import heappop, heappush
from random import Random
from typing import NamedTuple

import numpy as np

from pipecheck.plugin import Flags, Floats, Indices, Network

KINDS = ("pipe", "pump", "valve", "equipment")
Step = tuple[int, int, int]
"""A link, the node that it is entered at, and the node that it is left at."""


class Tree(NamedTuple):
    """The shortest paths from the supplies. `order` has each node that they reach, after its parent."""

    order: list[int]
    parent: list[int]
    via: list[int]
    distance: list[float]

    def below(self, nodes: Indices) -> Floats:
        """By node: how many of these are at it or beyond it."""
        total = np.bincount(nodes, minlength=len(self.parent)).tolist()
        for node in reversed(self.order[1:]):
            total[self.parent[node]] += total[node]
        return np.array(total, dtype=float)


class Runs(NamedTuple):
    """The links that can carry flow to some nodes. Those in series are side by side, and share a `run`."""

    link: Indices
    tail: Indices
    head: Indices
    run: Indices
    kept: Flags
    """The nodes at which runs end."""


class Layout:
    """Links are numbered kind after kind. Last come the supplies, as links from one more node: `root`."""

    def __init__(self, network: Network) -> None:
        groups, supplies = [network.links[kind] for kind in KINDS], network.supplies
        self.root = len(network.nodes)
        edges = np.cumsum([0, *map(len, groups), len(supplies)]).tolist()
        self.span = {kind: slice(edges[i], edges[i + 1]) for i, kind in enumerate((*KINDS, "supply"))}
        self.start: Indices = np.concatenate([*(each.start for each in groups), np.full(len(supplies), self.root)])
        self.end: Indices = np.concatenate([*(each.end for each in groups), supplies.node])
        self.length = self.column(pipe=network.pipes.length)
        self.one_way = (
            self.column(pipe=network.pipes.check_valve, pump=1, valve=1, equipment=network.equipment.one_way) > 0
        )
        self.plain = self.column(pipe=~network.pipes.check_valve) > 0
        self._open = self.column(**{kind: each.closed for kind, each in zip(KINDS, groups, strict=True)}) == 0
        self._open &= not network.is_line_list
        self.tree = self.shortest_paths(self.length)
        self.fed = np.zeros(self.root + 1, dtype=bool)
        self.fed[self.tree.order] = True
        self.usable = self._open & self.fed[self.start] & self.fed[self.end]
        self._chords = np.setdiff1d(np.flatnonzero(self.usable), self.tree.via, assume_unique=True)
        self.core = self.tree.below(np.append(self.start[self._chords], self.end[self._chords])) > 0
        """The nodes on loops, or on the way to one."""
        self.core[self.root] = True

    def column(self, **by_kind: Floats | Flags | float) -> Floats:
        """One value for each link; zero for the other kinds."""
        values = np.zeros(len(self.start))
        for kind, each in by_kind.items():
            values[self.span[kind]] = each
        return values

    def shortest_paths(self, lengths: Floats) -> Tree:
        count, length = self.root + 1, lengths.tolist()
        onward = self._steps(self._open, ~self.one_way)
        tree = Tree([], [-1] * count, [-1] * count, [np.inf] * count)
        waiting = [(0.0, self.root, -1, -1)]
        while waiting:
            distance, node, link, parent = heappop(waiting)
            if tree.distance[node] == np.inf:
                tree.order.append(node)
                tree.parent[node], tree.via[node], tree.distance[node] = parent, link, distance
                for link, _, other in onward[node]:
                    if tree.distance[other] == np.inf:
                        heappush(waiting, (distance + length[link], other, link, node))
        return tree

    def _steps(self, among: Flags, both_ways: Flags) -> list[list[Step]]:
        steps: list[list[Step]] = [[] for _ in range(self.root + 1)]
        links = np.flatnonzero(among)
        for link, start, end, back in zip(
            *(each.tolist() for each in (links, self.start[links], self.end[links], both_ways[links])), strict=True
        ):
            steps[start].append((link, start, end))
            if back:
                steps[end].append((link, end, start))
        return steps

    def chains(self, nodes: Flags) -> Iterator[list[Step]]:
        """The links among these nodes, as chains of plain pipes between junctions, each from its nearer end."""
        among = self.usable & nodes[self.start] & nodes[self.end]
        steps, plain, taken = self._steps(among, among), self.plain.tolist(), set()
        passes = [len(each) == 2 and plain[each[0][0]] and plain[each[1][0]] for each in steps]
        for node in self.tree.order:
            for first in () if passes[node] else steps[node]:
                if first[0] not in taken:
                    chain = [first]
                    while passes[chain[-1][2]]:
                        one, other = steps[chain[-1][2]]
                        chain.append(other if one[0] == chain[-1][0] else one)
                    taken.add(chain[-1][0])
                    yield chain

    @cached_property
    def _core_chains(self) -> tuple[Indices, Flags]:
        chains = list(self.chains(self.core))
        ends = np.zeros(self.root + 1, dtype=bool)
        ends[[self.root, *(node for chain in chains for node in (chain[0][1], chain[-1][2]))]] = True
        return np.array([step for chain in chains for step in chain], dtype=np.intp).reshape(-1, 3), ends

    def runs_to(self, nodes: Sequence[int]) -> Runs:
        """Leaves out the dead ends, so that a large system costs little more to solve than its design area."""
        steps, ends = self._core_chains
        kept, branches, tree = ends.copy(), [], self.tree
        for node in nodes:
            while not kept[node]:
                kept[node] = True
                if not self.core[node]:
                    branches.append((tree.via[node], tree.parent[node], node))
                    node = tree.parent[node]
        link, tail, head = np.concatenate([steps, np.array(branches, dtype=np.intp).reshape(-1, 3)]).T
        return Runs(link, tail, head, np.cumsum(kept[tail]) - 1, kept)

    @cached_property
    def _gate(self) -> Indices:
        """By link: the node through which everything that it can feed is reached."""
        # Each loop gets a random label. What is left after cancelling in pairs marks the links on some loop.
        tree, dice, label = self.tree, Random(0), [0] * (self.root + 1)
        for ends in zip(self.start[self._chords].tolist(), self.end[self._chords].tolist(), strict=True):
            mark = dice.getrandbits(128)
            for node in ends:
                label[node] ^= mark
        for node in reversed(tree.order[1:]):
            label[tree.parent[node]] ^= label[node]
        entry, gate = list(range(self.root + 1)), np.full(len(self.start), -1)
        for node in tree.order[1:]:
            entry[node] = entry[tree.parent[node]] if label[node] else node
            gate[tree.via[node]] = entry[node]
        gate[self._chords] = np.array(entry)[self.start[self._chords]]
        return gate

    def feeds(self, nodes: Indices) -> Floats:
        """By pipe: how many of these it feeds. A pipe on a loop feeds all that the loop does."""
        return np.append(self.tree.below(nodes), 0)[self._gate[self.span["pipe"]]]
