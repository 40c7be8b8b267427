"""The main core's ``board`` engine."""

from itertools import chain, count

import numpy as np
from numpy.typing import ArrayLike

from ...hdl.sage.adapter import packet_beats
from ...model import RESULT, Config, Estimate, SamplePacket, pilot_packet
from ...model.sage.scaling import estimate_through
from ...model.util.progress import progress_bar
from .link import BoardLink


def estimate_on_board(
    samples: ArrayLike,
    config: Config,
    port: str,
    *,
    level_db: float = 0.0,
    full_scale: float | None = None,
    track: bool = False,
) -> Estimate:
    """As :func:`sagesync.model.fixed.estimate`, but computed by the board on ``port``."""

    def run(words: np.ndarray, antenna: np.ndarray, tracked: np.ndarray) -> np.ndarray:
        with BoardLink(port, config) as link:
            return run_frames(link, config, words, antenna, tracked)

    return estimate_through(
        run, samples, config, level_db=level_db, full_scale=full_scale, track=track
    )


def run_frames(
    link: BoardLink, config: Config, words: np.ndarray, antenna: np.ndarray, track: np.ndarray
) -> np.ndarray:
    """``RESULT[frames, lanes, transmitters]`` for ``words[frames, length, lanes]``."""
    # A reset keeps the pilots, and the last user of the board may have loaded others.
    packets = chain([pilot_packet(config.pilots)], map(SamplePacket, words, antenna, track))
    wanted, arrived = len(words) * config.lanes * config.transmitters, count(1)
    beats = chain.from_iterable(map(packet_beats, packets))
    results = bytearray()
    with progress_bar(len(words), "board") as bar:
        for beat in link.exchange(beats, until=lambda _beat: next(arrived) == wanted):
            results += beat.fields["data"].to_bytes(RESULT.itemsize, "little")
            bar.update(beat.fields["last"])
    return np.frombuffer(results, RESULT).reshape(len(words), config.lanes, config.transmitters)
