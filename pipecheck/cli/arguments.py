"""Finds the command, and the options that commands share."""

import argparse
import datetime
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any, NoReturn

from pipecheck.cli import commands
from pipecheck.errors import closest
from pipecheck.version import __version__


class UsageError(Exception):
    pass


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        print(f"{self.format_usage()}{self.prog}: error: {message}", file=sys.stderr)
        raise UsageError(message)


def _date(text: str) -> datetime.date:
    try:
        return datetime.date.fromisoformat(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a date; write it like 2026-03-02") from None


_SHARED: dict[str, dict[str, Any]] = {
    "--ruleset": {"action": "append", "default": [], "metavar": "ID_OR_PATH", "help": "add a ruleset; may repeat"},
    "--plugin": {"action": "append", "default": [], "metavar": "FILE.py", "help": "run a Python plugin; may repeat"},
    "--units": {"choices": ("us", "si"), "help": "for people; JSON numbers are always SI"},
    "--as-of": {"type": _date, "metavar": "DATE", "help": "the day on which variances are judged; default: today"},
    "--all": {"action": "store_true", "help": "do not shorten long lists"},
    "--format": {"choices": ("text", "json"), "default": "text", "help": "default: text"},
    "--debug": {"action": "store_true", "help": "show the traceback of an error"},
}


def add_shared(parser: argparse.ArgumentParser, *options: str) -> None:
    for option in options:
        parser.add_argument(option, **_SHARED[option])


def _command(name: str) -> ModuleType:
    return import_module(f"{commands.__name__}.{name.replace('-', '_')}")


def command_names() -> list[str]:
    modules = (path.stem for path in Path(commands.__path__[0]).glob("[!_]*.py"))
    return sorted(name.replace("_", "-") for name in modules)


def command_parser(name: str) -> argparse.ArgumentParser:
    """Only the command that runs is imported."""
    module = _command(name)
    parser = _Parser(prog=f"pipecheck {name}", description=module.__doc__, allow_abbrev=False)
    module.add_options(parser)
    add_shared(parser, "--plugin", "--debug")
    parser.set_defaults(run=module.run)
    return parser


class _TopParser(_Parser):
    def format_help(self) -> str:
        summaries = "".join(f"  {name:12}{str(_command(name).__doc__).splitlines()[0]}\n" for name in command_names())
        exits = "Exit status: 0 compliant; 1 non-compliant or incomplete; 2 invalid."
        return f"{super().format_help()}\ncommands:\n{summaries}\n{exits}\n"


def parse(words: Sequence[str]) -> argparse.Namespace:
    names = command_names()
    if not words or words[0] not in names:
        _without_a_command(words, names)
    return command_parser(words[0]).parse_intermixed_args(words[1:])


def _without_a_command(words: Sequence[str], names: Sequence[str]) -> NoReturn:
    parser = _TopParser(
        prog="pipecheck",
        usage="pipecheck [-h] [--version] COMMAND ...",
        description="Solves a piping design and checks it against codes. Start with: pipecheck init",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"pipecheck {__version__}")
    if not words:
        parser.print_help(sys.stderr)
        parser.exit(2)
    if words[0].startswith("-"):
        parser.parse_known_args(words)
        parser.error(f"the command comes first; choose from {', '.join(names)}")
    near = f"check {words[0]}" if words[0].endswith(".toml") else closest(words[0], names)
    hint = f"did you mean: pipecheck {near}" if near else f"choose from {', '.join(names)}"
    parser.error(f"there is no command {words[0]!r}; {hint}")
