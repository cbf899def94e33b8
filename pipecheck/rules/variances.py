"""Variances: reading them against the rules and elements that exist, and deciding what each covers."""

import datetime
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import Literal, NamedTuple

from pipecheck.design import models
from pipecheck.design.messages import as_typed
from pipecheck.design.tables import Table
from pipecheck.design.values import read_value
from pipecheck.hydraulics.network import Network
from pipecheck.rules.evaluate import Failure
from pipecheck.rules.rule import ENGINE_CHECK, Rule, exceeds
from pipecheck.units.display import show_apart
from pipecheck.units.table import DIMENSIONS, UnitSystem

State = Literal["applied", "pending", "expired", "exceeded", "refused", "unused"]
PLACEHOLDER = "TODO"
"""Starts the reason that `pipecheck variance` writes when it is given none."""
_BLANK = re.compile(rf"\W*(({PLACEHOLDER}|tbd|tbc|tba)\b.*|pending|none|n/a)?\W*", re.I | re.S)

# Of the states of a variance's several elements, the first here is the variance's own.
_PRECEDENCE: tuple[State, ...] = ("refused", "pending", "expired", "exceeded", "applied", "unused")


class Scope(NamedTuple):
    """What a variance can name in one system."""

    network: Network
    rules: Mapping[str, Rule] | None
    """None if the system's rulesets could not be read."""
    cases: Collection[str] | None


class Variance(NamedTuple):
    keys: models.Variance
    row: int
    system: str
    accepted: tuple[float, str] | None
    """With its dimension."""


class Ruling(NamedTuple):
    state: State
    detail: str = ""


def read_variances(
    table: Table[models.Variance], scopes: Mapping[str, Scope], installed_rules: Callable[[], Collection[str]]
) -> list[Variance]:
    table.require_known("system", "a system of this design", scopes)
    variances = []
    for row in range(table.size):
        keys = table.row(row)
        if not table.given("system")[row] and len(scopes) > 1:
            table.complain(row, "system", f"system is missing. Add it, as one of: {', '.join(scopes)}.")
            continue
        for key in ("elements", "cases"):
            if getattr(keys, key) == []:
                table.complain(row, key, f"{key} is empty. List at least one.")
        system = keys.system or next(iter(scopes), "")
        scope = scopes.get(system)
        if scope is None or scope.rules is None or keys.rule is None:
            continue
        rule = scope.rules.get(keys.rule)
        # A rule of a ruleset that is not selected just now is no typing error: its variance is merely unused.
        if rule is None and keys.rule not in installed_rules():
            table.unknown(row, "rule", keys.rule, "a known rule", [*scope.rules, *installed_rules()])
            continue
        _check_names(table, row, keys, rule, scope)
        variances.append(Variance(keys, row, system, _read_accepted(table, row, keys.accepted, rule)))
    return variances


def _check_names(
    table: Table[models.Variance], row: int, keys: models.Variance, rule: Rule | None, scope: Scope
) -> None:
    kinds = rule.kinds if rule else ("system", *scope.network.arrays)
    ids = dict.fromkeys(name for kind in kinds for name in scope.network.ids(kind))
    what = f"a {' or '.join(kinds) if rule else 'element'} of system {scope.network.id}".replace("a e", "an e")
    for place, name in enumerate(keys.elements or ()):
        if name not in ids:
            table.unknown(row, ("elements", place), name, what, ids)
    for place, name in enumerate(keys.cases or ()):
        if rule and scope.cases is not None and name not in scope.cases:
            table.unknown(row, ("cases", place), name, f"a case of system {scope.network.id}", scope.cases)


def _read_accepted(
    table: Table[models.Variance], row: int, written: object, rule: Rule | None
) -> tuple[float, str] | None:
    if written is None or rule is None:
        return None
    faults = []
    for dimension in rule.dimensions:
        try:
            return read_value(written, dimension), dimension
        except ValueError as error:
            faults.append(str(error))
    fault = faults[0] if faults else f"has no meaning, since {rule.id} has no value. Remove it."
    table.complain(row, "accepted", f"accepted = {as_typed(written)} {fault}")
    return None


def refusal(rule: Rule) -> Ruling | None:
    if rule.keys.waivable and rule.keys.check != ENGINE_CHECK:
        return None
    return Ruling("refused", f"{rule.id} allows no variance")


def rule_on(variance: Variance, rule: Rule, failure: Failure, as_of: datetime.date, units: UnitSystem) -> Ruling:
    """What one variance does for one finding that it names."""
    keys = variance.keys
    if refused := refusal(rule):
        return refused
    if lacking := list(_lacking(variance, rule, failure)):
        return Ruling("pending", f"it lacks {', '.join(lacking)}")
    if keys.approved_on and keys.approved_on > as_of:
        return Ruling("pending", f"its approval is dated {keys.approved_on}, after {as_of}")
    if keys.expires and as_of > keys.expires:
        return Ruling("expired", f"it was valid through {keys.expires}")
    if outside := [case for case in failure.cases if keys.cases and case not in keys.cases]:
        return Ruling("exceeded", f"the rule also fails in {', '.join(outside)}, outside its cases")
    if variance.accepted and failure.dimension:
        accepted = variance.accepted[0]
        for side, value in failure.extremes:
            if exceeds(*((value, accepted) if side == "max" else (accepted, value)), failure.dimension):
                now, then = show_apart(value, accepted, failure.dimension, units)
                return Ruling("exceeded", f"{now} is worse than the {then} accepted")
    return Ruling("applied")


def _lacking(variance: Variance, rule: Rule, failure: Failure) -> Iterator[str]:
    keys = variance.keys
    if _is_blank(keys.reason):
        yield "a reason"
    if _is_blank(keys.approved_by):
        yield "approved_by"
    if not keys.approved_on:
        yield "approved_on"
    if rule.basis == "law" and _is_blank(keys.authority):
        yield "authority (the rule is law)"
    if failure.dimension and not (variance.accepted and variance.accepted[1] == failure.dimension):
        yield f"accepted ({DIMENSIONS[failure.dimension].noun})"


def _is_blank(text: str) -> bool:
    return bool(_BLANK.fullmatch(text))


def overall(rulings: Sequence[Ruling]) -> Ruling:
    return min(rulings, key=lambda ruling: _PRECEDENCE.index(ruling.state))
