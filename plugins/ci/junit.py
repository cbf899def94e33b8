"""JUnit XML: a suite for each design. It has a failure or an error if, and only if, the run fails."""

from collections import Counter
from collections.abc import Iterator, Sequence
from html import escape
from typing import NamedTuple

from pipecheck.plugin import DesignReport, Report, printable

from .alerts import Alert, alerts_of, at_most, worst_first
from .paths import RepositoryPaths
from .wording import relaxations, without_commands

# GitLab refuses a file of 30 MB.
_MOST_FINDINGS = 20_000


class _Case(NamedTuple):
    name: str
    outcome: str = ""
    """`failure`, `error`, `skipped`, or empty for a pass."""
    kind: str = ""
    message: str = ""
    alert: Alert | None = None


def render(report: Report) -> str:
    paths, suites, totals = RepositoryPaths(), list[str](), Counter[str]()
    everything = (alert for design in report.designs for alert in alerts_of(design, paths))
    alerts: dict[str, list[Alert]] = {}
    for alert in at_most(_MOST_FINDINGS, worst_first(everything)):
        alerts.setdefault(alert.design, []).append(alert)
    for design in report.designs:
        path = paths[design.path]
        cases = list(_cases(design, alerts.pop(path, ())))
        counts = Counter(case.outcome for case in cases)
        totals += counts
        suites += [
            f'<testsuite name="{_xml(path)}" {_counts(counts)}>',
            f'<properties><property name="verdict" value="{design.verdict}"/></properties>',
            *_elements(path, cases),
            "</testsuite>",
        ]
    head = ['<?xml version="1.0" encoding="UTF-8"?>', f'<testsuites name="pipecheck" {_counts(totals)}>']
    return "\n".join([*head, *suites, "</testsuites>\n"])


def _cases(design: DesignReport, alerts: Sequence[Alert]) -> Iterator[_Case]:
    for alert in alerts:
        name, finding = alert.rule, alert.finding
        if finding:
            system = f" in {finding.system}" if finding.system else ""
            gap = alert.status == "not-evaluated"
            name += f" not evaluated{system}" if gap else f" {finding.kind} {finding.element}{system}"
        outcome = "error" if alert.status == "invalid" else "failure" if alert.level == "error" else "skipped"
        # What does not fail the run is still no pass.
        label = f"{alert.level.capitalize()}: " if (outcome, alert.status) == ("skipped", "violation") else ""
        yield _Case(name, outcome, alert.status, label + alert.message, alert)
    for rule, how in relaxations(design):
        yield _Case(f"{rule} relaxed", "skipped", "relaxed", how)
    troubled = {finding.rule for finding in design.findings}
    yield from (_Case(rule.id) for rule in design.rules if rule.checked and rule.id not in troubled)


def _elements(path: str, cases: Sequence[_Case]) -> Iterator[str]:
    seen, suite = Counter[str](), _xml(path)
    for case in cases:
        # GitLab keeps only the first test of a name.
        name = f"{_xml(case.name)} ({suite})"
        seen[name] += 1
        name += f" #{seen[name]}" if seen[name] > 1 else ""
        alert, message = case.alert, _xml(case.message)
        place = f'file="{_xml(alert.path)}" line="{alert.line}"' if alert else f'file="{suite}"'
        start = f'<testcase classname="{suite}" name="{name}" {place} time="0"'
        if not case.outcome:
            yield f"{start}/>"
            continue
        # GitLab shows the text and not the attribute; others do the opposite.
        text = f"{alert.path}:{alert.line}".replace("\n", " ") + f"\n{alert.explained}" if alert else case.message
        body = "&#10;".join(map(_xml, text.split("\n")))
        yield f'{start}><{case.outcome} type="{case.kind}" message="{message}">{body}</{case.outcome}></testcase>'


def _counts(outcomes: Counter[str]) -> str:
    failures, errors, skipped = (outcomes[name] for name in ("failure", "error", "skipped"))
    return f'tests="{outcomes.total()}" failures="{failures}" errors="{errors}" skipped="{skipped}" time="0"'


def _xml(text: str) -> str:
    return without_commands(escape(printable(text)), "&#91;")
