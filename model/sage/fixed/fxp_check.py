"""The link updates of both methods written again in fxpmath, as a check on the models.

It shares no arithmetic with them. fxpmath is exact only to about 53 bits, which the default
formats respect for short pilots. The search, the stop rule and the Newton floor are left out.
"""

from typing import Any, NamedTuple

import numpy as np

from ...arith.nco import DITHER
from ...iq import unpack_iq
from ..config import Config
from ..ports import PILOT_PORT, pilot_packet

_Parts = tuple[Any, Any]
"""Real and imaginary parts as fxpmath values, which have no static type."""


class Tracked(NamedTuple):
    """Real values after the last sweep."""

    offset: np.ndarray
    """``[frames, links]``."""
    channel: np.ndarray
    """``[frames, links]``: the gain, turned to the first sample exactly and not by CORDIC."""
    residual_energy: np.ndarray
    """``[frames]``."""


def track(samples: np.ndarray, start: np.ndarray, config: Config, sweeps: int = 1) -> Tracked:
    """Sweep ``samples[frames, length]`` from the offsets ``start[frames, links]``, near a peak."""
    f, n = config.formats, np.arange(config.length)
    span, boost = 2.0 ** (config.length - 1).bit_length(), 4 if config.expanded else 1
    unit = 2.0 ** -f["product"].fraction

    def q(point: str, value: Any) -> Any:
        return f[point].fxp(value)

    def q_parts(point: str, value: np.ndarray) -> _Parts:
        return q(point, np.real(value)), q(point, np.imag(value))

    def times(point: str, a: _Parts, b: _Parts) -> _Parts:
        return q(point, a[0] * b[0] - a[1] * b[1]), q(point, a[0] * b[1] + a[1] * b[0])

    def value(parts: _Parts) -> np.ndarray:
        return parts[0]() + 1j * parts[1]()

    def phasor(turns: np.ndarray) -> _Parts:
        step = 2.0 ** -f["phase"].fraction
        address = q("phase", turns + np.take(DITHER, n % 16) * step / 16)()
        return q_parts("phasor", np.exp(2j * np.pi * (address + step / 2)))

    def floored_sum(values: np.ndarray) -> np.ndarray:
        return np.floor(values.sum(axis=-1, keepdims=True) / unit) * unit

    def correlate(x: _Parts, pilot: _Parts, turns: np.ndarray, tau: np.ndarray) -> list[Any]:
        """S0, S1 and S2, and then the same normalised."""
        re, im = times("rotated", pilot, phasor(turns))
        v = [part() for part in times("product", x, (re, -im))]
        s0 = [floored_sum(part) for part in v]
        s1 = [floored_sum(boost * part * tau / span) for part in v]
        s2 = [floored_sum(q("ramp", part * tau / span)() * 6.25 * tau / span) for part in v]
        # The least power of two that holds both parts of S0 in two's complement.
        scale = 2.0 ** np.frexp(np.max([np.where(s < 0, -s - unit, s) for s in s0], 0))[1]
        return [s0, s1, s2, *([q("moment", s / scale) for s in each] for each in (s0, s1, s2))]

    links = []
    for row in unpack_iq(pilot_packet(config.pilots).words, PILOT_PORT).reshape(-1, 1, len(n)):
        pilot = q_parts("pilot", row)
        s0, s1, *_ = correlate(q_parts("residual", value(pilot)), pilot, np.zeros(row.shape), n)
        centroid = q("gain", floored_sum(s1[0] / boost) / s0[0])() * span
        links.append((pilot, s0[0], n - (np.floor(centroid + 0.5) if config.expanded else -1)))

    offsets, channels = start.copy(), np.zeros(start.shape, complex)
    replicas, references = np.zeros((len(links), *samples.shape), complex), {}
    remainder = value(q_parts("residual", value(q_parts("sample", samples))))
    for sweep, index in np.ndindex(sweeps, len(links)):
        (pilot, energy, tau), offset = links[index], offsets[:, index, None]
        x = q_parts("residual", remainder + replicas[index])
        s0, _, _, m0, m1, m2 = correlate(x, pilot, 1 / 16 + offset * tau, tau)
        r = references.get(index, m0)
        slope = q("slope", r[0] * m1[1] - r[1] * m1[0])()
        curvature = q("curvature", r[0] * m2[0] + r[1] * m2[1])()
        if not config.expanded or sweep or index == len(links) - 1:
            step = q("step", slope / curvature / (boost * span))
            offset = q("offset", q("offset", offset) + step)()
        turns = 1 / 16 + offset * tau
        if not config.expanded:
            s0, _, _, references[index], *_ = correlate(x, pilot, turns, tau)
        gain = q("gain", s0[0] / energy), q("gain", s0[1] / energy)
        replicas[index] = value(times("replica", times("weighted", gain, pilot), phasor(turns)))
        remainder = value(x) - replicas[index]
        offsets[:, index] = offset[:, 0]
        channels[:, index] = (value(gain) * np.exp(2j * np.pi * turns[:, :1]))[:, 0]
    error = value(q_parts("error", remainder))
    return Tracked(offsets, channels, (np.real(error) ** 2 + np.imag(error) ** 2).sum(axis=1))
