"""The limits on a TOML file's shape. Past them, reading it would take time and memory out of all proportion."""

import gc
import re
from itertools import chain
from typing import Any

from pipecheck.design.positions import KEY_PART, STRING

DEEPEST = 32
_LONGEST_NUMBER = 1000

TOO_DEEP = f"the file nests too deeply: more than {DEEPEST} tables and arrays within one another. Simplify it."
_LONG_KEY = f"a key nests too deeply: it has more than {DEEPEST} dotted parts. Shorten it."
_LONG_NUMBER = f"a number is too long to read: it has more than {_LONGEST_NUMBER:,} digits. Correct it."
_DOTS = rf"\.(?:[ \t]*+(?:{KEY_PART})[ \t]*+\.){{{DEEPEST - 1}}}"


def looks_excessive(text: str) -> bool:
    """Asked before parsing, where the cost is the square of a key's length. Text in quotes can look so too."""
    # Python itself refuses a long decimal number, but reads a long hexadecimal one and then cannot print it.
    has_long_number = re.search(rf"0[xob][0-9a-fA-F_]{{{_LONGEST_NUMBER}}}", text)
    return bool(has_long_number or re.search(_DOTS, text))


def is_shallow(data: dict[str, Any]) -> bool:
    tables, arrays = [data], list[list[Any]]()
    for _ in range(DEEPEST + 1):
        # A table that the collector does not track holds only plain values, as nearly every row does.
        holders = map(dict.values, filter(gc.is_tracked, tables))
        values = list(chain.from_iterable(chain(holders, arrays)))
        tables = [value for value in values if type(value) is dict]
        arrays = [value for value in values if type(value) is list]
        if not tables and not arrays:
            return True
    return False


def first_excess(text: str) -> tuple[int, str] | None:
    """The offset and the fault. None where the depth is that of headers, keys and brackets together."""
    number = rf"(?<=[=,\[\s])[-+]?[0-9][0-9a-fA-F_xo]{{{_LONGEST_NUMBER}}}"
    # A quote that is never closed ends the search: the parser stops there too.
    tokens = (
        rf"(?P<key>{_DOTS})|(?P<number>{number})|{STRING}|#[^\n]*+|(?P<open>[\[{{])|(?P<close>[\]}}])|(?P<end>[\"'])"
    )
    depth, number_at = 0, None
    for token in re.finditer(tokens, text):
        depth += (token.lastgroup == "open") - (token.lastgroup == "close")
        if token.lastgroup == "key" or depth > DEEPEST:
            return token.start(), _LONG_KEY if token.lastgroup == "key" else TOO_DEEP
        if token.lastgroup == "number" and number_at is None:
            number_at = token.start()
        elif token.lastgroup == "end":
            break
    return None if number_at is None else (number_at, _LONG_NUMBER)
