"""The bit-accurate model of the estimator, with compiled passes."""

import numpy as np

from ...arith.fast.quantiser import make_quantiser
from ...arith.nco import circle_table
from ...iq import SAMPLE_PORT
from ...sage.fixed.core import PointUse
from ...sage.fixed.datapath import Points
from ...sage.ports import PILOT_PORT
from ..config import BasisConfig
from ..fixed.core import EstimatorModel
from ..fixed.passes import advance
from ..parameters import MATCH, parameters_of
from ..points import STREAM_POINTS
from ..schedule import Passes, Peak, Place, Projection
from . import passes


def _quantisers(config: BasisConfig) -> np.ndarray:
    f, p = config.formats, parameters_of(config)
    bits = {point: each.fraction for point, each in f.items()}
    rows = {
        passes.SAMPLE: ("sample", SAMPLE_PORT.fraction),
        passes.LOADED: ("residual", bits["sample"]),
        passes.EXCHANGED: ("residual", p.fraction),
        passes.PRODUCT: ("product", bits["residual"] + bits["phasor"]),
        passes.GAIN: ("gain", p.projection_fraction),
        passes.WEIGHTED: ("weighted", bits["gain"] + bits["pilot"]),
        passes.REPLICA: ("replica", bits["weighted"] + bits["phasor"]),
        passes.RAMP: ("ramp", p.ramp_fraction),
        passes.MOMENT: ("moment", bits["ramp"] + bits["replica"]),
        passes.ERROR: ("error", bits["residual"]),
        passes.CHANGE: ("error", bits["replica"]),
        passes.PILOT: ("pilot", PILOT_PORT.fraction),
    }
    made = (make_quantiser(k, f[point], list(f).index(point)) for point, k in rows.values())
    return np.array(list(made), np.int64)


def _parts(words: np.ndarray) -> np.ndarray:
    """Port words ``[..., n]`` as int64 ``[..., 2, n]``."""
    halves = np.ascontiguousarray(words)[..., None].view("<i2")
    return np.ascontiguousarray(halves.swapaxes(-1, -2), np.int64)


class BasisModel(EstimatorModel):
    """The bit-accurate model of the basis core. With ``observe`` it keeps a range log."""

    def __init__(self, config: BasisConfig, *, observe: bool = False) -> None:
        f, basis, self._p = config.formats, config.basis, parameters_of(config)
        self._table, self._path = _quantisers(config), Points(f)
        self._ranges = np.zeros((len(f), 3), np.int64) if observe else None
        self._nco = f["offset"].width, f["phase"].width, circle_table(f["phase"].width, f["phasor"])
        self._weights = [1 << (self._p.fraction - f[k].fraction) for k in ("residual", "replica")]
        self._lead, self._leading, self._template = basis.lead, basis.leading, basis.template
        self._x = np.zeros((2, basis.lead + config.frame), np.int64)
        self._replicas = np.zeros((config.transmitters, 2, basis.window), np.int64)
        self._e, self._scratch = np.zeros((2, 2, basis.window), np.int64)
        self._turned = np.zeros((4, self._x.shape[1]), np.int32)
        self._sums = np.zeros((2, config.delays), np.int32)
        self._overflows = 0
        super().__init__(config)

    def points(self) -> dict[str, PointUse]:
        """What each of the estimator's points has seen since the model was made to ``observe``."""
        assert self._ranges is not None
        f = self.config.formats
        rows = dict(zip(f, self._ranges.tolist(), strict=True))
        rows |= {point: self._path.ranges[point] for point in ("step", "offset")}
        entries = 1 << f["phase"].width
        rows |= {"phase": [entries // 2, 0, entries], "phasor": [self._nco[2].max(), 0, entries]}
        return {
            point: PointUse(float(peak) * 2.0 ** -f[point].fraction, overflows, count)
            for point, (peak, overflows, count) in rows.items()
            if point not in STREAM_POINTS
        }

    def _store(self, waveforms: np.ndarray) -> None:
        self._b = _parts(waveforms)
        passes.quantise_all(self._b.reshape(-1), self._table, passes.PILOT, self._ranges)

    def _begin(self, words: np.ndarray) -> Passes:
        y = _parts(words)
        self._overflows = passes.quantise_all(
            y.reshape(-1), self._table, passes.SAMPLE, self._ranges
        )
        self._x[:, : self._lead], self._x[:, self._lead :], self._replicas[:] = 0, y, 0
        x = self._x.reshape(-1)
        self._overflows |= passes.quantise_all(x, self._table, passes.LOADED, self._ranges)
        return self

    def _saturated(self) -> bool:
        return self._overflows != 0

    def restore(self, link: int, delay: int) -> None:
        self._exchange(delay, self._replicas[link], 1)

    def search(self, link: int) -> Peak:
        config, p, span = self.config, self._p, self._template
        passes.two_bits(self._x, p.level_factor, -p.level_shift, self._turned)
        grid = p.first_bin, p.bin_spacing, config.search_bins, self._nco[0], config.correlators
        template = self.guides[link].template[span.start : span.stop]
        delay, offset, size = passes.search(self._turned, span.start, template, grid, self._sums)
        return Peak(Place(delay, offset), 16 * size > MATCH * 3 * int((template >= 0).sum()))

    def project(self, link: int, place: Place) -> Projection:
        gains = np.empty((self._b.shape[1], 2), np.int64)
        passes.run_nco(place.offset, self.guides[link].centre, *self._nco, self._e)
        overflows, signal = passes.project(
            self._x, place.delay, self._e, self._b[link], self._scratch, gains, self._leading,
            self._table, self._ranges,
        )  # fmt: skip
        self._overflows |= overflows
        return Projection(place, gains, signal)

    def step(self, link: int, projection: Projection) -> int:
        (delay, offset), gains, signal = projection
        guide, replica = self.guides[link], self._replica(link, offset, gains, self._leading)
        slope = passes.slope(
            self._x, delay, replica, guide.centre, guide.slope, self._table, self._ranges
        )
        step = self._path.divide("step", slope, signal | 1, self._p.step_fraction)
        return advance(offset, step, self._path)

    def cancel(self, link: int, place: Place, gains: np.ndarray) -> tuple[int, int]:
        replica, old = self._replica(link, place.offset, gains, len(gains)), self._replicas[link]
        self._exchange(place.delay, replica, -1)
        return passes.energies(self._x, place.delay, replica, old, self._table, self._ranges)

    def _replica(self, link: int, offset: int, gains: np.ndarray, count: int) -> np.ndarray:
        passes.run_nco(offset, self.guides[link].centre, *self._nco, self._e)
        self._overflows |= passes.replicate(
            gains, count, self._b[link], self._e, self._scratch, self._table, self._ranges
        )
        return self._scratch

    def _exchange(self, delay: int, replica: np.ndarray, sign: int) -> None:
        weights = self._weights[0], sign * self._weights[1]
        self._overflows |= passes.exchange(
            self._x, delay, replica, weights, self._table, self._ranges
        )
