"""DC removal: a short filter for the detector and estimator, and a slow tracker for the output."""

from itertools import product

from amaranth import Module, Mux, Signal, signed
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from ...model.ofdm.delay_line import (
    DC_LOOKAHEAD,
    DC_OPENING_BITS,
    DC_SMOOTHING_BITS,
)
from ...model.ofdm.timing import StreamSettings, dc_filter_latency
from ..lib.block import Block, delay, iq, parts, register
from ..lib.delay_line import DelayLine
from ..lib.quantiser import quantise_pair


def samples_of(config: StreamSettings, point: str, extra_bits: int = 0) -> data.ArrayLayout:
    """One complex word of that point's format for each antenna."""
    return data.ArrayLayout(iq(config.formats[point].width + extra_bits), config.antennas)


class DcFilter(Block):
    """Subtracts from each sample the mean of the last ``dc_window``.

    The filter is linear and time-invariant, so training that repeats still repeats, with the same
    offset. It forgets a strong packet, or a step of DC, within its own length.

    Ports:
        samples: In, from the first enabled cycle after reset.
        filtered, overflow: Out, ``latency`` samples later.
        valid: Out, high from then on.
    """

    def __init__(self, config: StreamSettings) -> None:
        self._config = config
        self.latency = dc_filter_latency(config)
        super().__init__(
            {
                "samples": In(samples_of(config, "sample")),
                "filtered": Out(samples_of(config, "filtered")),
                "overflow": Out(1),
                "valid": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        f, window = self._config.formats, self._config.dc_window
        line = DelayLine(m, 1, window + self.latency)
        bits = max(window.bit_length() - 1, 0)
        leaving = line.past("leaving", self.samples, window)
        overflow = 0
        fraction = f["sample"].fraction + bits
        for k, (sample, old) in enumerate(zip(self.samples, leaving, strict=True)):
            exact = list(parts(sample))
            for index, part in enumerate(("re", "im") if window else ()):
                # The sum is kept negated, which on the iCE40 saves a row of inverters.
                lack = Signal(signed(len(old.re) + bits + 1), name=f"negated_sum{k}_{part}")
                m.d.sync += lack.eq(lack + (old[part] - sample[part]))
                late = delay(m, sample[part], 1, f"sample{k}_{part}")
                exact[index] = register(m, f"exact{k}_{part}", late.shift_left(bits) + lack)
            filtered, over = quantise_pair(
                m, f"filtered_antenna{k}", exact, fraction, f["filtered"]
            )
            m.d.comb += self.filtered[k].eq(filtered)
            overflow |= over
        m.d.comb += [self.overflow.eq(overflow), self.valid.eq(line.reached(self.latency))]
        return m


class DcTracker(Block):
    """Subtracts a slow estimate of DC that runs ``lookahead`` samples ahead.

    Ports:
        samples: In.
        valid: In, high from the first sample on.
        padding: In, the estimate stands still while it is high, as it must after the last.
        centred: Out, ``latency`` samples later.
    """

    def __init__(self, config: StreamSettings, lookahead: int = DC_LOOKAHEAD) -> None:
        self.latency = lookahead + 2
        super().__init__(
            {
                "samples": In(samples_of(config, "sample")),
                "valid": In(1),
                "padding": In(1),
                "centred": Out(samples_of(config, "sample", 1)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        line = DelayLine(m, self.valid, max(self.latency, 1 << DC_OPENING_BITS))
        following = line.reached(1 << DC_OPENING_BITS)
        late = line.past("late_samples", self.samples, self.latency - 1)
        for k, part in product(range(len(self.samples)), ("re", "im")):
            sample = self.samples[k][part]
            level = Signal(signed(len(sample) + DC_SMOOTHING_BITS), name=f"dc{k}_{part}")
            mean = level.shift_right(DC_SMOOTHING_BITS)
            share = sample.shift_left(DC_SMOOTHING_BITS - DC_OPENING_BITS)
            with m.If(self.valid & ~self.padding):
                m.d.sync += level.eq(level + Mux(following, sample - mean, share))
            centred = register(m, f"centred{k}_{part}", late[k][part] - mean)
            m.d.comb += self.centred[k][part].eq(centred)
        return m
