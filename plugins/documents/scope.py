"""One design as its document sees it: the anchor of everything in it, and the mark that each element bears."""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from pipecheck.plugin import DesignReport, Finding

from .model import Room, Text, Tone

# Worst first.
MARKS: dict[Tone, str] = {
    "error": "Error",
    "warning": "Warning",
    "unknown": "Not evaluated",
    "variance": "Variance",
    "note": "Note",
}
RANK = {tone: place for place, tone in enumerate(MARKS)}


def tone_of(finding: Finding) -> Tone:
    if finding.status == "violation":
        return finding.severity
    return "variance" if finding.status == "variance" else "unknown"


class Mark(NamedTuple):
    """An element's worst finding, and how many it has."""

    tone: Tone
    finding: Finding
    count_of_all: int


def marks_of(design: DesignReport) -> Mapping[tuple[str | None, str], Mapping[str, Mark]]:
    """By system and kind, then by element."""
    marks: dict[tuple[str | None, str], dict[str, Mark]] = defaultdict(dict)
    for finding in sorted(design.findings, key=lambda each: RANK[tone_of(each)]):
        of_kind = marks[finding.system, finding.kind]
        for element in finding.elements or (finding.element,):
            tone, worst, count = of_kind.get(element, (tone_of(finding), finding, 0))
            of_kind[element] = Mark(tone, worst, count + 1)
    return marks


class Scope:
    def __init__(self, design: DesignReport, place: int, room: Room) -> None:
        self.design, self.room, self.units = design, room, design.units
        self.marks = marks_of(design)
        self._prefix = f"d{place + 1}-" if place else ""
        self._anchors: dict[tuple[str | None, ...], str] = {}

    def chapter(self, name: str) -> str:
        return self._prefix + name

    def anchor(self, *key: str | None) -> str:
        """Numbered, so that no text from a design reaches an attribute or a label."""
        return self._anchors.setdefault(key, f"{self._prefix}a{len(self._anchors)}")

    def element(self, system: str | None, kind: str, name: str) -> str:
        return self.anchor("variance", name) if kind == "variance" else self.anchor("element", system, kind, name)

    def group_of(self, finding: Finding) -> str:
        """Where the document lists it."""
        if finding.status == "violation":
            return self.anchor("violations", finding.rule, finding.severity, finding.citation, finding.advice)
        return self.anchor("variance", finding.variance) if finding.variance else self.chapter("not-evaluated")

    def status(self, mark: Mark | None) -> str | Text:
        if mark is None:
            return ""
        more = f" +{mark.count_of_all - 1}" if mark.count_of_all > 1 else ""
        return Text(MARKS[mark.tone] + more, mark.tone, self.group_of(mark.finding), RANK[mark.tone])
