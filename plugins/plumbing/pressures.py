"""The pressures that fixtures have and need."""

import numpy as np

from pipecheck.plugin import Elements, Floats, Hydraulics

from .layout import fixtures_of

PRESSURE_RULE = "ipc/min-fixture-pressure"


def needed_pressure(fixtures: Elements) -> Floats:
    """By the code in force, or else the fixture's own; zero if neither says."""
    own = fixtures_of(fixtures.network).min_pressure
    return np.nan_to_num(np.fmax(fixtures.limit(PRESSURE_RULE, "min"), own))


def connection_pressures(results: Hydraulics, absent: float) -> tuple[Floats, Floats]:
    """At each fixture's cold and hot connection. NaN where it is cut off."""
    fixtures, pressure = fixtures_of(results.network), np.append(results.pressure, absent)
    return pressure[fixtures.cold], pressure[fixtures.hot]


def least_pressure(results: Hydraulics) -> Floats:
    return np.minimum(*connection_pressures(results, np.inf))
