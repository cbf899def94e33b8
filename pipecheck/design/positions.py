"""Finds where a key stands in TOML text that is already known to be valid.

tomli keeps no positions and tomlkit is too slow for large designs. This finds the headers once, and opens a table or
an array only when a position inside it is asked for. The patterns pass over a whole row, or a whole array of rows.
"""

import re
from functools import cache
from typing import NamedTuple

import tomli

KeyPath = tuple[str | int, ...]

STRING = (
    r'"""(?:[^"\\]++|\\[\s\S]|"(?!""))*+"{3,5}' r"|'''(?:[^']++|'(?!''))*+'{3,5}" r'|"(?:[^"\\]++|\\.)*+"' r"|'[^']*+'"
)
KEY_PART = r"""[\w-]++|"(?:[^"\\]++|\\.)*+"|'[^']*+'"""


class _Patterns(NamedTuple):
    key_part: re.Pattern[str]
    key: re.Pattern[str]
    gap: re.Pattern[str]
    scalar: re.Pattern[str]
    up_to_bracket: re.Pattern[str]
    """It passes over rows."""
    row: re.Pattern[str]
    """An inline table that holds no array, and the gap after it."""


@cache
def _patterns() -> _Patterns:
    """Compiled on first use: a design with nothing to point at needs none."""
    gap, plain = r"(?:[\s,]++|#[^\n]*+)*+", r"""[^\[\]{}"'#]*+"""
    # The usual string first, which saves trying each kind.
    flat = rf'{plain}(?:(?:"[^"\\]++"|{STRING}|#[^\n]*+){plain})*+'
    row = rf"\{{{flat}(?:\{{{flat}\}}{flat})*+\}}"
    key = rf"[ \t]*+((?:{KEY_PART})(?:[ \t]*+\.[ \t]*+(?:{KEY_PART}))*+)[ \t]*+(?:=[ \t]*+|\]\]?)"
    scalar, up_to_bracket = rf"{STRING}|[^,\]}}\n#]*+", rf"{flat}(?:{row}{flat})*+"
    return _Patterns(*map(re.compile, (KEY_PART, key, gap, scalar, up_to_bracket, row + gap)))


class _Place:
    __slots__ = ("children", "items", "offset", "unopened")

    def __init__(self, offset: int, unopened: int | None = None) -> None:
        self.offset = offset
        self.unopened = unopened
        """Where its bracket or its first key stands, until what follows has been read."""
        self.children: dict[str | int, _Place] | None = None
        self.items: list[int] | None = None
        """Of an inline array: the offsets, of which a place is made only to look inside."""

    def child(self, key: str | int, offset: int) -> "_Place":
        if self.children is None:
            self.children = {}
        if key not in self.children:
            self.children[key] = _Place(offset)
        return self.children[key]


class Positions:
    def __init__(self, text: str) -> None:
        self._text, self._patterns = text, _patterns()
        self._known_keys: dict[str, list[str]] = {}
        self._root = _Place(0)
        at = self._pairs(self._root, self._past_gap(0))
        while at < len(text):
            table, at = self._header(at)
            at = self._body(table, self._past_gap(at))

    def offset(self, path: KeyPath) -> int:
        """Of the key, or of the nearest thing that would hold it."""
        place = self._root
        for depth, key in enumerate(path, 1):
            if place.unopened is not None:
                self._open(place, place.unopened)
            if place.children and key in place.children:
                place = place.children[key]
            elif place.items and isinstance(key, int) and 0 <= key < len(place.items):
                at = place.items[key]
                if depth == len(path) or self._text[at] not in "[{":
                    return at
                place = place.child(key, at)
                place.unopened = at
            else:
                break
        return place.offset

    def _header(self, start: int) -> tuple[_Place, int]:
        is_array = self._text.startswith("[[", start)
        keys, end = self._keys(start + 1 + is_array)
        place = self._root
        for key in keys:
            if place.children and 0 in place.children:
                place = place.children[len(place.children) - 1]
            if place.unopened is not None:
                self._open(place, place.unopened)
            place = place.child(key, start)
        if is_array:
            place = place.child(len(place.children or ()), start)
        place.offset = start
        return place, end

    def _body(self, table: _Place, start: int) -> int:
        end = self._past(self._patterns.up_to_bracket, start)
        # A bracket after an equals sign opens a value; one that starts a line is the next header.
        if end < len(self._text) and self._text[self._text.rfind("\n", 0, end) + 1 : end].strip():
            return self._pairs(table, start)
        table.unopened = start if end > start else None
        return end

    def _pairs(self, table: _Place, at: int) -> int:
        """Up to the next header, or the end of an inline table."""
        while at < len(self._text) and self._text[at] not in "[}":
            keys, value = self._keys(at)
            place = table
            for key in keys:
                place = place.child(key, at)
            if self._text[value] in "[{":
                place.unopened = value
            at = self._past_gap(self._past_value(value))
        return at

    def _past_value(self, at: int) -> int:
        if self._text[at] not in "[{":
            return self._past(self._patterns.scalar, at)
        depth = 0
        while True:
            depth += 1 if self._text[at] in "[{" else -1
            if depth == 0:
                return at + 1
            at = self._past(self._patterns.up_to_bracket, at + 1)

    def _open(self, place: _Place, start: int) -> None:
        text, place.unopened = self._text, None
        if text[start] != "[":
            self._pairs(place, self._past_gap(start + (text[start] == "{")))
            return
        at, match_row, place.items = self._past_gap(start + 1), self._patterns.row.match, []
        while text[at] != "]":
            place.items.append(at)
            row = match_row(text, at)
            at = row.end() if row else self._past_gap(self._past_value(at))

    def _keys(self, at: int) -> tuple[list[str], int]:
        match = self._patterns.key.match(self._text, at)
        assert match, "tomli accepted this text"
        if (typed := match[1]) not in self._known_keys:
            parts = self._patterns.key_part.findall(typed)
            self._known_keys[typed] = [tomli.loads(f"k = {part}")["k"] if part[0] in "\"'" else part for part in parts]
        return self._known_keys[typed], match.end()

    def _past_gap(self, at: int) -> int:
        return self._past(self._patterns.gap, at)

    def _past(self, pattern: re.Pattern[str], at: int) -> int:
        match = pattern.match(self._text, at)
        assert match, "each pattern also matches nothing"
        return match.end()
