"""Shapes and labels in SVG, with no style sheet or script, so that a browser and Typst draw the same picture."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from html import escape
from itertools import pairwise, product

from pipecheck.plugin import printable

from .model import Figure, Tone

INK, MUTED, RULE, WASH, ACCENT, WHITE = "#1b2733", "#5b6773", "#d5dbe1", "#f3f6f9", "#17507e", "#fff"
COLORS: dict[Tone, str] = {
    "error": "#b3261e",
    "warning": "#b86a00",
    "unknown": "#47525e",
    "variance": "#5b45a8",
    "note": "#1f6a94",
}
TYPE_SIZE = 11.0
_SERIF_SIZE = 12.0
"""The PDF's face is smaller than the sans-serif that the HTML's style sheet puts in its place."""
LINE_HEIGHT = 12.0
WIDTH = 716.0
"""Of a picture that fills the page."""

Point = tuple[float, float]
Box = tuple[float, float, float, float]
"""Left, top, right and bottom."""

# Each mark differs in outline and in sign, so that it survives a black and white copy.
_MARKS: dict[Tone, tuple[str, str]] = {
    "error": ("m-3-7h6l4 4v6l-4 4h-6l-4-4v-6z", "m-2.7-2.7l5.4 5.4m0-5.4l-5.4 5.4"),
    "warning": ("m0-8l8 14h-16z", "m0-3v4m0 2.6v.1"),
    "unknown": ("m-6-6h12v12h-12z", "m-2.2-1.8a2.2 2.2 0 1 1 3.2 2q-1 .4-1 1.1m0 2.4v.1"),
    "variance": ("m0-8l8 8l-8 8l-8-8z", "m-2.5-2.3l2.5 5.3l2.5-5.3"),
    "note": ("m-6 0a6 6 0 1 0 12 0a6 6 0 1 0-12 0z", "m0-3v.1m0 2.5v3.6"),
}


def width_of(text: str, size: float = TYPE_SIZE) -> float:
    """In a common sans-serif, erring wide."""
    return size * sum(map(_ems, text))


def _ems(letter: str) -> float:
    if letter in " .,:;-/()fijlrtI":
        return 0.33
    return 1.0 if letter > "\u2e7f" else 0.86 if letter in "mwMW" else 0.7 if letter.isupper() else 0.57


def clipped(text: str, most: int = 26) -> str:
    """Ids often differ only at their ends, so the middle goes."""
    return text if len(text) <= most else f"{text[: most // 2]}…{text[1 - most // 2 :]}"


def through(points: Iterable[Point]) -> str:
    return "M" + "L".join(f"{x:.1f} {y:.1f}" for x, y in points)


def at(point: Point, shape: str) -> str:
    """`shape` is a path in relative steps."""
    return f"M{point[0]:.1f} {point[1]:.1f}{shape}"


def circle(radius: float) -> str:
    return f"m{-radius} 0a{radius} {radius} 0 1 0 {2 * radius} 0a{radius} {radius} 0 1 0 {-2 * radius} 0z"


def rectangle(box: Box) -> str:
    return f"M{box[0]:.1f} {box[1]:.1f}H{box[2]:.1f}V{box[3]:.1f}H{box[0]:.1f}z"


def around(point: Point, reach: float) -> Box:
    return point[0] - reach, point[1] - reach, point[0] + reach, point[1] + reach


class Canvas:
    def __init__(self) -> None:
        self._parts: list[str] = []

    def add(self, other: "Canvas") -> None:
        self._parts += other._parts

    def path(self, steps: str, stroke: str = "none", width: float = 1, fill: str = "none", dash: str = "") -> None:
        if steps:
            dashes = f' stroke-dasharray="{dash}" stroke-linecap="butt"' * bool(dash)
            self._parts.append(f'<path d="{steps}" stroke="{stroke}" stroke-width="{width:g}" fill="{fill}"{dashes}/>')

    def text(
        self, point: Point, text: str, color: str = INK, anchor: str = "start", *, bold: bool = False, turn: int = 0
    ) -> None:
        """`point` is halfway up the letters."""
        x, y = point
        keys = f' text-anchor="{anchor}"' * (anchor != "start") + ' font-weight="700"' * bold
        keys += f' transform="rotate({turn} {x:.1f} {y:.1f})"' * bool(turn)
        self._parts.append(f'<text x="{x:.1f}" y="{y + 3.7:.1f}" fill="{color}"{keys}>{escape(printable(text))}</text>')

    def mark(self, point: Point, tone: Tone, hint: str = "", link: str = "") -> None:
        outline, sign = _MARKS[tone]
        if link:
            self._parts.append(f'<a href="#{link}"><title>{escape(printable(hint))}</title>')
        self.path(at(point, outline), WHITE, 1, COLORS[tone])
        self.path(at(point, sign), WHITE, 1.5)
        self._parts.append("</a>" * bool(link))

    def figure(self, title: str, box: Box, caption: str = "") -> Figure:
        width, height = box[2] - box[0], box[3] - box[1]
        svg = (
            f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="{box[0]:.1f} {box[1]:.1f} {width:.1f} {height:.1f}" '
            f'role="img" aria-label="{escape(printable(title))}" font-family="Libertinus Serif" '
            f'font-size="{_SERIF_SIZE:g}" stroke-linejoin="round" stroke-linecap="round">{"".join(self._parts)}</svg>'
        )
        return Figure(title, svg, width, height, caption)


def flowed(widths: Sequence[float], left: float, top: float, right: float) -> list[Point]:
    """Where each entry of a legend starts."""
    x, y, starts = left, top, []
    for width in widths:
        if x > left and x + width > right:
            x, y = left, y + 19
        starts.append((x, y))
        x += width + 18
    return starts


class Space:
    """What is taken, so that no label is written over a line or another label."""

    _CELL = 40

    def __init__(self, within: Box = (-math.inf, -math.inf, math.inf, math.inf), *, over_lines: bool = False) -> None:
        self._within, self._over_lines = within, over_lines
        self._taken: dict[tuple[int, int], list[Box]] = defaultdict(list)
        self.extent: Box = (math.inf, math.inf, -math.inf, -math.inf)

    def _cells(self, box: Box) -> Iterator[list[Box]]:
        left, top, right, bottom = (int(edge // self._CELL) for edge in box)
        return (self._taken[x, y] for x in range(left, right + 1) for y in range(top, bottom + 1))

    def take(self, box: Box) -> None:
        for cell in self._cells(box):
            cell.append(box)
        left, top, right, bottom = self.extent
        self.extent = min(left, box[0]), min(top, box[1]), max(right, box[2]), max(bottom, box[3])

    def take_line(self, points: Sequence[Point]) -> None:
        for (x, y), (to_x, to_y) in pairwise(points):
            across, down = to_x - x, to_y - y
            steps = int(min(abs(across), abs(down)) / 3) + 1
            for step in range(steps):
                xs = sorted((x + across * step / steps, x + across * (step + 1) / steps))
                ys = sorted((y + down * step / steps, y + down * (step + 1) / steps))
                self.take((xs[0] - 1, ys[0] - 1, xs[1] + 1, ys[1] + 1))

    def is_free(self, box: Box) -> bool:
        left, top, right, bottom = box
        if left < self._within[0] or top < self._within[1] or right > self._within[2] or bottom > self._within[3]:
            return False
        return not any(
            left < each[2] and each[0] < right and top < each[3] and each[1] < bottom
            for cell in self._cells(box)
            for each in cell
        )

    def label(
        self,
        canvas: Canvas,
        points: Sequence[Point],
        lines: Sequence[tuple[str, str, bool]],
        sides: Sequence[str],
        gap: float,
    ) -> bool:
        """Writes lines of (text, colour, bold) on the first free side, such as `ne`, of one of the points."""
        width = max(width_of(text) * (1.07 if bold else 1) for text, _, bold in lines)
        height = LINE_HEIGHT * len(lines) - 1
        # First with room to spare beyond it, so that it plainly belongs to its own point.
        for spare, (x, y), side in product((8, 0), points, sides):
            off = gap * 0.72 if len(side) == 2 else gap
            left = x + off if "e" in side else x - off - width if "w" in side else x - width / 2
            top = y + off if "s" in side else y - off - height if "n" in side else y - height / 2
            west, north, east, south = (spare * (facing not in side) for facing in "eswn")
            if self.is_free((left - west / 2, top - north, left + width + east / 2, top + height + south)):
                self.take((left - 3, top, left + width + 3, top + height))
                if self._over_lines:
                    canvas.path(rectangle((left - 1, top, left + width + 1, top + height)), fill="#ffffffd8")
                anchor, share = ("start", 0) if "e" in side else ("end", 1) if "w" in side else ("middle", 0.5)
                for place, (text, color, bold) in enumerate(lines):
                    canvas.text((left + share * width, top + 5.5 + LINE_HEIGHT * place), text, color, anchor, bold=bold)
                return True
        return False
