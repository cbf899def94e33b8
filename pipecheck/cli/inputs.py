"""Tells whether an output would replace something that the run reads."""

import os
from collections.abc import Sequence
from pathlib import Path

from pipecheck.design.schedule import schedule_paths

# Designs, rulesets and plugins, whether or not this run reads them.
_NEVER_REPORTS = (".toml", ".py")


def is_input(output: str, read: Sequence[str]) -> bool:
    """`read` holds the files that were named or found."""
    real = Path(os.path.realpath(output))
    if output.lower().endswith(_NEVER_REPORTS) or real.suffix.lower() in _NEVER_REPORTS:
        return True
    if any(_same(real, path) for path in read):
        return True
    # The designs nearby count too, so that a slip in a design's name does not cost the user its schedule.
    nearby = (str(path) for folder in (Path(), real.parent) for path in folder.glob("*.toml"))
    designs = dict.fromkeys((*read, *nearby)) if os.path.lexists(real) else ()
    return any(_same(real, path) for design in designs for path in schedule_paths(design))


def _same(real: Path, path: str) -> bool:
    try:
        return real.samefile(path)
    except OSError:
        return str(real) == os.path.realpath(path)
