"""Tells the branch lines from the way that the pipes join, since a design has no plan to read them from."""

from collections import defaultdict
from collections.abc import Iterator
from heapq import heappop, heappush
from typing import NamedTuple

import numpy as np

from pipecheck.plugin import Indices

from .layout import Layout


class Line(NamedTuple):
    sprinklers: list[int]
    """In order, from the end nearer the supply."""
    junction: int
    lead_in: float
    """The length of pipe from the junction to the first sprinkler."""


class BranchLines:
    """A line is the sprinklers on one chain of pipes, or on drops from it. Two that face each other are one."""

    def __init__(self, layout: Layout, nodes: Indices) -> None:
        tree, length = layout.tree, layout.length.tolist()
        trunk = layout.fed & (layout.core | (tree.below(nodes) > 1))
        hanging: dict[int, list[int]] = defaultdict(list)
        for row in sorted(np.flatnonzero(layout.fed[nodes]).tolist(), key=lambda row: tree.distance[nodes[row]]):
            node = int(nodes[row])
            while not trunk[node]:
                node = tree.parent[node]
            hanging[node].append(row)
        chains = list(layout.chains(trunk))
        self._joins: dict[int, list[tuple[int, float]]] = defaultdict(list)
        for chain in chains:
            run = sum(length[link] for link, _, _ in chain)
            self._joins[chain[0][1]].append((chain[-1][2], run))
            self._joins[chain[-1][2]].append((chain[0][1], run))
        self.lines: list[Line] = []
        self.side_counts = np.ones(len(nodes))
        unpaired: dict[tuple[int, int], int] = {}
        for chain in chains:
            dead_end = len(self._joins[chain[-1][2]]) == 1
            stops = [hanging.pop(node, []) for _, _, node in (chain if dead_end else chain[:-1])]
            if not (members := [row for stop in stops for row in stop]):
                continue
            self.side_counts[members] = len(members)
            pipes_before = next(place for place, stop in enumerate(stops) if stop) + 1
            line = Line(members, chain[0][1], sum(length[link] for link, _, _ in chain[:pipes_before]))
            # The last line on a cross main starts a pipe further on than the one at the junction before it.
            if dead_end and (facing := unpaired.pop((line.junction, pipes_before), None)) is not None:
                shorter, longer = sorted((self.lines[facing].sprinklers, members), key=len)
                self.lines[facing] = line._replace(sprinklers=shorter[::-1] + longer)
                continue
            if dead_end:
                unpaired[line.junction, pipes_before] = len(self.lines)
            self.lines.append(line)
        self.lines += [Line(members, node, 0.0) for node, members in hanging.items()]
        self.line_of = np.full(len(nodes), -1)
        self._at: dict[int, list[int]] = defaultdict(list)
        for number, line in enumerate(self.lines):
            self.line_of[line.sprinklers] = number
            self._at[line.junction].append(number)

    def nearest_to(self, number: int) -> Iterator[int]:
        """This line, then the others by their distance from it along the pipes."""
        yield number
        waiting, seen = [(0.0, False, self.lines[number].junction)], set()
        while waiting:
            distance, is_line, each = heappop(waiting)
            if is_line and each != number:
                yield each
            elif not is_line and each not in seen:
                seen.add(each)
                for line in self._at.get(each, ()):
                    heappush(waiting, (distance + self.lines[line].lead_in, True, line))
                for other, run in self._joins.get(each, ()):
                    heappush(waiting, (distance + run, False, other))
