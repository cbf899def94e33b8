"""List the rulesets and their rules."""

import json
from argparse import ArgumentParser, Namespace

from pipecheck.cli.arguments import add_shared
from pipecheck.cli.console import emit, new_page
from pipecheck.cli.lookup import listing
from pipecheck.registry import get_registry
from pipecheck.report.json import dump


def add_options(parser: ArgumentParser) -> None:
    parser.add_argument("names", nargs="*", metavar="RULESET", help="ids or paths; default: all that are installed")
    add_shared(parser, "--ruleset", "--format")


def run(arguments: Namespace) -> int:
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
