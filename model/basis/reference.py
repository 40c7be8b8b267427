"""The float reference of the basis core: its schedule, on passes that round nothing."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import energy
from ..status import Status
from .config import BasisConfig
from .parameters import parameters_of
from .ports import SECTOR_BITS
from .scaling import Fitted
from .schedule import Peak, Place, Projection, estimate_frame
from .tables import Guide, basis_packet


class FloatPasses:
    """The passes over one frame. Offsets and energies are in the units of the core's words."""

    def __init__(
        self, config: BasisConfig, guides: list[Guide], samples: np.ndarray, two_bit: bool
    ) -> None:
        self._guides, self._two_bit = guides, two_bit
        f, self._config, self._basis = config.formats, config, config.basis
        self.turn = 2.0 ** f["offset"].width
        self.signal_unit = 2.0 ** (2 * f["gain"].fraction - config.energy_bits)
        self.residual_unit = 4.0 ** f["error"].fraction
        self._limit = 2.0 ** (f["step"].integer - 1)
        self._x = np.pad(samples, (self._basis.lead, 0))
        self._replicas = np.zeros((config.transmitters, self._basis.window), complex)
        self._time = np.arange(self._basis.window) - self._basis.centre[:, None]

    def restore(self, link: int, delay: int) -> None:
        self._window(delay)[:] += self._replicas[link]

    def search(self, link: int) -> Peak:
        p, windows = parameters_of(self._config), sliding_window_view(self._x, self._basis.window)
        offsets = (p.first_bin + p.bin_spacing * np.arange(self._config.search_bins)).tolist()
        sent, windows = self._basis.given[link, 0], np.ascontiguousarray(windows)
        templates = [sent * self._phasors(link, each) for each in offsets]
        if self._two_bit:
            parts = self._x.view(float)
            outer = np.abs(parts).sum() * p.level_factor * 2.0**p.level_shift
            coarse = np.where(parts < 0, -1.0, 1.0) * np.where(np.abs(parts) > outer, 3, 1)
            windows = np.ascontiguousarray(sliding_window_view(coarse.view(complex), len(sent)))
            templates = [self._quarter_turns(self._guides[link], each) for each in offsets]
        sizes = np.abs(np.conj(templates) @ windows.T)
        best, delay = divmod(int(sizes.argmax()), sizes.shape[1])
        return Peak(Place(delay, offsets[best]), True)

    def _quarter_turns(self, guide: Guide, offset: int) -> np.ndarray:
        time = np.arange(self._basis.window) - self._basis.template.start
        sectors = guide.template + np.floor(time * offset / self.turn * (1 << SECTOR_BITS))
        return 1j ** (sectors // 4 % 4) * (guide.template >= 0)

    def project(self, link: int, place: Place) -> Projection:
        turned = self._window(place.delay) * self._phasors(link, place.offset).conj()
        gains = self._basis.orthonormal[link].conj() @ turned
        signal = float(energy(gains[: self._basis.leading])) * self.signal_unit
        return Projection(place, gains, round(signal))

    def step(self, link: int, projection: Projection) -> float:
        (delay, offset), gains, signal = projection
        replica = self._replica(link, offset, gains[: self._basis.leading])
        slope = np.vdot(self._time[link] * replica, self._window(delay)).imag * self.signal_unit
        step = slope / (2 * np.pi * self._basis.curvature[link] * max(signal, 1))
        moved = offset + self.turn * min(max(step, -self._limit), self._limit)
        return (moved + self.turn / 2) % self.turn - self.turn / 2

    def cancel(self, link: int, place: Place, gains: np.ndarray) -> tuple[int, int]:
        replica, window = self._replica(link, place.offset, gains), self._window(place.delay)
        window -= replica
        change = float(energy(replica - self._replicas[link])) * self.residual_unit
        self._replicas[link] = replica
        return max(round(float(energy(window)) * self.residual_unit), 1), round(change)

    def _window(self, delay: int) -> np.ndarray:
        return self._x[delay : delay + self._basis.window]

    def _phasors(self, link: int, offset: float) -> np.ndarray:
        return np.exp((2j * np.pi * offset / self.turn) * self._time[link])

    def _replica(self, link: int, offset: float, gains: np.ndarray) -> np.ndarray:
        return gains @ self._basis.orthonormal[link, : len(gains)] * self._phasors(link, offset)


def float_reference(rows: np.ndarray, config: BasisConfig, *, two_bit: bool = False) -> Fitted:
    """Fit ``[frames, frame]``, which is scaled as for the core's port.

    With ``two_bit`` the delay search is as coarse as the core's, so only word lengths differ.
    """
    stored = basis_packet(config).words.reshape(config.transmitters, -1, config.basis.window)
    guides, fitted = [Guide.of_row(row) for row in stored[:, -1]], Fitted.empty(config, len(rows))
    for frame, row in enumerate(rows):
        passes = FloatPasses(config, guides, row, two_bit)
        links, fitted.sweeps[frame], _ = estimate_frame(passes, config, guides, None)
        for number, link in enumerate(links):
            at, (delay, offset) = (frame, number), link.place or Place(0, 0)
            fitted.cfo[at], fitted.delay[at] = offset / passes.turn, delay
            fitted.gains[at], fitted.status[at] = link.gains, Status(link.status)
            fitted.signal[at] = link.signal / passes.signal_unit
            fitted.residual[at] = link.residual / passes.residual_unit
    return fitted
