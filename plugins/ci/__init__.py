"""Formats for CI systems. Each is the `render` of the module with its name, imported when it is used."""

from functools import partial

from pipecheck.plugin import Format, Report, Style, deferred, hookimpl

_EXTENSIONS = {
    "sarif": (".sarif", ".sarif.json"),
    "github": (),
    "gitlab": (".gitlab.json",),
    "junit": (".xml",),
    "markdown": (".md",),
}


def _render(name: str, report: Report, _style: Style) -> str:
    return str(deferred(f"{__name__}.{name}", "render")(report))


@hookimpl
def pipecheck_formats() -> list[Format]:
    return [Format(name, extensions=each, render=partial(_render, name)) for name, each in _EXTENSIONS.items()]
