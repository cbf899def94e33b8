"""Formats for people."""

from pipecheck.plugin import hookimpl


@hookimpl
def pipecheck_formats() -> list[object]:
    return []
