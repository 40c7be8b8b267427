"""Small files of each stored format, as a release's commands write them."""

import shutil
import tempfile
from pathlib import Path

import numpy as np

from sagesync.vectors import load_config

from .commands import run
from .words import main_samples

_ESTIMATE = "estimate samples.npy --config paper-2x1 --engine fixed --rate 1M --output"
SAMPLES = {
    "estimate.npz": (f"{_ESTIMATE} out.npz", "out.npz"),
    "estimate.csv": (f"{_ESTIMATE} out.csv", "out.csv"),
    "vectors": ("vectors paper-2x1 --frames 1 --corner-frames 0 --out out", "out"),
    "verify.json": ("verify paper-2x1 --case bulk.snr20.0 --out out", "out/report.json"),
    "build.json": ("build wifi-lite --board icebreaker --out out", "out/report.json"),
}
"""By the name that it is stored under: the command, and the file or folder that it writes."""


def write_sample(name, folder):
    line, written = SAMPLES[name]
    np.save(folder / "samples.npy", main_samples(load_config("paper-2x1")))
    status, document = run(line, folder)
    assert status == 0, document
    return folder / written


def write_samples(target):
    target.mkdir()
    for name in SAMPLES:
        with tempfile.TemporaryDirectory() as folder:
            shutil.move(write_sample(name, Path(folder)), target / name)
    (target / "vectors" / "sagesync_tb.v").unlink()
