"""Holds the groups that the search finds against the listed areas, and against the supply."""

import numpy as np

from pipecheck.plugin import Elements, Flags, Measurement, some

from .calculation import Calculation, Point
from .model import area_in, fire_of
from .search import WORTH_A_WARNING, harder_groups

_ROUNDING = 1.0
# Wider than a rule's own tolerance, so that no flow passes there and is skipped here.
_AT_THE_LIMIT = 1 + 1e-5


def more_demanding(e: Elements) -> Measurement:
    value, limit = np.zeros((2, len(e)))
    by_row = {found.listed.flowing.area: found for found in harder_groups(e.network)}
    applies, failed = np.zeros((2, len(e)), dtype=bool)
    missing: dict[str, Flags] = {}
    for row, found in by_row.items():
        applies[row], failed[row] = True, found.excess > WORTH_A_WARNING
        value[row] = (
            found.hardest.supply.required
            if failed[row]
            else min(found.hardest.supply.required, found.listed.supply.required)
        )
        limit[row] = found.listed.supply.required
        if found.listed.doubt:
            missing.setdefault(found.listed.doubt, np.zeros(len(e), dtype=bool))[row] = True

    def describe(row: int) -> str:
        listed, hardest = by_row[row].listed, by_row[row].hardest
        margin = hardest.tightest.margin
        short = f"more than {hardest.tightest.name} gives"
        outcome = f"{e.show(abs(margin), 'pressure')} {'to spare' if margin >= 0 else short}"
        return f"it needs {_demand(e, listed.supply)}, but {_together(e, hardest, hardest.supply)}, {outcome}"

    return Measurement(applies=applies, value=value, max=limit, failed=failed, missing=missing, describe=describe)


def beyond_the_supply(e: Elements) -> Measurement:
    """Where a listed area already falls short, or is in doubt, `fire-supply` has said so."""
    passing = [
        found for found in harder_groups(e.network) if found.listed_margin >= -_ROUNDING and not found.listed.doubt
    ]
    # A group that is no harder than the listed areas, to within the warning's tolerance, passes with them.
    by_row = {
        found.listed.flowing.area: found.tightest if found.excess > WORTH_A_WARNING else found.listed
        for found in passing
    }
    value, limit = np.zeros((2, len(e)))
    for row, group in by_row.items():
        value[row], limit[row] = group.tightest.required, group.tightest.available

    def describe(row: int) -> str:
        point = by_row[row].tightest
        gives, short = e.show(point.available, "pressure"), e.show(-point.margin, "pressure")
        return (
            f"it passes, but {_together(e, by_row[row], point)} from {point.name}, which gives {gives}: {short} short"
        )

    return Measurement(applies=np.isin(np.arange(len(e)), list(by_row)), value=value, max=limit, describe=describe)


def beyond_the_tank_or_pump(e: Elements) -> Measurement:
    """In a listed area's case. Where that area already draws too much, the rule that sets the limit has said so."""
    area, network = area_in(e.network), e.network
    harder = [each for each in harder_groups(e.as_designed) if each.excess > WORTH_A_WARNING]
    groups = [group for each in harder for group in (each.hardest, each.tightest) if group.flowing.area == area]
    if not groups:
        return Measurement(applies=False, value=np.zeros(len(e)))
    if e.kind == "supply":
        most = fire_of(network).supplies["volume"] / (60 * e.limit("nfpa13/supply-duration", "min"))
    else:
        most = network.pumps.rated_flow * network.pumps.count * e.limit("nfpa13/pump-range", "max")
    flows = np.array([group.flow(e.kind) for group in groups])

    def describe(row: int) -> str:
        drawn, allowed = e.show(flows[:, row].max(), "flow"), e.show(most[row], "flow")
        limit = "that it holds for the duration" if e.kind == "supply" else "at which its range ends"
        return f"sprinklers {_names(groups[flows[:, row].argmax()])} together draw {drawn}, above the {allowed} {limit}"

    listed_passes = e.results.flow[e.kind] <= most * _AT_THE_LIMIT
    return Measurement(applies=listed_passes, value=flows.max(axis=0), max=most, describe=describe)


def _demand(e: Elements, point: Point) -> str:
    return f"{e.show(point.required, 'pressure')} at {e.show(point.flow, 'flow')}"


def _together(e: Elements, group: Calculation, point: Point) -> str:
    return f"sprinklers {_names(group)} together need {_demand(e, point)}"


def _names(group: Calculation) -> str:
    ids = fire_of(group.network).sprinklers.ids
    return some([ids[row] for row in sorted(group.flowing.rows.tolist())], 60)
