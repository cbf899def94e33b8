"""A system's chapter: its pictures, what plugins add, and the schedules."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from pipecheck.plugin import Heading, Indices, Section, Sheet, SolvedSystem, UnitSystem, counted, in_units, show, some

from . import plots, schedules
from .charts import draw_chart
from .critical_path import find_critical_path
from .model import Block, Cell, Facts, Field, Header, Paragraph, Room, Table, Text, aligned, sentence_case, shortened
from .schedules import Column, column
from .schematic import draw_schematic
from .scope import RANK, Scope

Results = Mapping[str, Mapping[str, list[Column]]]
"""By case, then by kind."""


def chapter(scope: Scope, name: str) -> Iterator[Block]:
    yield Header(1, f"System {name}", scope.element(name, "system", name), new_page=True)
    system = scope.design.systems.get(name)
    if system:
        yield from _overview(scope, system)
    for place, section in enumerate(scope.design.sections):
        if section.system == name:
            yield from _section(scope, section, scope.anchor("section", str(place)))
    if system:
        yield from _Schedules(scope, system).blocks()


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
    figures = [plots.pressure_profile(system, path), plots.velocity_bars(scope, system), *plots.pump_curves(system)]
    if drawn := [figure for figure in figures if figure]:
        yield Header(2, "Charts", scope.anchor("charts", network.id))
        yield from drawn


def _section(scope: Scope, section: Section, anchor: str) -> Iterator[Block]:
    yield Header(2, section.title, anchor)
    yield from map(Paragraph, section.text)
    brief = [sheet for sheet in section.sheets if sheet.brief]
    yield from (_sheet(scope, sheet) for sheet in brief)
    yield from (draw_chart(chart, scope.units) for chart in section.charts)
    yield from (_sheet(scope, sheet) for sheet in section.sheets if not sheet.brief)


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


class _Schedules:
    def __init__(self, scope: Scope, system: SolvedSystem) -> None:
        self._scope, self._system, self._network = scope, system, system.network
        self._results: Results = {case: schedules.results(solved) for case, solved in system.results.items()}
        self._flowing = schedules.flowing_cases(system)

    def blocks(self) -> Iterator[Block]:
        network = self._network
        yield Header(2, "Schedules", self._scope.anchor("schedules", network.id))
        for kind in schedules.kinds_in(network):
            yield from self._nodes() if kind == "node" else self._elements(kind)
        if network.pipes and self._flowing:
            yield Header(2, "Pipe calculations", self._scope.anchor("calculations", network.id))
            yield from self._calculations()

    def _rows(self, kind: str, room: Room) -> tuple[Indices, str]:
        """Those to show, in the design's order, and what to say if that is not all."""
        ids = self._network.ids(kind)
        count = room.for_rows(len(ids))
        if count == len(ids):
            return np.arange(count), ""
        solved = [self._system.results[case] for case in self._flowing]
        urgency, then = np.zeros(len(ids)), "the first"
        if solved and kind == "pipe":
            urgency, then = np.fmax.reduce([schedules.velocities(each) for each in solved]), "the fastest"
        elif solved and kind == "node":
            urgency, then = -np.fmin.reduce([each.pressure for each in solved]), "the lowest pressures"
        marks = self._scope.marks[self._network.id, kind]
        rank = [RANK[marks[name].tone] if name in marks else len(RANK) for name in ids]
        which = f"those with findings, then {then}" if marks else then
        return np.sort(np.lexsort((-urgency, np.array(rank)))[:count]), shortened(count, len(ids), which)

    def _cells(self, each: Column, rows: Indices) -> tuple[Field, list[Cell]]:
        heading, units = each.heading, self._scope.units
        values, unit = schedules.as_read(Column(heading, each.values[rows]), units)
        cells: list[Cell]
        if heading == Heading("Size"):
            bores = self._network.pipes.bore[rows].tolist()
            cells = [Text(name, order=bore) for name, bore in zip(values, bores, strict=True)]
        elif heading.dimension:
            cells = [text or "–" for text in aligned(values)]
        else:
            cells = [text or "" for text in values]
        return Field(heading.title, unit, bool(heading.dimension) or heading.title == "Size"), cells

    def _table(self, title: str, kind: str, columns: Sequence[Column], room: Room, *, home: bool) -> Table:
        """An element's `home` is the row that links lead to, and that shows its findings."""
        scope, system = self._scope, self._network.id
        rows, cut = self._rows(kind, room)
        ids = self._network.ids(kind)
        names = [ids[row] for row in rows.tolist()]
        shown: list[tuple[Field, Sequence[Cell]]] = [(Field(sentence_case(kind.replace("-", " "))), names)]
        shown += [self._cells(each, rows) for each in columns]
        if home and (marks := scope.marks[system, kind]):
            shown.append((Field("Findings"), [scope.status(marks.get(name)) for name in names]))
        fields, cells = zip(*shown, strict=True)
        anchors = [scope.element(system, kind, name) for name in names] if home else ()
        return Table(title, fields, list(zip(*cells, strict=True)), anchors, shortened=cut)

    def _described(self, kind: str) -> list[Column]:
        return schedules.places(self._network, kind) + schedules.descriptions(self._network, kind, self._scope.units)

    def _nodes(self) -> Iterator[Table]:
        """One row for each node, with the cases across it, a few at a time."""
        across = [
            Column(Heading(f"{each.heading.title}, {case}", each.heading.dimension), each.values)
            for title in ("Demand", "Pressure")
            for case, kinds in self._results.items()
            for each in kinds["node"]
            if each.heading.title == title and (title == "Pressure" or each.values.any())
        ]
        starts = range(0, len(across), 9)
        for start in starts:
            columns, room = self._described("node") + across[start : start + 9], self._scope.room.shared_by(len(starts))
            yield self._table("Nodes" + ", continued" * bool(start), "node", columns, room, home=not start)

    def _elements(self, kind: str) -> Iterator[Table]:
        network, room, title = self._network, self._scope.room, schedules.title_of(self._network, kind)
        if kind == "pipe":
            lengths = [column("Bore", "diameter", network.pipes.bore), column("Length", "length", network.pipes.length)]
            yield self._table(title, kind, self._described(kind) + lengths, room, home=True)
            return
        cases = [case for case in self._flowing or self._results if self._results[case].get(kind)]
        if len(cases) <= 1:
            columns = self._described(kind) + [each for case in cases for each in self._results[case][kind]]
            yield self._table(title + "".join(f", case {case}" for case in cases), kind, columns, room, home=True)
            return
        yield self._by_case(title, kind, cases)

    def _by_case(self, title: str, kind: str, cases: Sequence[str]) -> Table:
        """A row for each element in each case."""
        count, room = len(self._network.ids(kind)), self._scope.room
        each_case = Room(max(room.whole // len(cases), 1), max(room.kept // len(cases), 1))
        parts = schedules.merged([self._results[case][kind] for case in cases], [count] * len(cases))
        tables = []
        for place, case in enumerate(cases):
            results = [Column(each.heading, each.values[place * count : (place + 1) * count]) for each in parts]
            columns = [*self._described(kind), column("Case", None, [case] * count), *results]
            tables.append(self._table(title, kind, columns, each_case, home=True))
        first = tables[0]
        rows = [row for of_element in zip(*(table.rows for table in tables), strict=True) for row in of_element]
        anchors = [each for anchor in first.anchors for each in (anchor, *[""] * (len(cases) - 1))]
        cut = first.shortened and shortened(len(rows), count * len(cases), "those with findings, then the first")
        return first._replace(rows=rows, anchors=anchors, shortened=cut)

    def _calculations(self) -> Iterator[Block]:
        network, room = self._network, self._scope.room.shared_by(len(self._flowing))
        yield Facts(self._equations())
        for place, case in enumerate(self._flowing):
            solved = self._system.results[case]
            columns = list(self._results[case]["pipe"])
            if not network.is_line_list:
                start, end, elevation = network.pipes.start, network.pipes.end, network.nodes.elevation
                if (rise := elevation[end] - elevation[start]).any():
                    columns.append(column("Rise", "pressure-difference", rise * network.weight))
                columns.append(column("From", "pressure", solved.pressure[start]))
                columns.append(column("To", "pressure", solved.pressure[end]))
            yield self._table(f"Case {case}", "pipe", columns, room, home=False)._replace(folded=place > 0)
        if still := [case for case in self._results if case not in self._flowing]:
            yield Paragraph(f"Nothing flows in case {some(still)}, so no pipe has a loss there.", small=True)

    def _equations(self) -> list[tuple[str, Cell]]:
        network = self._network
        formula = network.method.formula
        lines = [("Friction", network.method.title + f": {formula}" * bool(formula))]
        if network.fluid.phase == "liquid":
            lines += [
                ("Velocity", "flow ÷ (π × bore² ÷ 4)"),
                (
                    "Re, f",
                    "Re = density × velocity × bore ÷ viscosity; friction = f × density × velocity² ÷ (2 × bore)",
                ),
                ("Loss", "friction × (length + fittings) + K × density × velocity² ÷ 2"),
            ]
        if not network.is_line_list:
            text = "to = from − rise − loss, where rise = density × g × height gained. A negative flow runs backwards"
            lines.append(("Pressure", f"{text}, and its loss is added."))
        return list(lines)
