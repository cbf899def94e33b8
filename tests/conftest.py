import shlex
from typing import NamedTuple

import pytest

from pipecheck.cli import run


class Ran(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path):
    """Runs a command line in `tmp_path`."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("FORCE_COLOR", raising=False)

    def call(command):
        try:
            status = run(shlex.split(command))
        except SystemExit as stop:
            status = stop.code
        return Ran(status, *capsys.readouterr())

    return call
