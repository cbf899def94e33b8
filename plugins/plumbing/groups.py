"""A bathroom group is held to the strictest limit of the fixtures that it stands for, as those are amended."""

from dataclasses import replace

import numpy as np

from pipecheck.plugin import Draft, Floats, Network

from .catalogue import fixture_types
from .layout import fixtures_of
from .pressures import PRESSURE_RULE

RULES = {"members_pressure": PRESSURE_RULE, "members_supply_size": "ipc/min-fixture-supply-size"}


def members_limits(draft: Draft, network: Network) -> dict[str, Floats]:
    """By attribute. NaN for a fixture that is no group."""
    fixtures, types = fixtures_of(network), fixture_types()
    limits = {name: np.full(len(fixtures), np.nan) for name in RULES}
    for place in range(max((len(types[name].members) for name in set(fixtures.type)), default=0)):
        names = [types[name].members[place] if types[name].members else name for name in fixtures.type]
        members = replace(network, added={**network.added, "fixture": replace(fixtures, type=names)})
        for name, rule in RULES.items():
            own = draft.elements(members, "fixture").limit(rule, "min")
            limits[name] = np.fmax(limits[name], np.where(fixtures.group, own, np.nan))
    return limits
