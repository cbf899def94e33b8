"""Reads pipe schedules from spreadsheets."""

from pipecheck.plugin import hookimpl


@hookimpl
def pipecheck_readers() -> list[object]:
    return []
