"""Finds the designs in the paths that the user names."""

import os
import re
from collections.abc import Collection, Sequence
from pathlib import Path

import tomli

from pipecheck.design import nesting
from pipecheck.design.source import decode_text, read_bytes
from pipecheck.errors import PipecheckError

_SYSTEMS_HEADER = re.compile(r"""^[ \t]*\[\[[ \t]*["']?systems\b""", re.M | re.I)
_FORMAT_LINE = re.compile(r"^[ \t]*format[ \t]*=[ \t]*\d", re.M)
_RULESET_HEADER = re.compile(r"^[ \t]*(\[[ \t]*ruleset[ \t]*\]|ruleset[ \t]*[=.])", re.M)
_DESIGN_KEYS = {"project", "system", "systems", "service", "pipes", "variances"}
_NOT_SEARCHED = {"node_modules", "site-packages", "__pycache__"}


def find_designs(paths: Sequence[str]) -> dict[str, str]:
    """Each design once, with no fault; and each folder that holds none or cannot be read, with that fault."""
    found: dict[str, tuple[str, str]] = {}
    for given in paths:
        # Path.is_dir raises for a name that is too long, or behind a folder that is closed to us.
        for path, fault in _search(given) if given and os.path.isdir(given) else [(given, "")]:  # noqa: PTH112
            found.setdefault(os.path.realpath(path), (path, fault))
    return dict(found.values())


def toml_files(folder: str, passing_over: Collection[str] = ()) -> list[tuple[str, str]]:
    """Each with no fault; and each folder that cannot be read, with that fault. Links are followed, once."""
    found: list[tuple[str, str]] = []
    searched, skipped = set(), {*_NOT_SEARCHED, *passing_over}

    def unreadable(error: OSError) -> None:
        found.append((error.filename, f"cannot search {error.filename}: {error.strerror}."))

    for parent, folders, files in os.walk(folder, onerror=unreadable, followlinks=True):
        if (real := os.path.realpath(parent)) in searched:
            folders.clear()
            continue
        searched.add(real)
        folders[:] = sorted(name for name in folders if not name.startswith(".") and name not in skipped)
        found += [(str(Path(parent, name)), "") for name in sorted(files) if name.lower().endswith(".toml")]
    return found


def _search(folder: str) -> list[tuple[str, str]]:
    """Only TOML files: a network or a spreadsheet is checked when it is named."""
    found = [(path, fault) for path, fault in toml_files(folder) if fault or _may_be_a_design(path)]
    hint = "Only .toml files are searched for; name any other file. To start a design, run `pipecheck init`."
    return found or [(folder, f"no design was found in {folder}. {hint}")]


def _may_be_a_design(path: str) -> bool:
    """In doubt it is one, so that a design with a typing error is reported and not passed over."""
    try:
        text, _ = decode_text(path, read_bytes(path))
    except PipecheckError:
        return True
    if _SYSTEMS_HEADER.search(text):
        return True
    data = _data_in(text)
    if data is None:
        return bool(_FORMAT_LINE.search(text)) and not _RULESET_HEADER.search(text)
    systems = data.get("systems")
    if isinstance(systems, list) and any(isinstance(each, dict) for each in systems):
        return True
    # Another program's file may have a table of that name, but hardly one with a piping system's keys.
    if any(_is_a_system(each) for value in data.values() for each in (value if isinstance(value, list) else [value])):
        return True
    return "format" in data and "ruleset" not in data and (len(data) == 1 or bool(_DESIGN_KEYS & data.keys()))


def _is_a_system(table: object) -> bool:
    return isinstance(table, dict) and "service" in table and not table.keys().isdisjoint(("pipes", "schedule"))


def _data_in(text: str) -> dict[str, object] | None:
    """Not Source.parse, which would refuse another program's file for its `format` number."""
    if nesting.looks_excessive(text) and nesting.first_excess(text):
        return None
    try:
        return {key.lower(): value for key, value in tomli.loads(text).items()}
    except (ValueError, RecursionError):
        return None
