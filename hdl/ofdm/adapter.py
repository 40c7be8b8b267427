"""The OFDM core, as the export, the board design and the flow see it."""

from dataclasses import dataclass

import numpy as np
from amaranth.lib.wiring import Component

from ...model.iq import pack_iq
from ...model.ofdm import OfdmConfig, OfdmScenario, timing
from ...model.ofdm.points import POINTS
from ...model.ofdm.streams import OfdmStreams
from ...model.status import Status
from ..adapter import Description, Golden
from .core import OfdmCore

_FLAGS = {
    Status.SATURATED: "the preamble clipped",
    Status.NO_SIGNAL: "the SNR is under 0 dB; a core that detects packets drops such a one instead",
    Status.BAD_FRAMING: "the stream cuts the preamble short",
}
_NOTES = (
    "Samples move through the core only as further samples come in. After `s_axis_tlast` the core "
    "pushes the rest out by itself, and then counts samples from zero again. Both outputs must be "
    "taken: tie the `tready` of one that you do not use to 1.",
    "A weight is proportional to the reciprocal of its antenna's noise power. All are 255 after "
    "reset. An antenna with weight 0 is corrected, but neither finds packets nor counts in their "
    "estimates. New weights are taken between estimates.",
)
_STALL_NOTE = (
    "`s_axis_tready` stays high, and the latencies hold, while both outputs are ready and "
    "detections are at least the interval apart. A detection is a packet, or anything else that "
    "passes the detector and is then dropped: interference, or another part of a "
    "preamble whose fields are alike. A closer one stalls the input for the rest of the interval; "
    "none is lost. On the worst input a sample then takes {} cycles."
)
_FOLDED = "the waveform does not match at this offset, which may be beyond the range"

_ADVICE = {
    "dsp": "lower `antennas` (each takes eight multipliers), or narrow `sample`, `filtered` and "
    "`phasor` as the preset wifi-lite does",
    "bram": "lower `antennas`, or narrow `sample`, `filtered` and `phase` as wifi-lite does",
    "timing": "lower `clock_mhz`: the core needs only one clock for each sample",
}


@dataclass(frozen=True)
class OfdmHardware:
    config: OfdmConfig

    def core(self) -> Component:
        return OfdmCore(self.config)

    def golden(self) -> Golden:
        """One bare preamble, as a whole stream."""
        from ...model.ofdm.fixed import OfdmCoreModel

        scenario = OfdmScenario(cfo_share=0.5, paths=0, payload=0, gap=0)
        words = pack_iq(0.2 * self.config.replace(scenario=scenario).draw(1, 30.0).samples.T)
        if self.config.detector and len(self.config.detector.template):
            # A twentieth less saves the iCEBreaker a block RAM, and the detector can spare it.
            words = words[len(words) // 20 :]
        marks = np.arange(len(words)) == 0
        output = OfdmCoreModel(self.config).process(words, marks, last=True)
        ports = OfdmStreams(self.config)
        answer = ports.output_beats([output])
        return Golden(
            list(ports.samples.one_by_one(ports.sample_beats(words, marks))),
            [b for s in (ports.results, ports.corrected) for b in s.one_by_one(answer[s.name])],
        )

    def timeout(self) -> int:
        return timing.timeout(self.config)

    def advice(self, shortage: str) -> str:
        return _ADVICE.get(shortage, "lower `antennas`, or start from the preset wifi-lite")

    def describe(self) -> Description:
        config = self.config
        fields = "; ".join(
            f"{each.length} samples from {each.start}, period {each.period}"
            + ", inverted" * each.inverted
            for each in config.preamble.fields
        )
        return Description(
            summary="Estimates each OFDM packet's carrier offset from its repeated training, on "
            f"{config.antennas} antenna(s), and corrects the samples. It takes one on each clock.",
            streams=OfdmStreams(config).streams,
            flags=_FLAGS | ({Status.MISFIT: _FOLDED} if config.fold_check else {}),
            points=POINTS,
            offset_range=config.preamble.cfo_range,
            offset_step=2.0 ** -config.formats["offset"].fraction,
            constants={"antennas": config.antennas, "preamble_length": config.preamble.length},
            settings={
                key: getattr(config, key) for key in ("antennas", "method", "timing", "dc_window")
            }
            | {key: each for key in ("agc_samples", "fold_check") if (each := getattr(config, key))}
            | {"fields": fields},
            cycles={
                "a sample in to its corrected sample out": timing.sample_latency(config),
                "a packet's first sample in to its result out": timing.packet_latency(config),
                "interval between detections that never stalls the input": timing.interval(config),
            },
            notes=(*_NOTES, _STALL_NOTE.format(timing.worst_latency(config))),
        )
