"""Reads `"1-1/4 in"`, `"12'-6\\""` and `"2,5 bar"`. Raises ValueError with the fault and its fix."""

import math
import re
import unicodedata
from functools import cache, lru_cache
from typing import Any

from pipecheck.units.table import DIMENSIONS, FOOT, INCH, Unit

# Far beyond any real quantity, and far below where the solver's squares overflow.
LARGEST = 1e12
_LONGEST_TEXT = 100

_VULGAR_FRACTION = re.compile("[¼-¾⅐-⅞]")
_TYPOGRAPHY = str.maketrans("“”„″‘’′´−–—‑º˚·⋅×⁄", "\"\"\"\"''''----°°***/")
_FRACTION = r"(?:\d+(?: ?- ?| ))?\d+/\d+"
_DECIMAL = r"(?:\d{1,3}(?:[ ']\d{3})+(?!\d)(?:[.,]\d+)?|\d[\d.,]*|[.,]\d+)(?:[eE][-+]?\d+)?"
_QUANTITY = re.compile(rf"([-+]?) ?({_FRACTION}|{_DECIMAL}) ?(.*)")
_FEET_AND_INCHES = re.compile(rf"([-+]?)(\d+) ?(?:'|ft\.?|feet) ?-? ?({_FRACTION}|\d+\.?\d*) ?(?:\"|in\.?|inch|inches)")
_PLAIN = re.compile(r"(\d{1,9}(?:\.\d{1,20})?) ([a-zA-Z]{1,9})", re.ASCII)
# pint evaluates expressions, so it sees only names with one-digit powers.
_SAFE_FOR_PINT = re.compile(r"[A-Za-z_]{1,20}(\^?[23])?([*/][A-Za-z_]{1,20}(\^?[23])?){0,3}")
# It also reads almost any slip as some unit ("fm", "mgal"), so it gets these symbols, and names spelt in full.
_SYMBOLS_FOR_PINT = re.compile("m|mm|cm|in|ft|yd|mi|s|min|h|hr|d|L|mL|kL|ML|g|kg|lb|N|kN|lbf|kgf|hPa|inHg|mmHg|MW")
_NOT_FOR_PINT = re.compile("barrel|atmosphere|ton|year|month")
_TABLE_ONLY = ("temperature", "percent", "standard-flow", "actual-flow")


def normalise(text: str) -> str:
    if len(text) > _LONGEST_TEXT:
        raise ValueError("is too long to be a quantity. Write one number and one unit.")
    if not text.isascii():
        if re.search(r"\d[⁰¹²³⁴-⁹⁻]", text):
            raise ValueError("has a raised digit in its number. Write the number out.")
        text = _VULGAR_FRACTION.sub(r" \g<0>", text).translate(_TYPOGRAPHY)
        text = unicodedata.normalize("NFKC", text).translate(_TYPOGRAPHY)
    return " ".join(text.replace("''", '"').split())


@lru_cache(maxsize=1024)
def spelling(unit: str) -> str:
    """The form in which the table lists a unit."""
    return re.sub(r"[ .^]|\*\*", "", re.sub(r" per ", "/", unit.lower()))


def read_number(text: str, *, us: bool) -> float:
    """A fraction or a decimal. The comma of `1,200` separates thousands only beside a US unit."""
    if "/" in text:
        *whole, numerator, denominator = map(int, re.findall(r"\d+", text))
        if numerator >= denominator:
            raise ValueError("is not a proper fraction. Write a whole number and a fraction as 1-1/4.")
        return sum(whole) + numerator / denominator
    text = re.sub("[ ']", "", text)
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", text) and not us:
        raise ValueError(
            f"is ambiguous: the comma may mark thousands or decimals. "
            f"Write {text.replace(',', '')} or {text.replace(',', '.')}."
        )
    if re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+(\.\d*)?", text):
        text = text.replace(",", "")
    elif re.fullmatch(r"[1-9]\d{0,2}(\.\d{3})+,\d+", text):
        text = text.replace(".", "")
    try:
        return float(text.replace(",", "."))
    except ValueError:
        raise ValueError("holds a number that cannot be read. Write it like 1200.5.") from None


def example(dimension: str, number: object = 10) -> str:
    shown = DIMENSIONS[dimension]
    names = dict.fromkeys((shown.us_display, shown.si_display))
    return " or ".join(f'"{number}{"" if name == "%" else " "}{name}"' for name in names)


