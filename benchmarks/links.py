"""The estimator of real links on the test scene of docs/links.md.

``python benchmarks/links.py [accuracy] [honesty] [size] [--frames N]`` prints that page's tables.
The signals and their bound come from the pulse's formula here, and from nothing in the product.
"""

import argparse
import resource
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from loky import get_reusable_executor
from scipy.signal import firwin

from sagesync.model import Score, estimate_links

ROLL_OFF, TAIL, LENGTH, RANGE, MAX_DELAY = 0.35, 12, 151, 0.02, 40


def qpsk(rng: np.random.Generator, *shape: int) -> np.ndarray:
    return np.exp(1j * np.pi * (rng.integers(4, size=shape) / 2 + 0.25))


def shaped(symbols: np.ndarray, n: np.ndarray, first: int = 0, span: float = 6.0) -> np.ndarray:
    """Root-raised-cosine pulses at two samples a symbol, cut ``span`` symbols from the peak."""
    # The nudge steps round the formula's removable singularities.
    t = (n[:, None] - TAIL) / 2 - first - np.arange(len(symbols)) + 1e-7
    top = np.sin(np.pi * t * (1 - ROLL_OFF)) + 4 * ROLL_OFF * t * np.cos(np.pi * t * (1 + ROLL_OFF))
    pulses = top / (np.pi * t * (1 - (4 * ROLL_OFF * t) ** 2))
    return pulses * (np.abs(t) < span + 1e-3) @ symbols


SYMBOLS = qpsk(np.random.default_rng(1), 3, 64)
PILOTS = np.array([shaped(each, np.arange(LENGTH)) for each in SYMBOLS])


