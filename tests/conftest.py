import io
import shlex
import sys

import hypothesis
import pytest

import exactcoal._solver.routes  # noqa: F401  So that every route is listed before a test forces one.
from exactcoal._cli.app import main

hypothesis.settings.register_profile("quick", derandomize=True, deadline=None, max_examples=25, database=None)
hypothesis.settings.load_profile("quick")


@pytest.fixture
def run(capsys, monkeypatch):
    """Run a command line, and give its exit status, output and errors."""

    def run(command, stdin=b""):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(stdin)))
        try:
            main(shlex.split(command))
            status = 0
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run
