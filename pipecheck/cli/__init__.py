"""The command line: a thin shell over the Python API."""

import gc
import io
import os
import signal
import sys
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from types import FrameType

from pipecheck.cli.arguments import UsageError, parse

_INVALID = 2
_INTERRUPTED = 130


def main() -> int:
    """The command, in a process of its own."""
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, _interrupt)
    # The matrices are too small to gain from threads, and one thread gives the same bytes on every run.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Other packages' pydantic plugins have no business seeing a design, and looking for them takes time.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    # A design is many small objects that live to the end; walking them again and again finds nothing to free.
    gc.set_threshold(200_000, 50, 50)
    _prepare_streams()
    try:
        return run(sys.argv[1:])
    finally:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        _settle_streams()
        gc.freeze()


def _interrupt(_number: int, frame: FrameType | None) -> None:
    # A second Ctrl-C ends it at once.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    while frame:
        # A library that is interrupted as it loads may print a traceback, or report that it is not installed.
        if frame.f_code.co_name == "_find_and_load":
            os._exit(_INTERRUPTED)
        frame = frame.f_back
    raise KeyboardInterrupt


def _prepare_streams() -> None:
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None:
            setattr(sys, name, Path(os.devnull).open("w", encoding="utf-8"))  # noqa: SIM115
        elif isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def _settle_streams() -> None:
    """Or Python would print its own failure to flush them, and change the exit status."""
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def run(words: Sequence[str]) -> int:
    try:
        return _run(words)
    except KeyboardInterrupt:
        return _INTERRUPTED


def _run(words: Sequence[str]) -> int:
    try:
        try:
            arguments = parse(words)
        except UsageError as error:
            _refuse(words, str(error))
            return _INVALID
        return int(arguments.run(arguments))
    except Exception as error:
        from pipecheck.cli.console import complain, problems_of

        # With standard error gone too, the exit status is all that is left.
        with suppress(Exception):
            complain(problems_of(error, debug="--debug" in words))
        return _INVALID


def _refuse(words: Sequence[str], message: str) -> None:
    if words[0] == "check":
        from pipecheck.cli.commands.check import refuse_usage

        refuse_usage(words[1:], message)
    elif "--format=json" in words or ("--format", "json") in pairwise(words):
        from pipecheck.cli.console import refuse_in_json

        refuse_in_json(message)
