"""The levels that a peak, an arrival and a frame must reach, from the rate of false alarms."""

import math

import numpy as np

from .templates import Templates

FALSE_ALARMS = 1e-3
"""How many frames a whole recording of noise may give."""
# The chance that noise adds a link to a frame: anywhere near it, or on the sample of another link.
_FALSE_LINK, _FALSE_ALIGNED_LINK = 2e-4, 1e-2


class Levels:
    """Log-likelihood ratios for a search of ``samples`` samples, counted over all antennas."""

    def __init__(
        self, templates: Templates, samples: int, false_alarms: float, share: float | None
    ) -> None:
        length = templates.length
        # Frames of several links are a second way for noise to pass, so each way gets half.
        self.frame = templates.level(max(samples, length), false_alarms / 2)
        """What a frame needs."""
        self.near_miss = self.frame - 5
        """What a place needs to be reported, which noise reaches in about one recording of 20."""
        self.link = min(templates.level(2 * length, _FALSE_LINK), self.frame)
        """What a further link of a frame needs."""
        offsets = 1 + 4 * float(np.minimum(templates.reach, 0.5) @ templates.lengths)
        self.aligned_link = min(math.log(offsets / _FALSE_ALIGNED_LINK), self.link)
        """The same for a link that was sought only on the sample of another."""
        # The gates set how much work is spent on noise. They cost about half a decibel.
        self.low_gate = templates.level(length, 3.0)
        """The score of a peak that is fitted where the signal is loud."""
        self.crowd_gate = templates.level(length, 0.1)
        """The same near another peak."""
        self.gate = max(
            templates.level(min(max(samples, length), 96 * length), 0.5), self.crowd_gate
        )
        """The same anywhere else."""
        self.share = -math.expm1(-self.frame / length)
        """The share of a frame's power that a lone pilot must explain, in white noise."""
        if share is not None:
            asked = 0.6 * share * float(templates.lengths.min())
            self.low_gate, self.crowd_gate, self.gate = (
                min(each, asked) for each in (self.low_gate, self.crowd_gate, self.gate)
            )

    def bars(self, places: np.ndarray) -> np.ndarray:
        """What each arrival needs to count as a link."""
        return np.where(places["aligned"], self.aligned_link, self.link)
