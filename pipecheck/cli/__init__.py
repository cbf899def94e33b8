"""The command line: a thin shell over the Python API."""

import gc
import os
import sys
from collections.abc import Sequence
from itertools import pairwise

from pipecheck.cli.arguments import UsageError, parse

_INVALID = 2
_INTERRUPTED = 130


def main() -> int:
    """The command, in a process of its own."""
    # The matrices are too small to gain from threads, and one thread gives the same bytes on every run.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Other packages' pydantic plugins have no business seeing a design, and looking for them takes time.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    # A design is many small objects that live to the end; walking them again and again finds nothing to free.
    gc.set_threshold(200_000, 50, 50)
    status = run(sys.argv[1:])
    gc.freeze()
    return status


def run(words: Sequence[str]) -> int:
    try:
        arguments = parse(words)
    except UsageError as error:
        if "--format=json" in words or ("--format", "json") in pairwise(words):
            from pipecheck.cli.commands.check import refuse_in_json

            refuse_in_json(str(error))
        return _INVALID
    try:
        return int(arguments.run(arguments))
    except KeyboardInterrupt:
        return _INTERRUPTED
    except Exception as error:
        from pipecheck.cli.console import complain, problems_of

        complain(problems_of(error, debug=arguments.debug))
        return _INVALID
