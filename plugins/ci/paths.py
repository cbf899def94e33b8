"""CI services find a file by its path from the root of the repository."""

import os
from pathlib import Path


class RepositoryPaths(dict[str, str]):
    """From a path as the user gave it. A file outside the repository keeps an absolute path."""

    def __init__(self) -> None:
        here = Path.cwd().resolve()
        checkout = next((folder for folder in (here, *here.parents) if os.path.lexists(folder / ".git")), None)
        roots = (checkout, os.environ.get("GITHUB_WORKSPACE"), os.environ.get("CI_PROJECT_DIR"), here)
        self._roots = [Path(root).resolve() for root in roots if root]

    def __missing__(self, given: str) -> str:
        # A ruleset's path comes from a design, so it may hold what no path can.
        path = given.replace("\0", "")
        real, unresolved = Path(os.path.realpath(path)), Path(os.path.normpath(Path(path).absolute()))
        inside = (f.relative_to(root) for root in self._roots for f in (real, unresolved) if f.is_relative_to(root))
        self[given] = next(inside, real).as_posix()
        return self[given]
