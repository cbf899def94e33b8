"""Offers the ruleset `chicago`."""

from pathlib import Path

from pipecheck.plugin import RulesetFile, hookimpl

PIPECHECK_API = 1


@hookimpl
def pipecheck_rulesets() -> list[RulesetFile]:
    return [RulesetFile("chicago", Path(__file__).with_name("chicago.toml"))]
