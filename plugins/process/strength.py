"""What the wall and rating checks share: each pipe's wall, material, pressure and temperature in one case."""

from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipecheck.plugin import Column, Elements, Flags, Floats, Material, Network, Pipes

# What each bundled material is made of. Nothing is assumed of any other.
FAMILIES = {
    **dict.fromkeys(("steel-sch10", "steel-sch40", "steel-sch80", "steel-std"), "steel"),
    **dict.fromkeys(("steel-en10255-medium", "galvanized-sch40"), "steel"),
    **dict.fromkeys(("stainless-10s", "stainless-40s"), "stainless"),
    **dict.fromkeys(("copper-k", "copper-l", "copper-m", "copper-en1057"), "copper"),
    **dict.fromkeys(("cast-iron", "ductile-iron-lined"), "iron"),
    **dict.fromkeys(("pvc-sch40", "pvc-sch80"), "PVC"),
    **dict.fromkeys(("cpvc-cts", "cpvc-fire"), "CPVC"),
    **{"concrete": "concrete", "pex": "PEX", "hdpe-sdr11": "HDPE", "ppr-sdr11": "PP-R"},
}
PLASTICS = ("PVC", "CPVC", "PEX", "HDPE", "PP-R")
NO_WALL = "its wall is not in a catalogue. Give a material and a size, or a bore and a wall_thickness"
NO_TEMPERATURE = "its temperature is not known. Add design_temperature"
PSI = 6894.757293168361


def kelvin(fahrenheit: Floats | float) -> Floats:
    return np.asarray((fahrenheit + 459.67) * 5 / 9)


def hotter(temperature: Floats, fahrenheit: float) -> Flags:
    """By more than the rounding of a conversion."""
    return temperature > kelvin(fahrenheit) + 1e-6


def by_temperature(temperature: Floats, table: Mapping[int, float]) -> Floats:
    """Interpolated in a table by degrees F: the first row below its start, and NaN past its end."""
    inside = np.interp(temperature, kelvin(np.array(list(table))), list(table.values()))
    return np.where(hotter(temperature, max(table)), np.nan, inside)


def stated(network: Network, key: str) -> Floats:
    """By pipe: its own, or its system's; NaN where neither gives the key."""
    columns = network.data.get("strength")
    return np.asarray(columns[key]) if columns else np.full(len(network.pipes), np.nan)


def families(pipes: Pipes) -> NDArray[np.str_]:
    """Empty for a material that is not bundled."""
    return np.array([FAMILIES.get(material.id, "") if material else "" for material in pipes.material], dtype=str)


class Wall(NamedTuple):
    """NaN where it is not known."""

    thickness: Floats
    outside_diameter: Floats
    is_listed: Flags
    """The pipe is as its catalogue has it."""


def catalogue_sizes(pipes: Pipes) -> Floats:
    """The bores and walls that the catalogues list. Sizing changes the pipes, so these are looked up each time."""

    @cache
    def listed(material: Material | None, nominal: float, bore: float) -> tuple[float, float]:
        sizes = [size for size in material.sizes if size.wall and size.nominal == nominal] if material else []
        # Two metric sizes may count as one inch size.
        nearest = min(sizes, key=lambda size: abs(size.bore - bore), default=None)
        return (nearest.bore, nearest.wall or np.nan) if nearest else (np.nan, np.nan)

    found = map(listed, pipes.material, np.nan_to_num(pipes.size).tolist(), pipes.bore.tolist())
    return np.array(list(found), dtype=float).reshape(-1, 2).T


def wall_of(network: Network) -> Wall:
    pipes, own = network.pipes, stated(network, "wall_thickness")
    bore, wall = catalogue_sizes(pipes)
    # A bore wider than the catalogue's leaves less wall. A narrower one may be a lining, and adds none.
    wider = np.maximum(pipes.bore - bore, 0)
    left = wall - wider / 2
    thickness = np.where(np.isnan(own), np.where(left > 0, left, np.nan), own)
    return Wall(
        thickness, np.fmax(bore + 2 * wall, pipes.bore + 2 * thickness), (wider < 0.1 * wall) & ~(own < 0.99 * wall)
    )


def wall_column(e: Elements) -> Column:
    thickness = wall_of(e.network).thickness
    return Column(thickness, {NO_WALL: np.isnan(thickness)})


def solved_pressure(e: Elements) -> Floats:
    """The higher of each pipe's two ends. NaN where it is cut off, and in a line list of liquid."""
    network, pipes = e.network, e.network.pipes
    if not network.is_line_list:
        return np.fmax(e.results.pressure[pipes.start], e.results.pressure[pipes.end])
    gas = network.data.get("gas")
    return np.asarray(gas.pressure - network.atmosphere) if gas else np.full(len(pipes), np.nan)


def temperature_of(network: Network) -> Floats:
    """A design temperature below the fluid's is not taken."""
    return np.fmax(stated(network, "design_temperature"), network.pipes.temperature)
