"""Square-cornered routes between spots on a grid: never through a node, and never along another route.

Routes run on a grid twice as fine as the nodes', so there is a lane between any two rows or columns.
"""

import heapq
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from .risers import Spot
from .svg import Point

_WAYS = ((1, 0), (0, 1), (-1, 0), (0, -1))
_BEND, _CROSSING, _TEE, _SHARING = 3.0, 6.0, 0.1, 40.0


class Route(NamedTuple):
    corners: list[Point]
    seat: tuple[Point, Point]
    """The longest straight stretch that it has to itself, for its symbol and label."""
    gaps: Sequence[Point] = ()
    """Where it passes behind another route."""


def routes(spots: Sequence[Spot], pairs: Sequence[tuple[int, int]], pitch: Point) -> list[Route]:
    """One for each pair of nodes, from the first to the second, on a page with `pitch` between columns and rows."""
    router = _Router(spots)

    def difficulty(place: int) -> tuple[bool, int]:
        (x, y), (to_x, to_y) = (spots[node] for node in pairs[place])
        return x != to_x and y != to_y, abs(x - to_x) + abs(y - to_y)

    found = {place: router.route(*pairs[place]) for place in sorted(range(len(pairs)), key=difficulty)}
    uses = Counter(point for points in found.values() for point in points[1:-1])
    upright = {b for points in found.values() for a, b, c in _triples(points) if a[0] == c[0]}
    return [_on_the_page(found[place], uses, upright, pitch) for place in range(len(pairs))]


def _triples(points: list[Spot]) -> Iterator[tuple[Spot, Spot, Spot]]:
    return zip(points, points[1:], points[2:], strict=False)


def _on_the_page(points: list[Spot], uses: Counter[Spot], upright: set[Spot], pitch: Point) -> Route:
    def page(point: Spot) -> Point:
        return point[0] * pitch[0] / 2, -point[1] * pitch[1] / 2

    bends = [b for a, b, c in _triples(points) if a[0] != c[0] and a[1] != c[1]]
    gaps = [b for a, b, c in _triples(points) if a[1] == c[1] and b in upright]
    ends = points[0], points[-1]
    breaks = [point for point in points if point in ends or point in bends or uses[point] > 1]
    shared = {point for point in points if uses[point] > 1}

    def worth(stretch: tuple[Spot, Spot]) -> tuple[int, bool]:
        return round(math.dist(*map(page, stretch))), stretch[1] not in shared

    start, end = max(pairwise(breaks), key=worth)
    return Route([page(point) for point in (ends[0], *bends, ends[1])], (page(start), page(end)), list(map(page, gaps)))


class _Router:
    def __init__(self, spots: Sequence[Spot]) -> None:
        self._spots = [(2 * x, 2 * y) for x, y in spots]
        self._nodes = set(self._spots)
        self._right, self._top = (max(each) + 2 for each in zip(*self._spots, strict=True))
        self._passed: set[Spot] = set()
        self._steps: dict[Spot, tuple[int, int]] = {}
        """By twice its midpoint: the two nodes of the route that took a step."""

    def route(self, start: int, end: int) -> list[Spot]:
        points = self._search(start, end)
        self._passed.update(points[1:-1])
        for (x, y), (to_x, to_y) in pairwise(points):
            self._steps[x + to_x, y + to_y] = start, end
        return points

    def _search(self, start: int, end: int) -> list[Spot]:
        """A*, over places and headings."""
        goal = self._spots[end]
        waiting: list[tuple[float, float, Spot, int, tuple[Spot, int] | None]] = [(0, 0, self._spots[start], -1, None)]
        came_from: dict[tuple[Spot, int], tuple[Spot, int] | None] = {}
        while True:
            _, saved, here, heading, before = heapq.heappop(waiting)
            if (here, heading) in came_from:
                continue
            came_from[here, heading] = before
            if here == goal:
                break
            for way, (across, up) in enumerate(_WAYS):
                x, y = there = here[0] + across, here[1] + up
                if not (-2 <= x <= self._right and -2 <= y <= self._top) or (there in self._nodes and there != goal):
                    continue
                cost = 1 - saved
                if heading not in (-1, way):
                    cost += _BEND
                if other := self._steps.get((here[0] + x, here[1] + y)):
                    # Two routes that leave one node together read as a tee. Any others would read as a joint.
                    cost += _TEE if (start in other) != (end in other) else _SHARING
                elif there in self._passed:
                    cost += _CROSSING
                ahead = abs(goal[0] - x) + abs(goal[1] - y) + _BEND * (goal[0] != x and goal[1] != y)
                heapq.heappush(waiting, (cost + ahead, -cost, there, way, (here, heading)))
        points = [here]
        while before:
            points.append(before[0])
            before = came_from[before]
        return points[::-1]
