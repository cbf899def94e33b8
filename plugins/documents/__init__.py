"""Formats for people: a report to submit, as HTML or PDF, and spreadsheets."""

from collections.abc import Callable
from importlib import import_module

from pipecheck.plugin import Format, Report, Style, hookimpl


def _on_demand(module: str, function: str) -> Callable[[Report, Style], str | bytes]:
    def render(report: Report, _style: Style) -> str | bytes:
        content: str | bytes = getattr(import_module(module, __name__), function)(report)
        return content

    return render


def _is_our_csv(content: bytes) -> bool:
    return content.removeprefix(b"\xef\xbb\xbf").startswith((b"design,verdict,status,", b"design,system,case,kind,"))


def _is_our_workbook(content: bytes) -> bool:
    from .workbook import is_a_report

    return is_a_report(content)


@hookimpl
def pipecheck_formats() -> list[Format]:
    return [
        Format("html", extensions=(".html", ".htm"), render=_on_demand(".html", "render"), shows_working=True),
        Format("pdf", extensions=(".pdf",), render=_on_demand(".pdf", "render"), shows_working=True),
        Format("csv", extensions=(".csv",), render=_on_demand(".spreadsheets", "findings_csv"), wrote=_is_our_csv),
        Format("csv-schedules", extensions=(), render=_on_demand(".spreadsheets", "schedules_csv"), shows_working=True),
        Format(
            "xlsx",
            extensions=(".xlsx",),
            render=_on_demand(".workbook", "render"),
            shows_working=True,
            wrote=_is_our_workbook,
        ),
    ]
