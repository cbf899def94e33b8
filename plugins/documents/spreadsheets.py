"""The findings and schedules as plain rows, never shortened, with numbers in the design's units; and CSV."""

import codecs
import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from typing import Any

from pipecheck.plugin import DesignReport, Report, SolvedSystem, in_units, printable

from . import schedules
from .schedules import Column

FINDING_KEYS = (
    *("design", "verdict", "status", "severity", "rule", "system", "kind", "element", "case", "cases", "value"),
    *("limit", "bound", "unit", "message", "citation", "advice", "variance", "file", "line"),
)
SCHEDULE_KEYS = ("design", "system", "case", "kind", "element", "quantity", "value", "unit", "text")


def rounded(number: float) -> float:
    """Without the noise of a round trip through SI units."""
    return float(f"{number:.12g}")


def finding_rows(design: DesignReport) -> Iterator[list[Any]]:
    """One for each rule and element, and one for each error that stopped the check."""
    verdict = design.verdict

    def row(**cells: Any) -> list[Any]:
        return [design.path, verdict, *map(cells.get, FINDING_KEYS[2:])]

    for error in design.errors:
        file, line = (error.location.path, error.location.line) if error.location else (None, None)
        yield row(status="invalid", severity="error", message=error.message, file=file, line=line)
    for finding in design.findings:
        numbers: dict[str, Any] = {}
        for key in ("value", "limit"):
            if finding.dimension and (number := getattr(finding, key)) is not None:
                shown, numbers["unit"] = in_units(number, finding.dimension, design.units)
                numbers[key] = rounded(shown)
        keys = (
            "status",
            "severity",
            "rule",
            "system",
            "kind",
            "case",
            "bound",
            "message",
            "citation",
            "advice",
            "variance",
        )
        shared = {key: getattr(finding, key) for key in keys} | numbers
        shared |= {"cases": ", ".join(finding.cases), "file": finding.location.path, "line": finding.location.line}
        for element in finding.elements or (finding.element,):
            yield row(element=element, **shared)


def schedule_parts(system: SolvedSystem) -> Iterator[tuple[str, str, list[Column]]]:
    """Each kind of element in each case, with its columns."""
    network = system.network
    described = {
        kind: schedules.places(network, kind) + schedules.descriptions(network, kind, system.units)
        for kind in schedules.kinds_in(network)
    }
    for case, solved in system.results.items():
        results = schedules.results(solved)
        for kind, columns in described.items():
            yield kind, case, columns + results.get(kind, [])


def _schedule_rows(design: DesignReport) -> Iterator[list[Any]]:
    for error in design.errors:
        yield [design.path, None, None, None, None, "invalid", None, None, str(error)]
    for name, system in design.systems.items():
        for kind, case, columns in schedule_parts(system):
            read = [(each.heading, *schedules.as_read(each, design.units)) for each in columns]
            for row, element in enumerate(system.network.ids(kind)):
                for heading, values, unit in read:
                    if values[row] not in (None, ""):
                        cells = (rounded(values[row]), unit, None) if heading.dimension else (None, None, values[row])
                        yield [design.path, name, case, kind, element, heading.title, *cells]


def findings_csv(report: Report) -> str:
    return _csv(FINDING_KEYS, (row for design in report.designs for row in finding_rows(design)))


def schedules_csv(report: Report) -> str:
    return _csv(SCHEDULE_KEYS, (row for design in report.designs for row in _schedule_rows(design)))


def is_a_report(content: bytes) -> bool:
    headings = (f"{','.join(keys)},".encode() for keys in (FINDING_KEYS[:3], SCHEDULE_KEYS[:4]))
    return content.removeprefix(codecs.BOM_UTF8).startswith(tuple(headings))


def _inert(text: str) -> str:
    """A spreadsheet runs a cell that starts with one of these signs, unless an apostrophe comes first."""
    text = printable(text)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def _csv(keys: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    stream = io.StringIO()
    writer, inert = csv.writer(stream, lineterminator="\n"), cache(_inert)
    writer.writerow(keys)
    writer.writerows([inert(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
    text = stream.getvalue()
    # Excel needs the byte order mark to read UTF-8; other programs are happier without it.
    return text if text.isascii() else f"\ufeff{text}"
