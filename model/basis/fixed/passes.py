"""The passes of the basis core in plain integers. ``hdl/basis`` has a block for each."""

from collections.abc import Sequence

from ...arith.logarithm import magnitude, ones_complement_abs
from ...arith.multiplier import ComplexWord
from ...arith.nco import phasor_table, table_address
from ...arith.quantiser import shift, wrap
from ...iq import SAMPLE_PORT
from ...sage.fixed.datapath import Points
from ..config import BANKS, BasisConfig
from ..parameters import MATCH, parameters_of
from ..ports import SECTOR_BITS
from ..schedule import Peak, Place, Projection
from ..tables import Guide

Words = list[ComplexWord]
_QUADRANTS = (ComplexWord(1, 0), ComplexWord(0, -1), ComplexWord(-1, 0), ComplexWord(0, 1))


def advance(offset: int, step: int, path: Points) -> int:
    """``offset + step``, wrapped into half a cycle on either side of zero."""
    own, other = path.fraction("offset"), path.fraction("step")
    fine = max(own, other)
    return path.quantise("offset", (offset << (fine - own)) + (step << (fine - other)), fine)


class PlainPasses:
    """The passes over one frame of port words."""

    def __init__(
        self,
        config: BasisConfig,
        waveforms: Sequence[Sequence[Words]],
        guides: Sequence[Guide],
        samples: Words,
        path: Points,
    ) -> None:
        self.config, self.waveforms, self.guides, self.path = config, waveforms, guides, path
        self.parameters, self.window = parameters_of(config), config.basis.window
        y = [path.quantise("sample", word, SAMPLE_PORT.fraction) for word in samples]
        # A window at a delay of 0 begins before the frame, where nothing has arrived yet.
        y = [ComplexWord()] * config.basis.lead + y
        self.x = [path.quantise("residual", word, path.fraction("sample")) for word in y]
        self.replicas = [[ComplexWord()] * self.window for _ in guides]

    def restore(self, link: int, delay: int) -> None:
        for n, replica in enumerate(self.replicas[link]):
            total = self._aligned(self.x[delay + n], "residual") + self._aligned(replica, "replica")
            self.x[delay + n] = self.path.quantise("residual", total, self.parameters.fraction)

    def search(self, link: int) -> Peak:
        """Correlate two bits of each part with a template of quarter turns: nothing multiplies."""
        config, p, template = self.config, self.parameters, self.config.basis.template
        level = sum(ones_complement_abs(part) for word in self.x for part in word)
        outer = shift(level * p.level_factor, p.level_shift)

        def two_bits(part: int) -> int:
            return (3 if ones_complement_abs(part) > outer else 1) * (-1 if part < 0 else 1)

        coarse = [ComplexWord(*map(two_bits, word)) for word in self.x]
        offsets = [p.first_bin + k * p.bin_spacing for k in range(config.search_bins)]
        turns = [self._template(link, offset) for offset in offsets]
        best, peak = Place(0, offsets[0]), -1
        # The first of equal peaks wins, so the order is that of the hardware.
        for group in range(0, config.delays, config.correlators):
            for first in range(0, len(offsets), BANKS):
                for delay in range(group, min(group + config.correlators, config.delays)):
                    for k in range(first, first + BANKS):
                        terms = (coarse[delay + template.start + t] * q for t, q in turns[k])
                        if (size := magnitude(*sum(terms, ComplexWord()))) > peak:
                            best, peak = Place(delay, offsets[k]), size
        return Peak(best, 16 * peak > MATCH * 3 * len(turns[0]))

    def _template(self, link: int, offset: int) -> list[tuple[int, ComplexWord]]:
        """The conjugate of the link's first waveform at that offset, where it is not faint."""
        span, width = self.config.basis.template, self.path.formats["offset"].width
        sectors = self.guides[link].template[span.start : span.stop].tolist()
        return [
            (t, _QUADRANTS[((sector + ((t * offset) >> (width - SECTOR_BITS))) >> 2) % 4])
            for t, sector in enumerate(sectors)
            if sector >= 0
        ]

    def project(self, link: int, place: Place) -> Projection:
        """The gains ``g = sum(x conj(e) conj(b))``. The waveforms' energy is a power of two."""
        path, fraction = self.path, self.path.fraction("residual", "phasor")
        turned = [
            path.quantise("product", self.x[place.delay + n] * e.conjugate(), fraction)
            for n, e in enumerate(self._phasors(link, place.offset))
        ]
        gains = []
        for waveform in self.waveforms[link]:
            terms = (z * b.conjugate() for z, b in zip(turned, waveform, strict=True))
            total = sum(terms, ComplexWord())
            gains.append(path.quantise("gain", total, self.parameters.projection_fraction))
        leading = gains[: self.config.basis.leading]
        return Projection(place, gains, sum(g.re**2 + g.im**2 for g in leading))

    def step(self, link: int, projection: Projection) -> int:
        """``step = sum(tau Im(x conj(r))) / (2 pi var(tau) sum(|r|**2))``, for the replica ``r``.

        The numerator is ``sum(Im(conj(S0) S1))`` over the waveforms. The denominator is the mean of
        ``sum(Re(conj(S0) S2))``, which is known beforehand and never negative.
        """
        (delay, offset), gains, signal = projection
        path, guide, p, slope = self.path, self.guides[link], self.parameters, 0
        for n, r in enumerate(self._replica(link, offset, gains[: self.config.basis.leading])):
            ramp = path.quantise("ramp", (n - guide.centre) * guide.slope, p.ramp_fraction)
            moment = path.quantise("moment", ramp * r, path.fraction("ramp", "replica"))
            slope += (self.x[delay + n] * moment.conjugate()).im
        return advance(offset, path.divide("step", slope, signal | 1, p.step_fraction), path)

    def cancel(self, link: int, place: Place, gains: Words) -> tuple[int, int]:
        path, old = self.path, self.replicas[link]
        self.replicas[link] = self._replica(link, place.offset, gains)
        # Each sample adds one unit for its own rounding, so that silence has a residual too.
        residual, change = self.window, 0
        for n, replica in enumerate(self.replicas[link]):
            at = place.delay + n
            total = self._aligned(self.x[at], "residual") - self._aligned(replica, "replica")
            self.x[at] = path.quantise("residual", total, self.parameters.fraction)
            error = path.quantise("error", self.x[at], path.fraction("residual"))
            moved = path.quantise("error", replica - old[n], path.fraction("replica"))
            residual += error.re**2 + error.im**2
            change += moved.re**2 + moved.im**2
        return residual, change

    def _replica(self, link: int, offset: int, gains: Words) -> Words:
        """``sum(g b) e``, over as many waveforms as there are gains."""
        path, replica = self.path, []
        for n, e in enumerate(self._phasors(link, offset)):
            terms = (g * b[n] for g, b in zip(gains, self.waveforms[link], strict=False))
            u = path.quantise("weighted", sum(terms, ComplexWord()), path.fraction("gain", "pilot"))
            replica.append(path.quantise("replica", u * e, path.fraction("weighted", "phasor")))
        return replica

    def _phasors(self, link: int, offset: int) -> Words:
        f, centre = self.path.formats, self.guides[link].centre
        table, width = phasor_table(f["phase"].width, f["phasor"]), f["offset"].width
        phases = (wrap(offset * (n - centre), width) for n in range(self.window))
        return [table[table_address(at, n, width, f["phase"].width)] for n, at in enumerate(phases)]

    def _aligned(self, word: ComplexWord, point: str) -> ComplexWord:
        return word.shifted(self.parameters.fraction - self.path.fraction(point))
