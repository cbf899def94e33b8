"""A table of sizes as an SVG file: one panel of bars for each figure, over a shared row of sizes."""

import math
from collections.abc import Iterator, Sequence
from html import escape

from pipecheck.report.terminal import printable
from pipecheck.sizing.table import Candidate, SizeTable
from pipecheck.sizing.text import FIGURES, marks, money
from pipecheck.units.display import in_units, show_number
from pipecheck.units.table import UnitSystem

_COLUMN, _PANEL, _MARGIN, _TOP = 96, 160, 24, 68
# Told apart by lightness too; and each size has its result in words.
_COLORS = {"pass": "#2166ac", "warning": "#92b4d8", "fail": "#f0a070", "incomplete": "#b0b0b0"}
_TALLEST = 4.0
"""Times the tallest bar of a size that does not fail. A bar past it is cut, so that the others can be read."""


def draw(table: SizeTable, shown: Sequence[Candidate], title: str, units: UnitSystem) -> bytes:
    loss = "pressure_loss" if any(each.pressure_loss is not None for each in shown) else "friction_rate"
    keys = [key for key in ("velocity", loss, "life_cycle_cost") if any(getattr(c, key) is not None for c in shown)]
    width, foot = max(2 * _MARGIN + _COLUMN * len(shown), 480), _TOP + _PANEL * len(keys)
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{foot + 84}" '
        f'viewBox="0 0 {width} {foot + 84}" font-family="sans-serif" font-size="12" role="img">',
        f"<title>{escape(printable(title))}</title>",
        '<rect width="100%" height="100%" fill="white"/>',
        _text(_MARGIN, 30, title, 'font-size="16" font-weight="bold"'),
    ]
    for place, each in enumerate(shown):
        left, words = _MARGIN + _COLUMN * place, [each.size, each.result, *marks(table, each)]
        if each.size == table.recommended:
            parts.append(
                f'<rect x="{left}" y="{_TOP - 22}" width="{_COLUMN}" height="{foot - _TOP + 98}" fill="#eaf1f8"/>'
            )
        for line, word in enumerate(words):
            style = 'text-anchor="middle"' + ' font-weight="bold"' * (line != 1)
            parts.append(_text(left + _COLUMN / 2, foot + 6 + 15 * line, word, style))
    for place, key in enumerate(keys):
        parts += _panel(shown, key, _TOP + _PANEL * place, units)
    return "\n".join([*parts, "</svg>\n"]).encode("utf-8", "replace")


def _panel(shown: Sequence[Candidate], key: str, top: int, units: UnitSystem) -> Iterator[str]:
    heading, base, reach = FIGURES[key], top + _PANEL - 14, _PANEL - 50
    yield _text(_MARGIN, top + 6, ", ".join(filter(None, (heading.title, heading.unit(units)))), 'font-weight="bold"')
    values = [getattr(each, key) for each in shown]
    sound = max((value or 0 for value, each in zip(values, shown, strict=True) if each.result != "fail"), default=0)
    tallest = min(max(value or 0 for value in values), _TALLEST * sound or math.inf) or 1
    for place, (value, each) in enumerate(zip(values, shown, strict=True)):
        if value is None:
            continue
        middle, height = _MARGIN + _COLUMN * (place + 0.5), reach * min(value / tallest, 1)
        fill = _COLORS[each.result]
        yield f'<rect x="{middle - 22}" y="{base - height:.1f}" width="44" height="{height:.1f}" fill="{fill}"/>'
        if value > tallest:
            yield f'<path d="M{middle - 24} {base - reach + 22} l48 -10" stroke="white" stroke-width="5"/>'
        label = show_number(in_units(value, heading.dimension, units)[0]) if heading.dimension else money(value)
        yield _text(middle, base - height - 5, label, 'text-anchor="middle"')
    yield f'<path d="M{_MARGIN} {base} h{_COLUMN * len(shown)}" stroke="#555"/>'


def _text(x: float, y: float, text: str, style: str) -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" {style}>{escape(printable(text))}</text>'
