"""Tells whether an output would replace something that the run reads."""

import os
import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path

import tomli

from pipecheck.design.source import Source, read_bytes
from pipecheck.errors import PipecheckError

# Designs, rulesets and plugins, whether or not this run reads them.
_NEVER_REPORTS = (".toml", ".py")
_START_OF_VALUE = re.compile("[\"'“‘=]")
_LONGEST_PATH = 1024


class Inputs:
    def __init__(self, paths: Sequence[str], readable: Collection[str]) -> None:
        """`paths` were named or found. `readable` holds the extensions of the files that a design can point at."""
        self._paths, self._readable = paths, readable

    def __contains__(self, output: str) -> bool:
        real = os.path.realpath(output)
        if output.lower().endswith(_NEVER_REPORTS) or real.lower().endswith(_NEVER_REPORTS):
            return True
        return any(_same(real, path) for path in self._paths) or any(_same(real, path) for path in self._pointed_at)

    @cached_property
    def _pointed_at(self) -> list[str]:
        designs = (path for path in self._paths if not path.lower().endswith(tuple(self._readable)))
        return [str(Path(design).parent / name) for design in designs for name in self._names_in(design)]

    def _names_in(self, design: str) -> Iterator[str]:
        """From the text, not the data: a design too damaged to load must not cost the user its schedule."""
        try:
            text = Source(design, read_bytes(design)).text
        except PipecheckError:
            return
        for end in re.finditer(f"(?i)(?:{'|'.join(map(re.escape, (*self._readable, '.toml')))})\\b", text):
            line = text[max(end.start() - _LONGEST_PATH, 0) : end.end()].rpartition("\n")[2]
            for start in _START_OF_VALUE.finditer(line):
                name = line[start.end() :].strip()
                yield name.replace("\\", "/")
                if "\\" in name:
                    with suppress(ValueError):
                        yield tomli.loads(f'name = "{name}"')["name"].replace("\\", "/")


def _same(real: str, path: str) -> bool:
    try:
        return Path(real).samefile(path)
    except OSError:
        return real == os.path.realpath(path)
    except ValueError:
        return False
