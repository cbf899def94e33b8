"""The commands and their options."""

import argparse
import datetime
import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from typing import Any, NoReturn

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


def _deferred(module: str, function: str) -> Callable[[argparse.Namespace], int]:
    """Only the command that runs is imported."""
    return lambda arguments: int(getattr(import_module(f"pipecheck.cli.{module}"), function)(arguments))


def make_parser() -> tuple[argparse.ArgumentParser, dict[str, argparse.ArgumentParser]]:
    parser = _Parser(
        prog="pipecheck",
        description="Solves a piping design and checks it against codes. Start with: pipecheck init",
        epilog="Exit status: 0 compliant; 1 non-compliant or incomplete; 2 invalid.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"pipecheck {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def command(name: str, module: str, summary: str, *shared: str) -> argparse.ArgumentParser:
        sub = commands.add_parser(
            name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.", allow_abbrev=False
        )
        sub.set_defaults(run=_deferred(module, f"run_{name}"))
        for option in (*shared, "--plugin", "--debug"):
            sub.add_argument(option, **_SHARED[option])
        return sub

    check = command("check", "check", "write the compliance report", "--ruleset", "--units", "--as-of", "--all")
    check.add_argument("paths", nargs="+", metavar="PATH", help="a design, or a folder to search for designs")
    check.add_argument("--format", help="text (the default), json, or a plugin's")
    check.add_argument(
        "-o",
        "--output",
        action="append",
        default=[],
        metavar="FILE",
        help="write to FILE in its extension's format; may repeat",
    )
    check.add_argument("--fail-on", choices=("error", "warning"), default="error", help="the least severity that fails")
    check.add_argument("--no-variances", action="store_true", help="report as if the design had none")

    solve = command(
        "solve", "check", "show the hydraulic results of every case", "--ruleset", "--units", "--all", "--format"
    )
    solve.add_argument("path", metavar="PATH", help="a design")
    solve.add_argument("--case", action="append", default=[], help="show only this case; may repeat")

    init = command("init", "init", "write a design to start from")
    init.add_argument("template", nargs="?", default="starter", metavar="TEMPLATE", help="default: starter")
    init.add_argument("-o", "--output", default="design.toml", metavar="FILE", help="default: design.toml")
    init.add_argument("--list", action="store_true", help="list the templates")

    variance = command("variance", "variance", "append a pending variance for a finding", "--ruleset", "--as-of")
    variance.add_argument("path", metavar="PATH", help="the design, which is changed")
    variance.add_argument("rule", metavar="RULE", help="the finding's rule")
    variance.add_argument("element", metavar="ELEMENT", help="the finding's element")
    variance.add_argument("--system", help="needed where several systems have this finding")
    variance.add_argument("--reason", help="why the departure is acceptable")

    rules = command("rules", "lookup", "list the rulesets and their rules", "--ruleset", "--format")
    rules.add_argument("names", nargs="*", metavar="RULESET", help="ids or paths; default: all that are installed")
    explain = command("explain", "lookup", "show a rule's limits, source and examples", "--ruleset", "--format")
    explain.add_argument("rule", metavar="RULE", help="a rule's id")
    command("plugins", "lookup", "list the plugins and what each adds", "--format")
    schema = command("schema", "lookup", "print a file's JSON Schema, for editors", "--ruleset")
    schema.add_argument("file", nargs="?", choices=("design", "ruleset"), default="design", help="default: design")
    return parser, dict(commands.choices)


_SHARED: dict[str, dict[str, Any]] = {
    "--ruleset": {"action": "append", "default": [], "metavar": "ID_OR_PATH", "help": "add a ruleset; may repeat"},
    "--plugin": {"action": "append", "default": [], "metavar": "FILE.py", "help": "run a Python plugin; may repeat"},
    "--units": {"choices": ("us", "si"), "help": "for people; JSON numbers are always SI"},
    "--as-of": {"type": _date, "metavar": "DATE", "help": "the day on which variances are judged; default: today"},
    "--all": {"action": "store_true", "help": "do not shorten long lists"},
    "--format": {"choices": ("text", "json"), "default": "text", "help": "default: text"},
    "--debug": {"action": "store_true", "help": "show the traceback of an error"},
}


def parse(words: Sequence[str]) -> argparse.Namespace:
    parser, commands = make_parser()
    if not words:
        parser.print_help(sys.stderr)
        parser.exit(2)
    if words[0] in commands:
        return commands[words[0]].parse_intermixed_args(words[1:])
    if not words[0].startswith("-"):
        near = f"check {words[0]}" if words[0].endswith(".toml") else closest(words[0], commands)
        hint = f"did you mean: pipecheck {near}" if near else f"choose from {', '.join(commands)}"
        parser.error(f"there is no command {words[0]!r}; {hint}")
    return parser.parse_args(words)
