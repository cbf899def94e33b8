"""Which bands of two tables could match one element, worked out from their conditions alone.

The conditions cut each attribute's range into a few stretches, and one sample stands for each. A region is, for every
attribute, a set of samples, held as the bits of an integer.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from pipecheck.rules.measure import _test
from pipecheck.rules.rule import Band, Condition

Region = tuple[int, ...]

_ABSENT = 1
"""The first sample: the design does not give the attribute."""
_MOST_STEPS = 300_000


class TooIntricateError(Exception):
    """The tables cut each other into too many pieces to follow."""


class Space:
    def __init__(self, conditions: Iterable[Condition]) -> None:
        by_attribute: dict[str, list[Condition]] = {}
        for condition in conditions:
            by_attribute.setdefault(condition.attribute, []).append(condition)
        self._samples = {name: _samples(each) for name, each in by_attribute.items()}
        self._steps = 0

    def region(self, where: Sequence[Condition], *, surely: bool = False) -> Region:
        """What the conditions do not rule out; `surely` leaves out the elements for which one is unknown."""
        region = {name: (2 << len(samples)) - 1 for name, samples in self._samples.items()}
        for condition in where:
            if condition.test == "given":
                region[condition.attribute] &= ~_ABSENT if condition.operand else _ABSENT
            else:
                places = np.flatnonzero(_test(condition, self._samples[condition.attribute])).tolist()
                region[condition.attribute] &= sum(2 << place for place in places) | (0 if surely else _ABSENT)
        return tuple(region.values())

    def outside(self, regions: Sequence[Region], taken: Region) -> list[Region]:
        self._steps += len(regions)
        if self._steps > _MOST_STEPS:
            raise TooIntricateError
        return [piece for region in regions for piece in _without(region, taken)]

    def successors(
        self, scope: Sequence[Condition], before: Sequence[Band], after: Sequence[Band]
    ) -> Iterator[tuple[Band, Band | None]]:
        """Each old band, with each new one that takes over some of its elements; with None, if some find no band."""
        new_bands = [(band, self.region(band.where), self.region(band.where, surely=True)) for band in after]
        unclaimed = [self.region(scope)]
        for old in before:
            own = self.region(old.where)
            left, unclaimed = _inside(unclaimed, own), self.outside(unclaimed, own)
            for new, possibly, surely in new_bands:
                # Where the new band's match is unknown, the element is not evaluated, which loosens nothing.
                if _inside(left, surely):
                    yield old, new
                left = self.outside(left, possibly)
            if left:
                yield old, None


def _samples(conditions: Sequence[Condition]) -> Any:
    operands = {
        value for c in conditions if c.test != "given" for value in (c.operand if c.test == "one_of" else [c.operand])
    }
    if conditions[0].holds == "text":
        return np.array([*operands, object()], dtype=object)
    if conditions[0].holds == "flag":
        return np.array([0.0, 1.0])
    points = sorted(operands) or [0.0]
    between = [(low + high) / 2 for low, high in pairwise(points)]
    return np.array([*points, *between, points[0] - abs(points[0]) - 1, points[-1] + abs(points[-1]) + 1])


def _inside(regions: Sequence[Region], other: Region) -> list[Region]:
    shared = (tuple(one & two for one, two in zip(region, other, strict=True)) for region in regions)
    return [region for region in shared if all(region)]


def _without(region: Region, taken: Region) -> Iterator[Region]:
    if not (shared := _inside([region], taken)):
        yield from [region] * all(region)
        return
    for place, bits in enumerate(region):
        if rest := bits & ~taken[place]:
            yield (*shared[0][:place], rest, *region[place + 1 :])
