"""Draws a system: its links and nodes, the critical path, and a mark on each element that has a finding."""

import math
from collections import defaultdict
from itertools import pairwise

import numpy as np

from pipecheck.plugin import SolvedSystem, show

from . import symbols
from .critical_path import CriticalPath
from .graph import Edge, Graph
from .layout import lay_out
from .model import Figure
from .routing import Route
from .schedules import flowing_cases, kinds_in, nodes_of, pressures, size_names
from .scope import RANK, Mark, Scope
from .svg import (
    ACCENT,
    COLORS,
    INK,
    MUTED,
    WASH,
    WHITE,
    WIDTH,
    Canvas,
    Point,
    Space,
    around,
    at,
    circle,
    clipped,
    rectangle,
    through,
    width_of,
)

_MOST_MARKS = {True: 1000, False: 60}
"""In a detailed drawing, and in a small one."""
_NODE_SIDES = ("s", "e", "w", "n", "se", "sw", "ne", "nw")
Line = tuple[str, str, bool]


def draw_schematic(scope: Scope, system: SolvedSystem, path: CriticalPath | None) -> Figure:
    return _Schematic(scope, system, path).draw()


def _along(route: Route, share: float = 0.5) -> tuple[Point, float]:
    """A point on a route's seat, and the heading there."""
    (x, y), (to_x, to_y) = route.seat
    return (x + (to_x - x) * share, y + (to_y - y) * share), math.atan2(to_y - y, to_x - x)


def _is_upright(route: Route) -> bool:
    return abs(math.sin(_along(route)[1])) > 0.9


def _beside(route: Route) -> tuple[str, ...]:
    """Where its label may go, the best first."""
    heading = _along(route)[1]
    corners = ("ne", "sw", "nw", "se") if math.sin(2 * heading) > 0 else ("nw", "se", "ne", "sw")
    if _is_upright(route):
        return "e", "w", *corners
    return ("n", "s", *corners) if abs(math.sin(heading)) < 0.3 else (*corners, "n", "s", "e", "w")


def _stroke(route: Route) -> str:
    """Broken where it passes behind another, so that a crossing is not taken for a joint."""
    pieces = [[route.corners[0]]]
    for (x, y), (to_x, to_y) in pairwise(route.corners):
        way = math.copysign(5, to_x - x)
        for gap, level in route.gaps:
            if level == y and min(x, to_x) < gap < max(x, to_x):
                pieces[-1].append((gap - way, y))
                pieces.append([(gap + way, y)])
        pieces[-1].append((to_x, to_y))
    return "".join(map(through, pieces))


