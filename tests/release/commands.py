"""What the commands print with ``--json``: keys, case names and functional coverage points."""

import contextlib
import io
import json
import re
import shlex

import numpy as np

from sagesync.cli import main
from sagesync.hdl import core_verilog
from sagesync.vectors import load_config

from .presets import key_paths

_STUDY = "--workers 1 --out out"
QUICK = (
    "estimate main.npy --config paper-2x1 --rate 1M --find",
    "estimate missing.npy --config paper-2x1",
    "ofdm ofdm.npy --rate 20M --method em --corrected out.npy",
    "inspect main.npy",
    "pilots --transmitters 2 --length 16 --output out.npy",
    f"simulate paper-2x1 --snr 20 --frames 8 --engine float --engine fixed {_STUDY}",
    f"simulate wifi --snr 20 --frames 8 --engine float --engine fixed {_STUDY}",
    "vectors paper-2x1 --frames 1 --corner-frames 1 --out out",
    "vectors wifi --frames 1 --corner-frames 1 --out out",
    "verilog paper-2x1 --out out",
    "verify paper-2x1 --case bulk.snr20.0",
    "verify wifi --case bulk.latency.0",
    "verify paper-2x1 --case ?",
    "verify wifi --case ?",
)
LONG = (
    "demo --out out",
    f"reproduce --frames 20 {_STUDY}",
    f"wordlength paper-2x1 --max-loss 1 --snr 20 --frames 64 {_STUDY}",
    "verify paper-2x1 --frames 1 --out out",
    "verify wifi-lite --frames 1",
    "verify yu-su-4x16 --case bulk.latency.0",
    "verify relay-4 --case bulk.latency.0",
    "verify paper-2x1 --case bulk.random.0 --rtl fading-2x1.v",
    "build wifi-lite --board icebreaker --out out",
)


def run(line, folder):
    """The exit status and the document of a command, which is run in ``folder``."""
    with contextlib.chdir(folder), contextlib.redirect_stdout(io.StringIO()) as printed:
        status = main([*shlex.split(line), "--json"])
    return status, json.loads(printed.getvalue())


def describe_run(line, folder):
    _write_inputs(line, folder)
    status, document = run(line, folder)
    record = {"exit status": status}
    if line.endswith("--case ?"):
        # The refusal lists every case, which is far cheaper than playing them all.
        record["cases"] = re.findall(r"\w+", document["error"].rpartition("choose from")[2])
    if "cases" in document:
        record["cases"] = document["cases"]
    if "coverage" in document:
        record["coverage"] = list(document["coverage"])
        record["checks"] = [check["name"] for check in document["checks"]]
        document["coverage"] = {}
    return record | {"keys": key_paths(document)}


def _write_inputs(line, folder):
    if "main.npy" in line:
        np.save(folder / "main.npy", load_config("paper-2x1").draw(1, 30.0).samples.ravel())
    if "ofdm.npy" in line:
        # Two frames, since only then does a packet have the key `frame`.
        samples = load_config("wifi-lite").draw(2, 30.0).samples
        np.save(folder / "ofdm.npy", np.stack([np.reshape(samples, (1, -1))] * 2))
    if "fading-2x1.v" in line:
        (folder / "fading-2x1.v").write_text(core_verilog(load_config("fading-2x1")))
