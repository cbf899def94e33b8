"""What a project's own rulesets take away from the rules that they amend. When in doubt, a change is listed."""

from collections.abc import Iterator
from typing import NamedTuple

from pipecheck.rules.describe import describe_conditions, describe_limits
from pipecheck.rules.models import SEVERITIES
from pipecheck.rules.overlap import Space, TooIntricateError
from pipecheck.rules.rule import SIDES, Band, Rule, Side, exceeds

_MOST_LISTED = 4


class Weakening(NamedTuple):
    text: str
    hides: bool = False
    """It can remove a failure without putting another limit in its place."""


def weakenings(before: Rule, after: Rule) -> tuple[Weakening, ...]:
    try:
        return tuple(_weakenings(before, after))
    except TooIntricateError:
        return (Weakening("given other bands, too many to compare", hides=True),)


def _weakenings(before: Rule, after: Rule) -> Iterator[Weakening]:
    old, new = before.keys, after.keys
    if not old.enabled:
        return
    if not new.enabled:
        yield Weakening("disabled", hides=True)
        return
    if SEVERITIES.index(new.severity) < SEVERITIES.index(old.severity):
        yield Weakening(f"downgraded from {old.severity} to {new.severity}", hides=True)
    if new.waivable and not old.waivable:
        yield Weakening("made waivable")
    if before.basis == "law" and after.basis != "law":
        yield Weakening("changed from law to guidance")
    if old.auxiliary and not new.auxiliary:
        yield Weakening("made to count as a check of the system")
    space = Space([*before.conditions, *after.conditions])
    if space.outside([space.region(before.where)], space.region(after.where)) or set(before.kinds) - set(after.kinds):
        yield Weakening("applied to different elements", hides=True)
    if any(not before.covers(d, side) <= after.covers(d, side) for d, side in _sides(before)):
        yield Weakening("applied to fewer cases", hides=True)
    elif any(band.allowed is False for band in after.bands) and not _reach(before) <= _reach(after):
        # A refusal has no dimension of its own: it is looked for in the cases of the rule's limits.
        yield Weakening("applied to fewer cases", hides=True)
    if old.tightened_by and old.tightened_by != new.tightened_by:
        yield Weakening(f"no longer tightened by {old.tightened_by}", hides=True)
    if before.check != after.check or old.quantity != new.quantity:
        yield Weakening("made to measure something else", hides=True)
    elif before.bands != after.bands:
        yield from _shortened(_looser_limits(space, before, after))


def _sides(rule: Rule) -> set[tuple[str | None, Side]]:
    """The dimensions and sides on which it can fail."""
    limited = {(band.dimension, side) for band in rule.bands for side in band.limits}
    if limited and all(band.allowed is not False for band in rule.bands):
        return {*limited}
    return {(dimension, side) for dimension in rule.dimensions or (None,) for side in SIDES}


def _reach(rule: Rule) -> frozenset[str]:
    return frozenset[str]().union(*(rule.covers(dimension, side) for dimension, side in _sides(rule)))


def _looser_limits(space: Space, before: Rule, after: Rule) -> list[Weakening]:
    pairs = space.successors(before.where, before.bands, after.bands)
    floor = after.keys.tightened_by
    return list(dict.fromkeys(weakening for old, new in pairs for weakening in _looser(old, new, floor)))


def _shortened(found: list[Weakening]) -> list[Weakening]:
    if len(found) <= _MOST_LISTED + 1:
        return found
    rest = found[_MOST_LISTED:]
    return [*found[:_MOST_LISTED], Weakening(f"{len(rest)} more limits loosened", any(each.hides for each in rest))]


def _looser(old: Band, new: Band | None, tightened_by: str | None) -> Iterator[Weakening]:
    """For the elements that `old` had and `new` has now."""
    where = (new and new.where) or old.where
    place = f" where {describe_conditions(where)}" if where else ""
    could_fail = bool(old.limits) or old.allowed is False
    if not (could_fail or old.unknown) or (new and new.allowed is False):
        return
    if new is None:
        yield Weakening(f"left without a limit for some elements{place}", hides=True)
    elif new.unknown:
        yield from [Weakening(f"no longer evaluated{place}")] * could_fail
    elif not new.limits:
        yield Weakening(f"{'allowed' if new.allowed else 'exempted'}{place}", hides=True)
    elif not old.limits:
        was = "not evaluated" if old.unknown else "not allowed"
        yield Weakening(f"changed from {was} to {describe_limits(new)}{place}", hides=True)
    else:
        yield from _looser_values(old, new, place, tightened_by)


def _looser_values(old: Band, new: Band, place: str, tightened_by: str | None) -> Iterator[Weakening]:
    for side, was in old.limits.items():
        now = new.limits.get(side)
        if now is None or old.quantity != new.quantity:
            yield Weakening(f"left without its {side} of {was.written}{place}", hides=True)
        elif was.attribute or now.attribute:
            still_binds = was.optional and was.attribute == tightened_by and not now.optional
            if (was.attribute, was.optional) != (now.attribute, now.optional) and not still_binds:
                yield Weakening(f"{side} changed from {was.written} to {now.written}{place}", hides=now.optional)
        elif exceeds(*((now.value, was.value) if side == "max" else (was.value, now.value)), old.dimension):
            yield Weakening(f"{side} relaxed from {was.written} to {now.written}{place}")
