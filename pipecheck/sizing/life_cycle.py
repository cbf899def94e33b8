"""Adds to a table of sizes what each costs over its life: the pipe, and the energy that pumps spend on friction."""

import math
from dataclasses import replace
from typing import NamedTuple

from pipecheck.errors import PipecheckError
from pipecheck.hydraulics.network import Network
from pipecheck.sizing.table import SizeTable, known, least
from pipecheck.units.display import show
from pipecheck.units.table import UnitSystem

_STAND_IN_PRICE = 1000.0
"""For a metre of pipe and a metre of bore."""


class Economics(NamedTuple):
    energy_price: float
    """Of a kilowatt-hour."""
    hours: float | None
    """In a year. None for the system's own."""
    efficiency: float
    years: float
    interest: float = 0.0
    pipe_price: float | None = None
    """Of a metre of the pipe as it is."""


def present_worth(years: float, interest: float) -> float:
    """Of 1 paid at the end of each year: (1 - (1 + i)^-n) / i.

    >>> round(present_worth(20, 0.05), 3), present_worth(20, 0)
    (12.462, 20)
    """
    return float((1 - (1 + interest) ** -years) / interest) if interest else years


def with_life_cycle(table: SizeTable, network: Network, row: int, given: Economics, units: UnitSystem) -> SizeTable:
    hours = network.hours_per_year if given.hours is None else given.hours
    if hours is None:
        raise PipecheckError(
            "life-cycle cost needs the hours of running. Add --hours, or hours_per_year to the system."
        )
    if network.fluid.phase == "gas":
        raise PipecheckError("life-cycle cost is for pumped liquids, and this is a gas. Leave out --energy-price.")
    per_watt = given.energy_price * hours / 1000 / given.efficiency * present_worth(given.years, given.interest)
    length, bore = float(network.pipes.length[row]), float(network.pipes.bore[row])
    is_priced = given.pipe_price is None and all(each.cost is not None for each in table.candidates)
    per_bore = _STAND_IN_PRICE if given.pipe_price is None else given.pipe_price / bore
    # In a loop its size moves the flow in other pipes, so what they lose beyond their least is charged to it too.
    others = [
        each.lost_power - (each.pressure_loss or 0) * (each.velocity or 0) * math.pi / 4 * each.bore**2
        for each in table.candidates
    ]
    unavoidable = min((power for power in others if known(power) is not None), default=0)
    candidates = []
    for each in table.candidates:
        cost = each.cost if is_priced and each.cost is not None else per_bore * each.bore * length
        energy = known((each.lost_power - unavoidable) * per_watt)
        total = None if energy is None else cost + energy
        candidates.append(replace(each, cost=cost, energy_cost=energy, life_cycle_cost=total))
    discount = f"discounted at {show(given.interest, 'percent', units)}" if given.interest else "not discounted"
    notes = [
        f"Energy is flow x loss in case {table.case}, at an efficiency of {show(given.efficiency, 'percent', units)}, "
        f"for {hours:g} hours a year and {given.years:g} years, at {given.energy_price:g} a kWh, {discount}."
    ]
    if given.pipe_price is not None:
        notes.append(
            f"The pipe's price is the one given for a bore of {show(bore, 'diameter', units)}, and goes as bore."
        )
    elif not is_priced:
        notes.append(
            "The catalogue has no prices, so a placeholder stands in: 1 a metre for each millimetre of bore (7.74 a "
            "foot for each inch). The economic size rests on it. Give a real one with --pipe-price."
        )
    economic = least([replace(each, remark="") for each in candidates], "life_cycle_cost")
    return replace(table, candidates=tuple(candidates), economic=economic, notes=(*table.notes, *notes))
