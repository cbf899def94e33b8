"""Water, from IAPWS-IF97, and glycol solutions, from Melinder's correlations."""

from functools import partial

import seuif97

from pipecheck.plugin import Fluid, FluidProperties, hookimpl, show

_FREEZING = 273.15
_HOTTEST_WATER = 350.0
_ATMOSPHERE_MPA = 0.101325
# seuif97 picks a property by number.
_PRESSURE, _DENSITY, _VISCOSITY = 0, 2, 24


def _range(coldest: float, hottest: float) -> str:
    ends = [
        f"{show(celsius + _FREEZING, 'temperature', 'us')} ({show(celsius + _FREEZING, 'temperature', 'si')})"
        for celsius in (coldest, hottest)
    ]
    return f"Give a temperature from {ends[0]} to {ends[1]}."


def _vapor_pressure(celsius: float) -> float:
    return float(seuif97.tx(max(celsius, 0), 0, _PRESSURE)) * 1e6


def water(temperature: float, _concentration: float = 0) -> FluidProperties:
    """At one atmosphere; above its boiling point, as saturated liquid.

    >>> round(water(293.15).density, 1)
    998.2
    """
    celsius = round(temperature - _FREEZING, 9)
    if not 0 <= celsius <= _HOTTEST_WATER:
        raise ValueError(f"temperature is outside the range of liquid water. {_range(0, _HOTTEST_WATER)}")
    vapor = _vapor_pressure(celsius)
    state = partial(seuif97.tx, celsius, 0) if celsius > 99 else partial(seuif97.pt, _ATMOSPHERE_MPA, celsius)
    return FluidProperties(density=state(_DENSITY), viscosity=state(_VISCOSITY), vapor_pressure=vapor)


def glycol(name: str, temperature: float, concentration: float) -> FluidProperties:
    """The vapour pressure is water's, which is a little higher, and so on the safe side for NPSH."""
    from scp.ethylene_glycol import EthyleneGlycol
    from scp.propylene_glycol import PropyleneGlycol

    # The library would clamp what is out of range, and only warn.
    if concentration > 0.6:
        raise ValueError(
            f"the properties of {name} are known up to a concentration of 60%. Give density and viscosity."
        )
    solution = (PropyleneGlycol if name == "propylene-glycol" else EthyleneGlycol)(concentration)
    celsius = round(temperature - _FREEZING, 9)
    if not solution.t_min <= celsius <= solution.t_max:
        fault = "would freeze it" if celsius < solution.t_min else "is past its known properties"
        raise ValueError(
            f"for {concentration:.0%} {name}, temperature {fault}. {_range(solution.t_min, solution.t_max)}"
        )
    return FluidProperties(
        density=solution.density(celsius),
        viscosity=solution.viscosity(celsius),
        vapor_pressure=_vapor_pressure(celsius),
    )


@hookimpl
def pipecheck_fluids() -> list[Fluid]:
    return [
        Fluid("water", title="water", properties=water, water_based=True),
        *(
            Fluid(name, title=f"{name} solution", properties=partial(glycol, name), mixture=True, water_based=True)
            for name in ("propylene-glycol", "ethylene-glycol")
        ),
    ]