def read_quantity(value: object, dimension: str) -> float:
    """The SI value of a quantity.

    >>> round(read_quantity("2,5 bar", "pressure"))
    250000
    """
    return read_either(value, dimension)[0]


def read_either(value: object, *dimensions: str) -> tuple[float, str]:
    """The SI value, and which of the dimensions it has."""
    first = dimensions[0]
    if not isinstance(value, str):
        if isinstance(value, int | float) and not isinstance(value, bool) and abs(value) <= LARGEST:
            raise ValueError(_no_unit(value, first))
        raise ValueError(f"is not {DIMENSIONS[first].noun}. Write a number and a unit, such as {example(first)}.")
    if (plain := _PLAIN.fullmatch(value)) and (unit := DIMENSIONS[first].units.get(plain[2])):
        return float(plain[1]) * unit.scale + unit.offset, first
    text = normalise(value)
    if DIMENSIONS[first].si_unit == "m" and (mixed := _FEET_AND_INCHES.fullmatch(text.lower())):
        result, dimension = int(mixed[2]) * FOOT + read_number(mixed[3], us=True) * INCH, first
        result = -result if mixed[1] == "-" else result
    else:
        sign, digits, name = split_quantity(text, first)
        unit, dimension = _find_unit(name, dimensions)
        result = (-1 if sign == "-" else 1) * read_number(digits, us=unit.us) * unit.scale + unit.offset
    if not math.isfinite(result) or abs(result) > LARGEST:
        raise ValueError("is too large to be real. Check the number and its unit.")
    return result, dimension


def split_quantity(text: str, dimension: str) -> tuple[str, str, str]:
    """The sign, digits and unit of normalised text."""
    match = _QUANTITY.fullmatch(text)
    if not match:
        raise ValueError(f"does not start with a finite number. Write it like {example(dimension)}.")
    if not match[3]:
        raise ValueError(_no_unit(text, dimension))
    return match[1], match[2], match[3]


def _no_unit(number: object, dimension: str) -> str:
    if dimension == "percent" and isinstance(number, float) and 0 < number < 1:
        number = f"{100 * number:g}"
    return f"has no unit. Write the number with its unit, in quotes: {example(dimension, number)}."


@lru_cache(maxsize=1024)
def _find_unit(name: str, dimensions: tuple[str, ...]) -> tuple[Unit, str]:
    key = spelling(name)
    for dimension in dimensions:
        if unit := DIMENSIONS[dimension].units.get(key):
            return unit, dimension
    wanted = DIMENSIONS[dimensions[0]]
    fix = f"Write it like {example(dimensions[0])}."
    for other in DIMENSIONS.values():
        if key in other.units:
            raise ValueError(f"is {other.noun} ({name}), but {wanted.noun} is needed. {fix}")
    for dimension in dimensions:
        if unit := _ask_pint(name, dimension):
            return unit, dimension
    # Only swapped letters get a suggestion: a unit that is merely alike is another amount.
    near = next((known for known in wanted.units if sorted(known) == sorted(key)), None)
    hint = f'Did you mean "{near}"?' if near else fix
    raise ValueError(f'has the unit "{name}", which is not a known unit for {wanted.noun}. {hint}')


def _ask_pint(name: str, dimension: str) -> Unit | None:
    if dimension in _TABLE_ONLY or not _SAFE_FOR_PINT.fullmatch(name) or _NOT_FOR_PINT.search(name):
        return None
    from pint import PintError

    def with_powers(unit: str) -> str:
        return re.sub(r"\^?([23])", r"**\1", unit)

    try:
        for word in re.findall("[A-Za-z_]+", name):
            in_full = _pint().get_name(word) in (word.removesuffix("s").replace("tre", "ter"), word)
            if not (in_full and len(word) > 3) and not _SYMBOLS_FOR_PINT.fullmatch(word):
                return None
        scale = _pint().Quantity(1.0, with_powers(name)).to(with_powers(DIMENSIONS[dimension].si_unit)).magnitude
    except (PintError, ValueError, TypeError):
        return None
    return Unit(float(scale))


@cache
def _pint() -> Any:
    from pint import UnitRegistry

    return UnitRegistry()
