"""Reads EPANET's input files."""

from pipecheck.plugin import hookimpl


@hookimpl
def pipecheck_readers() -> list[object]:
    return []
