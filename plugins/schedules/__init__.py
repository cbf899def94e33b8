"""Reads pipe schedules from spreadsheets."""

from collections.abc import Iterator, Mapping
from typing import Any

from pipecheck.plugin import FileReader, Imported, hookimpl


def _read(path: str, content: bytes, options: Mapping[str, Any]) -> Imported:
    from .reader import read_schedule

    return read_schedule(path, content, options)


@hookimpl
def pipecheck_readers() -> Iterator[FileReader]:
    yield FileReader(
        "schedule",
        # The last three are claimed only to say how to save them.
        extensions=(".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".xlsb", ".ods"),
        read=_read,
        options=(
            *("nodes", "sheets", "rows", "columns", "units", "materials", "services"),
            *("decimal", "encoding", "system", "catalogue"),
        ),
    )
