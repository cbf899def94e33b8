"""The calculation sheets of NFPA 13-2025 28.4.2: summary, graph, supply analysis, node analysis and worksheet."""

from collections.abc import Iterator

import numpy as np

from pipecheck.plugin import Amount, Chart, Heading, Section, Series, Sheet, SolvedSystem, UnitSystem, link_loss, show

from .calculation import Calculation, system_volume
from .criteria import covered, criteria
from .demand import supply_pressure
from .friction import EXPONENT
from .keys import HAZARDS
from .layout import Step
from .model import UNKNOWN, fire_of, flowing_in
from .supply import by_schedule
from .worksheet import at_nodes, k_heading, paths, worksheet

_MARGIN = Heading("margin", "pressure-difference")
_PRESSURES = Heading("required", "pressure"), Heading("available", "pressure")
Fact = tuple[str, str | Amount | None]


def sections(solved: SolvedSystem) -> Iterator[Section]:
    fire = fire_of(solved.network)
    cases = {name: each.data for name, each in solved.results.items() if isinstance(each.data, Calculation)}
    schedule = by_schedule(solved.network) if fire.keys.sizing_method == "pipe-schedule" else None
    if demands := cases | ({"pipe schedule": schedule} if schedule else {}):
        yield Section(id="fire-demand", title="Fire demand and supply", sheets=(_overview(demands),))
    for name, found in cases.items():
        rows = paths(found)
        yield Section(
            id=f"fire-calculation-{name}",
            title=f"Hydraulic calculation: {'case' if found.flowing.area == UNKNOWN else 'design area'} {name}",
            sheets=(
                Sheet(title="Summary", columns=[Heading("item"), Heading("value")], rows=_summary(found, solved.units)),
                _supply_analysis(found),
                _node_analysis(found, rows, solved.units),
                worksheet(found, solved.results[name], rows, solved.units),
            ),
            charts=tuple(_graphs(found)),
        )


def _open_ids(found: Calculation) -> list[str]:
    fire, flowing = fire_of(found.network), found.flowing
    by_valves = flowing.area == UNKNOWN and flowing_in(found.network) is not None
    return [(fire.valves if by_valves else fire.sprinklers).ids[row] for row in flowing.rows.tolist()]


def _overview(demands: dict[str, Calculation]) -> Sheet:
    rows: list[tuple[str | float | None, ...]] = []
    for name, found in demands.items():
        point = found.tightest
        judged = (None, None) if found.doubt else (point.available, point.margin)
        rows.append((name, _open_ids(found)[found.demand.governing], point.name, point.flow, point.required, *judged))
    columns = [*map(Heading, ("case", "governed by", "at")), Heading("flow", "flow"), *_PRESSURES, _MARGIN]
    return Sheet(title="Each case's demand, with its hose streams", columns=columns, rows=rows, brief=True)


def _summary(found: Calculation, units: UnitSystem) -> list[Fact]:
    network, fire, point = found.network, fire_of(found.network), found.tightest
    pumps = network.pumps
    facts: list[Fact] = [
        ("System type", fire.keys.system_type),
        ("Volume above ground", Amount(system_volume(network), "volume")),
        ("Friction", network.method.title),
    ]
    if found.flowing.area == UNKNOWN:
        facts += [("Standard", "NFPA 14-2016" * fire.has_nfpa14), ("Hose valves flowing", ", ".join(_open_ids(found)))]
        governing = found.flowing.rows[found.demand.governing]
        facts += [
            ("Needed at the governing outlet", Amount(fire.valves.residual[governing], "pressure")),
            ("Loss in its valve", Amount(fire.valves.loss[governing], "pressure-difference")),
        ]
    else:
        facts += _area_facts(found, units)
    facts += [
        ("Highest outlet's elevation", Amount(network.nodes.elevation[found.flowing.node].max(), "length")),
        ("Governing outlet", _open_ids(found)[found.demand.governing]),
        ("Total demand", Amount(found.flow("supply").sum(), "flow")),
        (f"Required at {point.name}", Amount(point.required, "pressure")),
        ("Available there", "not known" if found.doubt else Amount(point.available, "pressure")),
        ("Margin", None if found.doubt else Amount(point.margin, "pressure-difference")),
    ]
    for row, name in enumerate(network.supplies.ids):
        facts.append((f"Flow test of {name}", str(fire.supplies["tested_on"][row] or "")))
        facts.append((f"Volume of {name}", Amount(fire.supplies["volume"][row], "volume")))
    facts += [(f"Rated flow of {name}", Amount(pumps.rated_flow[row], "flow")) for row, name in enumerate(pumps.ids)]
    return [fact for fact in facts if fact[1] and not (isinstance(fact[1], Amount) and np.isnan(fact[1].value))]


def _area_facts(found: Calculation, units: UnitSystem) -> list[Fact]:
    fire, row = fire_of(found.network), found.flowing.area
    areas, sprinklers, members, least = fire.areas, fire.sprinklers, fire.areas.members[row], criteria(fire, row)
    factors = "".join(f" x {factor:.3g} ({name})" for name, factor in least.factors.items())
    responses = dict.fromkeys(np.where(sprinklers.quick[members], "quick", "standard").tolist())
    return [
        ("Standard", fire.edition and f"NFPA 13-{fire.edition}"),
        ("Hazard", HAZARDS[areas.hazard[row]]),
        ("Basis", areas.basis[row]),
        ("Ceiling height", Amount(areas.ceiling_height[row], "length")),
        ("Ceiling slope", "over 2 in 12" if areas.sloped[row] else "2 in 12 or less"),
        ("Density", Amount(areas.density[row], "discharge-density")),
        ("Area calculated", Amount(covered(fire, row), "area")),
        ("Area required", Amount(least.area, "area")),
        ("Adjustments", factors and show(least.base, "area", units) + factors),
        ("Sprinklers flowing", f"{len(members)}, {' and '.join(responses)} response"),
        ("Most area per sprinkler", Amount(sprinklers.area[members].max(), "area")),
        ("Sprinkler flow", Amount(found.demand.discharge.sum(), "flow")),
        ("Inside hose", Amount(areas.inside_flow[row] or np.nan, "flow")),
        (f"Hose stream at {found.network.nodes.ids[areas.hose_node[row]]}", Amount(areas.hose_flow[row], "flow")),
    ]


