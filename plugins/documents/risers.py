"""Places nodes on a grid as a riser diagram: one band for each elevation, risers upright and branches across.

The return side of a circuit is the mirror image of its supply side, so that the terminals hang between them.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from .graph import Forest

Spot = tuple[int, int]
"""A column, and a row counted upwards."""


class Grid(NamedTuple):
    spots: list[Spot]
    level_of_row: list[int]


def place(forest: Forest, levels: Sequence[int]) -> Grid:
    sides = [_Side(forest, levels, returning) for returning in (False, True)]
    width = sum(max((column + 1 for column, _ in side.spots.values()), default=0) for side in sides)
    spots = sides[0].spots | {node: (width - 1 - column, row) for node, (column, row) in sides[1].spots.items()}
    rows = sorted({(levels[node], row) for node, (_, row) in spots.items()} | sides[0].rungs | sides[1].rungs)
    rank = {key: number for number, key in enumerate(rows)}
    placed = [(spots[node][0], rank[levels[node], spots[node][1]]) for node in range(len(levels))]
    return Grid(placed, [level for level, _ in rows])


class _Side:
    """Depth first, and from left to right. Here a row is counted within its level."""

    def __init__(self, forest: Forest, levels: Sequence[int], returning: bool) -> None:
        self.spots: dict[int, Spot] = {}
        self.rungs: set[tuple[int, int]] = set()
        """The levels and rows kept clear for a terminal to cross to the other side."""
        self._levels, self._parent, self._terminals = levels, forest.parent, forest.terminals
        self._flat: dict[int, list[int]] = defaultdict(list)
        """Children on the same level."""
        self._risers: dict[int, list[int]] = defaultdict(list)
        self._rows: dict[int, int] = {}
        """How many a node and what lies beyond it take on its own level."""
        self._size: dict[int, int] = {}
        self._span: dict[int, tuple[int, int]] = {}
        """The lowest and highest level beyond a node."""
        self._last_on_level: dict[int, int] = defaultdict(lambda: -1)
        self._last_in_row: dict[tuple[int, int], int] = defaultdict(lambda: -1)
        self._shafts: dict[tuple[int, int], list[tuple[float, float]]] = defaultdict(list)
        """By level and column: the rows between which a riser passes."""
        nodes = [node for node in forest.order if forest.returning[node] == returning]
        for node in reversed(nodes):
            self._measure(node)
        for node in nodes:
            if forest.parent[node] < 0:
                self._grow(node)

    def _measure(self, node: int) -> None:
        level, flat, risers = self._levels[node], self._flat[node], self._risers[node]
        flat.reverse()
        risers.reverse()
        # A branch that drops lies lowest and one that rises highest, so that neither crosses the others.
        flat.sort(key=lambda each: ((self._span[each][1] > level) - (self._span[each][0] < level), self._size[each]))
        risers.sort(key=lambda each: -abs(self._top(each, level) - level))
        self._rows[node] = max(self._terminals[node] + sum(self._rows[each] for each in flat), 1)
        self._size[node] = 1 + sum(self._size[each] for each in flat + risers)
        ends = [level, *(end for each in flat + risers for end in self._span[each])]
        self._span[node] = min(ends), max(ends)
        if (parent := self._parent[node]) >= 0:
            (self._flat if self._levels[parent] == level else self._risers)[parent].append(node)

    def _top(self, node: int, level: int) -> int:
        """The furthest level that a riser from `level` through this node reaches."""
        return self._span[node][self._levels[node] > level]

    def _clear_of(self, node: int, level: int) -> int:
        """The first column in which that riser is free."""
        top = self._top(node, level)
        passed = range(level + 1, top + 1) if top > level else range(top, level)
        return max(self._last_on_level[each] for each in passed) + 1

    def _grow(self, root: int) -> None:
        start = max(self._last_on_level.values(), default=-1) + 1
        # The node, its least column, its row, the way that further rows go, and whether the other way is free.
        waiting = [(root, start, 0, 1, True)]
        while waiting:
            node, column, row, way, spare = waiting.pop()
            level, parent = self._levels[node], self._parent[node]
            rises = parent >= 0 and self._levels[parent] != level
            if rises:
                column = max(column, self._clear_of(node, self._levels[parent]))
            elif self._risers[node]:
                column = max(column, self._clear_of(self._risers[node][0], level))
            while (level, row) in self.rungs:
                row += way
            column = max(column, self._last_in_row[level, row] + 1)
            while self._in_a_shaft(level, column, row):
                column += 1
            self._put(node, column, row)
            self.rungs.update((level, row + way * each) for each in range(self._terminals[node]))
            if rises:
                self._add_shaft(parent, node)
            waiting += reversed(self._branches(node, way, spare))
            waiting += [(each, column, 0, 1, True) for each in reversed(self._risers[node])]

    def _branches(self, node: int, way: int, spare: bool) -> list[tuple[int, int, int, int, bool]]:
        (column, row), flat = self.spots[node], list(self._flat[node])
        # With a main that runs both ways from here, one half goes to each side.
        other_way = flat.pop(-2) if spare and len(flat) > 2 else None
        branches, offset = [], self._terminals[node]
        for each in flat:
            in_line = offset and each == flat[-1]
            branches.append(
                (each, column + (not in_line), row + way * offset, way, spare and not offset and other_way is None)
            )
            offset += self._rows[each]
        if other_way is not None:
            branches.append((other_way, column, row - way, -way, False))
        return branches

    def _put(self, node: int, column: int, row: int) -> None:
        level = self._levels[node]
        self.spots[node] = column, row
        self._last_in_row[level, row] = column
        self._last_on_level[level] = max(self._last_on_level[level], column)

    def _in_a_shaft(self, level: int, column: int, row: int) -> bool:
        return any(low < row < high for low, high in self._shafts.get((level, column), ()))

    def _add_shaft(self, parent: int, node: int) -> None:
        column, far = self.spots[node][0], float("inf")
        (low, low_row), (high, high_row) = sorted((self._levels[each], self.spots[each][1]) for each in (parent, node))
        for level in range(low, high + 1):
            self._shafts[level, column].append((low_row if level == low else -far, high_row if level == high else far))
            self._last_on_level[level] = max(self._last_on_level[level], column)
