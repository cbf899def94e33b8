"""`pipecheck init`."""

import os
import shlex
from argparse import Namespace

from pipecheck.cli.console import emit, new_page
from pipecheck.design.files import write_whole
from pipecheck.design.source import read_bytes
from pipecheck.errors import PipecheckError, suggest
from pipecheck.hooks import Template
from pipecheck.registry import get_registry


def run_init(arguments: Namespace) -> int:
    templates, page = get_registry(arguments.plugin).of(Template), new_page()
    if arguments.list:
        summaries = [
            (name, each.path.read_text("utf-8").partition("\n")[0].lstrip("# ")) for name, each in templates.items()
        ]
        page.table(summaries, left=2, heads=0)
    elif arguments.template not in templates:
        name = arguments.template
        hint = f"To name the file, use --output {name}." if name.endswith(".toml") else suggest(name, templates)
        raise PipecheckError(f'there is no template "{name}". {hint}')
    elif os.path.lexists(arguments.output):
        raise PipecheckError(f"{arguments.output} exists already. Name another file with --output.")
    else:
        write_whole(arguments.output, read_bytes(str(templates[arguments.template].path)))
        page.line(f"Wrote {arguments.output}. Check it with: pipecheck check {shlex.quote(arguments.output)}")
    emit(str(page))
    return 0
