"""Friction in straight pipe: Darcy-Weisbach, Swamee-Jain, Hazen-Williams and Manning."""

from collections.abc import Callable
from functools import partial

import numpy as np

from pipecheck.plugin import GRAVITY, Floats, Indices, LossMethod, Pipes, hookimpl, read_quantity

LAMINAR_BELOW = 2300.0
TURBULENT_ABOVE = 4000.0
_TWO_OVER_LN10 = 2 / np.log(10)
_FOOT = 0.3048
_EPANET_GRAVITY = 32.2 * _FOOT
_EPANET_LAMINAR_BELOW = 2000.0
_SWAMEE_JAIN = "f = 0.25 ÷ log10(roughness ÷ (3.7 × bore) + 5.74 ÷ Re^0.9)²"
_BELOW_TURBULENCE = "f = 64 ÷ Re up to Re 2300, and linear from there to Re 4000"

Turbulent = Callable[[Floats, Floats], tuple[Floats, Floats]]
"""From Re and e/D: Darcy's factor f, and d(ln f)/d(ln Re)."""


def swamee_jain(reynolds: Floats, relative_roughness: Floats) -> tuple[Floats, Floats]:
    """f = 0.25 / log10(e/3.7D + 5.74/Re^0.9)^2 (Swamee and Jain, 1976).

    >>> round(float(swamee_jain(1e5, 1e-4)[0]), 5)
    0.01845
    """
    viscous = 5.74 / reynolds**0.9
    inside = relative_roughness / 3.7 + viscous
    log = np.log(inside)
    return 1 / (_TWO_OVER_LN10 * log) ** 2, 1.8 * viscous / (inside * log)


def colebrook(reynolds: Floats, relative_roughness: Floats) -> tuple[Floats, Floats]:
    """1/sqrt(f) = -2 log10(e/3.7D + 2.51/(Re sqrt(f))) (Colebrook, 1939).

    Three of Newton's steps from Swamee-Jain reach the limit of floating point.

    >>> round(float(colebrook(1e5, 1e-4)[0]), 6)
    0.018514
    """
    rough, viscous = relative_roughness / 3.7, 2.51 / reynolds
    root = swamee_jain(reynolds, relative_roughness)[0] ** -0.5
    for _ in range(3):
        inside = rough + viscous * root
        bend = _TWO_OVER_LN10 * viscous / inside
        root = root - (root + _TWO_OVER_LN10 * np.log(inside)) / (1 + bend)
    return 1 / root**2, -2 * bend / (1 + bend)


def _outside_transition(
    reynolds: Floats, pipes: Pipes, turbulent: Turbulent, laminar_below: float
) -> tuple[Floats, Floats, Indices]:
    """f and d(ln f)/d(ln Re), and the pipes between the two regimes, which have the values at Re 4000."""
    relative_roughness = np.full(len(reynolds), pipes.roughness / pipes.bore)
    factor, power = 64 / reynolds, np.full(len(reynolds), -1.0)
    fast = (reynolds > laminar_below).nonzero()[0]
    if fast.size:
        factor[fast], power[fast] = turbulent(np.maximum(reynolds[fast], TURBULENT_ABOVE), relative_roughness[fast])
    return factor, power, fast[reynolds[fast] < TURBULENT_ABOVE]


def darcy_weisbach(flow: Floats, pipes: Pipes, turbulent: Turbulent = colebrook) -> tuple[Floats, Floats]:
    """dp/L = f rho v^2 / 2D. f is 64/Re in laminar flow, and linear in Re from there to the turbulent factor."""
    velocity = flow / pipes.area
    reynolds = velocity * pipes.bore * pipes.density / pipes.viscosity
    factor, power, between = _outside_transition(reynolds, pipes, turbulent, LAMINAR_BELOW)
    if between.size:
        rise = (factor[between] - 64 / LAMINAR_BELOW) / (TURBULENT_ABOVE - LAMINAR_BELOW)
        factor[between] -= rise * (TURBULENT_ABOVE - reynolds[between])
        power[between] = rise * reynolds[between] / factor[between]
    rate = factor * pipes.density * velocity**2 / (2 * pipes.bore)
    return rate, rate * (2 + power) / flow


