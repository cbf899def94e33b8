"""The rules, settings and attributes in force for one selection of rulesets."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from pipecheck.catalogue import Catalogue
from pipecheck.design.models import ELEMENTS, System
from pipecheck.design.positions import KeyPath
from pipecheck.design.tables import fields_of
from pipecheck.errors import PipecheckError, Problem, suggest
from pipecheck.rules.amend import merge
from pipecheck.rules.compile import RuleCompiler
from pipecheck.rules.declarations import Schema, default_of, fault_in, holds
from pipecheck.rules.elements import Attribute, Check, Elements, Vocabulary
from pipecheck.rules.library import Ruleset
from pipecheck.rules.models import KINDS
from pipecheck.rules.relaxations import Weakening, weakenings
from pipecheck.rules.rule import Rule

BUNDLED = "rulesets"
"""The plugin that offers the rulesets shipped with pipecheck."""


class Amended(NamedTuple):
    """A rule, setting or attribute that a project's own rulesets weakened."""

    id: str
    rulesets: tuple[str, ...]
    changes: tuple[Weakening, ...]
    before: Rule | None


@dataclass(frozen=True, eq=False, repr=False)
class Rulebook:
    selected: tuple[Ruleset, ...]
    rulesets: tuple[Ruleset, ...]
    """The selected ones and all that they extend, bases first."""
    rules: Mapping[str, Rule]
    """Disabled ones too."""
    declared: Mapping[KeyPath, Schema]
    vocabulary: Vocabulary
    weakened: tuple[Amended, ...]


def with_ancestors(selected: Sequence[Ruleset]) -> tuple[Ruleset, ...]:
    return tuple(dict.fromkeys(each for ruleset in selected for each in (*ruleset.ancestors, ruleset)))


def make_rulebook(
    selected: Sequence[Ruleset], attributes: Sequence[Attribute], checks: Mapping[str, Check], catalogue: Catalogue
) -> Rulebook:
    rulesets, found = with_ancestors(selected), list[Problem]()
    first_with_id: dict[str, Ruleset] = {}
    for ruleset in rulesets:
        if (other := first_with_id.setdefault(ruleset.id, ruleset)) is not ruleset:
            message = f'ruleset: {other.source.path} also has id = "{ruleset.id}". Give each its own id.'
            found.append(ruleset.problem(("ruleset", "id"), message))
    declared, weakened = _declarations(rulesets, Vocabulary(attributes), found)
    vocabulary = Vocabulary([*attributes, *(_as_attribute(path, schema) for path, schema in declared.items())])
    compiler = RuleCompiler(vocabulary, checks, catalogue, found)
    names = list(dict.fromkeys(name for ruleset in rulesets for name in ruleset.rules))
    rules = {}
    for name in names:
        layers = [ruleset for ruleset in rulesets if name in ruleset.rules]
        if rule := compiler.compile(name, layers, names):
            rules[name] = rule
            # The base is the installed code if there is one; else the project's file that first gave the rule.
            base = [ruleset for ruleset in layers if ruleset.plugin] or layers[:1]
            if len(base) < len(layers):
                quiet = RuleCompiler(vocabulary, checks, catalogue, [])
                before = quiet.compile(name, base, names)
                if before and (changes := tuple(weakenings(before, rule))):
                    weakened.append(Amended(name, tuple(r.id for r in layers if r not in base), changes, before))
    if found:
        raise PipecheckError(dict.fromkeys(found))
    return Rulebook(tuple(selected), rulesets, rules, declared, vocabulary, tuple(weakened))


def _declarations(
    rulesets: Sequence[Ruleset], built_in: Vocabulary, found: list[Problem]
) -> tuple[dict[KeyPath, Schema], list[Amended]]:
    declared: dict[KeyPath, Schema] = {}
    weakened = []
    for path in dict.fromkeys(path for ruleset in rulesets for path in ruleset.declared):
        layers = [ruleset for ruleset in rulesets if path in ruleset.declared]
        keyed: list[tuple[Ruleset, Mapping[KeyPath, Any]]] = [
            (r, {(key,): value for key, value in r.declared[path].items()}) for r in layers
        ]
        schema = {str(key[0]): entry.value for key, entry in merge(keyed, path, found).items()}
        name = ".".join(map(str, path))
        inherited = [".".join(map(str, each)) for each in declared]
        if fault := next(_faults(path, schema, layers, built_in, inherited), None):
            found.append(layers[-1].problem(path, f"{name} {fault}"))
            continue
        declared[path] = schema
        was, local = layers[0].declared[path].get("default"), tuple(r.id for r in layers[1:] if not r.plugin)
        if local and schema.get("default") != was:
            change = Weakening(f"default changed from {'none' if was is None else was} to {schema['default']}")
            weakened.append(Amended(name, local, (change,), None))
    return declared, weakened


def _faults(
    path: KeyPath, schema: Schema, layers: Sequence[Ruleset], built_in: Vocabulary, inherited: Sequence[str]
) -> Iterator[str]:
    section, group, name = map(str, path)
    if section == "attributes" and group not in KINDS:
        yield f'is for "{group}", which is not a kind of element. {suggest(group, KINDS)}'
    if section == "attributes":
        keys = fields_of(ELEMENTS[group][1] if group in ELEMENTS else System)
        if name in keys or built_in.find(group, name):
            yield "has the name of a key or attribute that exists. Choose another."
    if not schema.keys() - {"default", "description"}:
        hint = suggest(".".join(map(str, path)), inherited, "")
        yield f"is not inherited, and a new one needs a type, an enum or a dimension. {hint}".strip()
    # Checking a schema costs the import of jsonschema; the tests check the bundled ones.
    if any(ruleset.plugin != BUNDLED for ruleset in layers) and (fault := fault_in(schema)):
        yield fault


def _as_attribute(path: KeyPath, schema: Schema) -> Attribute:
    section, group, name = map(str, path)
    default = default_of(schema)

    def setting(e: Elements) -> Any:
        return e.settings[group][name]

    def attribute(e: Elements) -> Any:
        values = e.network.extras.get((group, name))
        return default if values is None else [default if value is None else value for value in values]

    is_setting = section == "settings"
    return Attribute(
        f"settings.{group}.{name}" if is_setting else name,
        kind="system" if is_setting else group,
        holds=holds(schema),
        description=str(schema.get("description", "")),
        get=setting if is_setting else attribute,
        missing=f"{name} is not given. Add it {f'under [settings.{group}]' if is_setting else f'to the {group}'}",
        choices=(lambda _: list(map(str, schema["enum"]))) if "enum" in schema else None,
    )
