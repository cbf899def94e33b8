"""The fixture units and the peak flow that reach each node."""

from typing import NamedTuple

import numpy as np

from pipecheck.plugin import Flags, Floats

from .demand import peak_flow
from .fixtures import Fixtures
from .tree import Tree


class Loads(NamedTuple):
    """By node, for the link that feeds it."""

    units: Floats
    flushometer: Flags
    flow: Floats
    """With the fixtures that run continuously, but without the nodes' demands."""
    flow_for_largest: Floats
    """The same, but no less than the largest fixture takes when it runs alone."""


def fixture_loads(tree: Tree, fixtures: Fixtures, *, next_row: bool) -> Loads:
    count, fork = len(tree.parent), tree.forks(fixtures.cold, fixtures.hot)

    def fed(cold: Floats, hot: Floats, both: Floats) -> Floats:
        """Above the fork to its two connections, a fixture counts as `both` in place of `cold` plus `hot`."""
        at_nodes = np.zeros(count + 1)
        for nodes, each in ((fixtures.cold, cold), (fixtures.hot, hot), (fork, both - cold - hot)):
            np.add.at(at_nodes, nodes, each * fixtures.count)
        # Rounded, so that a sum that lands on a row of the table is on it.
        return tree.sums(at_nodes[:-1]).round(9)

    cold, hot, total = fixtures.cold_units, fixtures.hot_units, fixtures.total_units
    units = fed(cold, hot, total)
    valves, tanks = (fed(cold * flush, 0 * hot, total * flush) for flush in (fixtures.valve, fixtures.tank))
    flushometer = (valves > 0) & (valves >= tanks)

    own = np.nan_to_num(fixtures.flow)
    weight = np.where(fixtures.continuous, 0.0, np.where(fixtures.group | (own == 0), 2, 1))
    alone = fed(weight, weight, weight) == 1
    largest, single = np.zeros(count + 1), np.where(fixtures.continuous, 0, own)
    np.maximum.at(largest, fixtures.cold, single)
    np.maximum.at(largest, fixtures.hot, np.where(fixtures.group, 0, single))
    # In litres a second, so that rounding leaves them whole.
    steady = np.where(fixtures.continuous, own, 0) * 1000
    continuous, largest = fed(steady, steady, steady) / 1000, tree.greatest(largest[:-1])
    flow = tree.greatest(np.where(alone, largest, peak_flow(units, flushometer, next_row=next_row)))
    return Loads(units, flushometer, flow + continuous, np.maximum(flow, largest) + continuous)
