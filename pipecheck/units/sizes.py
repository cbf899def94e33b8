"""Nominal sizes. A size is a name, not a bore: `DN25`, `25 mm` and `1 in` are one size of an inch-series pipe."""

import re
from typing import Literal, NamedTuple

from pipecheck.units.parse import normalise, read_number
from pipecheck.units.table import INCH

_INCHES_OF_DN: dict[float, float] = {
    **{6: 0.125, 8: 0.25, 10: 0.375, 15: 0.5, 18: 0.625, 20: 0.75, 25: 1, 32: 1.25, 40: 1.5, 50: 2, 65: 2.5},
    **{80: 3, 90: 3.5, 100: 4, 125: 5},
    **{25 * inches: inches for inches in range(6, 82, 2)},
}
_DN_OF_INCHES = {inches: dn for dn, inches in _INCHES_OF_DN.items()}
_SIZE = re.compile(r"(?:(dn|nps)[ -]?)?([\d.][\d.,/ -]*?) ?(\"|in\.?|inch|inches|mm)?")


class Size(NamedTuple):
    """A size as it was written."""

    number: float
    unit: Literal["in", "dn", "mm"]

    @property
    def inches(self) -> float | None:
        """The inch-series size that this names, if it names one."""
        return self.number if self.unit == "in" else _INCHES_OF_DN.get(self.number)

    @property
    def nominal(self) -> float:
        """In metres, for rules that go by size."""
        return self.number / 1000 if self.inches is None else self.inches * INCH

    def __str__(self) -> str:
        if self.unit != "in":
            return f"DN{self.number:g}" if self.unit == "dn" else f"{self.number:g} mm"
        whole, part = divmod(self.number, 1)
        numerator, denominator = float(part).as_integer_ratio()
        if not 1 < denominator <= 16:
            return f"{self.number:g} in"
        return f"{whole:g}-{numerator}/{denominator} in".removeprefix("0-")


def read_size(value: object) -> Size:
    """
    >>> str(read_size('1¼"')), read_size("DN32").inches
    ('1-1/4 in', 1.25)
    """
    fix = 'Write a nominal size with its unit, in quotes: "1-1/4 in", "DN32" or "32 mm".'
    text = normalise(value).lower().strip("øφ⌀ ") if isinstance(value, str) else ""
    match = _SIZE.fullmatch(text)
    if not match or (match[1], match[3]) in ((None, None), ("nps", "mm")):
        raise ValueError(f"is not a nominal size with a unit. {fix}")
    series, digits, suffix = match.groups()
    well_formed = re.fullmatch(r"(\d+( ?- ?| ))?\d+/\d+|[\d.,]+", digits)
    if not well_formed or (series == "dn" and suffix not in (None, "mm")):
        raise ValueError(f"is not a nominal size. {fix}")
    number = read_number(digits, us=False)
    if not 0 < number < 10_000:
        raise ValueError(f"is not a real size. {fix}")
    return Size(number, "dn" if series == "dn" else "mm" if suffix == "mm" else "in")


def show_size(nominal: float, *, metric: bool) -> str:
    inches = round(nominal / INCH, 4)
    return f"DN{_DN_OF_INCHES[inches]:g}" if metric and inches in _DN_OF_INCHES else str(Size(inches, "in"))
