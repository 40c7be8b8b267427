"""The ``board`` engine: a core's streams, carried by the serial link."""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ...model import Config, Estimate
from ...model.axis import Beat, Stream
from ...model.sage.scaling import estimate_through
from ...model.sage.streams import SageStreams
from ..sage.adapter import SageEngine
from .link import BoardLink


class BoardTransport:
    """The ``Transport`` of a core on an open link."""

    def __init__(self, link: BoardLink, streams: Sequence[Stream]) -> None:
        self._link, self._streams = link, {each.name: each for each in streams}
        self._outputs = {each.name for each in streams if not each.is_input}
        self._pending: Counter[str] = Counter()
        self._came: list[Beat] = []

    def send(
        self, stream: str, beats: np.ndarray, answers: Mapping[str, int] = {}, *, wait: bool = True
    ) -> None:
        self._pending.update(answers)

        def is_last(beat: Beat) -> bool:
            return self._pending.total() == 1 and beat.stream in answers

        # Where the number of answers is not known, the link waits for the core to go quiet.
        counted = wait and answers.keys() == self._outputs and self._pending.total() > 0
        sent = self._streams[stream].one_by_one(beats)
        for beat in self._link.exchange(sent, is_last if counted else None):
            self._came.append(beat)
            self._pending -= Counter([beat.stream])

    def receive(self) -> Mapping[str, np.ndarray]:
        came, self._came = self._came, []
        return {
            name: each.from_integers(
                {s: [beat.fields[s] for beat in came if beat.stream == name] for s in each.signals}
            )
            for name, each in self._streams.items()
        }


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
            transport = BoardTransport(link, SageStreams(config).streams)
            return SageEngine(config, transport).run(words, antenna, tracked)

    return estimate_through(
        run, samples, config, level_db=level_db, full_scale=full_scale, track=track
    )
