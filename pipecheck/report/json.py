"""The JSON format. Its keys are a promise: add to them, but never rename or remove one."""

import datetime
import json
from collections.abc import Sequence
from dataclasses import fields
from functools import cache
from typing import Any

from pipecheck.errors import Location, Problem
from pipecheck.report.model import DesignReport, Finding, Report, Solution, Style
from pipecheck.version import __version__

REPORT_FORMAT = 1


@cache
def _keys_of(kind: type[Any]) -> tuple[str, ...]:
    if kind is Location:
        return ("path", "line", "column", "sheet")
    if kind is Problem:
        return ("message", "location")
    derived = {Finding: ("unit",), DesignReport: ("verdict",)}.get(kind, ())
    return (*(field.name for field in fields(kind) if field.compare), *derived)


def _plain(item: Any) -> Any:
    if isinstance(item, datetime.date):
        return item.isoformat()
    return {key: getattr(item, key) for key in _keys_of(item.__class__)}


def dump(data: object) -> str:
    """ASCII, so that it survives any console, and without what starts a command in a CI log."""
    return (
        json.dumps(data, default=_plain, allow_nan=False).replace("##[", r"##\u005b").replace("##vso[", r"##vso\u005b")
        + "\n"
    )


def render_report(report: Report, _style: Style) -> str:
    return dump(
        {
            "report_format": REPORT_FORMAT,
            "version": __version__,
            "as_of": report.as_of,
            "verdict": report.verdict,
            "plugins": [{"name": name, "version": version} for name, version in report.plugins.items()],
            "designs": report.designs,
        }
    )


def render_solutions(solutions: Sequence[Solution]) -> str:
    designs = [
        {
            "path": solution.path,
            "errors": solution.errors,
            "assumptions": solution.assumptions,
            "systems": {
                name: {
                    "cases": {
                        case: {array: results.rows() for array, results in arrays.items()}
                        for case, arrays in system.cases.items()
                    },
                    "unsolved": system.unsolved,
                    "residuals": system.residuals,
                }
                for name, system in solution.systems.items()
            },
        }
        for solution in solutions
    ]
    return dump({"report_format": REPORT_FORMAT, "version": __version__, "designs": designs})
