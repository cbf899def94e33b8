"""The document as one HTML file that needs no network and reads without scripts."""

import base64
import hashlib
from importlib.resources import files

from jinja2 import Environment, StrictUndefined
from markupsafe import Markup, escape

from pipecheck.plugin import Report, printable

from .compose import compose
from .model import Cell, Room, Table, words_of

ROOM = Room(whole=2500, kept=1000)
_LONGEST_UNBROKEN = 24


def render(report: Report) -> str:
    document = compose(report, ROOM)
    anchors = document.anchors
    template, style, script = (
        files(__package__).joinpath(f"report.{suffix}").read_text("utf-8") for suffix in ("jinja", "css", "js")
    )
    environment = Environment(
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    return environment.from_string(template).render(
        document=document,
        kind=lambda block: type(block).__name__,
        cell=lambda cell: Markup(_cell(cell, anchors)),
        body=lambda table: Markup(_body(table, anchors)),
        style=Markup(style),
        script=Markup(script),
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _text(text: str) -> str:
    return str(escape(printable(text)))


def _cell(cell: Cell, anchors: set[str]) -> str:
    if isinstance(cell, str):
        return _text(cell)
    html = f"<code>{_text(cell.text)}</code>" if cell.code else _text(cell.text)
    tone = f' class="{cell.tone}"' * bool(cell.tone)
    if cell.link in anchors:
        html = f'<a href="#{cell.link}"{tone}>{html}</a>'
    elif tone:
        html = f"<span{tone}>{html}</span>"
    return html + f" <small>{_text(cell.below)}</small>" * bool(cell.below)


def _body(table: Table, anchors: set[str]) -> str:
    """Not in the template, which takes several times as long over a large table."""
    short = [
        all(len(words_of(row[place])) <= _LONGEST_UNBROKEN for row in table.rows) for place in range(len(table.fields))
    ]
    openings = [
        '<td class="n"' if field.numeric else '<td class="w"' if whole else "<td"
        for field, whole in zip(table.fields, short, strict=True)
    ]
    lines = []
    for row, anchor in zip(table.rows, table.anchors or [""] * len(table.rows), strict=True):
        lines.append(f'<tr id="{anchor}">' if anchor else "<tr>")
        for opening, cell in zip(openings, row, strict=True):
            order = "" if isinstance(cell, str) or cell.order is None else f' data-order="{cell.order:.9g}"'
            lines.append(f"{opening}{order}>{_cell(cell, anchors)}</td>")
        lines.append("</tr>\n")
    return "".join(lines)
