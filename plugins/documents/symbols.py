"""The schematic's symbols, and its legend."""

import cmath
from collections.abc import Collection

from .model import Tone, sentence_case
from .scope import MARKS
from .svg import ACCENT, INK, MUTED, WHITE, Canvas, Point, at, circle, flowed, through, width_of

PATH_COLOR = "#bfdcf5"
CLOSED_DASH = "2 3"

# Outlines about the origin, for flow to the right.
_BOX = (-10 - 7j, 10 - 7j, 10 + 7j, -10 + 7j)
_OUTLINES: dict[str, tuple[complex, ...]] = {
    "valve": (-9 - 6j, 9 + 6j, 9 - 6j, -9 + 6j),
    "equipment": _BOX,
    "terminal": _BOX,
}
_COIL = (-10, -6 - 4.5j, -2 + 4.5j, 2 - 4.5j, 6 + 4.5j, 10)
_IMPELLER = (7, -3.5 + 6j, -3.5 - 6j)
_ARROW = (4, -3.5 + 3.2j, -3.5 - 3.2j)


def _turned(shape: tuple[complex, ...], point: Point, heading: float) -> str:
    corners = (complex(*point) + corner * cmath.rect(1, heading) for corner in shape)
    return through((corner.real, corner.imag) for corner in corners)


def arrow(point: Point, heading: float) -> str:
    return _turned(_ARROW, point, heading) + "z"


def device(canvas: Canvas, kind: str, point: Point, heading: float = 0) -> None:
    if kind == "pump":
        canvas.path(at(point, circle(9)), INK, 1.3, WHITE)
        canvas.path(_turned(_IMPELLER, point, heading) + "z", fill=INK)
        return
    canvas.path(_turned(_OUTLINES[kind], point, heading) + "z", INK, 1.3, WHITE)
    if kind == "terminal":
        canvas.path(_turned(_COIL, point, heading), INK, 1)


def supply(canvas: Canvas, point: Point) -> None:
    canvas.path(at(point, circle(7)), ACCENT, 1.5, WHITE)
    canvas.path(at(point, circle(3.8)), fill=ACCENT)


def draws(canvas: Canvas, points: Collection[Point], *, flowing: bool) -> None:
    """Nodes where water can leave."""
    canvas.path("".join(at(point, circle(4.2)) for point in points), ACCENT, 1.4, ACCENT if flowing else WHITE)


def legend(canvas: Canvas, used: Collection[str], left: float, top: float, right: float) -> float:
    """Returns how far down it reaches."""
    names = {
        "supply": "Supply",
        "flowing": "Draws water",
        "idle": "Draws none in this case",
        **{kind: sentence_case(kind) for kind in ("pump", *_OUTLINES)},
        "closed": "Closed",
        "path": "Critical path",
    }
    tones: dict[str, Tone] = {tone: tone for tone in MARKS}
    shown = {key: name for key, name in (*names.items(), *MARKS.items()) if key in used}
    starts = flowed([26 + width_of(name) for name in shown.values()], left, top, right)
    for (key, name), (x, y) in zip(shown.items(), starts, strict=True):
        middle, line = (x + 10, y), through([(x + 2, y), (x + 18, y)])
        if key in tones:
            canvas.mark(middle, tones[key])
        elif key == "supply":
            supply(canvas, middle)
        elif key in ("flowing", "idle"):
            draws(canvas, [middle], flowing=key == "flowing")
        elif key == "closed":
            canvas.path(line, MUTED, 1.4, dash=CLOSED_DASH)
        elif key == "path":
            canvas.path(line, PATH_COLOR, 8)
            canvas.path(line, INK, 1.4)
        else:
            device(canvas, key, middle)
        canvas.text((x + 26, y), name, MUTED)
    return starts[-1][1] + 12 if starts else top
