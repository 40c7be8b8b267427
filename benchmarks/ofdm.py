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
from sagesync.vectors.ofdm.captures import Burst, wifi_capture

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
    wifi, short = preset("wifi-robust"), OfdmConfig(preamble=Preamble.repeated(16, 4))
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
            f"{name}: {hits} of {len(late)} found, {len(found) - hits} false, "
            f"{np.count_nonzero(found.status)} flagged, start "
            f"{np.nanmin(late):+.0f} to {np.nanmax(late):+.0f}, error {np.nanmean(error):+.1f} Hz "
            f"mean, {np.nanstd(error):.0f} rms; excess {excess(config, drawn, found)}"
        )


def _bursts(rng: np.random.Generator, ratio: float, kind: str) -> list[Burst]:
    """Twenty packets, each at its own place in the band; or ten pairs on neighbouring channels."""
    edge, bursts = 0.5 - (0.5 if kind == "pairs" else 0.42) / ratio, []
    for k in range(10 if kind == "pairs" else 20):
        start = (200 + 900 * k + rng.uniform(0, 100)) * ratio
        paths = [(0.0, np.exp(2j * np.pi * rng.random()))]
        if kind != "one path":
            gains = np.array([1, 0.6, 0.36]) * np.exp(2j * np.pi * rng.random(3)) / 1.22
            paths = list(zip([0, *rng.uniform(0.5, 6, 2)], gains, strict=True))
        if kind == "pairs":
            lower = rng.uniform(-edge, edge - 1 / ratio)
            other = (start + rng.uniform(-150, 150) * ratio, lower + 1 / ratio, [(0, 3.16)])
            bursts += [Burst(start, lower, paths), Burst(*other)]
        else:
            bursts.append(Burst(start, rng.uniform(-edge, edge), paths, 112 * (kind == "late")))
    return bursts


def band(engine: str) -> Iterator[str]:
    runs = (("one path", 15, 50), ("echoes", 15, 50), ("echoes", 5, 25), ("late", 15, 25),
            ("pairs", 15, 25))  # fmt: skip
    for number, (kind, snr_db, captures) in enumerate(runs):
        rng, errors, lates, false, flagged = np.random.default_rng(number), [], [], 0, 0
        for _ in range(captures):
            ratio = rng.uniform(2 if kind == "pairs" else 1, 5)
            bursts = _bursts(rng, ratio, kind)
            samples = wifi_capture(
                bursts, oversampling=ratio, samples=int(18_300 * ratio), snr_db=snr_db, rng=rng
            )
            found = run_ofdm(engine, samples + 1, sample_rate=ratio * RATE)
            late = (found.start[:, None] - [each.start for each in bursts]) / ratio
            error = (found.cfo[:, None] - [each.cfo for each in bursts]) * ratio * RATE
            sound = found.status == 0
            right = (np.abs(late) < 8) & (np.abs(error) < 30e3) & sound[:, None]
            false, flagged = false + sound.sum() - right.any(axis=0).sum(), flagged + (~sound).sum()
            errors += error[right].tolist()
            lates += late[right].tolist()
        yield (
            f"{kind}, {snr_db} dB: {len(errors)} of {20 * captures} sound and right, {false} sound "
            f"and wrong, {flagged} flagged; start {min(lates):+.1f} to {max(lates):+.1f} samples "
            f"at 20 MS/s, error {np.sqrt(np.mean(np.square(errors))):.0f} Hz rms"
        )


def folding(engine: str) -> Iterator[str]:
    config = preset("wifi-robust")
    for name, snr_db, spread, periods in (
        ("in range", 30, 1, 0), ("in range", 10, 1, 0), ("in range", 10, 3, 0),
        ("folded", 30, 1, 15), ("folded", 10, 1, 15), ("folded", 30, 3, 15),
    ):  # fmt: skip
        drawn = config.replace(scenario=OfdmScenario(spread=spread)).draw(2000, snr_db, 3)
        samples = at_port(drawn).reshape(2000, -1)
        if periods:
            turns = np.outer(1 + np.arange(2000) % periods, np.arange(samples.shape[1])) / 16
            samples = samples * np.exp(2j * np.pi * turns)
        found = run_ofdm(engine, samples.ravel(), config, full_scale=1.0, tune=False)
        yield (
            f"{name}, {snr_db} dB, {50 * spread} ns: {len(found)} of 2000 found, "
            f"{np.count_nonzero(found.status)} flagged"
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
    rates = (RATE, 30.72e6)
    for name, source in sources.items():
        counts = (len(run_ofdm(engine, source, full_scale=1.0, sample_rate=r)) for r in rates)
        yield f"{name}: {' and '.join(map(str, counts))} packets"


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
    for each, ratio in (("float", 1), (engine, 1), (engine, 3.072)):
        rates = {"sample_rate": ratio * RATE, "bandwidth": RATE}
        run_ofdm(each, source.read(0, 1000))
        began = time.process_time()
        run_ofdm(each, source, **rates)
        rate = source.samples / (time.process_time() - began) / 1e6
        tracemalloc.start()
        run_ofdm(each, source, full_scale=1.0, **rates)
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        yield (
            f"{each} at {ratio * RATE / 1e6:g} MS/s: {rate:.1f} million samples a CPU second, "
            f"{peak:.0f} MB of arrays at most"
        )


PARTS = {
    each.__name__: each
    for each in (bound, weights, acquisition, band, folding, false_alarms, recordings, speed)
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
