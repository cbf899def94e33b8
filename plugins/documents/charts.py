"""Draws a Chart: lines and points between two axes."""

import math
from collections.abc import Sequence

from pipecheck.plugin import Chart, Heading, Series, UnitSystem, in_units, show, show_number

from .model import Figure, sentence_case
from .svg import (
    ACCENT,
    INK,
    MUTED,
    RULE,
    WHITE,
    WIDTH,
    Canvas,
    Point,
    Space,
    around,
    at,
    circle,
    clipped,
    flowed,
    rectangle,
    through,
    width_of,
)

_FRAME = (58.0, 8.0, WIDTH - 16, 268.0)
_COLORS = (ACCENT, "#b86a00", "#1c6b42", "#5b45a8", MUTED)
# Dashes and shapes tell series apart where colour cannot.
_DASHES = ("", "7 4", "2 3", "10 3 2 3")
_SHAPES = (circle(3.6), "m-3.5-3.5h7v7h-7z", "m0-5l4.6 8h-9.2z", "m0-5l5 5l-5 5l-5-5z")
_SIDES = ("ne", "se", "nw", "sw", "n", "s", "e", "w")


def ticks(low: float, high: float, most: int) -> list[float]:
    """Round numbers that span the range.

    >>> ticks(0, 83, 5)
    [0.0, 20.0, 40.0, 60.0, 80.0, 100.0]
    """
    high = high if high - low > 1e-9 * max(abs(low), 1e-3) else low + 1
    decade = 10.0 ** math.floor(math.log10((high - low) / most))
    step = next(decade * each for each in (1, 2, 5, 10) if (high - low) / (decade * each) <= most * (1 + 1e-9))
    return [step * count for count in range(math.floor(low / step + 1e-6), math.ceil(high / step - 1e-6) + 1)]


def axis_title(heading: Heading, units: UnitSystem) -> str:
    unit = heading.unit(units)
    return sentence_case(heading.title) + f" ({unit})" * bool(unit)


class _Axis:
    """It always shows zero."""

    def __init__(self, values: Sequence[float], start: float, end: float, most: int, exponent: float = 1.0) -> None:
        low, high = min([0, *values]), max([0, *values])
        # The upright axis leaves room for a label over its highest point.
        self.ticks = ticks(low, high + 0.04 * (high - low) * (end < start), most)
        self._start, self._end, self._exponent = start, end, exponent

    def _bent(self, value: float) -> float:
        return math.copysign(abs(value) ** self._exponent, value)

    def place(self, value: float) -> float:
        low, high = self._bent(self.ticks[0]), self._bent(self.ticks[-1])
        return self._start + (self._end - self._start) * (self._bent(value) - low) / (high - low)


def draw_chart(chart: Chart, units: UnitSystem, caption: str = "") -> Figure:
    def read(value: float, heading: Heading) -> float:
        return in_units(value, heading.dimension or "number", units)[0]

    left, top, right, bottom = _FRAME
    shown = [series for series in chart.series if series.points]
    numbers = [[(read(x, chart.x), read(y, chart.y)) for x, y in series.points] for series in shown]
    across = _Axis(
        [x for each in numbers for x, _ in each],
        left + 12 * (chart.x_exponent == 1),
        right,
        10 if chart.x_exponent == 1 else 16,
        chart.x_exponent,
    )
    up = _Axis([y for each in numbers for _, y in each], bottom, top, 8)
    canvas, space = Canvas(), Space(_FRAME)
    _grid(canvas, across, up)
    scale = f", spaced as {chart.x.title.lower()} to the power {chart.x_exponent:g}" * (chart.x_exponent != 1)
    canvas.text(((left + right) / 2, bottom + 30), axis_title(chart.x, units) + scale, INK, "middle")
    canvas.text((9, (top + bottom) / 2), axis_title(chart.y, units), INK, "middle", turn=-90)

    placed = [[(across.place(x), up.place(y)) for x, y in each] for each in numbers]
    names = [clipped(series.name, 80) for series in shown]
    legend = flowed([32 + width_of(name) for name in names], left, bottom + 52, right)
    for place in sorted(range(len(shown)), key=lambda place: shown[place].drawn_as == "points"):
        (x, y), points = legend[place], placed[place]
        _series(canvas, shown, place, points)
        _series(
            canvas, shown, place, [(x, y), (x + 26, y)] if shown[place].drawn_as == "line" else [(x + 19, y)], key=True
        )
        canvas.text((x + 32, y), names[place])
        if shown[place].drawn_as == "line":
            space.take_line(points)
        for point in _marked(shown[place], points):
            space.take(around(point, 4))
    for place in sorted(range(len(shown)), key=lambda place: shown[place].drawn_as == "line"):
        labelled = list(zip(placed[place], _labels(chart, shown[place], units), strict=False))
        # The ends matter most.
        for point, label in labelled[-1:] + labelled[:-1]:
            lines = [(clipped(label, 48), _COLORS[place % len(_COLORS)], False)]
            if label and not space.label(canvas, [point], lines, _SIDES, 7):
                space.label(canvas, [point], lines, _SIDES, 14)
    return canvas.figure(chart.title, (0, 0, WIDTH, (legend[-1][1] if legend else bottom + 30) + 10), caption)


def _labels(chart: Chart, series: Series, units: UnitSystem) -> Sequence[str]:
    """A lone point is there to be read, so it shows its numbers."""
    if series.labels or len(series.points) > 1:
        return series.labels
    x, y = series.points[0]
    return [f"{show(x, chart.x.dimension or 'number', units)} at {show(y, chart.y.dimension or 'number', units)}"]


def _grid(canvas: Canvas, across: _Axis, up: _Axis) -> None:
    left, top, right, bottom = _FRAME
    lines = [through([(across.place(tick), top), (across.place(tick), bottom)]) for tick in across.ticks]
    lines += [through([(left, up.place(tick)), (right, up.place(tick))]) for tick in up.ticks]
    canvas.path("".join(lines), RULE, 0.6)
    canvas.path(rectangle(_FRAME) + through([(left, up.place(0)), (right, up.place(0))]), MUTED, 0.8)
    written = -math.inf
    for tick in across.ticks:
        text, x = show_number(tick, 6), across.place(tick)
        if x - width_of(text) / 2 > written + 5:
            canvas.text((x, bottom + 12), text, MUTED, "middle")
            written = x + width_of(text) / 2
    for tick in up.ticks:
        canvas.text((left - 6, up.place(tick)), show_number(tick, 6), MUTED, "end")


def _marked(series: Series, points: Sequence[Point]) -> Sequence[Point]:
    if series.drawn_as == "points":
        return points
    return [point for point, label in zip(points, series.labels, strict=False) if label]


def _series(canvas: Canvas, shown: Sequence[Series], place: int, points: Sequence[Point], *, key: bool = False) -> None:
    series, color = shown[place], _COLORS[place % len(_COLORS)]
    like = sum(each.drawn_as == series.drawn_as for each in shown[:place])
    if series.drawn_as == "points":
        canvas.path("".join(at(point, _SHAPES[like % len(_SHAPES)]) for point in points), WHITE, 0.8, color)
        return
    canvas.path(through(points), color, 1.5 if like else 2, dash=_DASHES[like % len(_DASHES)])
    if not key:
        canvas.path("".join(at(point, circle(2.4)) for point in _marked(series, points)), color, 1.2, WHITE)
