"""Edits to a design that keep its comments, layout, encoding and line ends."""

from collections.abc import Mapping, Sequence

import tomli
import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import Array

from pipecheck.design.source import detect_encoding
from pipecheck.errors import PipecheckError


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
