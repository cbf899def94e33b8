"""The one place where a TOML file's bytes become text and data."""

import codecs
import hashlib
import re
import stat
from bisect import bisect_right
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any

import tomli

from pipecheck.design import nesting
from pipecheck.design.positions import KeyPath, Positions
from pipecheck.errors import Location, PipecheckError, Problem

FORMAT = 1
_LARGEST_FILE = 256 * 2**20
_EXCERPT_LENGTH = 160
# UTF-32 first: its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}


def read_bytes(path: str) -> bytes:
    file = Path(path)
    try:
        status = file.stat()
        if not stat.S_ISREG(status.st_mode):
            fault = "it is not a regular file. Name a file, not a folder, pipe or device."
        elif status.st_size > _LARGEST_FILE:
            fault = f"it is larger than {_LARGEST_FILE >> 20} MiB. Split it."
        else:
            with file.open("rb") as stream:
                content = stream.read(status.st_size + 1)
            if len(content) <= status.st_size:
                return content
            fault = "it is longer than its stated size. If it is still being written, try again."
    except FileNotFoundError:
        fault = "there is no such file. Check the path."
    except (OSError, ValueError) as error:
        fault = f"{getattr(error, 'strerror', error)}."
    raise PipecheckError([Problem(f"cannot read {path}: {fault}", Location(path), "unreadable")])


def detect_encoding(content: bytes) -> tuple[bytes, str]:
    """The byte-order mark, and the encoding of what follows it."""
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return mark, encoding
    if b"\0" in content[:2]:
        return b"", "utf-16-be" if content[0] == 0 else "utf-16-le"
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        return b"", "cp1252"
    return b"", "utf-8"


def decode_text(path: str, content: bytes, encoding: str | None = None) -> tuple[str, str]:
    """The text with LF line ends, and its encoding. A byte-order mark wins over `encoding`; `cp1252` may be a guess."""
    mark, detected = detect_encoding(content)
    used, body = detected if mark or not encoding else encoding, content[len(mark) :]
    try:
        text = body.decode(used)
    except UnicodeDecodeError as error:
        line = body[: error.start].decode(used, "replace").count("\n") + 1
        message = f"this is not text in {encoding or 'UTF-8, UTF-16 or Windows-1252'}. Save the file as UTF-8."
        raise PipecheckError([Problem(message, Location(path, line))]) from None
    except (LookupError, ValueError):
        message = f'"{encoding}" is not an encoding. Name one such as utf-8, cp1250 or shift-jis.'
        raise PipecheckError([Problem(message, Location(path))]) from None
    text = re.sub(r"\r{1,2}\n|\r", "\n", text) if "\r" in text else text
    return text.lstrip("\ufeff").rstrip("\x1a"), used


