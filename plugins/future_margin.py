"""Adds the case `future`, in which every flow that the design asks for has grown."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from pipecheck.plugin import Change, Network, UnitSystem, Variation, hookimpl, scale_flows, show


def plan(network: Network, settings: Mapping[str, Mapping[str, Any]], units: UnitSystem) -> Change | None:
    if network.service.fire:
        return None
    margin = settings["future-margin"]["margin"]
    flows = "fixtures' flows" if network.ids("fixture") else "terminal flows"
    notes = [f"In the future cases, demands, stated flows and {flows} grow by {show(margin, 'percent', units)}."]
    if network.terminals:
        notes.append("A terminal needs the same pressure difference at its future flow.")
    if network.outlets or (network.valves.type == "flow-control").any():
        notes.append("Outlets, and the settings of flow-control valves, do not grow.")
    return Change(apply=partial(scale_flows, factor=1 + margin), assumptions=notes)


@hookimpl
def pipecheck_cases() -> list[Variation]:
    return [Variation("future", ruleset="future-margin", kind="future", plan=plan)]
