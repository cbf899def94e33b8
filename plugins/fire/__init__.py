"""Sprinklers and standpipes."""

from pipecheck.plugin import hookimpl


@hookimpl
def pipecheck_disciplines() -> list[object]:
    return []
