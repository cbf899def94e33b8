"""Runs the `examples` that a ruleset gives for its rules. A case that merely crashes never counts as a failure."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from pipecheck.api import check, load
from pipecheck.errors import PipecheckError
from pipecheck.record import Value
from pipecheck.registry import get_registry
from pipecheck.rules.reading import Library, UnknownRulesetError
from pipecheck.rules.rule import RELATIVE_TOLERANCE

__all__ = ["RuleExample", "rule_examples"]

_OUTCOMES = ("passes", "at_limit", "fails", "not_evaluated")


class RuleExample(Value):
    ruleset: str
    rule: str
    expected: str
    value: str
    system: str
    plugins: tuple[str, ...] = ()

    def __str__(self) -> str:
        return f"{self.rule} {self.expected} with {self.value}"

    def run(self) -> None:
        """Raises AssertionError if the rule does something else, or PipecheckError if the example is invalid."""
        with TemporaryDirectory() as folder:
            path = Path(folder, "example.toml")
            text = f'format = 1\n[[systems]]\nid = "example"\n{self.system.replace("$x", self.value)}\n'
            path.write_text(text, encoding="utf-8")
            report = check(load(path, rulesets=[self.ruleset], plugins=self.plugins))
        summary = next((rule for rule in report.rules if rule.id == self.rule), None)
        if summary is None or not (summary.checked or summary.not_evaluated):
            outcome = "applies to nothing"
        elif summary.failed or summary.not_evaluated:
            outcome = "fails" if summary.failed else "not_evaluated"
        elif self.expected == "at_limit" and abs(summary.margin or 0) <= 2 * RELATIVE_TOLERANCE:
            outcome = "at_limit"
        else:
            outcome = "passes"
        if outcome != self.expected:
            raise AssertionError(f"expected that {self}, but the outcome is: {outcome}")


def rule_examples(ruleset: str, *, plugins: Sequence[str] = ()) -> Iterator[RuleExample]:
    """The examples in one ruleset, given by id or path."""
    try:
        found = Library(get_registry(plugins).rulesets).get(ruleset)
    except UnknownRulesetError as error:
        raise PipecheckError(str(error)) from None
    if found.problems:
        raise PipecheckError(found.problems)
    for rule, keys in found.rules.items():
        for example in keys.get("examples", ()):
            for expected in _OUTCOMES:
                for value in getattr(example, expected):
                    yield RuleExample(ruleset, rule, expected, value, example.system, tuple(plugins))
