"""Finds the designs in the paths that the user names."""

import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from pipecheck.design.source import Source, read_bytes
from pipecheck.errors import PipecheckError

# Judged by text, not by parsing, so that a design with a typing error is reported and not passed over.
_SIGNS_OF_A_DESIGN = re.compile(
    r"""^[ \t]*(\[+[ \t]*["']?(systems|variances)\b|systems[ \t]*=[ \t]*\[\s*\{)""",
    re.M,
)
_FORMAT_LINE = re.compile(r"^[ \t]*format[ \t]*=[ \t]*\d", re.M)
_HEADER = re.compile(r"^[ \t]*\[+[ \t]*([\w-]+)", re.M)
_NOT_SEARCHED = {"node_modules", "site-packages", "__pycache__"}


def find_designs(paths: Sequence[str]) -> Iterator[str | PipecheckError]:
    """Each design once. A folder that holds none, or cannot be read, is an error."""
    seen = set()
    for path in paths:
        for found in _search(path) if Path(path).is_dir() else [path]:
            key = os.path.realpath(found) if isinstance(found, str) else found
            if key not in seen:
                seen.add(key)
                yield found


def _search(folder: str) -> list[str | PipecheckError]:
    found: list[str | PipecheckError] = []

    def unreadable(error: OSError) -> None:
        found.append(PipecheckError(f"cannot search {error.filename}: {error.strerror}."))

    for parent, folders, files in os.walk(folder, onerror=unreadable):
        folders[:] = sorted(name for name in folders if not name.startswith(".") and name not in _NOT_SEARCHED)
        paths = (str(Path(parent, name)) for name in sorted(files) if name.lower().endswith(".toml"))
        found += [path for path in paths if _may_be_a_design(path)]
    return found or [PipecheckError(f"no design was found in {folder}. Start one with `pipecheck init`.")]


def _may_be_a_design(path: str) -> bool:
    try:
        text = Source(path, read_bytes(path)).text
    except PipecheckError:
        return True
    headers = set(_HEADER.findall(text))
    if "ruleset" in headers and "systems" not in headers:
        return False
    return bool(_SIGNS_OF_A_DESIGN.search(text) or (_FORMAT_LINE.search(text) and "project" in headers))
