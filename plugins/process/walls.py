"""The nominal wall that straight pipe needs under internal pressure, by the four ASME B31 codes.

B31.1, B31.3:  t = P D / (2 (S E + P Y));  needed = (t + c) / (1 - mill tolerance)
B31.4, B31.8:  t = P D / (2 S E), with S = F T x yield strength;  needed = t + c
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipecheck.plugin import Elements, Flags, Floats, Measurement, Network, show_apart

from . import grades
from .strength import (
    NO_TEMPERATURE,
    NO_WALL,
    PLASTICS,
    PSI,
    Wall,
    by_temperature,
    families,
    hotter,
    kelvin,
    solved_pressure,
    stated,
    temperature_of,
    wall_of,
)

KSI = 1000 * PSI
_MOST_PRESSURE_OVER_STRESS = 0.385
Missing = dict[str, Flags]


class Working(NamedTuple):
    """By pipe. Of several causes in `missing`, a finding names the first."""

    wall: Wall
    pressure: Floats
    temperature: Floats
    stress: Floats
    efficiency: Floats
    y: Floats
    for_pressure: Floats
    allowance: Floats
    needed: Floats
    missing: Missing


def working(code: str, e: Elements) -> Working:
    network, wall, family = e.network, wall_of(e.network), families(e.network.pipes)
    design_pressure, temperature = stated(network, "design_pressure"), temperature_of(network)
    pressure, grade = np.fmax(design_pressure, solved_pressure(e)), network.data["strength"]["grade"]
    is_pipeline = code not in grades.ALLOWABLE_STRESS
    unsuited = (*PLASTICS, "concrete", "iron", *(["copper"] if is_pipeline else []))
    missing = {
        f"the formula is for {'steel' if is_pipeline else 'ductile metal'} pipe. Move it to a system without this "
        "ruleset": np.isin(family, unsuited),
        "its design pressure is not given. Add design_pressure to the pipe or its system": np.isnan(design_pressure),
        "its design_pressure is a vacuum, and external pressure is not checked": design_pressure < 0,
        NO_WALL: np.isnan(wall.thickness),
        NO_TEMPERATURE: np.isnan(temperature),
        "its grade is a carbon steel, and its material is not. Give the pipe its own allowable_stress or "
        "yield_strength": np.isin(grade, list(grades.GRADES)) & ~np.isin(family, ("steel", "")),
    }
    stress = (_pipeline_stress if is_pipeline else _piping_stress)(code, e, temperature, missing)
    seamless = np.isin(grade, [name for name, each in grades.GRADES.items() if each.only_seamless])
    efficiency = stated(network, "joint_efficiency")
    efficiency = np.where(np.isnan(efficiency) & seamless, 1, efficiency)
    usual = "1 for seamless or ERW" if is_pipeline else "1 for seamless, 0.85 for ERW"
    missing[f"it may be welded. Add joint_efficiency: {usual}, 0.6 for furnace butt weld"] = np.isnan(efficiency)
    y = np.zeros(len(e)) if is_pipeline else _y_coefficient(code, family, temperature, missing)
    for_pressure = pressure * wall.outside_diameter / (2 * (stress * efficiency + np.maximum(pressure, 0) * y))
    allowance = np.nan_to_num(stated(network, "corrosion_allowance"))
    # The pipeline codes' design factor covers the mill's tolerance.
    needed = (for_pressure + allowance) / (1 - e.settings[code].get("mill_tolerance", 0))
    if not is_pipeline:
        missing["the formula holds only for t under D/6 and P/SE up to 0.385. Thicker pipe needs its own analysis"] = (
            for_pressure >= wall.outside_diameter / 6
        ) | (pressure > _MOST_PRESSURE_OVER_STRESS * stress * efficiency)
    return Working(wall, pressure, temperature, stress, efficiency, y, for_pressure, allowance, needed, missing)


def _note_grade(network: Network, own: Floats, key: str, missing: Missing) -> Flags:
    """Returns the pipes that take a bundled grade's figure."""
    grade = network.data["strength"]["grade"]
    lacking, bundled = np.isnan(own), np.isin(grade, list(grades.GRADES))
    names = " or ".join(grades.GRADES)
    missing[f"its steel is not given. Add grade ({names}) or {key}"] = lacking & (grade == "")
    for name in dict.fromkeys(grade[lacking & ~bundled & (grade != "")]):
        missing[f'grade = "{name}" is not {names}, whose figures are bundled. Add {key}'] = lacking & (grade == name)
    coldest = np.fmin(stated(network, "design_temperature"), network.pipes.temperature)
    missing[f"the grade's figures start at {grades.COLDEST} F (-29 C). Add {key}, once its toughness is shown"] = (
        lacking & (coldest < kelvin(grades.COLDEST) - 0.2)
    )
    return lacking & bundled


