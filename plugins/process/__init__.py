"""Gas, steam, wall thickness and pressure ratings."""

from pipecheck.plugin import hookimpl


@hookimpl
def pipecheck_disciplines() -> list[object]:
    return []