def _supply_analysis(found: Calculation) -> Sheet:
    network, supplies = found.network, found.network.supplies
    columns = [Heading("source"), Heading("node"), Heading("elevation", "length"), Heading("static", "pressure")]
    columns += [Heading("residual", "pressure"), Heading("test flow", "flow"), Heading("demand", "flow")]
    stated = zip(supplies.node, supplies.pressure, supplies.test_drop, supplies.test_flow, strict=True)
    sources = [
        (network.nodes.ids[node], network.nodes.elevation[node], static, static - drop, flow)
        for node, static, drop, flow in stated
    ]
    rows = [
        (point.name, *source, point.flow, point.required, point.available, point.margin)
        for point, source in zip(
            found.supplies + found.regulators, [*sources, *[(None,) * 5] * len(found.regulators)], strict=True
        )
    ]
    return Sheet(title="Supply analysis", columns=[*columns, *_PRESSURES, _MARGIN], rows=rows)


def _node_analysis(found: Calculation, steps: list[list[Step]], units: UnitSystem) -> Sheet:
    nodes, pressure, (k, discharge) = found.network.nodes, found.pressure, at_nodes(found, units)
    notes: dict[int, list[str]] = {}
    for place, (node, name) in enumerate(zip(found.flowing.node.tolist(), _open_ids(found), strict=True)):
        notes.setdefault(node, []).append(name + " (governs)" * (place == found.demand.governing))
    for node, point in zip(found.network.supplies.node.tolist(), found.supplies, strict=True):
        notes.setdefault(node, []).append(point.name)
    shown = sorted({*notes, *(node for row in steps for node in (row[0][1], row[-1][2]))})
    columns = [Heading("node"), Heading("notes"), Heading("elevation", "length"), k_heading(units)]
    columns += [Heading("pressure", "pressure"), Heading("discharge", "flow"), Heading("hose or other", "flow")]
    rows = [
        (
            *(nodes.ids[node], ", ".join(notes.get(node, ())), nodes.elevation[node], k[node], pressure[node]),
            *(discharge[node] or None, nodes.demand[node] or None),
        )
        for node in shown
    ]
    return Sheet(title="Node analysis", columns=columns, rows=rows, note="Pressures are those required.")


def _graphs(found: Calculation) -> Iterator[Chart]:
    network, supplies = found.network, found.network.supplies
    feeding = [row for row, point in enumerate(found.supplies) if point.flow > 0]
    running = np.flatnonzero(found.flow("pump") > 0)
    for row in feeding:
        point, node, test_flow = found.supplies[row], supplies.node[row], supplies.test_flow[row]
        flows = np.linspace(0, np.fmax(1.25 * point.flow, test_flow), 21)
        curve = supply_pressure(network, flows[:, None])[0][:, row]
        series = [Series(name="Supply", points=list(zip(flows, curve, strict=True)))]
        if test_flow > 0:
            test = [(0, curve[0]), (test_flow, curve[0] - supplies.test_drop[row])]
            series.append(Series(name="Flow test", points=test, drawn_as="points", labels=["static", "residual"]))
        required = point.required
        if len(feeding) == len(running) == 1 and (rated := network.pumps.curve[running[0]]):
            # Pump and demand are both referred to the supply's node, so that the gap between them is the margin.
            upstream = point.flow - found.flow("pump")[running[0]]
            most = max(rated[0][-1] * network.pumps.count[running[0]], point.flow - upstream)
            through = np.linspace(0, most, 21)
            boost = np.array([_boost(found, running[0], flow) for flow in through])
            combined = supply_pressure(network, (through + upstream)[:, None])[0][:, row] + boost
            series.append(Series(name="Supply and pump", points=list(zip(through + upstream, combined, strict=True))))
            required += _boost(found, running[0], point.flow - upstream)
        governing = found.flowing.node[found.demand.governing]
        lift = (network.nodes.elevation[governing] - network.nodes.elevation[node]) * network.weight
        system = found.demand.discharge.sum() if len(feeding) == 1 and found.flowing.area != UNKNOWN else point.flow
        series.append(Series(name="Demand", points=[(0, lift), (system, required)]))
        if point.flow > system * (1 + 1e-6):
            series.append(Series(name="Hose streams", points=[(system, required), (point.flow, required)]))
        series.append(Series(name="Total demand", points=[(point.flow, required)], drawn_as="points"))
        axes = {"x": Heading("Flow", "flow"), "y": Heading("Pressure", "pressure")}
        yield Chart(title=f"Supply and demand at {point.name}", series=tuple(series), x_exponent=EXPONENT, **axes)


def _boost(found: Calculation, pump: int, flow: float) -> float:
    return float(-link_loss(found.network, "pump", np.full(len(found.network.pumps), flow))[0][pump])
