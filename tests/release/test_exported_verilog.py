"""Verilog that a release exported passes today's ``verify``. The release comes from git."""

import io
import os
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest

from .library import PACKAGES
from .record import recorded

_EXPORT = """
import pathlib, sys, sagesync.cli
assert pathlib.Path.cwd() in pathlib.Path(sagesync.cli.__file__).resolve().parents
sys.exit(sagesync.cli.main(["verilog", sys.argv[1], "--out", "exported"]))
"""


@pytest.mark.long
@pytest.mark.parametrize("name", ["paper-2x1", "wifi"])
@pytest.mark.parametrize("release", recorded("presets")["paper-2x1"])
def test_a_releases_verilog_passes_verify(release, name, tmp_path, sagesync):
    archive = subprocess.run(
        ["git", "archive", "--prefix=sagesync/", release, *PACKAGES],
        cwd=Path(__file__).parents[2], capture_output=True, check=False,
    )  # fmt: skip
    if archive.returncode:
        pytest.skip(f"this checkout's history does not reach {release}")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(tmp_path, filter="data")
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    subprocess.run([sys.executable, "-c", _EXPORT, name], cwd=tmp_path, env=environment, check=True)
    ran = sagesync("verify", name, "--rtl", tmp_path / "exported" / "sagesync_core.v", "--json")
    assert ran.status == 0 and ran.json["passed"], ran.out
