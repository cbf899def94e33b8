"""The charts that any system has: pressure along its critical path, and pump curves."""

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
    link_loss,
    named,
    show,
    some,
)

from .charts import draw_chart
from .critical_path import CriticalPath
from .model import Figure

_MOST_PUMPS = 8
_MOST_NAMED_NODES = 40


def pressure_profile(system: SolvedSystem, path: CriticalPath | None) -> Figure | None:
    if path is None:
        return None
    need, units, nodes = path.need, system.units, path.nodes
    solved = system.results[need.case]
    network = solved.network
    lengths = [float(network.pipes.length[step.row]) if step.kind == "pipe" else 0.0 for step in path.steps]
    along, pressures = [0.0, *accumulate(lengths)], path.pressure.values[nodes]
    if not np.isfinite(pressures).all():
        return None
    names = [network.nodes.ids[node] for node in nodes]
    every = -(-len(nodes) // _MOST_NAMED_NODES)
    labels = [
        name * (place % every == 0 or node == need.node)
        for place, (name, node) in enumerate(zip(names, nodes, strict=True))
    ]
    series = [
        Series(
            name=f"{path.pressure.heading.title} in case {need.case}",
            points=list(zip(along, pressures, strict=True)),
            labels=labels,
        )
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
            point = along[-1], need.required
            series.append(Series(name=f"Needed at {subject}", points=[point], labels=[needs], drawn_as="points"))
    caption = f"From node {names[0]} {'through' if need.kind == 'terminal' else 'to'} {subject}, which {why}."
    if solved.unproven[nodes].any():
        caption += " These pressures rest on the duty found for a pump that the design does not specify."
    x, y = Heading("length of pipe", "length"), Heading("pressure", "pressure")
    return draw_chart(Chart(title="Pressure along the critical path", x=x, y=y, series=tuple(series)), units, caption)


def pump_curves(system: SolvedSystem) -> Iterator[Figure]:
    network, pumps = system.network, system.network.pumps
    curved = [row for row, curve in enumerate(pumps.curve) if curve]
    # Those that run come first.
    curved.sort(key=lambda row: not any(solved.flow["pump"][row] > 0 for solved in system.results.values()))
    if not curved:
        return
    low, high = np.array([curve_range(curve) if curve else (0, 0) for curve in pumps.curve]).T
    flows = np.linspace(low, high, 61)
    heads = np.array([-link_loss(network, "pump", each * pumps.count)[0] / network.weight for each in flows])
    # Pumps that would have the same chart share one.
    alike: dict[tuple[str, str], list[int]] = defaultdict(list)
    for row in curved:
        figure = _pump_chart(system, row, flows[:, row], heads[:, row], "")
        if (figure.svg, figure.caption) not in alike and len(alike) == _MOST_PUMPS:
            break
        alike[figure.svg, figure.caption].append(row)
    drawn = sum(map(len, alike.values()))
    for place, rows in enumerate(alike.values(), 1):
        title = "P" + named("pump", [pumps.ids[row] for row in rows])[1:]
        figure = _pump_chart(system, rows[0], flows[:, rows[0]], heads[:, rows[0]], title)
        more = f" Only {drawn} of {len(curved):,} pumps are drawn." * (place == len(alike) and drawn < len(curved))
        yield figure._replace(caption=figure.caption + more)


def _pump_chart(system: SolvedSystem, row: int, flows: Floats, heads: Floats, title: str) -> Figure:
    pumps, units = system.network.pumps, system.units
    count = int(pumps.count[row])
    names = {1: "Pump curve"} if count == 1 else {count: f"{count} pumps in parallel", 1: "One pump"}
    series = [Series(name=name, points=list(zip(flows * many, heads, strict=True))) for many, name in names.items()]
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
    if any(head < np.interp(flow / count, flows, heads, right=-np.inf) - 0.02 * heads.max() for flow, head in points):
        caption += " A point under the curve is the head that the system takes, with the pump slowed or throttled."
    x, y = Heading("flow", "flow"), Heading("head", "head")
    return draw_chart(Chart(title=title, x=x, y=y, series=tuple(series)), units, caption)
