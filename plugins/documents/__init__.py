"""Formats for people: a report to submit, as HTML or PDF, and spreadsheets."""

from collections.abc import Callable

from pipecheck.plugin import Format, Report, Style, deferred, hookimpl


def _renderer(module: str, function: str) -> Callable[[Report, Style], str | bytes]:
    return lambda report, _style: deferred(f"{__name__}.{module}", function)(report)


@hookimpl
def pipecheck_formats() -> list[Format]:
    return [
        Format("html", extensions=(".html", ".htm"), render=_renderer("html", "render"), shows_working=True),
        Format("pdf", extensions=(".pdf",), render=_renderer("pdf", "render"), shows_working=True),
        Format(
            "csv",
            extensions=(".csv",),
            render=_renderer("spreadsheets", "findings_csv"),
            wrote=deferred(f"{__name__}.spreadsheets", "is_a_report"),
        ),
        Format("csv-schedules", extensions=(), render=_renderer("spreadsheets", "schedules_csv"), shows_working=True),
        Format(
            "xlsx",
            extensions=(".xlsx",),
            render=_renderer("workbook", "render"),
            shows_working=True,
            wrote=deferred(f"{__name__}.workbook", "is_a_report"),
        ),
    ]
