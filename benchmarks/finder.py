"""How often the pilot finder is exact, and its speed: ``python benchmarks/finder.py``."""

import time

import numpy as np

from sagesync.model import PRESETS, Config, preset
from sagesync.model.arrays import complex_normal
from sagesync.model.sage.finder import find_frames

FRAMES = 500


def trial(config: Config, snr_db: float) -> str:
    """Frames at random places, each followed by a payload of its own power."""
    rng, length = np.random.default_rng(0), config.length
    starts = 8 * length * np.arange(FRAMES) + rng.integers(0, 4 * length, FRAMES)
    stream = complex_normal(rng, (8 * length * FRAMES,)) * 10 ** (-snr_db / 20)
    for start, frame in zip(starts, config.draw(FRAMES, 300).samples[:, 0], strict=True):
        payload = complex_normal(rng, (2 * length,)) * np.sqrt(np.mean(np.abs(frame) ** 2))
        stream[start : start + 3 * length] += np.concatenate([frame, payload])
    began = time.process_time()
    found = find_frames(
        [(0, stream[None])], (1, len(stream)), config.pilots, cfo_range=config.cfo_range
    )
    speed = len(stream) / (time.process_time() - began) / 1e6
    errors = np.abs(found.starts[:, None] - starts).min(axis=1)
    exact, false = np.sum(errors == 0), np.sum(errors > length / 2)
    return (
        f"{config.name:11}{snr_db:3} dB  exact {exact:3}  shifted {len(errors) - exact - false:3}"
        f"  missed {FRAMES - len(errors) + false:3}  false {false}  {speed:.2f} Msample/s"
    )


if __name__ == "__main__":
    for name in PRESETS:
        for snr_db in (10, 20):
            print(trial(preset(name), snr_db))
