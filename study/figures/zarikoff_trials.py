"""The simulations of Zarikoff and Cavers's sections IV and V. Offsets are in radians here."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...model import fading, hadamard_pilots
from ...model.arrays import complex_normal
from ..runner.jobs import Chunk
from .measure import moments

LENGTH, STATION_ANTENNAS, LARGEST_OFFSET = 64, 2, 0.01
SURFACE_DOPPLER = 1e-3
_TURN = 2 * np.pi


class Downlink(NamedTuple):
    pilots: np.ndarray
    samples: np.ndarray
    cfo: np.ndarray
    channel: np.ndarray
    noise: float

    def errors(self, name: str, cfo: ArrayLike, channel: np.ndarray) -> dict[str, ArrayLike]:
        """Equations 14 and 13."""
        return {
            f"{name} cfo": moments((_TURN * (cfo - self.cfo)) ** 2),
            f"{name} channel": moments(np.abs(channel - self.channel) ** 2),
        }


def draw(
    chunk: Chunk,
    doppler: float,
    snr_db: float,
    *,
    stations: int = 4,
    antennas: int = 2,
    largest: float = LARGEST_OFFSET,
) -> Downlink:
    rng, noise = chunk.rng(), 10 ** (-snr_db / 10)
    rows = hadamard_pilots(stations * STATION_ANTENNAS, LENGTH) / np.sqrt(STATION_ANTENNAS)
    pilots = rows.reshape(stations, STATION_ANTENNAS, LENGTH)
    shape = (chunk.frames, antennas, stations, STATION_ANTENNAS)
    channel = fading.jakes_channel(shape, LENGTH, doppler, rng=rng)
    cfo = rng.uniform(-largest, largest, (chunk.frames, stations)) / _TURN
    clean = fading.receive(pilots, cfo, channel)
    samples = clean + np.sqrt(noise) * complex_normal(rng, clean.shape)
    return Downlink(pilots, samples, cfo, channel, noise)


def static(
    chunk: Chunk, *, doppler: float, snr_db: float, methods: Sequence[str], **size: int
) -> dict[str, ArrayLike]:
    """The estimators that take the channel as static, and the bound if it were."""
    link = draw(chunk, doppler, snr_db, **size)
    frozen = link.channel[..., [LENGTH // 2]]
    bound = fading.cramer_rao_bound(link.pilots, link.cfo, frozen, link.noise)
    sums: dict[str, ArrayLike] = {"bound cfo": moments(_TURN**2 * bound.cfo)}
    for method in methods:
        found = fading.estimate(
            link.samples, link.pilots, method=method, cfo_range=LARGEST_OFFSET / _TURN
        )
        sums |= link.errors(method, found.cfo, found.channel)
    return sums


def without_offset(chunk: Chunk, *, doppler: float, snr_db: float) -> dict[str, ArrayLike]:
    """Channel estimates alone: static, and on two or three eigenvectors."""
    link, sums = draw(chunk, doppler, snr_db, largest=0), {}
    choices = {"static": (0, 1), "2": (doppler, 2), "3": (doppler, 3)}
    choices |= {"2 twice": (2 * doppler, 2), "2 half": (doppler / 2, 2)}
    for name, (assumed, count) in choices.items():
        channel = fading.estimate_channel(
            link.samples, link.pilots, 0, doppler=assumed, eigenvectors=count
        )
        sums |= link.errors(name, 0, channel)
    return sums


def with_prior(chunk: Chunk, *, doppler: float) -> dict[str, ArrayLike]:
    """The Gaussian prior at 40 dB, told the right Doppler shift, twice it, and half of it."""
    link = draw(chunk, doppler, 40)
    start = fading.estimate(link.samples, link.pilots, cfo_range=LARGEST_OFFSET / _TURN)
    sums = link.errors("st-n", start.cfo, start.channel)
    for name, factor in (("right", 1), ("twice", 2), ("half", 0.5)):
        found = fading.estimate(
            link.samples, link.pilots, method="gaussian", doppler=factor * doppler,
            noise_variance=link.noise, channel_power=1, initial_cfo=start.cfo,
        )  # fmt: skip
        sums |= link.errors(name, found.cfo, found.channel)
    return sums


def surface(link: Downlink, frame: int, axis: np.ndarray, eigenvectors: int) -> np.ndarray:
    """The metric over two stations' offsets: under its own maximum, in noise variances."""
    grid = np.stack(np.meshgrid(axis, axis, indexing="ij"), axis=-1).reshape(-1, 2) / _TURN
    doppler = SURFACE_DOPPLER if eigenvectors > 1 else 0
    values = fading.metric(
        link.samples[frame], link.pilots, grid, doppler=doppler, eigenvectors=eigenvectors
    )
    return (values - values.max()).reshape(len(axis), -1) / link.noise


def surfaces(link: Downlink, eigenvectors: int) -> np.ndarray:
    """Every frame's :func:`surface` on a coarse grid, twice as wide as the offsets' range."""
    axis = np.linspace(-2 * LARGEST_OFFSET, 2 * LARGEST_OFFSET, 21)
    return np.array([surface(link, frame, axis, eigenvectors) for frame in range(len(link.cfo))])


def count_maxima(heights: np.ndarray) -> np.ndarray:
    from scipy.ndimage import maximum_filter

    return (heights == maximum_filter(heights, (1, 3, 3))).sum(axis=(1, 2))


def maxima(chunk: Chunk, *, eigenvectors: int) -> dict[str, ArrayLike]:
    """How often the metric has several local maxima, and how often it is not concave."""
    heights = surfaces(draw(chunk, SURFACE_DOPPLER, 30, stations=2), eigenvectors)
    bent = [(np.diff(heights, 2, axis=along) > 0).any(axis=(1, 2)) for along in (1, 2)]
    return {"several": moments(count_maxima(heights) > 1), "not concave": moments(np.any(bent, 0))}