class _Schematic:
    def __init__(self, scope: Scope, system: SolvedSystem, path: CriticalPath | None) -> None:
        self._scope, self._path = scope, path
        self._case = path.need.case if path else next(iter(flowing_cases(system) or system.results))
        self._solved = system.results[self._case]
        self._network = network = self._solved.network
        self._pressure = path.pressure if path else pressures(self._solved)
        self._graph = Graph(network)
        self._sizes = size_names(network.pipes, scope.units)
        self._standing: dict[int, list[tuple[str, str]]] = defaultdict(list)
        """By node: the kind and id of each element at it."""
        for kind in kinds_in(network):
            if kind != "node" and (nodes := nodes_of(network, kind)) is not None:
                for name, node in zip(network.ids(kind), nodes.tolist(), strict=True):
                    self._standing[node].append((kind, name))
        self._layout = lay_out(network, self._graph, self._pitch())
        self._canvas, self._space = Canvas(), Space(over_lines=not self._layout.detailed)
        self._used: set[str] = set()
        self._unnamed = 0

    def _pitch(self) -> Point:
        names = [*self._network.nodes.ids[:400], *self._network.pipes.ids[:400]]
        names += [name for elements in list(self._standing.values())[:400] for _, name in elements]
        widest = float(np.percentile([width_of(clipped(name)) for name in names], 90))
        return max(widest + 22, 78), 72

    def _mark_of(self, kind: str, name: str) -> Mark | None:
        return self._scope.marks[self._network.id, kind].get(name)

    def _link_mark(self, edge: Edge) -> Mark | None:
        return self._mark_of(edge.kind, self._network.ids(edge.kind)[edge.row])

    def _node_mark(self, node: int) -> Mark | None:
        here = [("node", self._network.nodes.ids[node]), *self._standing.get(node, ())]
        return min(filter(None, (self._mark_of(*each) for each in here)), key=lambda m: RANK[m.tone], default=None)

    def draw(self) -> Figure:
        layout, drawing = self._layout, self._canvas
        self._links()
        self._nodes()
        marked, marks = self._marks()
        self._labels(marked)
        left, top, right, bottom = self._space.extent
        gutter = 62 * bool(layout.bands)
        spare = max(WIDTH - (right - left + gutter + 20), 0) / 2
        left, right = left - 10 - gutter - spare, right + 10 + spare
        top, bottom = (
            min([top - 6, *(b.top for b in layout.bands)]),
            max([bottom + 6, *(b.bottom for b in layout.bands)]),
        )
        canvas, written = Canvas(), math.inf
        for place, band in enumerate(layout.bands):
            canvas.path(rectangle((left, band.top, right, band.bottom)), fill=WHITE if place % 2 else WASH)
        for band in layout.bands:
            if (middle := (band.top + band.bottom) / 2) < written - 14:
                elevation = show(band.elevation, "length", self._scope.units, digits=4)
                canvas.text((left + 6, written := middle), elevation, MUTED, bold=True)
        canvas.add(drawing)
        bottom = symbols.legend(canvas, self._used, left + 2, bottom + 18, right)
        caption = [layout.how]
        if layout.detailed:
            caption.append(
                f"{self._pressure.heading.title}s and flow arrows are for case {self._case}; marks are for every case."
            )
            caption += ["Some labels are left out for lack of room."] * bool(self._unnamed)
        else:
            caption.append("It is too large to name every element.")
        if len(marked) < marks:
            caption.append(f"Of {marks:,} places with findings, there is room to mark {len(marked)}, the worst first.")
        return canvas.figure(
            f"Schematic of {self._network.id}", (left, top, right, bottom), " ".join(caption)
        )._replace(title="")

    def _links(self) -> None:
        canvas, detailed = self._canvas, self._layout.detailed
        critical = {(step.kind, step.row) for step in self._path.steps} if self._path else set()
        links = self._network.links
        routed = list(zip(self._graph.edges, self._layout.links, strict=True))
        canvas.path(
            "".join(through(route.corners) for edge, route in routed if edge[:2] in critical), symbols.PATH_COLOR, 9
        )
        self._used.update(["path"] * bool(critical))
        strokes: dict[tuple[float, str, str], list[str]] = defaultdict(list)
        arrows = []
        for edge, route in routed:
            mark, closed = self._link_mark(edge), links[edge.kind].closed[edge.row]
            width, color = (1.4, INK) if detailed else (0.6, MUTED)
            if mark and mark.tone in ("error", "warning", "variance"):
                width, color = 2.2 * width, COLORS[mark.tone]
            strokes[width, color, symbols.CLOSED_DASH * bool(closed)].append(_stroke(route))
            self._used.update(["closed"] * bool(closed))
            if detailed:
                self._space.take_line(route.corners)
                if edge.kind == "pipe" and abs(flow := self._solved.flow["pipe"][edge.row]) > 1e-9:
                    point, heading = _along(route, 0.5 + math.copysign(0.26, flow) * bool(mark))
                    arrows.append(symbols.arrow(point, heading + math.pi * (flow < 0)))
        for (width, color, dash), steps in sorted(strokes.items()):
            canvas.path("".join(steps), color, width, dash=dash)
        canvas.path("".join(arrows), fill=INK)
        devices = [(edge, route) for edge, route in routed if edge.kind != "pipe"]
        for edge, route in devices if detailed or len(devices) <= 30 else ():
            symbols.device(canvas, edge.kind, *_along(route))
            self._space.take(around(_along(route)[0], 9))
            self._used.add(edge.kind)

    def _nodes(self) -> None:
        network, points, space = self._network, self._layout.nodes, self._space
        supplies = set(network.supplies.node.tolist())
        if self._layout.detailed:
            self._canvas.path("".join(at(point, circle(2.6)) for point in points), fill=INK)
            flowing = network.served_nodes()
            for key, state in (("flowing", True), ("idle", False)):
                nodes = [n for n in range(len(points)) if flowing[n] == state and (state or n in self._standing)]
                if drawn := [points[node] for node in nodes if node not in supplies]:
                    symbols.draws(self._canvas, drawn, flowing=state)
                    self._used.add(key)
            for point in points:
                space.take(around(point, 4))
        else:
            for corner in (np.min(points, axis=0), np.max(points, axis=0)):
                space.take(around(tuple(corner), 1))
        for node in sorted(supplies):
            symbols.supply(self._canvas, points[node])
            space.take(around(points[node], 7))
            self._used.add("supply")

    def _marks(self) -> tuple[set[int | Edge], int]:
        """The nodes and links that got a mark, and how many have findings."""
        layout = self._layout
        found: list[tuple[Mark, int | Edge, Point]] = []
        for edge, route in zip(self._graph.edges, layout.links, strict=True):
            if mark := self._link_mark(edge):
                x, y = _along(route)[0]
                found.append((mark, edge, (x, y) if edge.kind == "pipe" else (x + 12, y - 9)))
        for node, point in enumerate(layout.nodes):
            if mark := self._node_mark(node):
                found.append((mark, node, point))
        found.sort(key=lambda each: (RANK[each[0].tone], -each[0].finding.excess))
        shown: list[tuple[Mark, int | Edge, Point]] = []
        crowd = Space()
        for mark, subject, point in found:
            # In a small drawing a heap of marks would hide the place that they point to.
            if len(shown) < _MOST_MARKS[layout.detailed] and (layout.detailed or crowd.is_free(around(point, 6))):
                crowd.take(around(point, 6))
                shown.append((mark, subject, point))
        for mark, _, point in reversed(shown):
            hint = f"{mark.finding.rule}: {mark.finding.message}"
            self._canvas.mark(point, mark.tone, hint, self._scope.group_of(mark.finding))
            self._space.take(around(point, 6.5))
            self._used.add(mark.tone)
        return {subject for _, subject, _ in shown}, len(found)

    def _labels(self, marked: set[int | Edge]) -> None:
        """What matters most gets the first choice of room."""
        layout, supplies = self._layout, set(self._network.supplies.node.tolist())
        routes = dict(zip(self._graph.edges, layout.links, strict=True))
        subjects: list[int | Edge] = [edge for edge, route in routes.items() if not _is_upright(route)]
        subjects += [*range(len(layout.nodes)), *(edge for edge, route in routes.items() if _is_upright(route))]
        first = [each for each in subjects if each in marked or each in supplies]
        rest = [each for each in subjects if each not in marked and each not in supplies] * layout.detailed
        sides: tuple[str, ...]
        gap: float
        for subject in first + rest:
            if isinstance(subject, Edge):
                points = [
                    _along(routes[subject], share)[0]
                    for share in (0.5, 0.35, 0.65)[: 3 if subject.kind == "pipe" else 1]
                ]
                upright, sides = _is_upright(routes[subject]), _beside(routes[subject])
                gap = 12 if subject.kind != "pipe" else 8 if subject in marked else 6
                choices = self._link_lines(subject, upright)
            else:
                points, sides, choices = [layout.nodes[subject]], _NODE_SIDES, self._node_lines(subject)
                gap = 10.5 if subject in marked or subject in supplies else 7.5
            if not any(self._space.label(self._canvas, points, lines, sides, gap) for lines in choices):
                self._unnamed += 1

    def _name(self, kind: str, name: str, color: str, bold: bool = False) -> Line:
        mark = self._mark_of(kind, name)
        return clipped(name), COLORS[mark.tone] if mark else color, bold or bool(mark)

    def _link_lines(self, edge: Edge, upright: bool) -> list[list[Line]]:
        """Labels to try, the fullest first."""
        name = self._name(edge.kind, self._network.ids(edge.kind)[edge.row], INK, edge.kind != "pipe")
        if not self._layout.detailed:
            return [[name]]
        if edge.kind == "pipe":
            bore = float(self._network.pipes.bore[edge.row])
            detail = self._sizes[edge.row] or f"Ø {show(bore, 'diameter', self._scope.units)}"
        else:
            count = getattr(self._network.links[edge.kind], "count", None)
            detail = f"{count[edge.row]:g} in parallel" if count is not None and count[edge.row] > 1 else ""
        if not detail:
            return [[name]]
        # Beside a riser, one line keeps clear of the labels of the nodes at its ends.
        return [*[[(f"{name[0]} · {detail}", *name[1:])]] * upright, [name, (detail, MUTED, False)], [name]]

    def _node_lines(self, node: int) -> list[list[Line]]:
        name = self._name("node", self._network.nodes.ids[node], ACCENT, bold=True)
        standing = [each for each in self._standing.get(node, ()) if each[1] != self._network.nodes.ids[node]]
        standing.sort(key=lambda each: self._mark_of(*each) is None)
        first = [self._name(*each, MUTED) for each in standing[:1]]
        if len(standing) > 1:
            first = [(f"{first[0][0]} +{len(standing) - 1}", *first[0][1:])]
        pressure = float(self._pressure.values[node])
        if not self._layout.detailed or math.isnan(pressure):
            return [[name, *first], [name]]
        reading = (show(pressure, "pressure", self._scope.units), ACCENT, False)
        return [[name, reading, *first], [name, *first], [name, reading], [name]]
