"""The estimate of real links, and how another estimator's answer is judged by it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

import numpy as np

from ..arrays import energy, wrap_cycles
from ..sage.result import Estimate
from ..status import Status
from .basis import PilotBank

_FRAME_WIDE = int(Status.SATURATED | Status.BAD_FRAMING | Status.NOT_FINITE)
_UNSETTLED = int(Status.NOT_CONVERGED | Status.GUARDED)
# The arrays whose last axis differs from one batch of frames to the next.
_RAGGED = ("path_delay", "path_gain", "impulse_response")


@dataclass(frozen=True, kw_only=True, eq=False)
class LinkEstimate(Estimate):
    """An estimate with each link's delay and status.

    The further arrays lead with ``[frames, antennas, transmitters]``. ``channel`` is the gain of
    the strongest path, with the offset's phase counted from the frame's start.
    """

    cfo_std: np.ndarray = field()  # pyright: ignore[reportIncompatibleVariableOverride]
    """The offset's standard deviation, in the noise and interference that the frame really has."""
    link_status: np.ndarray
    """:class:`Status` flags. 0 promises a link that is present, within about four ``cfo_std``."""
    snr_db: np.ndarray
    """The link's mean power over its pilot, relative to all that no link explains."""
    delay: np.ndarray
    """The samples from the frame's start to the strongest path; 0 for a link taken as aligned."""
    delay_std: np.ndarray
    path_delay: np.ndarray
    """``[..., paths]``: the delay of every path that was found, strongest first."""
    path_gain: np.ndarray
    """``[..., paths]``: their complex gains, which are 0 beyond the link's own number of paths."""
    impulse_response: np.ndarray | None = None
    """``[..., taps]``, if it was asked for. Element ``k`` lies at ``delay + first_tap + k``."""
    first_tap: np.ndarray | None = None
    """0, or negative where the response begins before the strongest path."""

    @classmethod
    def of_aligned(cls, estimate: Estimate) -> Self:
        """The answer of an estimator of aligned, flat links, taken at its word."""
        zeros, pilots = np.zeros(estimate.cfo.shape), estimate.pilots
        power = np.abs(estimate.channel) ** 2 * energy(pilots) / PilotBank.lengths_of(pilots)
        with np.errstate(divide="ignore", invalid="ignore"):
            snr_db = 10 * np.log10(power / estimate.noise_variance[..., None])
        return cls(
            **{each.name: getattr(estimate, each.name) for each in fields(Estimate)},
            cfo_std=estimate.cfo_std,
            link_status=estimate.status[..., None].repeat(len(pilots), axis=-1),
            snr_db=snr_db,
            delay=zeros,
            delay_std=zeros,
            path_delay=zeros[..., None],
            path_gain=estimate.channel[..., None],
        )

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        """The frames of several estimates, one after another."""
        arrays = {name: [getattr(part, name) for part in parts] for name in parts[0]._arrays()}
        for name in arrays.keys() & _RAGGED:
            longest = max(each.shape[-1] for each in arrays[name])
            arrays[name] = [
                np.pad(each, [(0, 0)] * 3 + [(0, longest - each.shape[-1])])
                for each in arrays[name]
            ]
        return cls(
            pilots=parts[0].pilots, **{name: np.concatenate(each) for name, each in arrays.items()}
        )

    def _arrays(self) -> dict[str, Any]:
        names = (each.name for each in fields(self) if each.name != "pilots")
        return {name: getattr(self, name) for name in names if getattr(self, name) is not None}

    def rows(self, index: np.ndarray, shape: tuple[int, ...] = (-1, 1)) -> Self:
        """Some rows, which number frames and antennas together, as ``shape`` of those two."""
        arrays = {
            name: each.reshape(-1, *each.shape[2:])[index] for name, each in self._arrays().items()
        }
        return replace(
            self, **{name: each.reshape(*shape, *each.shape[1:]) for name, each in arrays.items()}
        )

    def signals(self, frame: int, length: int) -> np.ndarray:
        """What each link adds to a frame, as ``[antennas, transmitters, length]``.

        A link that does not stand out from the noise adds nothing.
        """
        bank, gains = PilotBank(self.pilots, length), self.path_gain[frame]
        signals = np.zeros((*gains.shape[:2], length), complex)
        for link in zip(*np.nonzero(self.link_status[frame] & Status.NO_SIGNAL == 0), strict=True):
            paths = bank.delayed(np.full(gains.shape[2], link[1]), self.path_delay[frame][link])
            signals[link] = (
                gains[link] @ paths * np.exp(2j * np.pi * self.cfo[frame][link] * np.arange(length))
            )
        return signals


