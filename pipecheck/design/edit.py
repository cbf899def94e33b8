"""Edits to a design that keep its comments, layout, encoding and line ends."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import tomli
import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import Array

from pipecheck.design.positions import KeyPath, Positions
from pipecheck.design.source import detect_encoding
from pipecheck.errors import PipecheckError

_KEY_AND_STRING = re.compile(r"""[^=]*+=[ \t]*+(\"\"\"|'''|["'])((?:\\.|.)*?)\1(?!["'])""", re.S)


def replace_strings(content: bytes, values: Mapping[KeyPath, str]) -> bytes:
    """The file with other text between the quotes of these keys. The text must need no escapes."""
    mark, encoding = detect_encoding(content)
    text = content[len(mark) :].decode(encoding)
    positions, pieces, done = Positions(_same_length_toml(text)), [], 0
    for offset, value in sorted((positions.offset(path), value) for path, value in values.items()):
        if match := _KEY_AND_STRING.match(text, offset):
            pieces += [text[done : match.start(2)], value]
            done = match.end(2)
    edited = "".join([*pieces, text[done:]])
    wanted = _data(text)
    for path, value in values.items():
        holder: Any = wanted
        for key in path[:-1]:
            holder = holder[key]
        holder[path[-1]] = value
    # Compared as text, since nan is not equal to itself.
    if not _is_toml(_same_length_toml(edited)) or repr(_data(edited)) != repr(wanted):
        raise PipecheckError("cannot change the values without disturbing the file. Change them by hand.")
    return mark + edited.encode(encoding)


def _same_length_toml(text: str) -> str:
    """With spaces for all that a design may hold and TOML may not, so that positions carry over."""
    text = re.sub(r"\r{1,2}\n|\r", lambda end: "\n".rjust(len(end[0])), text)
    return re.sub("\\A\ufeff+|\x1a+\\Z", lambda marks: " " * len(marks[0]), text)


def _data(text: str) -> dict[str, Any]:
    return tomli.loads(_same_length_toml(text))


def append_table(content: bytes, array: str, values: Mapping[str, object], comments: Sequence[str]) -> bytes:
    """The file with one more table in a top-level array."""
    mark, encoding = detect_encoding(content)
    text = content[len(mark) :].decode(encoding)
    newline = "\r\n" if "\r\n" in text else "\n"
    lines = ["", f"[[{array}]]", *tomlkit.dumps(values).split("\n")[:-1], *(f"# {line}" for line in comments), ""]
    edited = text + ("" if text.endswith("\n") else newline) + newline.join(lines)
    try:
        if not _is_toml(edited):
            edited = _append_inline(text, array, values)
    except (TOMLKitError, KeyError):
        edited = ""
    if not edited or not _is_toml(edited):
        raise PipecheckError(f"cannot add to {array} without disturbing the file. Add the table by hand.")
    # What a code page lacks can stand only in the new strings, where TOML reads it as an escape.
    return mark + edited.encode(encoding, "backslashreplace")


def _is_toml(text: str) -> bool:
    try:
        tomli.loads(text)
    except tomli.TOMLDecodeError:
        return False
    return True


def _append_inline(text: str, array: str, values: Mapping[str, object]) -> str:
    document = tomlkit.parse(text)
    row = tomlkit.inline_table()
    row.update(values)
    rows = document[array]
    if not isinstance(rows, Array):
        return ""
    rows.append(row)
    return document.as_string()
