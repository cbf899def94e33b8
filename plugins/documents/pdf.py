"""The document as a PDF, set by Typst. The template gets it as JSON, so a design's text is never read as Typst."""

import json
import re
from collections.abc import Iterator, Sequence
from importlib.resources import files
from itertools import groupby, pairwise
from typing import Any, NamedTuple

from pipecheck.plugin import PipecheckError, Report, printable

from .compose import compose
from .model import Block, Figure, Header, Paragraph, Room, Table, Text, Title, words_of

ROOM = Room(whole=1000, kept=200)

# In points, as are all lengths here.
_PAPERS = {"us": ((612, 792), (792, 1224), (1224, 1584)), "si": ((595, 842), (842, 1191), (1191, 1684))}
"""Letter, tabloid and ANSI C; A4, A3 and A2."""
_MARGIN_ACROSS, _MARGIN_DOWN = 48, 58
_AROUND_A_FIGURE = 175
"""For the heading and facts above it, and its caption."""
_INSET = 3.5
_TYPE_SIZES = (8.5, 8.0, 7.5, 7.0, 6.5)
# Points for each unit of a figure: as drawn, and the least at which its labels can be read.
_FIGURE_SCALE, _LEAST_FIGURE_SCALE = 0.72, 0.5
_LONG_WORD = re.compile(r"\S{32}(?=\S{6})")
# Past Cyrillic, but for punctuation and signs, the fonts inside Typst have few letters.
_OTHER_SCRIPTS = re.compile("[^\x00-\u052f\u1e00-\u22ff]")


class Paper(NamedTuple):
    width: float
    height: float

    @property
    def across(self) -> float:
        return self.width - 2 * _MARGIN_ACROSS


def render(report: Report) -> bytes:
    try:
        import typst
    except ImportError:
        raise PipecheckError(
            "The pdf format needs the typst package. In your clone of pipecheck, run: pip install '.[pdf]'. "
            "The html format needs nothing more, and a browser can print it."
        ) from None
    document = compose(report, ROOM)
    usual, large, drawing = _PAPERS[report.designs[0].units if report.designs else "us"]
    papers = [
        Paper(*usual),
        Paper(*usual[::-1]),
        Paper(*large[::-1]),
        Paper(*large),
        Paper(*drawing[::-1]),
        Paper(*drawing),
    ]
    anchors = document.anchors
    pages = [b.anchor for b in document.blocks if isinstance(b, Title) or (isinstance(b, Header) and b.new_page)]
    data = {
        "title": printable(document.title),
        "footer": document.footer,
        "date": [report.as_of.year, report.as_of.month, report.as_of.day],
        "many": len(report.designs) > 1,
        "after_contents": pages[1] if len(pages) > 1 else None,
        "margin": [_MARGIN_ACROSS, _MARGIN_DOWN],
        "runs": [
            {"paper": paper, "blocks": [_block(block, paper, anchors) for block in blocks]}
            for paper, blocks in _runs(document.blocks, papers)
        ],
    }
    text = json.dumps(data, ensure_ascii=False)
    template = files(__package__).joinpath("report.typ").read_bytes()
    # The machine's own fonts would make the bytes differ from one machine to another, so they are a last resort.
    made = typst.compile(template, sys_inputs={"document": text}, ignore_system_fonts=not _OTHER_SCRIPTS.search(text))
    assert isinstance(made, bytes)
    return made


def _runs(blocks: Sequence[Block], papers: Sequence[Paper]) -> Iterator[tuple[Paper, list[Block]]]:
    """Runs of blocks on one size of paper. A table or figure takes the headings and text that lead up to it along."""
    parts: list[list[Block]] = [[]]
    for block, following in zip(blocks, [*blocks[1:], None], strict=True):
        parts[-1].append(block)
        is_a_footnote = isinstance(following, Paragraph) and following.small
        starts_a_chapter = isinstance(following, Title) or (isinstance(following, Header) and following.level == 1)
        closes = isinstance(block, Table | Figure) or (isinstance(block, Paragraph) and block.small)
        if following and (starts_a_chapter or (closes and not is_a_footnote)):
            parts.append([])
    for place, run in groupby(parts, key=lambda part: max(_paper_for(block, papers) for block in part)):
        yield papers[place], [block for part in run for block in part]


