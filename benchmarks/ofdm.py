"""The OFDM receiver's figures: ``python benchmarks/ofdm.py [PART]... [--engine NAME]``.

The part ``recordings`` needs SAGESYNC_RECORDINGS.
"""

import argparse
import json
import os
import time
import tracemalloc
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from sagesync.cosim import run_ofdm
from sagesync.model import Score
from sagesync.model.arrays import complex_normal
from sagesync.model.ofdm import OfdmConfig, OfdmScenario, Packets, Preamble, Traffic, preset
from sagesync.model.ofdm.scoring import at_port, by_true_packet, marked_starts, traffic_bound
from sagesync.vectors import open_recording

RATE = 20e6


def receive(engine: str, config: OfdmConfig, drawn: Traffic, **options: object) -> Packets:
    starts = marked_starts(config, drawn)
    return run_ofdm(engine, at_port(drawn), config, starts=starts, full_scale=1.0, **options)


def excess(config: OfdmConfig, drawn: Traffic, found: Packets) -> str:
    error = by_true_packet(config, drawn, found.start, found.cfo) - drawn.cfo
    score = Score.of(error**2 / traffic_bound(config, drawn))
    return f"{score.excess_db:5.2f} ± {score.excess_margin_db:.2f} ({score.outliers} outliers)"


def bound(engine: str) -> Iterator[str]:
    for antennas in (1, 2, 4):
        config = preset("yu-su-4x16").replace(antennas=antennas)
        for snr_db in (10, 20, 30, 40):
            drawn = config.draw(40_000, snr_db, [antennas, snr_db])
            runs = (("float", "yu-su"), (engine, "yu-su"), (engine, "moose"))
            yield f"{antennas} antennas, {snr_db} dB: " + ", ".join(
                f"{each} {method} "
                + excess(
                    config, drawn, receive(each, config, drawn, method=method, weights="equal")
                )
                for each, method in runs
            )


def weights(engine: str) -> Iterator[str]:
    for noise_db in ((0, 10), (0, 5, 10, 15)):
        scenario = OfdmScenario(cfo_share=0.9, payload=0, gap=0, noise_db=noise_db)
        config = preset("yu-su-4x16").replace(antennas=len(noise_db), scenario=scenario)
        drawn = config.draw(40_000, 25, 1)
        choices = {"equal": "equal", "known": 1 / drawn.noise_variance, "estimated": "estimated"}
        yield f"extra noise {noise_db} dB: " + ", ".join(
            f"{name} {excess(config, drawn, receive(engine, config, drawn, weights=given))}"
            for name, given in choices.items()
        )


def acquisition(engine: str) -> Iterator[str]:
    wifi, short = preset("wifi"), OfdmConfig(preamble=Preamble.repeated(16, 4))
    runs = {
        "any offset within 600 kHz": (wifi, 10, {}),
        "+600 kHz": (wifi, 10, {"cfo": 0.03}),
        "-600 kHz": (wifi, 10, {"cfo": -0.03}),
        "levels over 30 dB, no gaps": (wifi, 10, {"level_range_db": 30, "gap": 0}),
        "the same on wifi-lite": (preset("wifi-lite"), 10, {"level_range_db": 30, "gap": 0}),
        "bare preambles, back to back": (wifi, 10, {"gap": 0, "payload": 0}),
        "150 ns of delay spread": (wifi, 10, {"spread": 3}),
        "6 dB": (wifi, 6, {}),
        "3 dB": (wifi, 3, {}),
        "zero offset": (wifi, 30, {"cfo": 0}),
        "4 x 16, blind, 10 dB": (short, 10, {"paths": 0, "cfo_share": 0.9}),
        "4 x 16, blind, 20 dB": (short, 20, {"paths": 0, "cfo_share": 0.9}),
    }
    for name, (base, snr_db, scenario) in runs.items():
        config = base.replace(scenario=OfdmScenario(**scenario))
        drawn = config.draw(5000, snr_db, 2)
        found = receive(engine, config, drawn)
        late = by_true_packet(config, drawn, found.start, found.start) - drawn.start
        error = RATE * (by_true_packet(config, drawn, found.start, found.cfo) - drawn.cfo)
        hits = np.isfinite(late).sum()
        yield (
            f"{name}: {hits} of {len(late)} found, {len(found) - hits} false, start "
            f"{np.nanmin(late):+.0f} to {np.nanmax(late):+.0f}, error {np.nanmean(error):+.1f} Hz "
            f"mean, {np.nanstd(error):.0f} rms; excess {excess(config, drawn, found)}"
        )


