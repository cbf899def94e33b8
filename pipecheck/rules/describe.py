"""A rule's conditions and limits in words."""

from collections.abc import Sequence

from pipecheck.rules.rule import Band, Condition

_SIDE_WORDS = {"min": "at least", "max": "at most"}


def describe_conditions(conditions: Sequence[Condition]) -> str:
    return " and ".join(map(_describe, conditions))


def _describe(condition: Condition) -> str:
    if condition.test == "given":
        return f"{condition.attribute} is {'given' if condition.operand else 'not given'}"
    test = "" if condition.test == "one_of" else f"{condition.test.replace('_', ' ')} "
    return f"{condition.attribute} is {test}{condition.written}"


def describe_limits(band: Band) -> str:
    limits = " and ".join(f"{_SIDE_WORDS[side]} {limit.written}" for side, limit in band.limits.items())
    if band.allowed is not None:
        return "allowed" if band.allowed else "not allowed"
    return f"{band.quantity} {limits}" if limits else "not evaluated" if band.unknown else "exempt"


def describe_band(band: Band) -> str:
    return describe_limits(band) + f" where {describe_conditions(band.where)}" * bool(band.where)
