"""The OFDM core, as the export, the board design and the flow see it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from amaranth.lib.wiring import Component

from ...model.iq import OFFSET_FRACTION, SAMPLE_PORT, pack_iq
from ...model.ofdm import OfdmConfig, OfdmScenario, timing
from ...model.ofdm.points import POINTS
from ...model.ofdm.ports import PACKET, WEIGHT_BITS
from ...model.status import Status
from ..adapter import Beat, Description, Field, Golden, Word, iq_fields
from .core import OfdmCore

_FLAGS = {
    Status.SATURATED: "the preamble clipped",
    Status.NO_SIGNAL: "the SNR is under 0 dB; a core that detects packets drops such a one instead",
    Status.BAD_FRAMING: "the stream cuts the preamble short",
}
_PACKET_FIELDS = {
    "start": "the number of the preamble's first sample in its stream; it wraps",
    "offset": "carrier offset, in cycles per sample",
    "signal": "the last field's power that repeats, on a scale that varies",
    "noise": "its power that does not, on the same scale: the SNR is signal / noise",
    "status": "0 when sound, else flags",
}

_PORTS = {
    "s_axis_tdata": "one sample for each antenna, antenna 0 lowest",
    "s_axis_tlast": "the stream's last sample; tie it to 0 for an endless stream",
    "s_axis_tuser": "with external timing, 1 on a preamble's first sample; otherwise unused",
    "s_weight_tdata": "one weight for each antenna, antenna 0 lowest",
    "m_axis_tdata": "the same samples with DC removed and the latest packet's offset taken out",
    "m_axis_tlast": "the stream's last sample",
    "m_axis_tuser": "1 on a packet's first sample, where the correction's phase is zero",
    "m_packet_tdata": "one packet; it comes out before the packet's first corrected sample",
}

_NOTES = (
    "Samples move through the core only as further samples come in. After `s_axis_tlast` the core "
    "pushes the rest out by itself, and then counts samples from zero again. Both outputs must be "
    "taken: tie the `tready` of one that you do not use to 1.",
    "A weight is proportional to the reciprocal of its antenna's noise power. All are 255 after "
    "reset. An antenna with weight 0 is corrected, but neither finds packets nor counts in their "
    "estimates. New weights are taken between estimates.",
    "`s_axis_tready` stays high while both outputs are ready and packets are at least the interval "
    "apart. Closer packets stall the input; none is lost.",
)

_ADVICE = {
    "dsp": "lower `antennas` (each takes eight multipliers), or narrow `sample`, `filtered` and "
    "`phasor` as the preset wifi-lite does",
    "bram": "lower `antennas`, or narrow `sample`, `filtered` and `phase` as wifi-lite does",
    "timing": "lower `clock_mhz`: the core needs only one clock for each sample",
}


def _beats(stream: str, words: np.ndarray, marks: np.ndarray) -> Iterator[Beat]:
    for count, (row, mark) in enumerate(zip(words, marks, strict=True), 1):
        data = int.from_bytes(row.tobytes(), "little")
        yield Beat(stream, {"data": data, "last": int(count == len(words)), "user": int(mark)})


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
        found = [int.from_bytes(each.tobytes(), "little") for each in output.packets]
        return Golden(
            list(_beats("s_axis", words, marks)),
            [
                *(Beat("m_packet", {"data": data}) for data in found),
                *_beats("m_axis", output.words, output.marks),
            ],
        )

    def patience(self) -> int:
        return timing.timeout(self.config)

    def advice(self, shortage: str) -> str:
        return _ADVICE.get(shortage, "lower `antennas`, or start from the preset wifi-lite")

    def describe(self) -> Description:
        config = self.config
        packet = [
            Field(name, 32, text, PACKET[name].kind == "i", OFFSET_FRACTION * (name == "offset"))
            for name, text in _PACKET_FIELDS.items()
        ]
        fields = "; ".join(
            f"{each.length} samples from {each.start}, period {each.period}"
            for each in config.preamble.fields
        )
        return Description(
            summary="Estimates each OFDM packet's carrier offset from its repeated training, on "
            f"{config.antennas} antenna(s), and corrects the samples. It takes one on each clock.",
            ports=_PORTS,
            flags=_FLAGS,
            words=[
                Word("sample", "s_axis_tdata", iq_fields(SAMPLE_PORT.fraction), "For each antenna; "
                     "`m_axis_tdata` has the same layout."),
                Word("weight", "s_weight_tdata", [Field("value", WEIGHT_BITS, "0 to 255")],
                     "For each antenna."),
                Word("packet", "m_packet_tdata", packet),
            ],
            points=POINTS,
            offset_range=config.preamble.cfo_range,
            offset_step=2.0 ** -config.formats["offset"].fraction,
            constants={"antennas": config.antennas, "preamble_length": config.preamble.length},
            settings={
                key: getattr(config, key) for key in ("antennas", "method", "timing", "dc_window")
            }
            | {"fields": fields},
            cycles={
                "a sample in to its corrected sample out": timing.sample_latency(config),
                "a packet's first sample in to its result out": timing.packet_latency(config),
                "interval between packets that never stalls the input": timing.interval(config),
            },
            notes=_NOTES,
        )  # fmt: skip
