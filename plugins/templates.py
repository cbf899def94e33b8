"""Offers the example designs to `pipecheck init`."""

from importlib import import_module
from pathlib import Path

from pipecheck.plugin import Template, hookimpl


@hookimpl
def pipecheck_templates() -> list[Template]:
    folder = Path(import_module("pipecheck_examples").__path__[0])
    return [Template(path.stem, path) for path in sorted(folder.glob("*.toml"))]
