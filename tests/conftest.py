import json
import os
import shutil
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import settings

from sagesync.cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def recordings():
    """The folder of real captures, which are not part of the project."""
    folder = os.environ.get("SAGESYNC_RECORDINGS")
    if not folder:
        pytest.skip("set SAGESYNC_RECORDINGS to the folder of real captures")
    return Path(folder)


def _need(program, message):
    if not shutil.which(program):
        (pytest.fail if os.environ.get("CI") else pytest.skip)(message)


@pytest.fixture(scope="session")
def icarus():
    cure = "`apt-get install iverilog` or `brew install icarus-verilog`"
    _need("iverilog", f"Icarus is missing: {cure}")


@pytest.fixture(scope="session")
def ghdl():
    _need("ghdl", "GHDL is missing: `apt-get install ghdl` or `brew install ghdl`")


class Ran(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def sagesync(capsys):
    """Run the command in this process: ``sagesync("pilots", "--length", 32, ...)``."""

    def run(*arguments):
        try:
            status = main([str(each) for each in arguments])
        except SystemExit as stop:
            status = stop.code
        return Ran(status, *capsys.readouterr())

    return run
