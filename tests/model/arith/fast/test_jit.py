import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from sagesync import model
from sagesync.model.arith.fast import jit
from sagesync.model.sage.fast.lane import run_frames

MODEL = Path(model.__file__).parent
LANE = "sage/fast/lane.py"


def digest_with(changed, kernel, folder):
    shutil.copytree(MODEL, folder, ignore=shutil.ignore_patterns("__pycache__"))
    with (folder / changed).open("a") as source:
        source.write("# changed\n")
    return jit.source_digest(folder / kernel)


@pytest.mark.parametrize(
    ("kernel", "changed"),
    [
        (LANE, "status.py"),
        (LANE, "sage/ports.py"),
        (LANE, "sage/fixed/convergence.py"),
        (LANE, "sage/fast/newton.py"),
        (LANE, "arith/nco.py"),
        ("ofdm/fixed/dc.py", "ofdm/delay_line.py"),
        ("ofdm/fixed/derotator.py", "arith/fast/nco.py"),
        ("ofdm/fixed/estimator.py", "ofdm/points.py"),
        ("ofdm/fixed/words.py", "arith/quantiser.py"),
    ],
)
def test_the_cache_key_covers_what_a_kernel_freezes(kernel, changed, tmp_path):
    assert digest_with(changed, kernel, tmp_path / "model") != jit.source_digest(MODEL / kernel)


def test_an_unrelated_change_keeps_the_cache(tmp_path):
    assert digest_with("relay.py", LANE, tmp_path / "model") == jit.source_digest(MODEL / LANE)


def test_a_kernel_is_cached_under_that_key():
    assert jit.source_digest(MODEL / LANE) in run_frames.stats.cache_path


def test_neither_the_plain_model_nor_the_hardware_loads_numba():
    modules = "sagesync.model.sage.fixed.core, sagesync.hdl.sage.core, sagesync.hdl.ofdm.core"
    script = f"import sys, {modules}; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
