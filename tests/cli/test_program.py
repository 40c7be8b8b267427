import json
import subprocess
import sys

import numpy as np
import pytest

from sagesync.cli.output import to_json
from sagesync.cli.program import _COMMANDS

HELP = """
import sys
from sagesync.cli import main
for command in sys.argv[1:]:
    try:
        main([*command.split(), "--help"])
    except SystemExit as stop:
        assert stop.code == 0
print(sorted({"numba", "amaranth", "matplotlib", "cocotb", "scipy"} & set(sys.modules)))
"""


def test_help_loads_nothing_heavy():
    ran = subprocess.run(
        [sys.executable, "-c", HELP, "", *_COMMANDS], capture_output=True, text=True, check=True
    )
    assert ran.stdout.count("usage: sagesync") == len(_COMMANDS) + 1
    assert ran.stdout.splitlines()[-1] == "[]"


@pytest.mark.parametrize("arguments", [(), ("estimat",), ("pilots", "--len", 8)])
def test_bad_usage_exits_2(sagesync, arguments):
    ran = sagesync(*arguments)
    assert (ran.status, ran.out) == (2, "") and "usage:" in ran.err


def test_an_error_under_json_is_one_document_and_one_line(sagesync, tmp_path):
    ran = sagesync("--json", "verilog", "paper-2x2", "--out", tmp_path)
    assert ran.status == 2 and "paper-2x1" in ran.json["error"]
    assert len(ran.err.splitlines()) == 1


def test_json_is_strict():
    document = to_json({"a": np.array([1 + 2j]), "b": np.array([np.inf, np.nan, 1.5])})
    assert json.loads(document) == {"a": [[1, 2]], "b": [None, None, 1.5]}
