"""Finds where a key stands in TOML text that is already known to be valid.

tomli keeps no positions and tomlkit is too slow for large designs. This scans the top level once, and
opens an array or inline table only when a position inside it is asked for.
"""

import re

import tomli

KeyPath = tuple[str | int, ...]

_STRING = (
    r'"""(?:[^"\\]++|\\[\s\S]|"(?!""))*+"{3,5}' r"|'''(?:[^']++|'(?!''))*+'{3,5}" r'|"(?:[^"\\]++|\\.)*+"' r"|'[^']*+'"
)
_KEY_PART = r"""[\w-]++|"(?:[^"\\]++|\\.)*+"|'[^']*+'"""
_KEY_PARTS = re.compile(_KEY_PART)
_KEY = re.compile(rf"[ \t]*+((?:{_KEY_PART})(?:[ \t]*+\.[ \t]*+(?:{_KEY_PART}))*+)[ \t]*+(?:=[ \t]*+|\]\]?)")
_GAP = re.compile(r"(?:[\s,]++|#[^\n]*+)*+")
_SCALAR = re.compile(rf"{_STRING}|[^,\]}}\n#]*+")
_UP_TO_BRACKET = re.compile(rf"""(?:[^\[\]{{}}"'#]++|{_STRING}|#[^\n]*+)*+""")


class _Place:
    __slots__ = ("children", "offset", "unopened")

    def __init__(self, offset: int, unopened: int | None = None) -> None:
        self.offset = offset
        self.unopened = unopened
        self.children: dict[str | int, _Place] | None = None

    def child(self, key: str | int, offset: int) -> "_Place":
        if self.children is None:
            self.children = {}
        if key not in self.children:
            self.children[key] = _Place(offset)
        return self.children[key]


class Positions:
    def __init__(self, text: str) -> None:
        self._text = text
        self._root = table = _Place(0)
        at = self._past_gap(0)
        while at < len(text):
            if text[at] == "[":
                table, at = self._header(at)
            else:
                at = self._pair(table, at)
            at = self._past_gap(at)

    def offset(self, path: KeyPath) -> int:
        """Of the key, or of the nearest thing that would hold it."""
        place = self._root
        for key in path:
            if place.unopened is not None:
                self._open(place, place.unopened)
            if not place.children or key not in place.children:
                break
            place = place.children[key]
        return place.offset

    def _header(self, start: int) -> tuple[_Place, int]:
        is_array = self._text.startswith("[[", start)
        keys, end = self._keys(start + 1 + is_array)
        place = self._root
        for key in keys:
            if place.children and 0 in place.children:
                place = place.children[len(place.children) - 1]
            place = place.child(key, start)
        if is_array:
            place = place.child(len(place.children or ()), start)
        place.offset = start
        return place, end

    def _pair(self, place: _Place, start: int) -> int:
        keys, at = self._keys(start)
        for key in keys:
            place = place.child(key, start)
        return self._value(place, at)

    def _value(self, place: _Place, at: int) -> int:
        if self._text[at] not in "[{":
            return self._past(_SCALAR, at)
        place.unopened = at
        depth = 0
        while True:
            depth += 1 if self._text[at] in "[{" else -1
            if depth == 0:
                return at + 1
            at = self._past(_UP_TO_BRACKET, at + 1)

    def _open(self, place: _Place, start: int) -> None:
        place.unopened = None
        at = self._past_gap(start + 1)
        while self._text[at] not in "]}":
            if self._text[start] == "[":
                at = self._value(place.child(len(place.children or ()), at), at)
            else:
                at = self._pair(place, at)
            at = self._past_gap(at)

    def _keys(self, at: int) -> tuple[list[str], int]:
        match = _KEY.match(self._text, at)
        assert match, "tomli accepted this text"
        parts = _KEY_PARTS.findall(match[1])
        return [tomli.loads(f"k = {part}")["k"] if part[0] in "\"'" else part for part in parts], match.end()

    def _past_gap(self, at: int) -> int:
        return self._past(_GAP, at)

    def _past(self, pattern: re.Pattern[str], at: int) -> int:
        match = pattern.match(self._text, at)
        assert match, "each pattern also matches nothing"
        return match.end()
