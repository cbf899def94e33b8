"""The JSON format. Its keys are a promise: add to them, but never rename or remove one."""

import datetime
import json
from collections.abc import Sequence
from dataclasses import fields
from typing import Any

from pipecheck.errors import Location, Problem
from pipecheck.report.model import DesignReport, Finding, Report, Solution, Style
from pipecheck.version import __version__

REPORT_FORMAT = 1


def _plain(item: Any) -> Any:
    if isinstance(item, datetime.date):
        return item.isoformat()
    if isinstance(item, Location):
        return {"path": item.path, "line": item.line, "column": item.column}
    if isinstance(item, Problem):
        return {"message": item.message, "location": item.location}
    keys = {field.name: getattr(item, field.name) for field in fields(item) if field.compare}
    if isinstance(item, Finding):
        keys["unit"] = item.unit
    if isinstance(item, DesignReport):
        keys["verdict"] = item.verdict
    return keys


def dump(data: object) -> str:
    """ASCII, so that it survives any console, and without the `##[` that starts a command in a CI log."""
    return json.dumps(data, default=_plain, allow_nan=False).replace("##[", r"##\u005b") + "\n"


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
