"""The sentences and escapes that the formats share."""

import json
import re
from collections import Counter

from pipecheck.plugin import VERIFICATION, DesignReport, counted, named

# Control characters, line separators, marks that reverse the direction of text, and what XML and UTF-8 cannot hold.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def one_line(text: str) -> str:
    if text.isprintable():
        return text
    return _UNPRINTABLE.sub(lambda match: " " if match[0] in "\t\n" else ascii(match[0])[1:-1], text)


def without_commands(text: str, bracket: str) -> str:
    """A CI runner acts on these anywhere in its log. `bracket` is the format's other way to write one."""
    return text.replace("##[", f"##{bracket}").replace("##vso[", f"##vso{bracket}")


def as_json(data: object) -> str:
    return without_commands(json.dumps(data), r"\u005b") + "\n"


def clipped(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[: most - 3]}..."


def source(citation: str, basis: str, verified: str) -> str:
    return citation if verified == "by-definition" else f"{citation} [{basis}; {VERIFICATION[verified]}]"


def tally(design: DesignReport) -> str:
    """`2 errors, 1 warning, 1 not evaluated`."""
    if design.errors:
        return f"{counted(len(design.errors), 'error')}; not checked"
    counts = Counter(each.severity if each.status == "violation" else each.status for each in design.findings)
    parts = [counted(counts[name], name) for name in ("error", "warning", "note") if counts[name] or name == "error"]
    if counts["variance"]:
        parts.append(f"{counts['variance']:,} under variance")
    if waived := list({each.rule: None for each in design.relaxations if each.waives}):
        parts.append(f"{named('rule', waived)} waived")
    if counts["not-evaluated"]:
        parts.append(f"{counts['not-evaluated']:,} not evaluated")
    return ", ".join(parts)


def relaxations(design: DesignReport) -> list[tuple[str, str]]:
    """Each rule that the project's own rulesets weakened, and how."""
    return [
        (
            each.rule,
            f"Relaxed by {each.ruleset}: {'; '.join(each.changes)}."
            + f" As it was, {counted(each.would_fail, 'element')} would fail it." * bool(each.would_fail),
        )
        for each in design.relaxations
    ]