def judged(answer: Estimate, reference: LinkEstimate, *, shared: bool = False) -> LinkEstimate:
    """An answer that took the links as aligned and flat, with statuses and deviations that hold.

    Its error is the reference's plus the distance between the two, which is known. A ``shared``
    offset rests on all antennas, so it keeps its own, smaller deviation where the two agree.
    """
    own = LinkEstimate.of_aligned(answer)
    apart = np.abs(wrap_cycles(own.cfo - reference.cfo))
    spread = np.fmax(own.cfo_std, reference.cfo_std)
    std = np.hypot(reference.cfo_std, apart)
    if shared:
        std = np.where(apart > 4 * reference.cfo_std, std, std / np.sqrt(2 * own.cfo.shape[1]))
    # Beside the uncertainty of a deviation itself, a few percent are no correction.
    std = np.where(std > 1.15 * own.cfo_std, std, own.cfo_std)
    lost = np.abs(own.channel) < 0.5 * np.abs(reference.channel)
    differs = ((apart > 4 * spread) | lost) & (reference.link_status & Status.NO_SIGNAL == 0)
    flags = np.where(differs, own.link_status & _UNSETTLED | Status.MISFIT, 0)
    status = reference.link_status | own.link_status & _FRAME_WIDE | flags
    return replace(
        own, cfo_std=std, link_status=status, delay=reference.delay, delay_std=reference.delay_std
    )


def judged_links(answer: LinkEstimate, reference: LinkEstimate, reach: float) -> LinkEstimate:
    """The answer of an estimator of real links, judged like :func:`judged`, with its own delays.

    The two may name paths of one link that lie up to ``reach`` samples apart.
    """
    apart = np.abs(wrap_cycles(answer.cfo - reference.cfo))
    later = np.abs(answer.delay - reference.delay)
    differs = (apart > 4 * np.fmax(answer.cfo_std, reference.cfo_std)) | (later > reach)
    differs &= reference.link_status & Status.NO_SIGNAL == 0
    flags = np.where(differs, answer.link_status | Status.MISFIT, answer.link_status & _FRAME_WIDE)
    return replace(
        answer,
        cfo_std=np.fmax(answer.cfo_std, np.hypot(reference.cfo_std, apart)),
        delay_std=np.fmax(answer.delay_std, np.hypot(reference.delay_std, later)),
        link_status=reference.link_status | flags,
    )


def aligned_if_as_good(answer: Estimate, reference: LinkEstimate) -> LinkEstimate:
    """For each frame the papers' answer, unless the reference shows it wrong or far noisier."""
    own = judged(answer, reference)
    worse = np.abs(wrap_cycles(own.cfo - reference.cfo)) > 3 * reference.cfo_std
    worse |= (answer.cfo_std > 1.4 * reference.cfo_std) | (own.link_status & Status.MISFIT != 0)
    absent = reference.link_status & Status.NO_SIGNAL != 0
    # An absent link is the frame's concern too, even if coloured noise passed for it.
    own = replace(
        own,
        status=own.status
        | np.where(
            absent.any(axis=-1) & (own.status & Status.NOT_FINITE == 0), Status.NO_SIGNAL, 0
        ),
    )
    replaced = (worse & ~absent).any(axis=-1).ravel()
    count = len(replaced)
    both = LinkEstimate.join([own, reference])
    return both.rows(np.arange(count) + count * replaced, own.status.shape)
