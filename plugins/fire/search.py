"""Looks for a group of sprinklers, like a listed design area, that is harder to supply than any that is listed.

A rough estimate picks where to start. From the best starts the group is slid along the branch lines and across them,
with a full calculation at each place, for as long as that makes it worse.
"""

import math
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import islice
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from pipecheck.plugin import Flags, Floats, Network, link_loss

from .calculation import Calculation, calculate
from .cases import opened
from .criteria import FEWEST_QUICK_RESPONSE, QUICK_RESPONSE, covered, criteria
from .model import SPECIAL, STOREY, fire_of
from .units import PSI

WORTH_A_WARNING = 0.1 * PSI
_STARTS, _CLIMBS = 6, 2
Place = tuple[int, int]
"""A line, and how many sprinklers the group stops short of its far end."""


class Found(NamedTuple):
    """For one hazard."""

    listed: Calculation
    """The listed area that needs the most pressure."""
    listed_margin: float
    """The least of any listed area."""
    hardest: Calculation
    excess: float
    tightest: Calculation
    """The group with the least margin."""


# Three rules read each search.
_searched: WeakKeyDictionary[Network, list[Found]] = WeakKeyDictionary()


def harder_groups(network: Network) -> list[Found]:
    if network not in _searched:
        _searched[network] = list(_search_each_hazard(network))
    return _searched[network]


def _search_each_hazard(network: Network) -> Iterator[Found]:
    fire = fire_of(network)
    areas, fed = fire.areas, fire.layout.fed[fire.sprinklers.node]
    for hazard in np.unique(areas.hazard).tolist():
        rows = [row for row in range(len(areas)) if areas.hazard[row] == hazard and fed[areas.members[row]].all()]
        eligible = fed & ((fire.sprinklers.hazard == hazard) | (fire.sprinklers.may_be_special & (hazard == SPECIAL)))
        if not rows or any(eligible[areas.members[row]].sum() == eligible.sum() for row in rows):
            continue
        listed = [calculate(*opened(network, row, areas.members[row])) for row in rows]
        most = max(listed, key=lambda each: each.supply.required)
        margin = min(each.tightest.margin for each in listed)
        searches = [_Search(network, each, eligible, most.supply.required, margin) for each in listed]
        peaks: list[Place] = []
        tried = [(0.0, most)]
        for search in () if most.doubt else {search.kind: search for search in searches}.values():
            tried += search.run(peaks)
        excess, hardest = max(tried, key=lambda pair: pair[0])
        tightest = min((each for _, each in tried), key=lambda each: each.tightest.margin)
        yield Found(most, margin, hardest, excess, tightest)


