"""Show a rule's limits, source and examples."""

from argparse import ArgumentParser, Namespace
from typing import Any

from pipecheck.cli.arguments import add_shared
from pipecheck.cli.console import emit, new_page
from pipecheck.cli.lookup import rulebook_of
from pipecheck.errors import PipecheckError, suggest
from pipecheck.registry import get_registry
from pipecheck.report.json import dump
from pipecheck.report.rule_facts import rule_facts
from pipecheck.report.terminal import Page


def add_options(parser: ArgumentParser) -> None:
    parser.add_argument("rule", metavar="RULE", help="a rule's id")
    add_shared(parser, "--ruleset", "--format")


def run(arguments: Namespace) -> int:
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
