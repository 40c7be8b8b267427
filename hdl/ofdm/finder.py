"""The finder decides where packets begin."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib.wiring import In, Out

from ...model.ofdm import OfdmConfig
from ...model.ofdm.detection import FIT_LEAD, WARNING
from ...model.ofdm.timing import FIT_LATENCY, SCORE_LATENCY, finder_latency, score_time
from ..lib.block import Block, delay, tree
from ..lib.delay_line import DelayLine
from .dc import samples_of
from .detector import Detector


def _largest(scores: list[Any]) -> Any:
    return Mux(scores[0] > scores[1], *scores) if len(scores) > 1 else scores[0]


class Finder(Block):
    """Takes the best antenna's score, or the user's marks, and picks their peaks.

    Ports:
        filtered, mark, saturated, padding: In, for each sample.
        valid: In, high from the first sample on.
        listening: In, a bit for each antenna that may find packets.
        found: Out, high ``latency`` samples after a packet's first.
        imminent: Out, high for the ``WARNING`` samples before that.
        was_saturated, was_cut: Out, with ``found``: of the samples that the estimator will read.
        was_misfit: Out, with ``found``: no antenna passed the fold check, if there is one.
    """

    def __init__(self, config: OfdmConfig) -> None:
        self._config, p = config, config.detector
        width = config.formats["filtered"].width
        self._detectors = [Detector(p, width) for _ in range(config.antennas)] if p else []
        self._scored, self.latency = score_time(config), finder_latency(config)
        super().__init__(
            {
                "filtered": In(samples_of(config, "filtered")),
                **{name: In(1) for name in ("mark", "saturated", "padding", "valid")},
                "listening": In(config.antennas),
                **{name: Out(1) for name in ("found", "imminent", "was_saturated", "was_cut")},
                "was_misfit": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config = self._config
        line = DelayLine(m, self.valid, self.latency)
        scores = []
        for k, detector in enumerate(self._detectors):
            m.submodules[f"detector_{k}"] = detector
            m.d.comb += [detector.filtered.eq(self.filtered[k]), detector.valid.eq(self.valid)]
            scores.append(Mux(self.listening[k], detector.score, 0))
        score = tree(m, "score", scores, _largest, 2) if scores else delay(m, self.mark)

        best = Signal(len(score), name="peak_score")
        age = Signal(range(config.hold + 1), name="peak_age")
        beaten = (score > best) & line.reached(self._scored + config.earliest_peak)
        m.d.sync += self.found.eq(0)
        with m.If(beaten):
            m.d.sync += [best.eq(score), age.eq(1), self.imminent.eq(0)]
        with m.Elif(age == config.hold):
            m.d.sync += [best.eq(0), age.eq(0), self.found.eq(1), self.imminent.eq(0)]
        with m.Elif(age.any()):
            m.d.sync += age.eq(age + 1)
            with m.If(age == config.hold - WARNING):
                m.d.sync += self.imminent.eq(1)

        if config.fold_check:
            fits = (Cat(each.fits for each in self._detectors) & self.listening).any()
            fits = delay(m, fits, self._scored - self._detectors[0].latency, "any_fits")
            with m.If(age == FIT_LEAD + FIT_LATENCY - SCORE_LATENCY):
                m.d.sync += self.was_misfit.eq(~fits)

        # The flags are taken as the last sample to be read goes by, before or after the peak.
        after_peak = config.windows[-1].end - 1 - config.anchor
        span = config.windows[-1].end - config.windows[0].start
        lingering = Signal(range(span), name="saturation_left")
        with m.If(self.saturated & self.valid):
            m.d.sync += lingering.eq(span - 1)
        with m.Elif(lingering.any()):
            m.d.sync += lingering.eq(lingering - 1)
        flags = Cat(self.saturated | lingering.any(), self.padding)
        flags = delay(m, flags, self._scored + max(-after_peak, 0), "flags")
        with m.If(age == after_peak if after_peak > 0 else beaten):
            m.d.sync += Cat(self.was_saturated, self.was_cut).eq(flags)
        return m
