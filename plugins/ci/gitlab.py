"""GitLab's Code Quality report."""

from pipecheck.plugin import Report

from .alerts import open_alerts
from .wording import as_json

_SEVERITIES = {"error": "critical", "warning": "minor", "note": "info"}


def render(report: Report) -> str:
    entries = [
        {
            # GitLab does not show check_name.
            "description": f"{alert.rule}: {alert.message}",
            "check_name": alert.rule,
            "fingerprint": alert.fingerprint,
            "severity": "blocker" if alert.status == "invalid" else _SEVERITIES[alert.level],
            "location": {"path": alert.path, "lines": {"begin": alert.line}},
        }
        for alert in open_alerts(report)
    ]
    return as_json(entries)
