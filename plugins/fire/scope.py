"""Whether each half of a fire system has its code."""

from collections.abc import Mapping
from typing import Any

from pipecheck.plugin import Elements, Measurement, Network

from .model import fire_of


def without_a_code(network: Network, settings: Mapping[str, Any]) -> list[str]:
    """A sentence for each half that the system has, and that no selected code covers."""
    fire, service = fire_of(network), network.service.id
    halves = (
        ("sprinklers", fire.sprinklers or (fire.valves and service == "sprinkler"), "nfpa13", "nfpa13-2025"),
        ("standpipes", fire.valves or (fire.sprinklers and service == "standpipe"), "nfpa14", "nfpa14-2016"),
    )
    return [
        f"its {name} were not checked against NFPA {prefix[-2:]}. Add {ruleset} to rulesets"
        for name, is_there, prefix, ruleset in halves
        if is_there and prefix not in settings
    ]


def both_codes(e: Elements) -> Measurement:
    if not e.network.service.fire:
        return Measurement(applies=False)
    fire, lacking = fire_of(e.network), without_a_code(e.network, e.settings)
    return Measurement(applies=bool(lacking or (fire.sprinklers and fire.valves)), missing=dict.fromkeys(lacking, True))
