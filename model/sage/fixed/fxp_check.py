"""One ``px-sage`` link update written again in fxpmath, as a check on the model.

It shares no arithmetic with the model. fxpmath is exact only to about 53 bits, which the default
formats respect for short pilots.
"""

from typing import Any, NamedTuple

import numpy as np

from ...arith.nco import DITHER
from ...iq import unpack_iq
from ..config import Config
from ..ports import PILOT_PORT, pilot_packet


class LinkUpdate(NamedTuple):
    """Real values, one for each frame."""

    offset: np.ndarray
    channel: np.ndarray
    """The gain, turned to the first sample exactly and not by CORDIC."""
    residual_energy: np.ndarray


def update_link(samples: np.ndarray, offset: np.ndarray, config: Config) -> LinkUpdate:
    """Update a lone transmitter from ``offset[frames]``, on ``samples[frames, length]``.

    The denominator's floor is left out, so start near the peak.
    """
    f, n = config.formats, np.arange(config.length)
    span = 2.0 ** (config.length - 1).bit_length()

    def q(point: str, value: Any) -> Any:
        return f[point].fxp(value)

    def q_parts(point: str, value: np.ndarray) -> tuple[Any, Any]:
        return q(point, np.real(value)), q(point, np.imag(value))

    def times(point: str, a: tuple[Any, Any], b: tuple[Any, Any]) -> tuple[Any, Any]:
        return q(point, a[0] * b[0] - a[1] * b[1]), q(point, a[0] * b[1] + a[1] * b[0])

    def phasor(turns: np.ndarray) -> tuple[Any, Any]:
        step = 2.0 ** -f["phase"].fraction
        address = q("phase", turns + np.take(DITHER, n % 16) * step / 16)()
        return q_parts("phasor", np.exp(2j * np.pi * (address + step / 2)))

    def demodulate(x: tuple[Any, Any], turns: np.ndarray) -> tuple[Any, Any]:
        re, im = times("rotated", pilot, phasor(turns))
        return times("product", (q("residual", x[0]), q("residual", x[1])), (re, -im))

    def floored_sum(values: np.ndarray) -> np.ndarray:
        unit = 2.0 ** -f["product"].fraction
        return np.floor(values.sum(axis=-1, keepdims=True) / unit) * unit

    pilot = q_parts("pilot", unpack_iq(pilot_packet(config.pilots).words[None], PILOT_PORT))
    power = demodulate(pilot, np.zeros((1, config.length)))[0]()
    energy = power.sum()
    tau = n - np.floor(q("gain", floored_sum(power * n / span) / energy)() * span + 0.5)

    x = q_parts("sample", samples)
    v = [part() for part in demodulate(x, 1 / 16 + offset[:, None] * tau)]
    s0 = [part.sum(axis=1, keepdims=True) for part in v]
    s1 = [floored_sum(4 * part * tau / span) for part in v]
    s2 = [floored_sum(q("ramp", part * tau / span)() * 6.25 * tau / span) for part in v]
    # The least power of two that holds both parts of S0 in two's complement.
    reach = np.max(
        [np.where(part < 0, -part - 2.0 ** -f["product"].fraction, part) for part in s0], 0
    )
    scale = 2.0 ** np.frexp(reach)[1]
    m0, m1, m2 = ([q("moment", part / scale) for part in moment] for moment in (s0, s1, s2))
    slope = q("slope", m0[0] * m1[1] - m0[1] * m1[0])
    curvature = q("curvature", m0[0] * m2[0] + m0[1] * m2[1])
    step = q("step", slope() / curvature() / (4 * span))
    updated = q("offset", q("offset", offset[:, None]) + step)()

    gain = q("gain", s0[0] / energy), q("gain", s0[1] / energy)
    turns = 1 / 16 + updated * tau
    replica = times("replica", times("weighted", gain, pilot), phasor(turns))
    errors = [q("error", q("residual", a) - b)() for a, b in zip(x, replica, strict=True)]
    return LinkUpdate(
        offset=updated[:, 0],
        channel=((gain[0]() + 1j * gain[1]()) * np.exp(2j * np.pi * turns[:, :1]))[:, 0],
        residual_energy=(errors[0] ** 2 + errors[1] ** 2).sum(axis=1),
    )