@dataclass(frozen=True)
class Scene:
    snr_db: float
    aligned: bool = False
    """The links arrive at the frame's start, and the estimator gets no largest delay."""
    power_db: tuple[float, ...] = (0, 0, 0)
    echoes: bool = False
    payloads: bool = False
    noise_band: float = 1.0
    carrier_db: float = -np.inf
    late: bool = False
    """Link 1 comes later than the estimator is told."""

    def draw(self, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
        """One frame, its offsets and delays, and their bounds in white noise without payloads."""
        n = np.arange(LENGTH if self.aligned else LENGTH + MAX_DELAY + 9)
        cfo, delay = rng.uniform(-RANGE, RANGE, 3), rng.uniform(3, 37, 3) * (not self.aligned)
        if self.late:
            delay[1] = rng.uniform(0.5, 30) + (0 if self.aligned else MAX_DELAY + 2)
        samples, by_cfo, by_path = self._others(rng, n), [], []
        for link, symbols in enumerate(SYMBOLS):
            sent = np.concatenate([qpsk(rng, 30), symbols, qpsk(rng, 40)])
            turn, signal = np.exp(2j * np.pi * cfo[link] * n), 0
            for size in (1, 0.6, 0.36) if self.echoes else (1,):
                at = n - delay[link] - (size < 1) * rng.uniform(0.5, 4)
                phasor = turn * np.exp(2j * np.pi * rng.random())
                gain = size * 10 ** (self.power_db[link] / 20) * phasor
                samples += gain * (shaped(sent, at, -30) if self.payloads else shaped(symbols, at))
                path, later = (shaped(symbols, at - step, span=np.inf) for step in (0, 1e-4))
                by_path += [gain * (later - path) / 1e-4, path * phasor, 1j * path * phasor]
                signal += gain * path
            by_cfo.append(2j * np.pi * n * signal)
        slopes = np.array(by_cfo + by_path).view(float)
        norms = np.linalg.norm(slopes, axis=1) + 1e-30
        balanced = slopes @ slopes.T / np.outer(norms, norms) + 1e-13 * np.eye(len(norms))
        bound = np.diag(np.linalg.inv(balanced)) / norms**2 * 10 ** (-self.snr_db / 10) / 2
        return samples, cfo, delay, bound[:3], bound[3 :: len(by_path) // 3]

    def _others(self, rng: np.random.Generator, n: np.ndarray) -> np.ndarray:
        taps = firwin(65, self.noise_band) if self.noise_band < 1 else np.ones(1)
        white = rng.normal(0, 0.5**0.5, (len(n) + len(taps) - 1, 2)).view(complex)[:, 0]
        noise = np.convolve(white, taps / np.linalg.norm(taps), "valid")
        carrier = np.exp(2j * np.pi * (rng.uniform(-0.3, 0.3) * n + rng.random()))
        return noise * 10 ** (-self.snr_db / 20) + carrier * 10 ** (self.carrier_db / 20)


def measure(scene: Scene, frames: int) -> dict[str, np.ndarray]:
    rng = np.random.default_rng([round(scene.snr_db), scene.aligned])
    drawn = (scene.draw(rng) for _ in range(frames))
    samples, cfo, delay, cfo_bound, delay_bound = map(np.array, zip(*drawn, strict=True))
    options = (
        {} if scene.aligned else {"max_delay": MAX_DELAY, "taps": "auto" if scene.echoes else None}
    )
    found = estimate_links(samples[:, None], PILOTS, cfo_range=RANGE, **options)
    return {
        "cfo": (found.cfo[:, 0] - cfo) ** 2 / cfo_bound,
        "delay": (found.delay[:, 0] - delay) ** 2 / delay_bound,
        "deviations": (found.cfo[:, 0] - cfo) / found.cfo_std[:, 0],
        "sound": found.link_status[:, 0] == 0,
    }


def row(*cells: str) -> str:
    return f"| {' | '.join(cells)} |"


def accuracy(frames: int) -> Iterator[str]:
    scenes = [("One path", Scene(snr)) for snr in (10, 20, 30)]
    scenes += [("Powers 0, -10 and -20 dB", Scene(30, power_db=(0, -10, -20)))]
    scenes += [("Echoes, `--taps auto`", Scene(snr, echoes=True)) for snr in (10, 20, 30)]
    scenes += [("Payloads", Scene(30, payloads=True))]
    counts = [frames // 3 if scene.echoes or scene.payloads else frames for _, scene in scenes]
    results = get_reusable_executor().map(measure, [scene for _, scene in scenes], counts)
    for (name, scene), count, found in zip(scenes, counts, results, strict=True):
        cells = [name, f"{scene.snr_db:g}", f"{count:,}"]
        for score in (Score.of(found[key]) for key in ("cfo", "delay")):
            cells += [f"{score.excess_db:z.2f} ± {score.excess_margin_db:.2f}"]
            cells += [f"{score.outlier_rate:.2%}"]
        yield row(*cells)


def honesty(frames: int) -> Iterator[str]:
    kinds = {
        "White noise": Scene(15),
        "Noise in 70% of the band": Scene(15, noise_band=0.7),
        "Noise in 30% of the band": Scene(15, noise_band=0.3),
        "A carrier 10 dB above a link": Scene(20, carrier_db=10),
        "One link absent": Scene(20, power_db=(0, 0, -400)),
        "One link late": Scene(25, late=True),
    }
    scenes = [
        (name, replace(each, aligned=flag))
        for name, each in kinds.items()
        for flag in (False, True)
    ]
    counts = [frames // 3] * len(scenes)
    results = get_reusable_executor().map(measure, [scene for _, scene in scenes], counts)
    for (name, scene), found in zip(scenes, results, strict=True):
        sound, deviations = found["sound"], found["deviations"]
        present = np.broadcast_to(np.array(scene.power_db) > -100, sound.shape)
        good = present & ~(scene.late & (np.arange(3) == 1))
        wrong = sound & (~present | (np.abs(deviations) > 4))
        scatter = np.sqrt(np.mean(deviations[sound & good] ** 2))
        flags = "none" if scene.aligned else "`--max-delay`"
        yield row(name, flags, f"{wrong.mean():.2%}", f"{sound[good].mean():.1%}", f"{scatter:.2f}")


def size(_frames: int) -> Iterator[str]:
    """32 pilots of 12,000 samples at 0 dB each, up to 4,000 samples late."""
    rng = np.random.default_rng(0)
    pilots, n = qpsk(rng, 32, 12_000), np.arange(16_000)
    for cfo_range, present in ((0.003, 32), (0.5, 32), (0.5, 16)):
        cfo, delay = rng.uniform(-cfo_range, cfo_range, present), rng.uniform(0, 4000, present)
        shifts = np.exp(-2j * np.pi * delay[:, None] * np.fft.fftfreq(1 << 15))
        links = np.fft.ifft(np.fft.fft(pilots[:present], 1 << 15) * shifts)[:, : len(n)]
        samples = (links * np.exp(2j * np.pi * cfo[:, None] * n)).sum(axis=0)
        samples += rng.normal(0, 0.5**0.5, (len(n), 2)).view(complex)[:, 0]
        wall, cpu = time.perf_counter(), time.process_time()
        found = estimate_links(samples, pilots, cfo_range=cfo_range, max_delay=4000)
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
        sound = found.link_status[0, 0] == 0
        close = np.abs(found.cfo[0, 0, :present] - cfo) < 4 * found.cfo_std[0, 0, :present]
        right = np.count_nonzero(sound[:present] & close) + np.count_nonzero(~sound[present:])
        memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
        costs = f"{wall:.0f} s", f"{cpu:.0f} s", f"{memory:.0f} MB"
        yield row(f"±{cfo_range:g}", str(present), f"{right} of 32", *costs)


if __name__ == "__main__":
    tables = {each.__name__: each for each in (accuracy, honesty, size)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=f"of {', '.join(tables)}")
    parser.add_argument("--frames", type=int, default=900)
    arguments = parser.parse_args()
    for table in arguments.tables or tables:
        for line in tables[table](arguments.frames):
            print(line, flush=True)
