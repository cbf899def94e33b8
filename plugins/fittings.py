"""Fittings, as equivalent lengths or as Crane's K = fT x L/D."""

from collections.abc import Callable
from functools import partial

import numpy as np

from pipecheck.plugin import FittingMethod, Floats, Pipes, hookimpl

# L/D. The first six are general practice; the rest are Crane's, as the fluids library has them.
LENGTH_IN_BORES: dict[str, Callable[[Floats], Floats | float]] = {
    "elbow-90": lambda _: 30,
    "elbow-45": lambda _: 15,
    "tee-branch": lambda _: 60,
    "tee-run": lambda _: 20,
    "gate-valve": lambda _: 8,
    "globe-valve": lambda _: 340,
    "elbow-90-long": lambda _: 14,
    "ball-valve": lambda _: 3,
    "butterfly-valve": lambda bore: np.select([bore <= 0.2286, bore <= 0.381], [45.0, 35.0], 25.0),
    "check-valve": lambda _: 100,
}
# These lose velocity heads whatever the friction factor.
FIXED_K = {"entrance": 0.5, "exit": 1.0}
_CLEAN_STEEL = 0.00015 * 0.3048


def fully_turbulent_factor(bore: Floats) -> Floats:
    """fT = 0.25 / log10(e/3.7D)^2. Crane takes clean commercial steel, whatever the pipe is made of.

    >>> round(float(fully_turbulent_factor(0.1023)), 4)
    0.0163
    """
    return np.asarray(0.25 / np.log10(_CLEAN_STEEL / (3.7 * bore)) ** 2)


def _as_length(name: str, pipes: Pipes) -> tuple[Floats | float, Floats | float]:
    return (0, FIXED_K[name]) if name in FIXED_K else (LENGTH_IN_BORES[name](pipes.bore) * pipes.bore, 0)


def _as_k(name: str, pipes: Pipes) -> tuple[Floats | float, Floats | float]:
    return 0, FIXED_K.get(name) or LENGTH_IN_BORES[name](pipes.bore) * fully_turbulent_factor(pipes.bore)


@hookimpl
def pipecheck_catalogue() -> list[FittingMethod]:
    return [
        FittingMethod(name, title=title, fittings={each: partial(count, each) for each in (*LENGTH_IN_BORES, *FIXED_K)})
        for name, title, count in (("equivalent-length", "Lengths in bores", _as_length), ("crane", "Crane's K", _as_k))
    ]
