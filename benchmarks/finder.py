"""The frame finder: ``python benchmarks/finder.py [PART]...``, by the names of its functions.

``speed`` runs liquid-dsp's detector beside it, and needs a C compiler and ``libliquid-dev``.
"""

import ctypes
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.signal import firwin, oaconvolve

from sagesync.model import PRESETS, preset
from sagesync.model.arrays import complex_normal
from sagesync.model.finder.result import Found
from sagesync.model.finder.search import find_frames

CFO_RANGE, BURST = 0.02, 200
SYMBOLS = np.exp(1j * np.pi * (np.random.default_rng(1).integers(4, size=(3, 64)) / 2 + 0.25))
LIQUID = """
#include <complex.h>
#include <liquid/liquid.h>

/* Writes the sample at which each detected pilot begins, and returns how many there are. */
int detect(float complex *pilot, int length, float complex *samples, int count,
           float threshold, float range, int *starts, int most) {
    qdetector_cccf detector = qdetector_cccf_create(pilot, length);
    qdetector_cccf_set_threshold(detector, threshold);
    qdetector_cccf_set_range(detector, range);
    int found = 0, buffer = qdetector_cccf_get_buf_len(detector);
    for (int n = 0; n < count; n++)
        if (qdetector_cccf_execute(detector, samples[n]) && found < most)
            starts[found++] = n + 1 - buffer;
    qdetector_cccf_destroy(detector);
    return found;
}
"""


def shaped(symbols: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Root-raised-cosine pulses of roll-off 0.35 at two samples a symbol, from their formula."""
    x = (times[:, None] - 12) / 2 - np.arange(len(symbols)) + 1e-7
    pulses = np.sin(0.65 * np.pi * x) + 1.4 * x * np.cos(1.35 * np.pi * x)
    return (pulses / (np.pi * x * (1 - (1.4 * x) ** 2)) * (np.abs(x) < 6.001)) @ symbols


PILOTS = np.array([shaped(each, np.arange(151.0)) for each in SYMBOLS])


def scene(bursts: int, gap: int, snr_db: float, links: int = 3) -> tuple[np.ndarray, np.ndarray]:
    """A burst in every ``gap`` samples, and its links' arrivals, 3 to 37 samples into it."""
    rng, index = np.random.default_rng(0), np.arange(BURST)
    samples = complex_normal(rng, (bursts * gap,)) * 10 ** (-snr_db / 20)
    firsts = gap * np.arange(bursts) + rng.integers(0, gap - 4 * BURST, bursts)
    delays = rng.uniform(3, 37, (bursts, links))
    for (burst, link), delay in np.ndenumerate(delays):
        turns = rng.uniform(-CFO_RANGE, CFO_RANGE) * index + rng.random()
        signal = shaped(SYMBOLS[link], index - delay) * np.exp(2j * np.pi * turns)
        samples[firsts[burst] + index] += signal
    return samples.astype(np.complex64), firsts[:, None] + delays


def find(samples: np.ndarray, pilots: np.ndarray, **settings: float) -> tuple[Found, float]:
    """The frames, and the millions of samples searched for each second of CPU."""
    began = time.process_time()
    found = find_frames(
        lambda start, count: samples[None, start : start + count], (1, len(samples)), pilots,
        **{"cfo_range": CFO_RANGE} | settings,
    )  # fmt: skip
    return found, len(samples) / (time.process_time() - began) / 1e6


def liquid(samples: np.ndarray) -> tuple[list[np.ndarray], float]:
    """Each pilot's arrivals by its own ``qdetector_cccf``, and the speed of the three together."""
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder, "detect.so"))
        command = ["cc", "-O2", "-shared", "-fPIC", "-xc", "-", "-o", path, "-lliquid"]
        subprocess.run(command, input=LIQUID, text=True, check=True)
        detect = ctypes.CDLL(path).detect
    arrivals, starts, began = [], np.zeros(100_000, np.intc), time.process_time()
    for pilot in PILOTS.astype(np.complex64):
        count = detect(
            pilot.ctypes, len(pilot), samples.ctypes, len(samples), ctypes.c_float(0.4),
            ctypes.c_float(2 * np.pi * CFO_RANGE), starts.ctypes, len(starts),
        )  # fmt: skip
        arrivals.append(starts[:count].copy())
    return arrivals, len(samples) / (time.process_time() - began) / 1e6


