"""Hydraulic results as tables, with enough on each line to redo it by hand."""

from pipecheck.report.model import Results, Solution, Style
from pipecheck.report.terminal import Page
from pipecheck.units.display import display_unit, show_number
from pipecheck.units.table import UnitSystem

_ROWS_SHOWN = 200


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
    for key, (heading, dimension) in results.shown.items():
        values = results.columns[key]
        if dimension:
            name, unit = display_unit(dimension, units)
            columns.append(
                [
                    heading,
                    name,
                    *(show_number((value - unit.offset) / unit.scale, 4) for value in values[shown].tolist()),
                ]
            )
        else:
            columns.append([heading, "", *values[shown]])
    page.table(list(zip(*columns, strict=True)), heads=2)
    if hidden := len(results.ids) - len(results.ids[shown]):
        page.line(f"  ... and {hidden:,} more; --all shows them.")
