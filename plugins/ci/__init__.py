"""Formats for CI systems."""

from pipecheck.plugin import hookimpl


@hookimpl
def pipecheck_formats() -> list[object]:
    return []