def _paper_for(block: Block, papers: Sequence[Paper]) -> int:
    """The smallest that will do."""
    if isinstance(block, Table):
        needed = sum(_widths(block, _TYPE_SIZES[-1])[0])
        return next((place for place, paper in enumerate(papers[:2]) if needed <= paper.across), 2)
    if isinstance(block, Figure):
        scales = [min(_scale(block, paper), _LEAST_FIGURE_SCALE) for paper in papers]
        return scales.index(max(scales))
    return 0


def _scale(figure: Figure, paper: Paper) -> float:
    down = paper.height - 2 * _MARGIN_DOWN - _AROUND_A_FIGURE
    return min(_FIGURE_SCALE, paper.across / figure.width, down / figure.height)


def _ems(text: str) -> float:
    """About how wide it is."""
    return sum(
        0.3
        if letter in " .,:-/fijlrt"
        else 0.5
        if letter <= "9" or ("a" <= letter <= "z" and letter not in "mw")
        else 0.76
        for letter in text
    )


def _insets(table: Table) -> list[float]:
    """On the left of each column. Text stands off from numbers that end just before it."""
    return [_INSET, *(_INSET + 7 * (before.numeric and not field.numeric) for before, field in pairwise(table.fields))]


def _widths(table: Table, size: float) -> tuple[list[float], list[float]]:
    """For each column: the least that it can do with, and what it takes to break no line."""
    least, most = [], []
    for place, (field, inset) in enumerate(zip(table.fields, _insets(table), strict=True)):
        cells = [row[place] for row in table.rows]
        texts = {words_of(cell) for cell in cells} | {cell.below for cell in cells if isinstance(cell, Text)}
        longest = sorted(texts, key=lambda text: (len(text), text))[-8:]
        bold = 1.1 if any(isinstance(cell, Text) and (cell.tone or cell.code) for cell in cells) else 1
        line = bold * max(map(_ems, longest), default=0)
        word = bold * max((_ems(word) for text in longest for word in text.split()), default=0)
        head = 1.08 * max(map(_ems, [*field.title.split(), field.unit]))
        least.append(size * max(head, line if field.numeric else min(line, max(min(word, 18), 7))) + inset + _INSET)
        most.append(max(least[-1], size * min(line, 45) + inset + _INSET))
    return least, most


def _fitted(table: Table, across: float) -> dict[str, Any]:
    """The largest type that fits, with the spare width going first to the columns that would break lines."""
    for size in _TYPE_SIZES:
        least, most = _widths(table, size)
        if sum(least) <= across:
            break
    # Heads get one line each only if the cells need none of the room.
    unbroken = [
        max(w, 1.1 * size * _ems(f.title) + i + _INSET)
        for w, f, i in zip(most, table.fields, _insets(table), strict=True)
    ]
    most = unbroken if sum(unbroken) <= across else most
    share = min(max(across - sum(least), 0) / (sum(most) - sum(least) or 1), 1)
    widths = [low + share * (high - low) for low, high in zip(least, most, strict=True)]
    widths = [width / sum(widths) * (0.65 if table.is_narrow else 1) for width in widths]
    return {
        "size": size * min(across / sum(least), 1),
        "widths": widths,
        "insets": _insets(table),
        "wordy": share < 1 and sum(most) > across,
    }


def _block(block: Block, paper: Paper, anchors: set[str]) -> dict[str, Any]:
    def plain(item: Any) -> Any:
        if isinstance(item, str):
            # A zero-width space lets an endless word break, rather than run over its neighbour.
            return _LONG_WORD.sub("\\g<0>\u200b", printable(item))
        if isinstance(item, Text):
            text = printable(item.text) if item.code else plain(item.text)
            return item._asdict() | {
                "text": text,
                "below": plain(item.below),
                "link": item.link * (item.link in anchors),
            }
        if hasattr(item, "_asdict"):
            return {key: plain(value) for key, value in item._asdict().items()}
        return [plain(each) for each in item] if isinstance(item, list | tuple) else item

    if isinstance(block, Figure):
        keys = plain(block._replace(svg="")) | {"svg": block.svg, "width": block.width * _scale(block, paper)}
    else:
        keys = plain(block) | (_fitted(block, paper.across) if isinstance(block, Table) else {})
    return {"type": type(block).__name__, **keys}
