"""The float reference's value for each traced word.

The float estimator keeps no intermediates, so its equations are worked here in double precision,
in the order of the trace. Nothing is rounded, and no value is taken from the words but the input,
the pilots and the whole-number decisions: a jump, the centre, an exponent and the floor's shift.
A bank's peak is only a rough start, and is taken from the words too.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...model.arith.quantiser import wrap
from ...model.arrays import wrap_cycles
from ...model.iq import component_peak
from ...model.sage.config import Config
from ...model.sage.fixed.bank import bank_parameters
from ...model.sage.fixed.correlator import TWO_PI, TWO_PI_FRACTION
from ...model.sage.fixed.datapath import TraceRecord
from ...model.sage.fixed.lane import ORIGIN_BITS
from ...model.sage.fixed.search import fft_size
from ...model.sage.points import slope_boost, time_bits
from .signals import Pass


@dataclass
class _Link:
    offset: float = 0.0
    centre: int = 0
    gain: complex = 0j
    reference: complex = 0j
    replica: np.ndarray | float = 0.0


class FloatTrace:
    """The float values of one frame that starts with a search."""

    def __init__(self, config: Config, samples: np.ndarray, centres: Sequence[int]) -> None:
        self._config, self._samples, self._centres = config, samples, centres
        self._pilots = config.pilots / component_peak(config.pilots)[:, None]
        self._links: dict[int, _Link] = defaultdict(_Link)
        self._n, self._unit = np.arange(config.length), 2.0 ** time_bits(config.length)
        self._x = samples

    def values(self, records: Pass) -> Iterator[complex | None]:
        """A value for each record, or ``None`` for a decision. Call it on each pass in turn."""
        known = self._work(records)
        for record in records:
            value = known.get(record.name)
            yield value if value is None or record.sample is None else value[record.sample]

    def _work(self, records: Pass) -> dict:
        words = {record.name: record.words[0] for record in records}
        first: TraceRecord = records[0]
        if first.link is None:
            error = self._x - self._links[self._config.transmitters - 1].replica
            energy = np.vdot(error, error).real
            return {"sample": self._x, "residual": self._x, "error": error, "error_energy": energy}
        link, s = self._links[first.link], self._pilots[first.link]
        if "residual" in words:
            before = self._links[(first.link - 1) % self._config.transmitters]
            self._x = self._x - before.replica + link.replica
        if "s0" in words or "jump" in words:
            link.centre = self._centres[first.link]
        tau = self._n - link.centre
        phase = wrap_cycles(2.0**-ORIGIN_BITS + link.offset * tau)
        e = np.exp(2j * np.pi * phase)
        known = {"first_phase": phase[0], "frequency": link.offset, "phase": phase, "phasor": e}
        known |= {"residual": self._x, "channel": link.gain * e[0]}
        if "replica" in words:
            link.replica = link.gain * s * e
            return known | {"weighted": link.gain * s, "replica": link.replica}
        v = self._x * np.conj(s * e)
        known |= {"rotated": s * e, "product": v, "ramp": v * tau / self._unit}
        if "jump" in words:
            size = fft_size(self._config)
            known["search"] = _stages(self._block_means(v), size)
            bins = wrap(words["jump"], size.bit_length() - 1)
            link.offset = float(wrap_cycles(link.offset + bins / self._config.grid.size))
        if "peak_sum" in words:
            known |= {"twiddle": s, "search": self._block_means(self._x * np.conj(s))}
        if "peak_sum" in words and "s0" not in words:
            taken = {r.name: complex(*r.words) / 2**r.fraction for r in records if r.sample is None}
            link.offset, link.gain = taken["peak_offset"].real, taken["gain"]
            link.centre = bank_parameters(self._config).centre
        if "s0" in words:
            known |= self._update(link, s, v, tau / self._unit, words)
        return known

    def _block_means(self, products: np.ndarray) -> np.ndarray:
        block = self._config.search_block
        return np.pad(products, (-len(products) % block, 0)).reshape(-1, block).mean(axis=1)

    def _update(
        self, link: _Link, s: np.ndarray, v: np.ndarray, time: np.ndarray, words: dict[str, int]
    ) -> dict:
        """Equations (39) and (40), as far as this pass goes."""
        f, boost = self._config.formats, 2 ** slope_boost(self._config.method)
        sums = np.array([v.sum(), boost * v @ time, TWO_PI / 2**TWO_PI_FRACTION * v @ time**2])
        moments = sums * 2.0 ** (f["product"].fraction - words["exponent"])
        energy = np.vdot(s, s).real
        if "gain" in words:
            link.gain, link.reference = sums[0] / energy, moments[0]
        known = {"s0": sums[0], "s1": sums[1], "s2": sums[2], "moment": moments}
        known |= {"pilot_energy": energy, "gain": link.gain, "reference": link.reference}
        if "step" in words:
            _, slope, curvature = np.conj(link.reference) * moments
            power, limit = abs(moments[0]) ** 2, 2.0 ** (f["step"].integer - 1)
            denominator = max(curvature.real, power / 2 ** words["floor_shift"], 1e-300)
            step = np.clip(slope.imag / denominator / boost / self._unit, -limit, limit)
            link.offset = float(wrap_cycles(link.offset + step))
            known |= {"power": power, "slope": slope.imag, "curvature": curvature.real}
            known |= {"denominator": denominator, "step": step, "offset": link.offset}
        return known


def _stages(v: np.ndarray, size: int) -> np.ndarray:
    """The FFT's words in the trace's numbering: a stage holds transforms of interleaved samples."""
    padded = np.pad(v, (0, size - len(v)))
    stages = [
        np.fft.fft(padded.reshape(2 << stage, -1), axis=0).T.ravel() / 2**stage
        for stage in range(1, size.bit_length() - 1)
    ]
    return np.concatenate([padded, *stages])
