"""SI values in the reader's units."""

import math

from pipecheck.units.parse import spelling
from pipecheck.units.sizes import show_size
from pipecheck.units.table import DIMENSIONS, Unit, UnitSystem


def display_unit(dimension: str, units: UnitSystem, written: str = "") -> tuple[str, Unit]:
    """The unit to show: the one a limit was `written` in, if it belongs to the reader's system."""
    table = DIMENSIONS[dimension]
    unit = table.units.get(spelling(written))
    if unit and unit.us == (units == "us") and not unit.offset:
        return written, unit
    name = table.us_display if units == "us" else table.si_display
    return name, table.units.get(spelling(name), Unit(1.0))


def in_units(value: float, dimension: str, units: UnitSystem) -> tuple[float, str]:
    """The number and the name of its unit, as the reader sees them. A nominal size is in inches or millimetres."""
    name, unit = display_unit("diameter" if dimension == "size" else dimension, units)
    return (value - unit.offset) / unit.scale, name


def show_number(number: float, digits: int = 3) -> str:
    """At least `digits` significant figures, never an exponent."""
    if not math.isfinite(number):
        return "-"
    decimals = min(max(digits - 1 - math.floor(math.log10(abs(number) or 1)), 0), digits + 4)
    text = f"{number:.{decimals}f}"
    text = text.rstrip("0").rstrip(".") if decimals else text
    return "0" if text == "-0" else text


def _with_unit(number: str, name: str) -> str:
    return f"{number}{name}" if name in ("", "%") else f"{number} {name}"


def show(value: float, dimension: str, units: UnitSystem, *, digits: int = 3, written: str = "") -> str:
    """
    >>> show(2.4384, "velocity", "us")
    '8 ft/s'
    """
    if dimension == "size":
        return show_size(value, metric=units == "si")
    name, unit = display_unit(dimension, units, written)
    return _with_unit(show_number((value - unit.offset) / unit.scale, digits), name)


def show_apart(value: float, limit: float, dimension: str, units: UnitSystem, written: str = "") -> tuple[str, str]:
    """Both numbers, with as many figures as it takes to tell them apart."""
    for digits in range(3, 10):
        one = show(value, dimension, units, digits=digits, written=written)
        other = show(limit, dimension, units, digits=digits, written=written)
        if one != other:
            break
    return one, other


def show_rounded_out(value: float, dimension: str, units: UnitSystem, *, up: bool) -> str:
    """Three figures, rounded so that the text is never on the good side of the value."""
    if dimension == "size":
        return show(value, dimension, units)
    name, unit = display_unit(dimension, units)
    number = (value - unit.offset) / unit.scale
    step = 10.0 ** max(math.floor(math.log10(abs(number) or 1)) - 2, -6)
    steps = round(number / step, 6)
    return _with_unit(show_number((math.ceil(steps) if up else math.floor(steps)) * step), name)
