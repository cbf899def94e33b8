"""The charts that any system has: pressure along its critical path, velocities, and pump curves."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import accumulate

import numpy as np

from pipecheck.plugin import (
    Chart,
    Floats,
    Heading,
    Series,
    SolvedSystem,
    curve_range,
    in_units,
    link_loss,
    show,
    show_number,
    some,
)

from .charts import axis_title, draw_chart, ticks
from .critical_path import CriticalPath
from .model import Figure, Tone
from .schedules import flowing_cases, velocities
from .scope import MARKS, RANK, Scope, tone_of
from .svg import COLORS, INK, MUTED, RULE, WIDTH, Canvas, clipped, flowed, rectangle, through, width_of

_MOST_BARS = 30
_MOST_PUMPS = 8
_MOST_NAMED_NODES = 40
_BAR_PITCH = 17
_PALE = "#a9c2d8"


def pressure_profile(system: SolvedSystem, path: CriticalPath | None) -> Figure | None:
    if path is None:
        return None
    need, units, nodes = path.need, system.units, path.nodes
    solved = system.results[need.case]
    network = solved.network
    lengths = [float(network.pipes.length[step.row]) if step.kind == "pipe" else 0.0 for step in path.steps]
    along, pressures = [0.0, *accumulate(lengths)], solved.pressure[nodes]
    if not np.isfinite(pressures).all():
        return None
    names = [network.nodes.ids[node] for node in nodes]
    every = -(-len(nodes) // _MOST_NAMED_NODES)
    labels = [
        name * (place % every == 0 or node == need.node)
        for place, (name, node) in enumerate(zip(names, nodes, strict=True))
    ]
    series = [
        Series(name=f"Pressure in case {need.case}", points=list(zip(along, pressures, strict=True)), labels=labels)
    ]
    rise = network.nodes.elevation[nodes] - network.nodes.elevation[path.start]
    if rise.any() and not any(step.kind in ("pump", "valve") for step in path.steps):
        lossless = pressures[0] - rise * network.weight
        series.append(Series(name="After elevation alone", points=list(zip(along, lossless, strict=True))))
    subject = f"{need.kind.replace('-', ' ')} {network.ids(need.kind)[need.row]}"
    if np.isnan(need.required):
        why = f"has the lowest pressure of any that draws water: {show(need.spare, 'pressure', units)}"
    else:
        dimension = "pressure-difference" if need.kind == "terminal" else "pressure"
        has, needs = (show(value, dimension, units, digits=4) for value in (need.spare + need.required, need.required))
        why = (
            f"has the least pressure to spare: {has}{' across it' * (need.kind == 'terminal')}, where it needs {needs}"
        )
        if need.kind != "terminal":
            series.append(Series(name=f"Needed at {subject}", points=[(along[-1], need.required)], drawn_as="points"))
    caption = f"From node {names[0]} {'through' if need.kind == 'terminal' else 'to'} {subject}, which {why}."
    if solved.unproven[nodes].any():
        caption += " These pressures rest on the duty found for a pump that the design does not specify."
    x, y = Heading("length of pipe", "length"), Heading("pressure", "pressure")
    return draw_chart(Chart(title="Pressure along the critical path", x=x, y=y, series=tuple(series)), units, caption)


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
    rows = np.argsort(-urgency.max(axis=0), kind="stable")[:_MOST_BARS]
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
    keys = ["Limit", *(MARKS[tone] for tone in used)]
    starts = flowed([18 + width_of(key) for key in keys], left, bottom + 46, WIDTH)
    _limit_tick(canvas, starts[0][0] + 6, starts[0][1])
    for (x, y), tone in zip(starts[1:], used, strict=True):
        canvas.mark((x + 6, y), tone)
    for (x, y), key in zip(starts, keys, strict=True):
        canvas.text((x + 18, y), key)
    caption = "Each pipe in the case that brings it nearest to its lowest maximum velocity."
    if np.isnan(limit).any():
        caption += " Where no limit is drawn, no rule gives a known figure for the pipe, and its fastest case is shown."
    if len(rows) < len(ids):
        caption += f" Only the {len(rows)} nearest to their limits, of {len(ids):,} pipes, are drawn."
    return canvas.figure("Velocity against its limit", (0, 0, WIDTH, starts[-1][1] + 10), caption)


def _limit_tick(canvas: Canvas, x: float, y: float) -> None:
    canvas.path(through([(x, y - 6.5), (x, y + 6.5)]), "#fff", 4)
    canvas.path(through([(x, y - 6.5), (x, y + 6.5)]), INK, 2)


def pump_curves(system: SolvedSystem) -> Iterator[Figure]:
    network, units = system.network, system.units
    pumps = network.pumps
    curved = [row for row, curve in enumerate(pumps.curve) if curve]
    # Those that run come first.
    curved.sort(key=lambda row: not any(solved.flow["pump"][row] > 0 for solved in system.results.values()))
    if not curved:
        return
    low, high = np.array([curve_range(curve) if curve else (0, 0) for curve in pumps.curve]).T
    flows = np.linspace(low, high, 61)
    heads = np.array([-link_loss(network, "pump", each * pumps.count)[0] / network.weight for each in flows])
    for row in curved[:_MOST_PUMPS]:
        count = int(pumps.count[row])
        names = {1: "Pump curve"} if count == 1 else {count: f"{count} pumps in parallel", 1: "One pump"}
        series = [
            Series(name=name, points=list(zip(flows[:, row] * running, heads[:, row], strict=True)))
            for running, name in names.items()
        ]
        duties: dict[str, list[tuple[str, float, float]]] = defaultdict(list)
        for case, solved in system.results.items():
            flow, head = float(solved.flow["pump"][row]), float(-solved.drop("pump")[row])
            if flow > 0 and np.isfinite(head):
                duties[f"{show(flow, 'flow', units)} at {show(head, 'head', units)}"].append((case, flow, head))
        cases = [some([case for case, _, _ in each], 2) for each in duties.values()]
        points = [each[0][1:] for each in duties.values()]
        series.append(Series(name="Operating point", points=points, labels=cases, drawn_as="points"))
        caption = "; ".join(f"{duty} ({case})" for duty, case in zip(duties, cases, strict=True))
        caption = f"Operating points: {caption}." if duties else "It delivers nothing in any case."
        if not np.isnan(pumps.set_point[row]):
            caption += " It slows down to hold a set pressure, so it may work below its full-speed curve."
        if row == curved[:_MOST_PUMPS][-1] and len(curved) > _MOST_PUMPS:
            caption += f" Only {_MOST_PUMPS} of {len(curved):,} pump curves are drawn."
        x, y = Heading("flow", "flow"), Heading("head", "head")
        yield draw_chart(Chart(title=f"Pump {pumps.ids[row]}", x=x, y=y, series=tuple(series)), units, caption)