def _piping_stress(code: str, e: Elements, temperature: Floats, missing: Missing) -> Floats:
    own, table = stated(e.network, "allowable_stress"), grades.ALLOWABLE_STRESS[code]
    listed = _note_grade(e.network, own, "allowable_stress", missing)
    end = e.show(float(kelvin(max(table))), "temperature")
    missing[f"the grade's table ends at {end}. Add allowable_stress"] = listed & hotter(temperature, max(table))
    return np.where(listed, by_temperature(temperature, table) * KSI, own)


def _y_coefficient(code: str, family: NDArray[np.str_], temperature: Floats, missing: Missing) -> Floats:
    y = by_temperature(temperature, grades.Y_COEFFICIENT["other"])
    for name, table in grades.Y_COEFFICIENT.items():
        y = np.where(family == name, by_temperature(temperature, table), y)
    end = grades.HOTTEST_Y_OF_B31_1 if code == "b31-1" else max(grades.Y_COEFFICIENT["other"])
    missing[f"the coefficient Y is bundled only up to {end} F. Check this wall by hand"] = hotter(temperature, end)
    return y


def _pipeline_stress(code: str, e: Elements, temperature: Floats, missing: Missing) -> Floats:
    network, settings = e.network, e.settings[code]
    own, allowable = stated(network, "yield_strength"), stated(network, "allowable_stress")
    _note_grade(network, np.fmax(own, allowable), "yield_strength", missing)
    strength = own
    for name, grade in grades.GRADES.items():
        strength = np.where(
            np.isnan(own) & (network.data["strength"]["grade"] == name), grade.yield_strength * KSI, strength
        )
    if code == "b31-4":
        missing["B31.4 is for liquids. Select asme-b31.8 for a gas"] = np.full(len(e), network.fluid.phase == "gas")
        factor, table = np.full(len(e), settings["design_factor"]), {grades.HOTTEST_LIQUID_PIPELINE: 1.0}
    else:
        location, factors = stated(network, "location_class"), {1: settings["class_1_factor"], **grades.DESIGN_FACTORS}
        missing["its location class is not given. Add location_class, 1 to 4"] = np.isnan(location) & ~np.isnan(
            strength
        )
        factor = np.select([location == each for each in factors], list(factors.values()), np.nan)
        table = grades.TEMPERATURE_FACTORS
    lower = stated(network, "design_factor")
    missing["its design_factor is above the code's own. Lower it, or remove it"] = lower > factor + 1e-9
    missing["a location_class or design_factor needs the steel's yield strength. Add yield_strength"] = np.isnan(
        strength
    ) & (~np.isnan(lower) | ~np.isnan(stated(network, "location_class")))
    end = e.show(float(kelvin(max(table))), "temperature")
    missing[f"the code's factors end at {end}. Check this wall by hand"] = hotter(temperature, max(table))
    return np.asarray(np.fmin(allowable, strength * np.fmin(factor, lower)) * by_temperature(temperature, table))


def check(code: str, e: Elements) -> Measurement:
    found = working(code, e)

    def describe(row: int) -> str:
        has, needs = show_apart(found.wall.thickness[row], found.needed[row], "diameter", e.units)
        above = found.pressure[row] > stated(e.network, "design_pressure")[row] + 0.01
        state = f"{e.show(found.pressure[row], 'pressure')} and {e.show(found.temperature[row], 'temperature')}"
        return f"its nominal wall is {has}, and needs {needs} at {state}" + ", past its design_pressure" * bool(above)

    return Measurement(value=found.wall.thickness, min=found.needed, missing=found.missing, describe=describe)
