"""What a project's own rulesets take away from the rules that they amend. When in doubt, a change is listed."""

from collections.abc import Iterator
from typing import NamedTuple

from pipecheck.rules.describe import describe_conditions
from pipecheck.rules.models import SEVERITIES
from pipecheck.rules.rule import SIDES, Band, Rule, exceeds


class Weakening(NamedTuple):
    text: str
    hides: bool = False
    """It can remove a failure without putting another limit in its place."""


def weakenings(before: Rule, after: Rule) -> Iterator[Weakening]:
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
    if not set(after.where) <= set(before.where) or not set(before.kinds) <= set(after.kinds):
        yield Weakening("applied to different elements", hides=True)
    if any(not before.covers(d, side) <= after.covers(d, side) for d in before.dimensions or (None,) for side in SIDES):
        yield Weakening("applied to fewer cases", hides=True)
    if old.tightened_by and old.tightened_by != new.tightened_by:
        yield Weakening(f"no longer tightened by {old.tightened_by}", hides=True)
    if before.check != after.check or old.quantity != new.quantity:
        yield Weakening("made to measure something else", hides=True)
    else:
        yield from _looser_limits(before.bands, after.bands)


def _looser_limits(before: tuple[Band, ...], after: tuple[Band, ...]) -> Iterator[Weakening]:
    if [band.where for band in before] == [band.where for band in after]:
        for old, new in zip(before, after, strict=True):
            yield from _looser(old, new)
        return
    # Any new band might now match what any old one did.
    kept = [band for band in before if band in after]
    added = [band for band in after if band not in before]
    loses_cover = len(kept) < len(before) and all(band.where for band in after)
    reordered = kept != [band for band in after if band in before]
    rivals = added if len(kept) == len(before) else after
    found = [weakening for new in rivals for old in before for weakening in _looser(old, new)]
    if loses_cover or reordered:
        yield Weakening("given other bands, which may leave some elements out", hides=loses_cover)
    if hiding := next((weakening for weakening in found if weakening.hides), None):
        yield hiding
    elif found:
        yield found[0] if len(before) == len(after) == 1 else Weakening("given other bands, some of them less strict")


def _looser(old: Band, new: Band) -> Iterator[Weakening]:
    place = f" where {describe_conditions(new.where)}" if new.where else ""
    if new.allowed is False or new.unknown:
        return
    if old.allowed is False or old.unknown:
        yield Weakening(f"{'given a limit' if new.limits else 'allowed'}{place}", hides=not new.limits)
    if old.limits and not new.limits:
        yield Weakening(f"exempted{place}", hides=True)
        return
    for side, was in old.limits.items():
        now = new.limits.get(side)
        if now is None or old.quantity != new.quantity:
            yield Weakening(f"left without its {side} of {was.written}{place}", hides=True)
        elif was.attribute or now.attribute:
            if (was.attribute, was.optional) != (now.attribute, now.optional):
                yield Weakening(f"{side} changed from {was.written} to {now.written}{place}", hides=now.optional)
        elif exceeds(*((now.value, was.value) if side == "max" else (was.value, now.value)), old.dimension):
            yield Weakening(f"{side} relaxed from {was.written} to {now.written}{place}")
