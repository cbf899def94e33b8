"""Fixtures, and the peak flows that follow from them."""

from pipecheck.plugin import hookimpl


@hookimpl
def pipecheck_disciplines() -> list[object]:
    return []
