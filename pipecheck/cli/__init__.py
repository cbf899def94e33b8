"""The command line: a thin shell over the Python API."""

import sys
from collections.abc import Sequence

from pipecheck.cli.arguments import parse
from pipecheck.cli.console import complain, problems_of

_INVALID = 2
_INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    arguments = parse(sys.argv[1:] if argv is None else argv)
    try:
        return int(arguments.run(arguments))
    except KeyboardInterrupt:
        return _INTERRUPTED
    except Exception as error:
        complain(problems_of(error, debug=arguments.debug))
        return _INVALID
