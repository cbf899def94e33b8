"""A document as a list of blocks. It holds all the words and numbers; HTML and PDF only lay them out."""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

from pipecheck.plugin import show_number

Tone = Literal["", "good", "error", "warning", "note", "variance", "unknown", "muted"]

_NOISE = 5e-7


def sentence_case(name: str) -> str:
    """
    >>> sentence_case("hose_valves"), sentence_case("NPSHa"), sentence_case("f")
    ('Hose valves', 'NPSHa', 'f')
    """
    return name if len(name) == 1 else (name[:1].upper() + name[1:]).replace("_", " ")


def aligned(numbers: Sequence[float | None]) -> list[str]:
    """A column with its points in line: four figures for a typical number, and never under three for a small one.

    >>> aligned([30, 60.714, 126.04, None]), aligned([290, 25]), aligned([1.5, 2.25, 0.000123])
    (['30.00', '60.71', '126.04', ''], ['290', '25'], ['1.50', '2.25', '0.000123'])
    """
    sizes = sorted(abs(number) for number in numbers if number and abs(number) >= _NOISE)
    typical = sizes[len(sizes) // 2] if sizes else 1
    most = max(min(3 - math.floor(math.log10(typical)), 6 - len(f"{max(sizes, default=0):.0f}"), 5), 0)
    small = 10.0 ** (2 - most)
    decimals = max(
        (len(f"{size:.{most}f}".rstrip("0").partition(".")[2]) for size in sizes if size >= small), default=0
    )

    def text(number: float) -> str:
        if abs(number) < _NOISE:
            return f"{0:.{decimals}f}"
        fixed, own = f"{number:.{decimals}f}", show_number(number) if abs(number) < small else ""
        return max(fixed, own, key=len)

    return ["" if number is None else text(number) for number in numbers]


class Text(NamedTuple):
    """A cell that is more than its words."""

    text: str
    tone: Tone = ""
    link: str = ""
    """An anchor. If shortening dropped it from the document, this is plain text."""
    order: float | None = None
    """What it sorts by, where the words would mislead."""
    code: bool = False
    below: str = ""
    """A second, smaller line."""


Cell = str | Text


def words_of(cell: Cell) -> str:
    return cell if isinstance(cell, str) else cell.text


class Title(NamedTuple):
    """Starts a design's first page."""

    above: str
    text: str
    anchor: str


class Header(NamedTuple):
    """Level 1 is a chapter and 2 a part of one; both are in the contents. Level 3 is not."""

    level: int
    text: str
    anchor: str = ""
    badge: Text | None = None
    new_page: bool = False


class Paragraph(NamedTuple):
    text: str
    small: bool = False


class Bullets(NamedTuple):
    items: Sequence[str]


class Facts(NamedTuple):
    pairs: Sequence[tuple[str, Cell]]
    columns: int = 1


class Banner(NamedTuple):
    verdict: Text
    text: str


class Counts(NamedTuple):
    items: Sequence[tuple[str, Text]]


class Signature(NamedTuple):
    title: str
    blanks: Sequence[tuple[str, str]]
    """Each line's label, and what is already filled in."""
    box: str


class Field(NamedTuple):
    """A table's column."""

    title: str
    unit: str = ""
    numeric: bool = False


class Table(NamedTuple):
    title: str
    fields: Sequence[Field]
    rows: Sequence[Sequence[Cell]]
    anchors: Sequence[str] = ()
    """None, or one for each row."""
    note: str = ""
    shortened: str = ""
    """Says what was left out."""
    folded: bool = False
    """A screen may show only its title until asked."""

    @property
    def is_narrow(self) -> bool:
        """Across a whole page, the eye would lose the line between a name and its number."""
        if len(self.fields) > 3 or self.shortened or not self.title:
            return False
        return all(sum(len(words_of(cell)) for cell in row) < 56 for row in self.rows) and (
            len(self.fields) == 2 or self.fields[-1].numeric
        )


class Figure(NamedTuple):
    title: str
    svg: str
    width: float
    height: float
    caption: str = ""


Block = Title | Header | Paragraph | Bullets | Facts | Banner | Counts | Signature | Table | Figure


class Document(NamedTuple):
    title: str
    footer: str
    blocks: Sequence[Block]

    @property
    def anchors(self) -> set[str]:
        headings = {block.anchor for block in self.blocks if isinstance(block, Title | Header)}
        return headings.union(*(block.anchors for block in self.blocks if isinstance(block, Table))) - {""}


class Room(NamedTuple):
    """A table is whole up to `whole` rows. Past that nobody reads it through, so it keeps only `kept`."""

    whole: int
    kept: int

    def for_rows(self, count: int) -> int:
        return count if count <= self.whole else self.kept

    def shared_by(self, tables: int) -> "Room":
        """Any number of like tables take no more than four times the room of one."""
        share = min(4 / max(tables, 1), 1)
        return Room(max(int(self.whole * share), 40), max(int(self.kept * share), 20))


def shortened(shown: int, count: int, which: str) -> str:
    if shown == count:
        return ""
    return f"Shortened to {shown:,} of {count:,} rows: {which}. The xlsx format has them all."
