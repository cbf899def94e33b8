"""A system's chapter: its pictures, what plugins add, and the schedules."""

from collections.abc import Iterator, Sequence
from typing import Any

from pipecheck.plugin import Heading, Section, Sheet, SolvedSystem, UnitSystem, counted, in_units, show, some

from . import plots, schedules
from .charts import draw_chart
from .critical_path import find_critical_path
from .model import Block, Cell, Facts, Field, Header, Paragraph, Table, Text, aligned, sentence_case, shortened
from .schedule_tables import Schedules
from .schematic import draw_schematic
from .scope import Scope
from .velocity_bars import velocity_bars


def chapter(scope: Scope, name: str) -> Iterator[Block]:
    yield Header(1, f"System {name}", scope.element(name, "system", name), new_page=True)
    system = scope.design.systems.get(name)
    if system:
        yield from _overview(scope, system)
    for place, section in enumerate(scope.design.sections):
        if section.system == name:
            yield from _section(scope, section, scope.anchor("section", str(place)))
    if system:
        yield from Schedules(scope, system).blocks()


def _overview(scope: Scope, system: SolvedSystem) -> Iterator[Block]:
    network, units = system.network, scope.units
    counts = [counted(len(network.ids(kind)), kind.replace("-", " ")) for kind in schedules.kinds_in(network)]
    fluid = f"{network.fluid.title} at {show(network.temperature, 'temperature', units)}"
    if network.fluid.phase == "liquid":
        density = show(network.properties.density, "density", units, digits=4)
        fluid += f": {density}, {show(network.properties.viscosity, 'viscosity', units, digits=4)}"
    yield Facts(
        [
            ("Service", network.service.id),
            ("Fluid", fluid if network.fluid.phase == "liquid" else network.fluid.title),
            ("Friction", network.method.title),
            ("Fittings", network.fitting_method.title),
            ("Elements", ", ".join(counts)),
            ("Cases", some(list(system.cases), 30)),
        ],
        columns=2,
    )
    for case, cause in system.unsolved.items():
        yield Paragraph(f"Case {case} has no solution: {cause}")
    path = find_critical_path(system)
    if not network.is_line_list:
        yield Header(2, "Schematic", scope.anchor("schematic", network.id))
        yield draw_schematic(scope, system, path)
    figures = [plots.pressure_profile(system, path), velocity_bars(scope, system), *plots.pump_curves(system)]
    if drawn := [figure for figure in figures if figure]:
        yield Header(2, "Charts", scope.anchor("charts", network.id))
        yield from drawn


def _section(scope: Scope, section: Section, anchor: str) -> Iterator[Block]:
    yield Header(2, section.title, anchor)
    yield from map(Paragraph, section.text)
    yield from (_sheet(scope, sheet) for sheet in section.sheets[:1])
    yield from (draw_chart(chart, scope.units) for chart in section.charts)
    yield from (_sheet(scope, sheet) for sheet in section.sheets[1:])


def _sheet(scope: Scope, sheet: Sheet) -> Table:
    rows = sheet.rows[: scope.room.for_rows(len(sheet.rows))]
    fields, columns = [], []
    for place, heading in enumerate(sheet.columns):
        held = [row[place] for row in rows]
        numeric = bool(heading.dimension) or all(not isinstance(cell, str) for cell in held)
        fields.append(Field(sentence_case(heading.title), heading.unit(scope.units), numeric))
        columns.append(_sheet_cells(heading, held, scope.units))
    cut = shortened(len(rows), len(sheet.rows), "the first")
    return Table(sheet.title, fields, list(zip(*columns, strict=True)), note=sheet.note, shortened=cut)


def _sheet_cells(heading: Heading, held: Sequence[Any], units: UnitSystem) -> list[Cell]:
    if heading.dimension == "size":
        return [Text(heading.show(cell, units), order=cell if isinstance(cell, float) else None) for cell in held]
    numbers = [
        in_units(cell, heading.dimension or "number", units)[0] if isinstance(cell, float) else None for cell in held
    ]
    return [text or heading.show(cell, units) for text, cell in zip(aligned(numbers), held, strict=True)]