def darcy_weisbach_epanet(flow: Floats, pipes: Pipes) -> tuple[Floats, Floats]:
    """As EPANET: 64/Re up to Re 2000, Swamee-Jain from 4000, and g = 32.2 ft/s2.

    Between them is Dunlop's cubic, which meets each with its own slope.
    """
    velocity = flow / pipes.area
    reynolds = velocity * pipes.bore * pipes.density / pipes.viscosity
    factor, power, between = _outside_transition(reynolds, pipes, swamee_jain, _EPANET_LAMINAR_BELOW)
    if between.size:
        ratio, start = reynolds[between] / _EPANET_LAMINAR_BELOW, 64 / _EPANET_LAMINAR_BELOW
        past, end, end_slope = ratio - 1, factor[between], factor[between] * power[between] / 2
        square, cube = 3 * end - start - end_slope, start + end_slope - 2 * end
        factor[between] = start * (1 - past) + past * past * (square + past * cube)
        power[between] = ratio * (past * (2 * square + 3 * cube * past) - start) / factor[between]
    rate = factor * pipes.density * velocity**2 / (2 * pipes.bore) * (GRAVITY / _EPANET_GRAVITY)
    return rate, rate * (2 + power) / flow


def manning(flow: Floats, pipes: Pipes) -> tuple[Floats, Floats]:
    """h/L = (n v / 1.49)^2 / R^1.333, in ft/s and ft, where R = D/4 in a full pipe. The constants are EPANET's."""
    velocity, radius = flow / pipes.area / _FOOT, pipes.bore / 4 / _FOOT
    rate = pipes.density * GRAVITY * (pipes.manning_n * velocity / 1.49) ** 2 / radius**1.333
    return rate, 2 * rate / flow


def hazen_williams(flow: Floats, pipes: Pipes) -> tuple[Floats, Floats]:
    """h/L = 10.667 Q^1.852 / (C^1.852 D^4.871), in m3/s and m."""
    rate = pipes.density * GRAVITY * 10.667 * (flow / pipes.c) ** 1.852 / pipes.bore**4.871
    return rate, 1.852 * rate / flow


@hookimpl
def pipecheck_loss_methods() -> list[LossMethod]:
    return [
        LossMethod(
            "darcy-weisbach",
            title="Darcy-Weisbach with Colebrook",
            friction=darcy_weisbach,
            needs="roughness",
            formula=f"1/√f = −2 log10(roughness ÷ (3.7 × bore) + 2.51 ÷ (Re × √f)); {_BELOW_TURBULENCE}",
        ),
        LossMethod(
            "swamee-jain",
            title="Darcy-Weisbach with Swamee-Jain",
            friction=partial(darcy_weisbach, turbulent=swamee_jain),
            formula=f"{_SWAMEE_JAIN}; {_BELOW_TURBULENCE}",
            needs="roughness",
        ),
        LossMethod(
            "darcy-weisbach-epanet",
            title="Darcy-Weisbach as in EPANET",
            friction=darcy_weisbach_epanet,
            formula=f"{_SWAMEE_JAIN}; f = 64 ÷ Re up to Re 2000, and a cubic from there to Re 4000; g = 32.2 ft/s²",
            needs="roughness",
        ),
        LossMethod(
            "manning",
            title="Manning",
            friction=manning,
            needs="manning_n",
            water_only=True,
            formula="head lost per foot = (n × velocity ÷ 1.49)² ÷ (bore ÷ 4)^1.333, in ft/s and ft",
        ),
        LossMethod(
            "hazen-williams",
            title="Hazen-Williams",
            friction=hazen_williams,
            formula="head lost per metre = 10.667 × Q^1.852 ÷ (C^1.852 × bore^4.871), in m³/s and m",
            needs="c",
            water_only=True,
            min_reynolds=TURBULENT_ABOVE,
            temperature_range=(read_quantity("40 F", "temperature"), read_quantity("75 F", "temperature")),
        ),
    ]
