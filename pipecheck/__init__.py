"""A design checker for piping.

The public surface is the names below, `pipecheck.plugin` and `pipecheck.testing`. Other modules may change.
"""

from pipecheck.api import check, load, solve
from pipecheck.errors import Location, PipecheckError, Problem
from pipecheck.loading import Design
from pipecheck.report.model import DesignReport, Finding, Solution
from pipecheck.version import __version__

__all__ = [
    "Design",
    "DesignReport",
    "Finding",
    "Location",
    "PipecheckError",
    "Problem",
    "Solution",
    "__version__",
    "check",
    "load",
    "solve",
]
