"""A system's schedules and pipe calculations, as a document's tables."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from pipecheck.plugin import GRAVITY, Heading, Indices, SolvedSystem, some

from . import schedules
from .model import Block, Cell, Facts, Field, Header, Paragraph, Room, Table, Text, aligned, sentence_case, shortened
from .schedules import Column, column
from .scope import RANK, Scope

_CASES_ACROSS = 9

Results = Mapping[str, Mapping[str, list[Column]]]
"""By case, then by kind."""


class Schedules:
    def __init__(self, scope: Scope, system: SolvedSystem) -> None:
        self._scope, self._system, self._network = scope, system, system.network
        self._results: Results = {case: schedules.results(solved) for case, solved in system.results.items()}
        self._flowing = schedules.flowing_cases(system)
        self._steps_add_up = not self._network.is_line_list and self._network.fluid.phase == "liquid"

    def _distinct(self, kind: str, cases: Sequence[str]) -> dict[str, str]:
        """Cases with the same numbers are shown once: the first of them, and the names of all."""
        alike: dict[object, list[str]] = defaultdict(list)
        for case in cases:
            columns = self._columns(kind, case)
            numbers = [
                (h.title, values.astype(np.float32).tobytes() if h.dimension else tuple(values))
                for h, values in columns
            ]
            alike[tuple(numbers)].append(case)
        return {same[0]: ", ".join(same) for same in alike.values()}

    def _columns(self, kind: str, case: str) -> list[Column]:
        network, columns = self._network, list(self._results[case][kind])
        if kind == "pipe" and self._steps_add_up:
            start, end, elevation = network.pipes.start, network.pipes.end, network.nodes.elevation
            pressure = schedules.pressures(self._system.results[case]).values
            if (rise := elevation[end] - elevation[start]).any():
                columns.append(column("Rise", "pressure-difference", rise * network.pipes.density * GRAVITY))
            columns += [column("P from", "pressure", pressure[start]), column("P to", "pressure", pressure[end])]
        return columns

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
        alike: dict[tuple[Heading, bytes], tuple[Column, list[str]]] = {}
        for case, kinds in self._results.items():
            for each in kinds["node"]:
                # A head follows from the pressure and the elevation.
                numbers = each.values.astype(np.float32) if each.heading.dimension not in (None, "head") else None
                if numbers is not None and (each.heading.dimension == "pressure" or np.nan_to_num(numbers).any()):
                    alike.setdefault((each.heading, numbers.tobytes()), (each, []))[1].append(case)
        across = [
            column(f"{each.heading.title}: {some(cases, 3)}", each.heading.dimension, each.values)
            for each, cases in sorted(alike.values(), key=lambda pair: pair[0].heading.dimension == "pressure")
        ]
        starts = range(0, len(across) or 1, _CASES_ACROSS)
        for start in starts:
            columns, room = (
                self._described("node") + across[start : start + _CASES_ACROSS],
                self._scope.room.shared_by(len(starts)),
            )
            yield self._table("Nodes" + ", continued" * bool(start), "node", columns, room, home=not start)

    def _elements(self, kind: str) -> Iterator[Table]:
        network, room, title = self._network, self._scope.room, schedules.title_of(self._network, kind)
        if kind == "pipe":
            lengths = [column("Bore", "diameter", network.pipes.bore), column("Length", "length", network.pipes.length)]
            yield self._table(title, kind, self._described(kind) + lengths, room, home=True)
            return
        cases = self._distinct(kind, [case for case in self._flowing or self._results if self._results[case].get(kind)])
        if len(cases) > 1:
            yield self._by_case(title, kind, cases)
            return
        columns = self._described(kind) + [each for case in cases for each in self._results[case][kind]]
        yield self._table(
            title + "".join(f", case {names}" for names in cases.values()), kind, columns, room, home=True
        )

    def _by_case(self, title: str, kind: str, cases: Mapping[str, str]) -> Table:
        """A row for each element in each case."""
        count, room = len(self._network.ids(kind)), self._scope.room
        each_case = Room(max(room.whole // len(cases), 1), max(room.kept // len(cases), 1))
        parts = schedules.merged([self._results[case][kind] for case in cases], [count] * len(cases))
        tables = []
        for place, case in enumerate(cases.values()):
            results = [Column(each.heading, each.values[place * count : (place + 1) * count]) for each in parts]
            columns = [*self._described(kind), column("Case", None, [case] * count), *results]
            tables.append(self._table(title, kind, columns, each_case, home=True))
        first = tables[0]
        rows = [row for of_element in zip(*(table.rows for table in tables), strict=True) for row in of_element]
        anchors = [each for anchor in first.anchors for each in (anchor, *[""] * (len(cases) - 1))]
        cut = first.shortened and shortened(len(rows), count * len(cases), "those with findings, then the first")
        return first._replace(rows=rows, anchors=anchors, shortened=cut)

    def _calculations(self) -> Iterator[Block]:
        cases = self._distinct("pipe", self._flowing)
        room = self._scope.room.shared_by(len(cases))
        yield Facts(self._equations())
        for place, (case, names) in enumerate(cases.items()):
            table = self._table(f"Case {names}", "pipe", self._columns("pipe", case), room, home=False)
            yield table._replace(folded=place > 0)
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
        if self._steps_add_up:
            text = "P to = P from − rise − loss; rise = density × g × height gained. A negative flow runs backwards"
            lines.append(("Pressure", f"{text}, and its loss is added."))
        return list(lines)
