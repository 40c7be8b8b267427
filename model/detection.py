"""Maximum-likelihood detection of data that arrive through links with different offsets."""

import numpy as np
from numpy.typing import ArrayLike

from .arrays import as_complex, rotated_pilots
from .errors import InputError
from .likelihood.shared_offsets import broadcast
from .util.settings import check_number

__all__ = ["BPSK", "QPSK", "bit_errors", "detect", "receive"]

BPSK = np.array([1.0 + 0j, -1.0])
"""Unit-power symbols; an index is the bit."""
QPSK = np.array([1 + 1j, -1 + 1j, 1 - 1j, -1 - 1j]) / np.sqrt(2)
"""Unit-power symbols in Gray's order; an index holds the two bits."""

_MAX_HYPOTHESES = 4096
_BLOCK_ELEMENTS = 1 << 18


def _links(cfo: ArrayLike, channel: ArrayLike, start: float) -> tuple[np.ndarray, np.ndarray]:
    """Offsets, and the gains as they stand at the first data sample."""
    gain = as_complex(channel, "channel")
    if gain.ndim != 3 or not gain.size:
        raise InputError(
            f"channel must be [frames, antennas, transmitters], not of shape {gain.shape}"
        )
    offsets = broadcast(cfo, gain.shape, "cfo")
    check_number("start", start, -(2.0**52), 2.0**52)
    return offsets, gain * np.exp(2j * np.pi * offsets * start)


def receive(symbols: ArrayLike, cfo: ArrayLike, channel: ArrayLike, *, start: int) -> np.ndarray:
    """The noiseless signal, ``[frames, antennas, samples]``.

    ``symbols`` is ``[frames, transmitters, samples]``, or ``[frames, 1, samples]`` if all send the
    same. ``cfo`` and ``channel`` are ``[frames, antennas, transmitters]``, and ``start`` is the
    first symbol's place, counted from the first pilot sample.
    """
    offsets, gain = _links(cfo, channel, start)
    sent = as_complex(symbols, "symbols")
    sent = broadcast(sent, (len(gain), gain.shape[2], *sent.shape[-1:]), "symbols", real=False)
    return np.einsum("fml,fmln->fmn", gain, rotated_pilots(sent[:, None], offsets))


def detect(
    samples: ArrayLike,
    cfo: ArrayLike,
    channel: ArrayLike,
    constellation: ArrayLike,
    *,
    start: int,
    same_symbol: bool = False,
) -> np.ndarray:
    """Decide each symbol by least distance over all antennas, through the rotating channels.

    Args:
        samples: The data alone, up to ``[frames, antennas, samples]``.
        cfo: ``[frames, antennas, transmitters]``, as an estimate holds it.
        channel: The same, at the first pilot sample.
        constellation: The symbols that may be sent, such as :data:`BPSK` or :data:`QPSK`.
        start: Where the data begin, counted from the first pilot sample.
        same_symbol: All transmitters send one stream, as relays do. Otherwise each has its own.

    Returns:
        Indices into ``constellation``, ``[frames, streams, samples]``.
    """
    offsets, gain = _links(cfo, channel, start)
    y, points = as_complex(samples, "samples"), as_complex(constellation, "constellation")
    y = y.reshape((1,) * (3 - y.ndim) + y.shape)
    if y.ndim != 3 or y.shape[:2] != gain.shape[:2] or not y.size:
        raise InputError(f"samples of shape {y.shape} do not fit a channel of shape {gain.shape}")
    if points.ndim != 1 or len(points) < 2:
        raise InputError("the constellation must be a list of at least two symbols")
    streams = 1 if same_symbol else gain.shape[2]
    if len(points) ** streams > _MAX_HYPOTHESES:
        raise InputError(
            f"{streams} streams of {len(points)} symbols give over {_MAX_HYPOTHESES} hypotheses "
            "for each sample; detect fewer streams together"
        )
    labels = np.indices((len(points),) * streams).reshape(streams, -1)
    sent = np.broadcast_to(points[labels], (gain.shape[2], labels.shape[1]))
    frames, antennas, length = y.shape
    best = np.empty(frames * length, np.int64)
    size = max(1, _BLOCK_ELEMENTS // (antennas * max(sent.shape)))
    for first in range(0, len(best), size):
        frame, n = np.divmod(np.arange(first, min(first + size, len(best))), length)
        now = gain[frame] * np.exp(2j * np.pi * offsets[frame] * n[:, None, None])
        expected = (now.reshape(-1, len(sent)) @ sent).reshape(len(n), antennas, -1)
        miss = y[frame, :, n, None] - expected
        best[first : first + size] = (np.abs(miss) ** 2).sum(axis=1).argmin(axis=1)
    return labels[:, best.reshape(frames, length)].swapaxes(0, 1)


def bit_errors(sent: ArrayLike, decided: ArrayLike) -> np.ndarray:
    """How many bits differ between two arrays of indices, symbol by symbol."""
    return np.bitwise_count(np.bitwise_xor(sent, decided)).astype(np.int64)
