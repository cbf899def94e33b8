"""Draws each pipe's velocity against the lowest maximum that a rule sets for it."""

from collections.abc import Iterator

import numpy as np

from pipecheck.plugin import (
    Floats,
    Heading,
    SolvedSystem,
    in_units,
    show_number,
)

from .charts import axis_title, ticks
from .model import Figure, Room, Tone
from .schedules import flowing_cases, velocities
from .scope import MARKS, RANK, Scope, tone_of
from .svg import COLORS, INK, MUTED, RULE, WHITE, WIDTH, Canvas, clipped, flowed, rectangle, through, width_of

_BARS = Room(whole=40, kept=24)
_BAR_PITCH = 15.5
_PALE = "#a9c2d8"


def velocity_limits(scope: Scope, system: SolvedSystem, cases: list[str]) -> Floats:
    """By case and pipe: the lowest maximum that a rule sets, or NaN."""
    limits = np.full((len(cases), len(system.network.pipes)), np.nan)
    for place, case in enumerate(cases):
        for rule in system.rules_on("pipe", "velocity", case):
            limits[place] = np.fmin(limits[place], system.elements("pipe", case).limit(rule, "max"))
    # A Python check shows its limit only where it fails.
    rows = {name: row for row, name in enumerate(system.network.pipes.ids)}
    for element, case, limit, _ in _too_fast(scope, system):
        if case in cases:
            cell = cases.index(case), rows[element]
            limits[cell] = np.fmin(limits[cell], limit)
    return limits


def _too_fast(scope: Scope, system: SolvedSystem) -> Iterator[tuple[str, str, float, Tone]]:
    for each in scope.design.findings:
        about = each.system, each.kind, each.dimension, each.bound
        if about == (system.network.id, "pipe", "velocity", "max") and each.case and each.limit is not None:
            yield each.element, each.case, each.limit, tone_of(each)


def velocity_bars(scope: Scope, system: SolvedSystem) -> Figure | None:
    cases, ids, units = flowing_cases(system), system.network.pipes.ids, system.units
    if not cases or not len(ids):
        return None
    speeds = np.nan_to_num([velocities(system.results[case]) for case in cases])
    limits = velocity_limits(scope, system, cases)
    # Where there is no limit the speed decides, below every pipe that has one.
    urgency = np.where(np.isnan(limits), -1 / (1 + speeds), speeds / np.fmax(limits, 1e-6)).round(9)
    worst = urgency.argmax(axis=0)
    rows = np.argsort(-urgency.max(axis=0), kind="stable")[: _BARS.for_rows(len(ids))]
    speed, limit = (each[worst[rows], rows] * in_units(1, "velocity", units)[0] for each in (speeds, limits))
    tones = {name: tone for name, _, _, tone in sorted(_too_fast(scope, system), key=lambda each: -RANK[each[3]])}

    names = [clipped(ids[row]) for row in rows]
    in_case = [clipped(cases[worst[row]], 20) for row in rows]
    left = max(map(width_of, names)) + 12
    right = WIDTH - 122 - max(map(width_of, ["Case", *in_case]))
    scale = ticks(0, float(np.nanmax([speed, limit])) * 1.02, 8)
    per_unit, bottom = (right - left) / scale[-1], 20 + _BAR_PITCH * len(rows)
    canvas = Canvas()
    for tick in scale:
        canvas.path(
            through([(left + tick * per_unit, 18), (left + tick * per_unit, bottom)]), RULE if tick else MUTED, 0.7
        )
        canvas.text((left + tick * per_unit, bottom + 10), show_number(tick, 6), MUTED, "middle")
    canvas.text(((left + right) / 2, bottom + 27), axis_title(Heading("velocity", "velocity"), units), INK, "middle")
    for offset, title, anchor in ((70, "Velocity", "end"), (108, "Limit", "end"), (118, "Case", "start")):
        canvas.text((right + offset, 9), title, INK, anchor, bold=True)
    for place, row in enumerate(rows.tolist()):
        y, tone = 20 + _BAR_PITCH * (place + 0.5), tones.get(ids[row])
        canvas.text((left - 7, y), names[place], INK, "end", bold=bool(tone))
        canvas.path(
            rectangle((left, y - 4.5, left + speed[place] * per_unit, y + 4.5)), fill=COLORS[tone] if tone else _PALE
        )
        if not np.isnan(limit[place]):
            _limit_tick(canvas, left + limit[place] * per_unit, y)
        if tone:
            canvas.mark((right + 16, y), tone)
        canvas.text((right + 70, y), show_number(speed[place]), COLORS[tone] if tone else INK, "end", bold=bool(tone))
        canvas.text((right + 108, y), show_number(limit[place]).replace("-", "–"), INK, "end")
        canvas.text((right + 118, y), in_case[place], MUTED)
    used = [tone for tone in MARKS if tone in {tones.get(ids[row]) for row in rows}]
    limited = not np.isnan(limit).all()
    keys = ["Limit"] * limited + [MARKS[tone] for tone in used]
    starts = flowed([18 + width_of(key) for key in keys], left, bottom + 44, WIDTH)
    if limited:
        _limit_tick(canvas, starts[0][0] + 6, starts[0][1])
    for (x, y), tone in zip(starts[limited:], used, strict=True):
        canvas.mark((x + 6, y), tone)
    for (x, y), key in zip(starts, keys, strict=True):
        canvas.text((x + 18, y), key)
    box = (0, 0, WIDTH, bottom + 36 + 18 * bool(keys))
    return canvas.figure("Velocity against its limit" if limited else "Velocity", box, _caption(limit, len(ids)))


def _caption(limits: Floats, pipes: int) -> str:
    unlimited = np.isnan(limits)
    if unlimited.all():
        caption, chosen = "Each pipe in its fastest case. No rule gives a known maximum for these pipes.", "fastest"
    else:
        caption, chosen = "Each pipe in the case that brings it nearest to its lowest maximum.", "nearest to a limit"
        caption += " Where no rule gives a known maximum, the fastest case is shown." * bool(unlimited.any())
    return caption + f" Of {pipes:,} pipes, the {len(limits)} {chosen} are drawn." * (len(limits) < pipes)


def _limit_tick(canvas: Canvas, x: float, y: float) -> None:
    canvas.path(through([(x, y - 6.5), (x, y + 6.5)]), WHITE, 4)
    canvas.path(through([(x, y - 6.5), (x, y + 6.5)]), INK, 2)
