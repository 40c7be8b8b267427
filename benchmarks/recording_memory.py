"""Peak resident memory and CPU time of the commands on a 4 GB recording, raw and SigMF.

    python benchmarks/recording_memory.py [--gigabytes 4]

Exits 1 if a command fails, gives a wrong answer or needs 500 MB. The file is sparse, with noise
in every hundredth block: reading it costs the same memory, and it needs little disk.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from sagesync.model import preset

LIMIT_MB = 500
BLOCK = 1 << 16


def write_recording(folder: Path, samples: int) -> tuple[int, np.ndarray]:
    """The start and the true offsets of the one frame, which lies near the end."""
    config, start = preset("relay-4"), samples - 1000
    frames = config.draw(1, 30)
    noise = np.random.default_rng(0).normal(0, 0.02, 2 * BLOCK).astype("<f4")
    with (folder / "big.sigmf-data").open("wb") as file:
        file.truncate(8 * samples)
        for first in range(0, start - BLOCK, 100 * BLOCK):
            file.seek(8 * first)
            file.write(noise.tobytes())
        file.seek(8 * start)
        file.write(frames.samples.astype("<c8").tobytes())
    metadata = {
        "global": {"core:datatype": "cf32_le", "core:version": "1.2.0"},
        "annotations": [{"core:sample_start": start}],
    }
    (folder / "big.sigmf-meta").write_text(json.dumps(metadata))
    (folder / "big.cf32").hardlink_to(folder / "big.sigmf-data")
    return start, frames.cfo


def measure(folder: Path, line: str) -> tuple[dict, float, float]:
    """A command's document, its peak in megabytes and its CPU seconds."""
    command = [sys.executable, "-m", "sagesync.cli", *line.split(), "--json"]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE) as process:
        output = process.stdout.read() if process.stdout else b""
        _, _, usage = os.wait4(process.pid, 0)
    unit = 1 if sys.platform == "darwin" else 1024
    return json.loads(output), usage.ru_maxrss * unit / 1e6, usage.ru_utime + usage.ru_stime


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--gigabytes", type=float, default=4)
    parser.add_argument("--find", action="store_true", help="also search it, which takes minutes")
    args = parser.parse_args()
    samples, passed = int(args.gigabytes * 2**30) // 8, True
    with tempfile.TemporaryDirectory() as name:
        start, cfo = write_recording(Path(name), samples)
        lines = [
            "inspect big.cf32",
            "inspect big.sigmf-meta --plot big.png",
            f"estimate big.cf32 --config relay-4 --start {start}",
            "estimate big.sigmf-meta --config relay-4 --annotations --remove-dc",
            *["estimate big.cf32 --config relay-4 --find"] * args.find,
        ]
        for line in lines:
            document, megabytes, seconds = measure(Path(name), line)
            if line.startswith("inspect"):
                is_right = document.get("samples") == samples
            else:
                is_right = np.allclose(document.get("cfo", np.nan), cfo, atol=5e-4)
            passed &= is_right and megabytes < LIMIT_MB
            print(f"{megabytes:6.0f} MB {seconds:6.1f} s  {line}{'' if is_right else '  WRONG'}")
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