class Source:
    """A file's text, with LF line ends."""

    def __init__(self, path: str, content: bytes) -> None:
        self.path = path
        self.sha256 = hashlib.sha256(content).hexdigest()
        self.text, encoding = decode_text(path, content)
        self._guessed_encoding = encoding == "cp1252"
        self._grafts: dict[KeyPath, tuple[int, Callable[[KeyPath], Location]]] = {}

    def parse(self) -> dict[str, Any]:
        """The TOML data, once it is known to be of a format that this version reads."""
        if nesting.looks_excessive(self.text) and (excess := nesting.first_excess(self.text)):
            raise self._refusal(excess)
        try:
            data = tomli.loads(self.text)
        except tomli.TOMLDecodeError as error:
            location = self._at(min(error.pos, len(self.text.rstrip())))
            message = f"this is not valid TOML: {error.msg}. {_syntax_fix(error.msg, location.excerpt)}"
            if self._guessed_encoding and not location.excerpt.isascii():
                message += " The file is not UTF-8 and was read as Windows-1252; if that is wrong, save it as UTF-8."
            raise PipecheckError([Problem(message, location)]) from None
        except (RecursionError, ValueError):
            raise self._refusal(nesting.first_excess(self.text)) from None
        if not nesting.is_shallow(data):
            raise self._refusal(nesting.first_excess(self.text))
        version = data.get("format")
        if type(version) is int and version > FORMAT:
            message = f"format = {version} is newer than this pipecheck reads (format {FORMAT}). Upgrade pipecheck."
            raise PipecheckError([Problem(message, self.locate(("format",)))])
        return data

    def _refusal(self, excess: tuple[int, str] | None) -> PipecheckError:
        at, message = (self._at(excess[0]), excess[1]) if excess else (Location(self.path), nesting.TOO_DEEP)
        return PipecheckError([Problem(message, at, "limit")])

    def graft(self, key: KeyPath, own_rows: int, locate: Callable[[KeyPath], Location]) -> None:
        """A system's key comes from another file; or, of an array, the rows after its own."""
        self._grafts[key] = own_rows, locate

    def holds(self, path: KeyPath) -> bool:
        """Whether that part of the design is in this text, where an edit can reach it."""
        graft = self._grafts.get(path[:3])
        return graft is None or (graft[0] > 0 and not (path[3:] and isinstance(path[3], int) and path[3] >= graft[0]))

    def locate(self, path: KeyPath) -> Location:
        if self._grafts and not self.holds(path):
            own_rows, locate = self._grafts[path[:3]]
            rest = [path[3] - own_rows, *path[4:]] if path[3:] and isinstance(path[3], int) else path[3:]
            return locate(("systems", 0, path[2], *rest))
        return self._at(self._positions.offset(path))

    @cached_property
    def _positions(self) -> Positions:
        return Positions(self.text)

    @cached_property
    def _line_starts(self) -> list[int]:
        return [0, *(match.end() for match in re.finditer("\n", self.text)), len(self.text) + 1]

    def _at(self, offset: int) -> Location:
        line = bisect_right(self._line_starts, offset)
        start, end = self._line_starts[line - 1], self._line_starts[line] - 1
        first = start if offset - start < _EXCERPT_LENGTH * 3 // 4 else offset - _EXCERPT_LENGTH // 2
        last = min(end, first + _EXCERPT_LENGTH)
        excerpt = "..." * (first > start) + self.text[first:last].strip() + "..." * (last < end)
        return Location(self.path, line, offset - start + 1, excerpt)


# By what the faulty line looks like; the first that matches.
_SYNTAX_FIXES = {
    "^```": "Remove the ``` lines that came with the pasted text.",
    r"[=,\[] *[“”‘’]": 'Replace the curly quotes around the text with straight ones (").',
    r"""\d'[^"]*\d\"\"""": """An inch mark ends the text early: write "12 ft 6 in".""",
    r'\d""': """An inch mark ends the text early: write "2 in".""",
    "\xa0": "Replace the no-break space outside the quotes with a plain space.",
    r"^(\w+_on|expires) *=": "Write a date as year-month-day: 2026-03-02.",
    r"= *(True|False|TRUE|FALSE|[Yy]es|[Nn]o)\b": "Write true or false, in lower case.",
    r'"[^"]*\\[^"]': "In a path, use forward slashes.",
    r"= *(\.\d+|\d+,\d+) *($|[,}])": "Write a plain number like 0.5 or 2.5.",
    r"^\[[^\"]*/": 'Put the id in quotes, as in [rules."town/velocity"].',
}


def _syntax_fix(fault: str, line: str) -> str:
    if fault.startswith(("Cannot overwrite", "Cannot declare", "Duplicate", "Cannot mutate")):
        return "A key or table may be given once only: remove or merge the repeat."
    if fix := next((fix for pattern, fix in _SYNTAX_FIXES.items() if re.search(pattern, line)), None):
        return fix
    if fault.startswith("Unclosed"):
        return "Put quantities in quotes, and look for a missing comma or bracket here or on the line before."
    return 'Put text and quantities in quotes, as in length = "75 ft", and check commas and brackets.'


Unused = tuple[KeyPath, str, str]
"""An input that has no effect: its place, its name, and why."""


class Problems:
    """Collects one file's problems, so that all are reported at once."""

    def __init__(self, source: Source, found: list[Problem]) -> None:
        self.source = source
        self.found = found

    def add(self, path: KeyPath, message: str, cause: str = "") -> None:
        self.found.append(Problem(message, self.source.locate(path), cause))

    def named_tables(self, key: str, raw: object) -> list[tuple[str, object]]:
        """The `[key.<name>]` tables at the top level."""
        if isinstance(raw, dict):
            return list(raw.items())
        self.add((key,), f"{key} is not a table of tables. Write [{key}.<id>] above each one.")
        return []
