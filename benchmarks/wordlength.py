"""The table of docs/configuration.md: ``python benchmarks/wordlength.py [PRESET]...``.

Each preset is searched for 0.1 dB, synthesised beside the uniform design, and verified.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from sagesync.hdl import synthesize
from sagesync.study import wordlength
from sagesync.vectors import load_config


def verified(path: Path) -> bool:
    command = [
        sys.executable,
        "-m",
        "sagesync.cli",
        "verify",
        path,
        "--out",
        path.parent / "verify",
    ]
    done = subprocess.run([*command, "--json"], capture_output=True, check=False)
    return json.loads(done.stdout).get("passed", False)


def main() -> None:
    print(
        "| Preset | Loss (dB) | Bits | Bits, uniform | Fewer bits | LUT4 | LUT4, uniform "
        "| Verified | Seconds |"
    )
    print("|---" * 9 + "|")
    for name in sys.argv[1:] or ("paper-2x1", "relay-4"):
        start = time.perf_counter()
        result = wordlength(load_config(name))
        with tempfile.TemporaryDirectory() as folder:
            path = result.write(folder)
            seconds = time.perf_counter() - start
            passed = verified(path)
        bits, uniform = result.total_bits, result.uniform_total_bits
        luts = [f"{synthesize(each).lut4:,}" for each in (result.config, result.uniform_config)]
        cells = [name, f"{result.loss_db:.3f}", bits, uniform, f"{1 - bits / uniform:.0%}", *luts]
        cells += ["yes" if passed else "NO", f"{seconds:.0f}"]
        print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    main()
