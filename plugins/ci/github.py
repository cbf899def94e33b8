"""Workflow commands, which GitHub Actions turns into annotations when a step prints them."""

from pipecheck.plugin import Report, counted, printable

from .alerts import Alert, open_alerts
from .paths import RepositoryPaths
from .wording import clipped, relaxations, without_commands

_LONGEST_MESSAGE = 4096
_ANNOTATIONS_PER_LEVEL = 10


def render(report: Report) -> str:
    alerts, paths = open_alerts(report), RepositoryPaths()
    lines = list(map(_annotation, alerts))
    for design in report.designs:
        for rule, how in relaxations(design):
            lines.append(_command("notice", paths[design.path], "", rule, printable(how)))
    # Each of these lines starts with our own word, so that no path can start a command.
    lines += [
        _inert(printable(f"pipecheck: {design.path or 'this run'}: {design.verdict} ({design.tally})"))
        for design in report.designs
    ]
    if len(alerts) > _ANNOTATIONS_PER_LEVEL:
        shown = f"GitHub annotates {_ANNOTATIONS_PER_LEVEL} of each level"
        lines.append(f"pipecheck: {shown}; this log has all {counted(len(alerts), 'finding')}.")
    return "\n".join(lines) + "\n"


def _annotation(alert: Alert) -> str:
    place = f"line={alert.at.line}," if alert.at.line else ""
    place += f"col={alert.at.column}," if alert.at.line and alert.at.column else ""
    # The log shows only the message, so that names the place too.
    lead = "" if alert.path == "." else f"{printable(alert.path)}{f':{alert.line}' if place else ''}: "
    level = "notice" if alert.level == "note" else alert.level
    return _command(level, alert.path, place, alert.rule, lead + alert.explained)


def _command(level: str, path: str, place: str, title: str, message: str) -> str:
    file = "" if path == "." else f"file={_property(path)},{place}"
    return _inert(f"::{level} {file}title={_property(title)}::{_escaped(clipped(message, _LONGEST_MESSAGE))}")


def _escaped(text: str) -> str:
    return text.replace("%", "%25").replace("\r", "%0D").replace("\n", "%0A")


def _property(text: str) -> str:
    return printable(_escaped(text)).replace(":", "%3A").replace(",", "%2C")


def _inert(line: str) -> str:
    return without_commands(line, "\\[")