def score(found: list[np.ndarray], arrivals: np.ndarray) -> str:
    """The links found within two samples, and the detections that are no link's."""
    pairs = zip(found, arrivals.T, strict=True)
    near = [np.abs(own[np.isfinite(own), None] - true) <= 2 for own, true in pairs]
    hits, false = sum(n.any(axis=0).sum() for n in near), sum((~n.any(axis=1)).sum() for n in near)
    return f"{hits} of {arrivals.size} links, {false} false"


def speed() -> None:
    for snr_db in (10, 30):
        samples, arrivals = scene(40, 50_000, snr_db)
        (found, ours), (detected, theirs) = find(samples, PILOTS), liquid(samples)
        print(f"{snr_db} dB  sagesync   {score(list(found.arrivals.T), arrivals)}, {ours:.1f} MS/s")
        print(f"{snr_db} dB  liquid-dsp {score(detected, arrivals)}, {theirs:.2f} MS/s")
        print(f"{snr_db} dB  ratio      {ours / theirs:.1f}")


def misses() -> None:
    """The scene of ``speed``, at a length that would take liquid-dsp minutes."""
    for snr_db in (10, 30):
        samples, arrivals = scene(400, 50_000, snr_db)
        print(f"{snr_db} dB  {score(list(find(samples, PILOTS)[0].arrivals.T), arrivals)}")


def ranges() -> None:
    samples, _ = scene(20, 50_000, 20)
    long = complex_normal(np.random.default_rng(0), (1, 12_000))
    for pilots, cfo_range in [(PILOTS, 0.1), (PILOTS, 0.5), (long, 0.001), (long, 0.5)]:
        found, rate = find(samples, pilots, cfo_range=cfo_range)
        print(f"{pilots.shape} pilots, range {cfo_range}: {rate:.1f} MS/s, {found.coherent=}")


def alarms() -> None:
    """False frames in a million samples, at the default rate and at rates high enough to count."""
    rng, count = np.random.default_rng(0), 1_000_000
    white = complex_normal(rng, (count,))
    filtered = oaconvolve(white, firwin(65, 0.3), "same")
    bursts = filtered * np.repeat(10 ** rng.uniform(0, 1.5, count // 400), 400)
    symbols = np.kron(1j ** rng.integers(4, size=count // 2), [1, 0])
    payload = oaconvolve(symbols, shaped(np.ones(1), np.arange(25.0)), "same") + 0.03 * white
    kinds = {"white": white, "filtered": filtered, "bursts": bursts, "payload": payload}
    for name, samples in kinds.items():
        counts = {
            rate: len(find(samples, PILOTS, false_alarms=rate)[0].starts) for rate in (1e-3, 1, 30)
        }
        print(f"{name:9} false frames by the rate allowed: {counts}")


def weak() -> None:
    for snr_db in (-6, -4, -2, 0):
        samples, arrivals = scene(200, 5000, snr_db, links=1)
        print(f"{snr_db:2} dB  {score([find(samples, PILOTS)[0].arrivals[:, 0]], arrivals)}")


def timing(frames: int = 200) -> None:
    """The presets' aligned frames at random places, each followed by a payload of its own power."""
    for config, snr_db in ((preset(name), snr_db) for name in PRESETS for snr_db in (10, 20)):
        rng, length = np.random.default_rng(0), config.length
        starts = 8 * length * np.arange(frames) + rng.integers(0, 4 * length, frames)
        stream = complex_normal(rng, (8 * length * frames,)) * 10 ** (-snr_db / 20)
        for start, frame in zip(starts, config.draw(frames, 300).samples[:, 0], strict=True):
            payload = complex_normal(rng, (2 * length,)) * np.sqrt(np.mean(np.abs(frame) ** 2))
            stream[start : start + 3 * length] += np.concatenate([frame, payload])
        found, _ = find(stream, config.pilots, cfo_range=config.cfo_range)
        errors = np.abs(found.starts[:, None] - starts).min(axis=1)
        exact, false = np.sum(errors == 0), np.sum(errors > length / 2)
        shifted, missed = len(errors) - exact - false, frames - len(errors) + false
        print(f"{config.name:11}{snr_db:3} dB  {exact=:3} {shifted=:3} {missed=:3} {false=:3}")


if __name__ == "__main__":
    # The first search compiles the scan, or loads it from the cache.
    find(scene(1, 1000, 10)[0], PILOTS)
    for part in (speed, misses, ranges, alarms, weak, timing):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()
