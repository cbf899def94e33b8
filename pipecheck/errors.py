"""What goes wrong, where, and the words to say it."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

_MOST_CHOICES_LISTED = 25


@dataclass(frozen=True, slots=True)
class Location:
    """A place in a file. Lines and columns start at 1; `excerpt` is the line, shortened if it is long."""

    path: str
    line: int | None = None
    column: int | None = None
    excerpt: str = ""
    sheet: str | None = None
    """In a workbook, where `line` is the row."""

    def __str__(self) -> str:
        place = self.path if self.sheet is None else f"{self.path}[{self.sheet}]"
        return place if self.line is None else f"{place}:{self.line}"


@dataclass(frozen=True, slots=True)
class Problem:
    """One reason why a design cannot be checked. Problems with one root cause share a `cause`."""

    message: str
    location: Location | None = None
    cause: str = ""

    def __str__(self) -> str:
        return f"{self.location}: {self.message}" if self.location else self.message


class PipecheckError(Exception):
    """Bad input, no solution, or a failed plugin. Holds every problem found."""

    def __init__(self, problems: str | Iterable[Problem]) -> None:
        self.problems = (Problem(problems),) if isinstance(problems, str) else tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


@contextmanager
def blaming(plugin: str, doing: str, passing: type[Exception] = PipecheckError) -> Iterator[None]:
    """Turn whatever a plugin raises into an error that names it, so that a crash is never a pass."""
    try:
        yield
    except (PipecheckError, passing):
        raise
    except (Exception, SystemExit) as error:
        raise PipecheckError(f"plugin {plugin} failed {doing}: {type(error).__name__}: {error}") from error


def closest(word: str, choices: Iterable[str]) -> str | None:
    from difflib import get_close_matches

    folded = {choice.casefold(): choice for choice in choices}
    matches = get_close_matches(word.casefold()[:100], folded, n=1)
    return folded[matches[0]] if matches else None


def suggest(word: str, choices: Collection[str], otherwise: str = "Check the spelling.") -> str:
    """A sentence that offers the nearest choice, or else lists them."""
    if match := closest(word, choices):
        return f'Did you mean "{match}"?'
    if 0 < len(choices) <= _MOST_CHOICES_LISTED:
        return f"Use one of: {', '.join(choices)}."
    return otherwise


def some(names: Sequence[str], most: int = 5) -> str:
    """`A, B, C and 12 more`."""
    if len(names) > most:
        return f"{', '.join(names[:most])} and {len(names) - most:,} more"
    return ", ".join(names)


def plural(noun: str) -> str:
    if noun == "equipment":
        return noun
    return f"{noun[:-1]}ies" if noun.endswith("ly") else f"{noun}s"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun if count == 1 else plural(noun)}"


def named(kind: str, ids: Sequence[str]) -> str:
    """`pipe P1`, or `pipes P1, P2`."""
    return f"{(kind if len(ids) == 1 else plural(kind)).replace('-', ' ')} {some(ids)}"
