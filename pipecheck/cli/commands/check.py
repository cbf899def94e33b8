"""Write the compliance report."""

import datetime
import hashlib
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Mapping
from contextlib import redirect_stdout, suppress
from dataclasses import replace
from pathlib import Path

from pipecheck import api
from pipecheck.cli.arguments import add_shared
from pipecheck.cli.console import emit, load_named, problems_of, style_for
from pipecheck.cli.discovery import find_designs
from pipecheck.design.files import write_whole
from pipecheck.design.source import read_bytes
from pipecheck.errors import PipecheckError, Problem, blaming, suggest
from pipecheck.registry import OWN_FORMATS, get_registry
from pipecheck.report.model import DesignReport, Format, Report, Style
from pipecheck.report.text import render_verdicts


def add_options(parser: ArgumentParser) -> None:
    parser.add_argument("paths", nargs="+", metavar="PATH", help="a design, or a folder to search for designs")
    parser.add_argument("--format", help="text (the default), json, or a plugin's")
    parser.add_argument(
        "-o",
        "--output",
        action="append",
        default=[],
        metavar="FILE",
        help="write to FILE in its extension's format; may repeat",
    )
    parser.add_argument(
        "--fail-on", choices=("error", "warning"), default="error", help="the least severity that fails"
    )
    parser.add_argument("--no-variances", action="store_true", help="report as if the design had none")
    add_shared(parser, "--ruleset", "--units", "--as-of", "--all")


def run(arguments: Namespace) -> int:
    as_of = arguments.as_of or datetime.date.today()
    formats, versions = dict(OWN_FORMATS), {}
    # What a plugin prints must not spoil the report.
    with redirect_stdout(sys.stderr):
        try:
            registry = get_registry(arguments.plugin)
        except PipecheckError as error:
            designs = [DesignReport(path=arguments.paths[0], errors=problems_of(error, debug=arguments.debug))]
            arguments.format = arguments.format if arguments.format in formats else None
            targets = _targets(arguments, formats)
        else:
            formats, versions = registry.of(Format), registry.versions
            targets = _targets(arguments, formats)
            designs = [_check(found, arguments, as_of) for found in find_designs(arguments.paths)]
    report = Report(as_of, tuple(designs), versions)
    for path, form in targets:
        style = Style(complete=True, width=120) if path else style_for(sys.stdout, complete=arguments.all)
        with blaming(form.plugin or "pipecheck", f"to write {form.id}"):
            content = form.render(report, style)
        if path:
            write_whole(path, content.encode("utf-8", "backslashreplace") if isinstance(content, str) else content)
        else:
            emit(content)
    if arguments.output:
        emit(render_verdicts(report, style_for(sys.stdout)))
    return report.exit_code


def _check(found: str | PipecheckError, arguments: Namespace, as_of: datetime.date) -> DesignReport:
    if isinstance(found, PipecheckError):
        return DesignReport(path=", ".join(arguments.paths), errors=found.problems)
    try:
        design = load_named(found, arguments)
        return api.check(design, as_of=as_of, fail_on=arguments.fail_on, variances=not arguments.no_variances)
    except Exception as error:
        report = DesignReport(path=found, errors=problems_of(error, debug=arguments.debug))
    with suppress(PipecheckError):
        report = replace(report, sha256=hashlib.sha256(read_bytes(found)).hexdigest())
    return report


def refuse_in_json(message: str) -> None:
    """A program that asked for JSON gets JSON, even for a wrong option."""
    report = Report(datetime.date.today(), (DesignReport(path="", errors=(Problem(message),)),))
    emit(OWN_FORMATS["json"].render(report, Style()))


def _targets(arguments: Namespace, formats: Mapping[str, Format]) -> list[tuple[str | None, Format]]:
    """Each file to write and its format; None for standard output."""
    chosen = arguments.format
    if chosen and chosen not in formats:
        raise PipecheckError(f"--format {chosen} is not a known format. {suggest(chosen, formats)}")
    by_extension = {extension: form for form in formats.values() for extension in form.extensions}
    inputs = [Path(each).resolve() for each in (*arguments.paths, *arguments.plugin)]
    targets: list[tuple[str | None, Format]] = []
    for path in arguments.output:
        target = Path(path).resolve()
        if target.suffix.lower() == ".toml" or target in inputs:
            raise PipecheckError(f"--output {path} could overwrite a design or a ruleset. Choose another name.")
        form = formats[chosen] if chosen and len(arguments.output) == 1 else by_extension.get(Path(path).suffix.lower())
        if form is None:
            raise PipecheckError(f"--output {path} has no known extension. Use one of: {', '.join(by_extension)}.")
        targets.append((path, form))
    return targets or [(None, formats[chosen or "text"])]
