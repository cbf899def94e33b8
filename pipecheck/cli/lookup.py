"""`pipecheck rules`, `explain`, `plugins` and `schema`."""

import json
from argparse import Namespace
from collections.abc import Sequence
from typing import Any

from pipecheck.cli.console import emit, new_page
from pipecheck.errors import PipecheckError, suggest
from pipecheck.registry import Registry, get_registry
from pipecheck.report.json import dump
from pipecheck.report.rule_facts import rule_facts
from pipecheck.report.terminal import Page
from pipecheck.rules.reading import ALWAYS_ON, Library, UnknownRulesetError
from pipecheck.rules.rulebook import Rulebook, make_rulebook
from pipecheck.rules.schema import design_schema, ruleset_schema


def rulebook_of(registry: Registry, names: Sequence[str]) -> Rulebook:
    library = Library(registry.rulesets)
    try:
        selected = [library.get(name) for name in (ALWAYS_ON, *names)]
    except UnknownRulesetError as error:
        raise PipecheckError(str(error)) from None
    return make_rulebook(selected, registry.attributes, registry.checks, registry.catalogue)


def listing(registry: Registry, name: str) -> dict[str, Any]:
    """One ruleset, with every rule that it has or inherits."""
    book = rulebook_of(registry, [name])
    ruleset = book.selected[-1]
    return {
        "id": ruleset.id,
        "title": ruleset.head.title,
        "version": ruleset.head.version,
        "description": ruleset.head.description,
        "basis": ruleset.basis,
        "extends": ruleset.head.extends,
        "declares": {".".join(map(str, path)): schema for path, schema in book.declared.items()},
        "rules": [
            rule_facts(rule) for rule in book.rules.values() if any(rule.id in each.rules for each in ruleset.family)
        ],
    }


def run_rules(arguments: Namespace) -> int:
    registry = get_registry(arguments.plugin)
    rulesets = [listing(registry, name) for name in [*arguments.names, *arguments.ruleset] or registry.rulesets]
    page = new_page()
    for ruleset in rulesets:
        page.heading(f"{ruleset['id']}: {ruleset['title']} ({ruleset['basis']})")
        rows = [(r["id"], r["severity"] if r["enabled"] else "off", r["title"]) for r in ruleset["rules"]]
        page.table(rows, left=3, heads=0)
        for name, schema in ruleset["declares"].items():
            default = f" Default: {json.dumps(schema['default'], default=str)}." if "default" in schema else ""
            page.paragraph(f"  {name}: ", f"{schema.get('description', '')}{default}", "dim")
    emit(dump({"rulesets": rulesets}) if arguments.format == "json" else str(page))
    return 0


def run_explain(arguments: Namespace) -> int:
    registry = get_registry(arguments.plugin)
    known: dict[str, None] = {}
    for names in (arguments.ruleset, *([name] for name in registry.rulesets)):
        rules = rulebook_of(registry, names).rules
        if arguments.rule in rules:
            facts = rule_facts(rules[arguments.rule])
            emit(dump(facts) if arguments.format == "json" else str(_explanation(facts)))
            return 0
        known |= dict.fromkeys(rules)
    by_name = [rule for rule in known if rule.partition("/")[2] == arguments.rule]
    hint = (
        f"Did you mean {' or '.join(by_name)}?" if by_name else suggest(arguments.rule, known, "See `pipecheck rules`.")
    )
    raise PipecheckError(f"{arguments.rule} is not a known rule. {hint}")


def _explanation(facts: dict[str, Any]) -> Page:
    page = new_page()
    page.heading(f"{facts['id']}: {facts['title']}")
    page.paragraph("", facts["why"])
    page.gap()
    state = f"{facts['severity']}; {facts['basis']}; {'may' if facts['waivable'] else 'may not'} have a variance"
    lines = [
        ("Status", state if facts["enabled"] else "switched off"),
        ("Ruleset", ", amended by ".join(facts["rulesets"])),
        ("Applies to", facts["applies_to"]),
        ("Cases", ", ".join(facts["cases"])),
        *(("Limit", _limit(**each)) for each in facts["limits"]),
        ("Source", facts["citation"]),
        ("Figure", facts["verification"]),
        ("Fix", facts["advice"]),
    ]
    for label, text in lines:
        if text:
            page.paragraph(f"{label:>11}: ", text, "dim")
    for example in facts["examples"][:1]:
        page.heading("Example")
        for line in example["system"].splitlines():
            page.line(f"  {line}")
        page.gap()
        page.paragraph("  ", example["outcomes"])
    return page


def _limit(row: str, where: str, limit: str) -> str:
    return limit + f" where {where}" * bool(where) + f' (row "{row}")' * bool(row)


def run_plugins(arguments: Namespace) -> int:
    registry, page, plugins = get_registry(arguments.plugin), new_page(), []
    for name, version in registry.versions.items():
        provides: dict[str, list[str]] = {}
        for part in registry.parts:
            if part.plugin == name and part.id not in provides.setdefault(type(part).__name__, []):
                provides[type(part).__name__].append(part.id)
        plugins.append({"name": name, "version": version, "provides": provides})
        page.line((name, "bold"), f" {version}")
        for kind, ids in provides.items():
            page.paragraph(f"  {kind}: ", ", ".join(ids), "dim")
    emit(dump({"plugins": plugins}) if arguments.format == "json" else str(page))
    return 0


def run_schema(arguments: Namespace) -> int:
    registry = get_registry(arguments.plugin)
    if arguments.file == "ruleset":
        schema = ruleset_schema()
    else:
        books = [rulebook_of(registry, [name]) for name in (*registry.rulesets, *arguments.ruleset)]
        schema = design_schema({path: each for book in books for path, each in book.declared.items()})
    emit(json.dumps(schema, indent=2, default=str) + "\n")
    return 0
