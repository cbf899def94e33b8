"""A reader turns another program's file into the keys of a design."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import field
from typing import Any

from pipecheck.catalogue import Part
from pipecheck.design.positions import KeyPath
from pipecheck.design.source import Source
from pipecheck.errors import Location
from pipecheck.record import Record


class Imported(Record, kw_only=True):
    design: dict[str, Any]
    """As a design file would be parsed: quantities are text with a unit."""
    locate: Callable[[KeyPath], Location]
    """From a path into `design`, such as `("systems", 0, "pipes", 3)`, to its place in the file that was read."""
    assumptions: Sequence[str] = field(default_factory=tuple)


class FileReader(Part, kw_only=True):
    """`read(path, content, options)` raises PipecheckError for a file that it cannot read whole."""

    extensions: tuple[str, ...]
    read: Callable[[str, bytes, Mapping[str, Any]], Imported]


class ImportedSource(Source):
    def __init__(self, path: str, sha256: str, imported: Imported) -> None:
        self.path, self.sha256, self.imported = path, sha256, imported

    def parse(self) -> dict[str, Any]:
        return self.imported.design

    def locate(self, path: KeyPath) -> Location:
        return self.imported.locate(path)
