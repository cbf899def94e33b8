"""The working of gas flow and of the wall and rating checks, so that a reviewer can redo any line."""

from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from pipecheck.plugin import Elements, Flags, Floats, Heading, Section, Sheet, SolvedSystem, show

from . import ratings, surge, walls
from .strength import temperature_of

_STRAIGHT_ONLY = (
    "This covers straight pipe under internal pressure, and no bend, branch, flange, support or other load."
)
_PIPING = (
    "t = P D / (2 (S E + P Y)). The nominal wall needed is (t + c) / (1 - {tolerance:g}), for the mill's tolerance."
)
_PIPELINE = "t = P D / (2 S E), where S is the yield strength times the {factors}. The nominal wall needed is t + c."
_FORMULAS = {
    "b31-1": _PIPING,
    "b31-3": _PIPING,
    "b31-4": _PIPELINE.format(factors="design factor"),
    "b31-8": _PIPELINE.format(factors="design factor and the temperature factor"),
}

Columns = Mapping[tuple[str, str], Floats]
"""By title and dimension."""


def _worst_cases(solved: SolvedSystem, title: str, columns_of: Callable[[Elements], tuple[Floats, Columns]]) -> Sheet:
    """A row for each pipe, from the case in which its first figure is highest. None where that is always NaN."""
    cases = list(solved.results)
    found = [columns_of(solved.elements("pipe", case)) for case in cases]
    scores = np.nan_to_num(np.array([score for score, _ in found]), nan=-np.inf)
    worst, rows = scores.round(9).argmax(axis=0), np.flatnonzero(np.isfinite(scores.max(axis=0)))
    cells = np.array([list(columns.values()) for _, columns in found])[worst[rows], :, rows].tolist()
    ids = solved.network.pipes.ids
    return Sheet(
        title=title,
        columns=[Heading("pipe"), Heading("case"), *(Heading(*heading) for heading in found[0][1])],
        rows=[(ids[row], cases[worst[row]], *each) for row, each in zip(rows.tolist(), cells, strict=True)],
    )


def _where_known(values: Floats, lacking: Sequence[Flags]) -> Floats:
    return np.where(np.logical_or.reduce(np.broadcast_arrays(*lacking)), np.nan, values)


def gas(solved: SolvedSystem) -> Iterator[Section]:
    network = solved.network
    if data := network.data.get("gas"):
        pressure, density = (
            show(value, dimension, solved.units, digits=4)
            for value, dimension in ((data.reference, "absolute-pressure"), (network.properties.density, "density"))
        )
        own = ", but each line starts from its own state" * (network.is_line_list and network.fluid.id == "steam")
        text = (
            "The absolute pressures at a pipe's ends obey "
            "p1^2 - p2^2 = (p / density) G^2 (f L / D + K + 2 ln(p1 / p2)). "
            "G is the mass flow over the area, and L includes the fittings.",
            f"The density goes as the absolute pressure, and is {density} at {pressure}{own}. "
            "A pipe chokes where the velocity would reach sqrt(p / density).",
        )
        yield Section(id="compressible-flow", title="Compressible flow", text=text)


def wall(code: str, solved: SolvedSystem) -> Iterator[Section]:
    if code not in solved.settings or not solved.network.pipes:
        return
    tolerance = solved.settings[code].get("mill_tolerance")

    def columns(e: Elements) -> tuple[Floats, Columns]:
        found = walls.working(code, e)
        return _where_known(found.needed, list(found.missing.values())), {
            ("P", "pressure"): found.pressure,
            ("temperature", "temperature"): found.temperature,
            ("D", "diameter"): found.wall.outside_diameter,
            ("S", "stress"): found.stress,
            ("E", "number"): found.efficiency,
            **({} if tolerance is None else {("Y", "number"): found.y}),
            ("t", "diameter"): found.for_pressure,
            ("c", "diameter"): found.allowance,
            ("needed", "diameter"): found.needed,
            ("nominal", "diameter"): found.wall.thickness,
        }

    if (sheet := _worst_cases(solved, "Walls", columns)).rows:
        title = f"Wall thickness to ASME {code.upper().replace('-', '.')}"
        text = (_FORMULAS[code].format(tolerance=tolerance), _STRAIGHT_ONLY)
        yield Section(id=f"{code}-wall", title=title, text=text, sheets=(sheet,))


def _ratings(e: Elements) -> tuple[Floats, Columns]:
    found = ratings.plastic_rating(e)
    pressure = ratings.highest_pressure(e)
    return _where_known(pressure, [~np.asarray(found.applies), *map(np.asarray, found.missing.values())]), {
        ("temperature", "temperature"): temperature_of(e.network),
        ("pressure", "pressure"): pressure,
        ("rating", "pressure"): np.asarray(found.max),
    }


def _surges(e: Elements) -> tuple[Floats, Columns]:
    found = surge.surge_of(e)
    peak = found.working + found.rise
    return _where_known(peak, [e.results.velocity == 0, *found.missing.values()]), {
        ("v", "velocity"): e.results.velocity,
        ("a", "velocity"): found.wave_speed,
        ("working", "pressure"): found.working,
        ("rise", "pressure-difference"): found.rise,
        ("peak", "pressure"): peak,
        ("limit", "pressure"): found.limit,
    }


def rating(solved: SolvedSystem) -> Iterator[Section]:
    if "pressure-rating" not in solved.settings or not solved.network.pipes:
        return
    sheets, text = [_worst_cases(solved, "Ratings", _ratings)], []
    if solved.network.fluid.phase == "liquid" and (sheet := _worst_cases(solved, "Surge", _surges)).rows:
        sheets.append(sheet)
        text.append(
            "The surge is density x a x v, where the wave speed a = sqrt((K / density) / (1 + K D / (E e))). With a "
            "closure_time tc, a is replaced by 2 L / tc where that is less; L is the length of all the system's pipes."
        )
    if filled := tuple(sheet for sheet in sheets if sheet.rows):
        yield Section(id="pressure-rating", title="Pressure ratings and surge", text=tuple(text), sheets=filled)
