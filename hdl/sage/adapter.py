"""The main core, as the export, the board design and the flow see it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from amaranth.lib.wiring import Component

from ...model import POINTS, RESULT, Config, PilotPacket, SamplePacket, Status, pack_iq
from ...model.iq import OFFSET_FRACTION, SAMPLE_PORT, component_peak, input_gain
from ...model.sage.ports import GAIN_FRACTION, PILOT_PORT, RESIDUAL_FRACTION
from ...model.sage.timing import timeout, worst_interval, worst_latency
from ..adapter import Beat, Description, Field, Golden, Word, iq_fields
from .core import Core

# NOT_FINITE is set by software only.
_FLAGS = {
    Status.NOT_CONVERGED: "the sweep limit came before the stop rule",
    Status.SATURATED: "the input touched full scale, or a signal overflowed its format",
    Status.NO_SIGNAL: "a transmitter does not stand out from the noise",
    Status.BAD_FRAMING: "a packet was too short or too long",
    Status.GUARDED: "a Newton denominator was too small or negative, and was floored",
}
_RESULT_FIELDS = {
    "offset": (OFFSET_FRACTION, "carrier offset, in cycles per sample"),
    "gain_re": (GAIN_FRACTION, "channel gain at the first sample, real part"),
    "gain_im": (GAIN_FRACTION, "channel gain at the first sample, imaginary part"),
    "sweeps": (0, "sweeps that the frame took"),
    "status": (0, "0 when sound, else flags"),
    "link": (0, "the transmitter, from 0"),
    "antenna": (0, "s_axis_tid times the number of lanes, plus the lane"),
    "residual": (RESIDUAL_FRACTION, "energy left in the frame with all links cancelled"),
}

_PORTS = {
    "s_axis_tdata": "one sample for each lane, lane 0 lowest",
    "s_axis_tlast": "the frame's last sample",
    "s_axis_tuser": "1: start from this antenna's previous offsets and skip the search",
    "s_axis_tid": "the antenna, whose offsets are remembered for tracking",
    "s_pilot_tdata": "one pilot sample; all of transmitter 0 come first",
    "s_pilot_tlast": "the last sample of the last pilot",
    "m_axis_tdata": "one link's result; all links of lane 0 come first",
    "m_axis_tlast": "the frame's last result",
}

_NOTES = (
    "Send the samples that the pilots cover as one packet on `s_axis`, at about 12 dB below full "
    "scale (rms). A short frame is padded with zeros and a long one is cut; both are flagged. One "
    "further frame is taken in while one is worked on.",
    "The configuration's pilots are preloaded. A packet on `s_pilot` replaces them, between "
    "frames. After that, and after a reset, the core measures its pilots with `s_axis_tready` "
    "low. A reset keeps the pilots and forgets the tracked offsets.",
    "Each pilot is stored divided by its largest I or Q value, and the gains are relative to the "
    "stored pilots. Divide a gain by its pilot scale, listed under Settings, to refer it to the "
    "pilot as it was given.",
)

_ADVICE = {
    "dsp": "lower `lanes`, raise `logic_multiplier_bits`, or narrow the formats that feed "
    "multipliers to 18 bits (16 on the iCE40)",
    "bram": "lower `lanes`, `antennas` or the pilot length, or narrow `formats.phase`",
    "timing": "narrow the formats on that path (`sagesync wordlength` finds the cheapest)",
}
_FEWER_BITS = (
    "lower `lanes` or `logic_multiplier_bits`, or narrow the formats (`sagesync wordlength`)"
)


def packet_beats(packet: SamplePacket | PilotPacket) -> Iterator[Beat]:
    """The transfers that carry ``packet``."""
    rows = np.asarray(packet.words, "<u4").reshape(len(packet.words), -1)
    if isinstance(packet, PilotPacket):
        stream, sideband = "s_pilot", {}
    else:
        stream, sideband = "s_axis", {"user": int(packet.track), "id": int(packet.antenna)}
    for count, row in enumerate(rows, 1):
        data = int.from_bytes(row.tobytes(), "little")
        yield Beat(stream, {"data": data, "last": int(count == len(rows)), **sideband})


@dataclass(frozen=True)
class SageHardware:
    config: Config

    def core(self) -> Component:
        return Core(self.config)

    def golden(self) -> Golden:
        """One frame of the scenario with a search and, if it is short, once more with tracking."""
        from ...model.fixed import CoreModel

        config, model = self.config, CoreModel(self.config)
        rows = config.draw(1, 30.0, antennas=config.lanes).samples[0]
        words = pack_iq(rows * input_gain(rows)[:, None]).T
        stimulus, expected = [], []
        for track in (False, True) if words.size <= 256 else (False,):
            packet = SamplePacket(words, track=track)
            results = model.process(packet)
            stimulus += packet_beats(packet)
            for count, result in enumerate(results, 1):
                data = int.from_bytes(result.tobytes(), "little")
                expected.append(Beat("m_axis", {"data": data, "last": int(count == len(results))}))
        return Golden(stimulus, expected)

    def patience(self) -> int:
        return timeout(self.config)

    def advice(self, shortage: str) -> str:
        return _ADVICE.get(shortage, _FEWER_BITS)

    def describe(self) -> Description:
        config = self.config
        result = [
            Field(name, 8 * RESULT[name].itemsize, text, RESULT[name].kind == "i", fraction)
            for name, (fraction, text) in _RESULT_FIELDS.items()
        ]
        settings = ("method", "search_sweeps", "max_sweeps", "tracking_sweeps", "tolerance")
        counts = ("transmitters", "length", "lanes", "antennas")
        return Description(
            summary=f"Estimates the carrier offset and the channel gain of {config.transmitters} "
            f"transmitter(s) jointly, from {config.length} samples of known pilots.",
            ports=_PORTS,
            flags=_FLAGS,
            words=[
                Word("sample", "s_axis_tdata", iq_fields(SAMPLE_PORT.fraction), "For each lane."),
                Word("pilot", "s_pilot_tdata", iq_fields(PILOT_PORT.fraction)),
                Word("result", "m_axis_tdata", result),
            ],
            points=POINTS,
            offset_range=config.cfo_range,
            offset_step=2.0 ** -config.formats["offset"].fraction,
            constants={key: getattr(config, key) for key in counts},
            settings={key: getattr(config, key) for key in (*counts, *settings)}
            | {"pilot scales": ", ".join(f"{peak:.7g}" for peak in component_peak(config.pilots))},
            cycles={
                "worst latency, last sample in to last result out": worst_latency(config),
                "worst latency of a tracked frame": worst_latency(config, tracking=True),
                "worst interval between frames sent back to back": worst_interval(config),
                "worst interval between tracked frames": worst_interval(config, tracking=True),
            },
            notes=_NOTES,
        )