class _Search:
    """For groups with one area's density, hose streams, size and length along the lines."""

    def __init__(self, network: Network, listed: Calculation, eligible: Flags, required: float, margin: float) -> None:
        area = listed.flowing.area
        self._network, self._area, self._eligible, self._listed = network, area, eligible, (required, margin)
        self._fire = fire = fire_of(network)
        self._members = members = fire.areas.members[area]
        self._width = int(np.bincount(fire.lines.line_of[members]).max())
        self._criteria = criteria(fire, area)
        # A design by count, or one that lacks areas, is matched by count.
        self._target = float(np.minimum(covered(fire, area), self._criteria.area))
        self._size = fire.sprinklers.area
        if np.isnan(self._target + self._size[eligible].sum()):
            self._size, self._target = np.ones(len(eligible)), len(members)
        self._tried = {frozenset(members.tolist()): (self._excess_of(listed), listed)}
        hoses = (fire.areas.hose_node, fire.areas.hose_flow, fire.areas.inside_node, fire.areas.inside_flow)
        columns = (fire.areas.density, *hoses)
        self.kind = (self._width, self._target, *self._criteria.factors, *(repr(each[area]) for each in columns))

    @cached_property
    def _lines(self) -> list[list[int]]:
        eligible = self._eligible.tolist()
        return [[row for row in line.sprinklers if eligible[row]] for line in self._fire.lines.lines]

    def run(self, peaks: list[Place]) -> Iterable[tuple[float, Calculation]]:
        """Each group that was tried, after by how much it is harder than the listed areas.

        `peaks` are where other searches ended, which saves most of the way. This one adds its own.
        """
        estimate = self._estimate().tolist()
        hardest = [max(line, key=estimate.__getitem__) for line in self._lines if line]
        seeds = sorted(hardest, key=estimate.__getitem__, reverse=True)[:_STARTS]
        if own := [row for row in self._members.tolist() if self._eligible[row]]:
            seeds.append(max(own, key=estimate.__getitem__))
        starts = [(line := int(self._fire.lines.line_of[row]), self._lines[line][::-1].index(row)) for row in seeds]
        known = set(peaks)
        for place in sorted(dict.fromkeys(peaks + starts), key=self._excess, reverse=True)[:_CLIMBS]:
            peaks.append(self._climb(place, 1 if place in known else max(len(self._lines[place[0]]) // 4, 1)))
            if place in known:
                break
        return self._tried.values()

    def _climb(self, place: Place, stride: int) -> Place:
        while stride:
            line, short = place
            along = [(line, min(max(short + step, 0), len(self._lines[line]) - 1)) for step in (stride, -stride)]
            beside = (other for other in self._fire.lines.nearest_to(line) if self._lines[other])
            # Lines come alternately from the two sides, so the last two are a stride away on each.
            across = [(other, short) for other in list(islice(beside, 1, 2 * stride + 1))[-2:]]
            best = max([*along, *across], key=self._excess)
            if self._excess(best) > self._excess(place) + WORTH_A_WARNING / 10:
                place = best
            else:
                stride //= 2
        return place

    def _excess(self, place: Place) -> float:
        group = self._group(place)
        if (key := frozenset(group)) not in self._tried:
            found = calculate(*opened(self._network, self._area, np.array(group, dtype=np.intp)))
            self._tried[key] = self._excess_of(found), found
        return self._tried[key][0]

    def _excess_of(self, found: Calculation) -> float:
        required, margin = self._listed
        return max(found.supply.required - required, margin - found.tightest.margin)

    def _group(self, place: Place) -> list[int]:
        """Larger than the listed area, where its own sprinklers do not earn that area's reductions."""
        group = self._covering(place, 1.0)
        growth = criteria(self._fire, self._area, np.array(group, dtype=np.intp)).area / self._criteria.area
        return self._covering(place, growth) if growth > 1 + 1e-6 else group

    def _covering(self, place: Place, growth: float) -> list[int]:
        """It reaches further along the lines if there are too few of them."""
        width, longest = math.ceil(self._width * math.sqrt(growth) - 1e-6), max(map(len, self._lines))
        while True:
            group, is_enough = self._block(place, width, self._target * growth)
            if is_enough or width >= longest:
                return group
            width += 1

    def _block(self, place: Place, width: int, target: float) -> tuple[list[int], bool]:
        """Whole rows first. As on a plan, the sprinklers of a last part row are those nearest the main."""
        height, nodes = self._network.nodes.elevation, self._fire.sprinklers.node
        fewest = FEWEST_QUICK_RESPONSE if QUICK_RESPONSE in self._criteria.factors else 1
        group, lacking = list[int](), target * (1 - 1e-6)
        for line in filter(None, map(self._lines.__getitem__, self._fire.lines.nearest_to(place[0]))):
            stop = max(len(line) - place[1], width)
            rows = line[stop - width : stop]
            if group and np.abs(height[nodes[rows], None] - height[nodes[group]]).min() > STOREY:
                continue
            for row in rows:
                group.append(row)
                if (lacking := lacking - self._size[row]) <= 0 and len(group) >= fewest:
                    return group, True
        return group, False

    def _estimate(self) -> Floats:
        """By sprinkler: the head it needs, plus the loss on its easiest path with a group's flow at its end."""
        network, fire = self._network, self._fire
        layout, sprinklers = fire.layout, fire.sprinklers
        needed = sprinklers.pressure_needed(slice(None), fire.areas.density[self._area])
        each = float((sprinklers.k * np.sqrt(needed))[self._members].mean())

        def losses(flow: Floats) -> Floats:
            kinds = [kind for kind in ("pipe", "equipment", "pump") if network.links[kind]]
            by_kind = {kind: link_loss(network, kind, flow[layout.span[kind]])[0] for kind in kinds}
            return np.nan_to_num(layout.column(**by_kind))

        tree = layout.shortest_paths(np.maximum(losses(np.full(len(layout.start), each)), 0))

        count = tree.below(sprinklers.node[self._eligible])
        lines = tree.below(sprinklers.node[[line[0] for line in self._lines if line]])
        flow, reached = np.zeros(len(layout.start)), tree.order[1:]
        most = np.minimum(np.maximum(lines, 1) * self._width, len(self._members))
        flow[np.array(tree.via)[reached]] = each * np.minimum(count, most)[reached]
        loss, lost = losses(flow).tolist(), [0.0] * (layout.root + 1)
        for node in reached:
            lost[node] = lost[tree.parent[node]] + loss[tree.via[node]]
        head: Floats = np.array(lost[:-1]) + network.nodes.elevation * network.weight
        return needed + head[sprinklers.node]
