"""Offers the ruleset `prince-georges`."""

from pathlib import Path

from pipecheck.plugin import RulesetFile, hookimpl

PIPECHECK_API = 1


@hookimpl
def pipecheck_rulesets() -> list[RulesetFile]:
    return [RulesetFile("prince-georges", Path(__file__).with_name("prince-georges.toml"))]
