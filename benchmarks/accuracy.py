"""The table in docs/algorithm.md: ``python benchmarks/accuracy.py [CASE]... [--scale X]``.

Exits with 1 if a case misses a bar.
"""

import argparse
import sys
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sagesync.model import PRESETS, Config, design_pilots, preset
from sagesync.model.arrays import complex_normal
from sagesync.study import Runner, simulate

EXCESS_DB, OUTLIERS, LOSS_DB = 0.3, 0.003, 0.1
HEADER = "| Case | Links | Excess, float | Excess, fixed | Outliers from 20 dB, float | Outliers from 20 dB, fixed | Outliers at 10 dB | Loss | Loss, 20 dB low |"  # noqa: E501


def derived() -> Iterator[Config]:
    """Configurations with nothing given but pilots, as ``estimate`` makes them."""
    rng = np.random.default_rng(1)
    qam = (2 * rng.integers(0, 4, (4, 100, 2)) - 3.0).view(complex)[..., 0]
    n = np.arange(139)
    pilots = {
        "QPSK 1x16": design_pilots(1, 16),
        "QPSK 3x37": design_pilots(3, 37),
        "16-QAM 4x100": qam,
        "Zadoff-Chu 2x139": np.exp(-1j * np.pi * np.outer([25, 34], n * (n + 1)) / 139),
        "decaying 2x128": complex_normal(rng, (2, 128)) * np.exp(-np.arange(128) / 50),
        "QPSK 8x256": design_pilots(8, 256),
        "Gaussian 2x2048": complex_normal(rng, (2, 2048)),
    }
    for name, each in pilots.items():
        power = np.mean(np.abs(each) ** 2, axis=1, keepdims=True)
        yield Config(name=name, pilots=each / np.sqrt(power))


def worst(rows: list, engine: str, key: str, lowest_snr: float) -> tuple[float, float]:
    """The highest value over offset, gain and SNR, and its margin."""
    return max(
        (row[f"{quantity}_{key}"], row.get(f"{quantity}_{key}_margin", 0.0))
        for row in rows
        if row["engine"] == engine and row["snr_db"] >= lowest_snr
        for quantity in ("cfo", "channel")
    )


def measure(config: Config, scale: float, runner: Runner) -> tuple[str, bool]:
    links = scale * min(64_000, max(4_096_000 // config.length, 8_000))
    frames = round(links / config.transmitters)
    snr_db = range(0, 41, 5 if config.name in PRESETS else 10)
    options = {"frames": frames, "engines": ("float", "fixed"), "runner": runner}
    rows = simulate(config, snr_db=snr_db, **options).table("results").rows
    quiet = config.replace(scenario=replace(config.scenario, level_db=-20))
    low = simulate(quiet, snr_db=20, **options).table("results").rows
    cells = [
        *(
            (worst(rows, e, "excess_db", 10), EXCESS_DB, "{:.2f} ± {:.2f}")
            for e in ("float", "fixed")
        ),
        *((worst(rows, e, "outliers", 20), OUTLIERS, "{:.2%}") for e in ("float", "fixed")),
        # There is no bar below 20 dB, where a faded link can sink under the noise.
        (max(worst(rows, e, "outliers", 10) for e in ("float", "fixed")), 1, "{:.2%}"),
        *((worst(r, "fixed", "loss_db", 0), LOSS_DB, "{:.3f} ± {:.3f}") for r in (rows, low)),
    ]
    shown = [form.format(*cell) + " MISSED" * (not cell[0] <= bar) for cell, bar, form in cells]
    line = " | ".join([config.name, f"{frames * config.transmitters:,}", *shown])
    return f"| {line} |", all(cell[0] <= bar for cell, bar, _ in cells)


def main() -> int:
    cases = {config.name: config for config in (*map(preset, PRESETS), *derived())}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(cases))
    parser.add_argument("--scale", type=float, default=1, help="times the usual number of frames")
    args = parser.parse_args()
    if unknown := set(args.cases) - set(cases):
        parser.error(f"no case {unknown.pop()!r}; choose from {', '.join(cases)}")
    print(HEADER, "|---" * 9 + "|", sep="\n")
    passed = True
    with Runner() as runner:
        for name in args.cases or cases:
            line, held = measure(cases[name], args.scale, runner)
            print(line, flush=True)
            passed &= held
    return int(not passed)


if __name__ == "__main__":
    sys.exit(main())
