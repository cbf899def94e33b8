"""Hydraulic results as tables, with enough on each line to redo it by hand."""

import numpy as np

from pipecheck.report.model import Results, Solution, Style
from pipecheck.report.terminal import Page
from pipecheck.units.display import display_unit, show_number
from pipecheck.units.table import UnitSystem

_ROWS_SHOWN = 200
# The heading and dimension of each column that is shown.
_COLUMNS = {
    "bore": ("bore", "diameter"),
    "length": ("length", "length"),
    "equivalent_length": ("fittings", "length"),
    "loss_coefficient": ("K", "number"),
    "flow": ("flow", "flow"),
    "velocity": ("velocity", "velocity"),
    "reynolds": ("Re", "number"),
    "friction_factor": ("f", "number"),
    "friction_rate": ("friction", "friction-rate"),
    "pressure_loss": ("loss", "pressure-difference"),
    "demand": ("demand", "flow"),
    "head": ("head", "head"),
    "pressure": ("pressure", "pressure"),
    "available_pressure": ("available", "pressure-difference"),
    "required_pressure": ("required", "pressure-difference"),
    "power": ("power", "power"),
    "npsh_available": ("NPSHa", "head"),
    "state": ("state", ""),
}


def render_solution(solution: Solution, style: Style) -> str:
    page = Page(style)
    page.errors(solution.errors)
    for name, system in solution.systems.items():
        for case, arrays in system.cases.items():
            page.heading(f"System {name}, case {case}")
            for array, results in arrays.items():
                if results.ids:
                    page.gap()
                    _table(page, array, results, solution.units)
        for case, why in system.unsolved.items():
            page.heading(f"System {name}, case {case}")
            page.paragraph("  No solution: ", why)
    page.assumptions(solution.assumptions, name_systems=len(solution.systems) > 1)
    return str(page)


def _table(page: Page, array: str, results: Results, units: UnitSystem) -> None:
    shown = slice(None if page.style.complete else _ROWS_SHOWN)
    columns = [[array, "", *results.ids[shown]]]
    for key, (heading, dimension) in _COLUMNS.items():
        values = results.columns.get(key)
        unused = key in ("equivalent_length", "loss_coefficient") and not np.any(values)
        if values is None or unused or (array, key) == ("supplies", "available_pressure"):
            continue
        if dimension:
            name, unit = display_unit(dimension, units)
            columns.append([heading, name, *(show_number(value / unit.scale, 4) for value in values[shown].tolist())])
        else:
            columns.append([heading, "", *values[shown]])
    page.table(list(zip(*columns, strict=True)), heads=2)
    if hidden := len(results.ids) - len(results.ids[shown]):
        page.line(f"  ... and {hidden:,} more; --all shows them.")
