"""The estimator applies weighted Moose or extended Yu-Su to one preamble."""

from amaranth import Module, signed
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from ...model.ofdm import OfdmConfig
from ...model.ofdm.points import ANGLE_GUARD_BITS, CORDIC_GUARD_BITS
from ...model.ofdm.ports import WEIGHT_BITS
from ...model.ofdm.schedule import alias_bits
from ...model.ofdm.timing import estimator_latency
from ..lib.block import Block, assign_parts, delay, hold, lookup, parts, register, signals
from ..lib.cordic import Cordic
from ..lib.quantiser import quantise
from .combiner import Combiner
from .correlator import Correlator
from .dc import samples_of
from .updater import Updater


class Estimator(Block):
    """A pipeline of correlator, combiner, CORDIC and updater, each busy with a different term.

    Every stage takes a fixed time and the correlator spaces its sums by the longest, so no stage
    ever waits for another.

    Ports:
        filtered, place, store, start, origin: In, as on :class:`Correlator`.
        weights: In, steady from ``start`` to ``done``.
        done: Out, a strobe ``latency`` cycles after ``start``.
        offset, signal, noise, faint: Out, from ``done`` until the next ``start``.
    """

    def __init__(self, config: OfdmConfig, lead: int) -> None:
        self._config, f = config, config.formats
        self._combiner = Combiner(config)
        self._cordic = Cordic(
            width=f["correlation"].width + CORDIC_GUARD_BITS,
            iterations=f["angle"].width + 1,
            angle_bits=f["angle"].width + ANGLE_GUARD_BITS,
            vectoring=True,
        )
        self._updater = Updater(f, max(term.lag for term in config.terms).bit_length())
        self._correlator = Correlator(config, lead=lead)
        self.latency = estimator_latency(config)
        length_bits = f["correlation"].width + 1
        super().__init__(
            {
                "filtered": In(samples_of(config, "filtered")),
                "place": In(self._correlator.place.shape()),
                "store": In(1),
                "start": In(1),
                "origin": In(self._correlator.origin.shape()),
                "weights": In(data.ArrayLayout(WEIGHT_BITS, config.antennas)),
                "done": Out(1),
                "offset": Out(signed(f["offset"].width - alias_bits(config.windows))),
                "signal": Out(length_bits),
                "noise": Out(length_bits),
                "faint": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.correlator = correlator = self._correlator
        m.submodules.combiner = combiner = self._combiner
        m.submodules.cordic = cordic = self._cordic
        m.submodules.updater = updater = self._updater
        f, terms = self._config.formats, list(self._config.terms)
        # The energy goes through the same stages as one more sum, just ahead of its term.
        energy = next(k for k, term in enumerate(terms) if term.measures)
        terms.insert(energy, terms[energy])
        measured = delay(m, cordic.busy, 1, "cordic_busy", reset=True) & ~cordic.busy

        combining, measuring = signals("combining_term measuring_term", range(len(terms) + 1))
        for count, strobe in ((combining, correlator.summed), (measuring, measured)):
            m.d.sync += count.eq(count + strobe)
        with m.If(self.start):
            m.d.sync += [combining.eq(0), measuring.eq(0)]
        angle, _ = quantise(m, "angle", cordic.result_angle, len(cordic.result_angle), f["angle"])
        if any(term.inverted for term in terms):
            half_turn = lookup([term.inverted for term in terms], measuring)
            angle = angle ^ half_turn.shift_left(len(angle) - 1)
        coefficients = f["coefficient"].from_float([term.coefficient for term in terms]).tolist()
        for name in ("filtered", "place", "store", "start", "origin"):
            m.d.comb += getattr(correlator, name).eq(getattr(self, name))
        guarded = (part.shift_left(CORDIC_GUARD_BITS) for part in parts(combiner.vector))
        m.d.comb += [
            combiner.start.eq(correlator.summed),
            combiner.sums.eq(correlator.sums),
            combiner.weights.eq(self.weights),
            combiner.same_shift.eq(combining == energy + 1),
            cordic.start.eq(combiner.done),
            *assign_parts(cordic.vector, guarded),
            updater.clear.eq(self.start),
            updater.start.eq(measured & (measuring != energy)),
            updater.angle.eq(angle),
            updater.lag.eq(lookup([term.lag for term in terms], measuring)),
            updater.coefficient.eq(lookup(coefficients, measuring)),
            self.offset.eq(updater.offset),
            self.done.eq(updater.done & (measuring == len(terms))),
        ]

        length = cordic.result.re.shift_right(CORDIC_GUARD_BITS)
        signal = hold(len(self.signal), "signal_power")
        noise = hold(signed(len(self.noise) + 1), "noise_power")
        compared = register(m, "compared", measured & (measuring == energy + 1), reset=True)
        subtracted = delay(m, compared)
        with m.If(measured & (measuring == energy)):
            m.d.sync += noise.eq(length)
        with m.Elif(compared):
            m.d.sync += noise.eq(noise - signal)
        with m.Elif(subtracted & (noise <= 0)):
            m.d.sync += noise.eq(1)
        with m.If(measured & (measuring == energy + 1)):
            m.d.sync += signal.eq(length.shift_left(1))
        m.d.comb += [
            self.signal.eq(signal),
            self.noise.eq(noise),
            self.faint.eq(register(m, "below_noise", signal < self.noise)),
        ]
        return m
