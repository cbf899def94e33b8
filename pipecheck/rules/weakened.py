"""Finds the rules and defaults that a project's own rulesets weakened, and what each would be without them."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pipecheck.design.messages import as_typed
from pipecheck.design.positions import KeyPath
from pipecheck.rules.compile import RuleCompiler
from pipecheck.rules.declarations import Schema, default_of, holds
from pipecheck.rules.reading import Ruleset
from pipecheck.rules.relaxations import Weakening, weakenings
from pipecheck.rules.rule import Rule

_NOT_CONSTRAINTS = {"default", "description", "title", "examples", "$comment"}


class Amended(NamedTuple):
    """A rule that one of a project's own rulesets weakened."""

    id: str
    ruleset: str
    changes: tuple[Weakening, ...]
    baselines: tuple[Rule, ...]
    """The rule as other rulesets would have it. An element that fails any of these would have failed."""


class ChangedDefault(NamedTuple):
    """A setting's or an attribute's default, or its range, that one of a project's own rulesets changed."""

    path: KeyPath
    ruleset: str
    text: str
    inherited: Schema
    is_range: bool = False
    """It matters only to a design with a value that the inherited schema refuses."""


def weakened_rule(rule: Rule, layers: Sequence[Ruleset], compiler: RuleCompiler) -> Iterator[Amended]:
    """`layers` are the rulesets that speak of the rule, bases first."""

    def left_by(some: set[Ruleset]) -> Rule | None:
        return compiler.compile(rule.id, [each for each in layers if each in some], ()) if some else None

    def weakens(layer: Ruleset, base: set[Ruleset]) -> bool:
        before, after = left_by(base), left_by({*base, layer})
        return bool(before and after and weakenings(before, after))

    for layer in (layer for layer in layers if not layer.plugin and len(layers) > 1):
        others = [other for other in layers if other is not layer and not other.overrides(layer)]
        inherited = {other for other in others if other.plugin or layer.overrides(other)}
        # A file listed beside this one may tighten the rule; or may weaken it too, and so mask this one.
        beside = {peer: inherited | {*peer.family} & {*others} for peer in others if peer not in inherited}
        strict = {peer for peer, base in beside.items() if not weakens(peer, base - {peer})}
        bases = map(frozenset, (inherited | strict, inherited, *beside.values(), others))
        baselines = [left_by({*base}) for base in dict.fromkeys(bases) if weakens(layer, {*base})]
        # A later ruleset may have made the loss good.
        lost = {before: changes for before in baselines if before and (changes := weakenings(before, rule))}
        if lost:
            yield Amended(rule.id, layer.id, _joined(list(lost.values())), tuple(lost))


def _joined(lists: Sequence[tuple[Weakening, ...]]) -> tuple[Weakening, ...]:
    """The first list tells the story; the others only add what hides a failure."""
    return tuple(dict.fromkeys((*lists[0], *(each for rest in lists[1:] for each in rest if each.hides))))


def changed_defaults(path: KeyPath, schema: Schema, rulesets: Sequence[Ruleset]) -> Iterator[ChangedDefault]:
    layers = [ruleset for ruleset in rulesets if path in ruleset.declared]
    # Only its kind: a later ruleset may have narrowed the choices, so that the old default is no longer among them.
    kind = {key: schema[key] for key in ("type", "dimension") if key in schema}
    kind = {"type": "string"} if holds(schema) == "text" else kind
    for layer in (layer for layer in layers if not layer.plugin and "default" in layer.declared[path]):
        others = [other for other in layers if other is not layer and not other.overrides(layer)]
        base = [other for other in others if other.plugin or layer.overrides(other)]
        base = base or [other for other in others if "default" not in other.declared[path]]
        was = {key: value for each in base for key, value in each.declared[path].items() if key == "default"}
        if base and not any(_same(kind | was, kind, other["default"]) for other in (layer.declared[path], schema)):
            old = as_typed(was["default"]) if was else "none"
            text = f"the default of {'.'.join(map(str, path))} changed from {old} to {as_typed(schema['default'])}"
            yield ChangedDefault(path, layer.id, text, kind | was)


def changed_ranges(path: KeyPath, schema: Schema, rulesets: Sequence[Ruleset]) -> Iterator[ChangedDefault]:
    """A code may hold a setting to a least value, so that no design can lower it."""
    layers = [ruleset for ruleset in rulesets if path in ruleset.declared]
    for layer in (layer for layer in layers if not layer.plugin):
        was = {key: value for base in layers if layer.overrides(base) for key, value in base.declared[path].items()}
        changed = {key: was[key] for key, value in layer.declared[path].items() if was.get(key, value) != value}
        if changed := {key: value for key, value in changed.items() if key not in _NOT_CONSTRAINTS}:
            text = f"{' and '.join(changed)} changed, to allow a value that this design gives"
            yield ChangedDefault(path, layer.id, text, {**schema, **changed}, is_range=True)


def _same(inherited: Schema, kind: Schema, default: object) -> bool:
    try:
        return bool(default_of(inherited) == default_of({**kind, "default": default}))
    except ValueError:
        return False