class Synthetic:
    """Ten million samples without a packet, made a block at a time."""

    frames, antennas, samples, full_scale = 1, 1, 10_000_000, None

    def __init__(self, noise: float = 0, carrier: float = 0, cycles: float = 0) -> None:
        self.noise, self.carrier, self.cycles = noise, carrier, cycles

    def read(self, start: int = 0, count: int | None = None, *, frame: int = 0) -> np.ndarray:
        n = np.arange(start, start + (count or self.samples))
        noise = self.noise * complex_normal(np.random.default_rng(start), (1, len(n)))
        return noise + self.carrier * np.exp(2j * np.pi * self.cycles * n)


def false_alarms(engine: str) -> Iterator[str]:
    sources = {
        "noise": Synthetic(0.1),
        "noise of one unit": Synthetic(2.0**-15),
        "DC": Synthetic(0, 0.5),
        "DC and noise": Synthetic(0.01, 0.5),
        "a carrier": Synthetic(0, 0.5, 0.0137),
        "a carrier on a short-field tone": Synthetic(0.001, 0.5, 0.0625),
        "a carrier 3 dB above noise": Synthetic(0.1, 0.141, 0.211),
        "a carrier level with noise": Synthetic(0.1, 0.1, -0.125),
    }
    for name, source in sources.items():
        yield f"{name}: {len(run_ofdm(engine, source, full_scale=1.0))} packets"


def recordings(engine: str) -> Iterator[str]:
    folder = Path(os.environ["SAGESYNC_RECORDINGS"]) / "wifi"
    slope_errors = []
    for name, listed in json.loads((folder / "reference.json").read_text()).items():
        given = "ci16_le" if name.endswith(".dat") else None
        found = run_ofdm(engine, open_recording(folder / name, format=given))
        nearest = [np.abs(found.start - each["stf_start"]).argmin() for each in listed]
        late = found.start[nearest] - [each["stf_start"] for each in listed]
        hertz = found.cfo[nearest] * RATE
        worst = np.abs(hertz - [each["cfo_ltf_hz"] for each in listed]).max()
        slope_errors += [
            value - each["cfo_pilot_slope_hz"]
            for value, each in zip(hertz, listed, strict=True)
            if name.startswith("conducted") and "cfo_pilot_slope_hz" in each
        ]
        yield (
            f"{name}: {len(found)} found of {len(listed)}, start within {np.abs(late).max()}, "
            f"offset within {worst:.0f} Hz"
        )
    rms = np.sqrt(np.mean(np.square(slope_errors)))
    yield f"against {len(slope_errors)} pilot slopes: {rms:.0f} Hz rms"


def speed(engine: str) -> Iterator[str]:
    source = Synthetic(0.1)
    for each in dict.fromkeys(("float", engine)):
        run_ofdm(each, source.read(0, 1000))
        began = time.process_time()
        run_ofdm(each, source)
        rate = source.samples / (time.process_time() - began) / 1e6
        tracemalloc.start()
        run_ofdm(each, source, full_scale=1.0)
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        yield f"{each}: {rate:.1f} million samples a CPU second, {peak:.0f} MB of arrays at most"


PARTS = {
    each.__name__: each for each in (bound, weights, acquisition, false_alarms, recordings, speed)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parser.add_argument("--engine", choices=("float", "fixed", "rtl"), default="fixed")
    args = parser.parse_args()
    if unknown := set(args.parts) - set(PARTS):
        parser.error(f"there is no part {min(unknown)}")
    for name in args.parts or [each for each in PARTS if each != "recordings"]:
        print(f"# {name}")
        for line in PARTS[name](args.engine):
            print(line, flush=True)


if __name__ == "__main__":
    main()
