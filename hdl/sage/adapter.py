"""The main core, as the export, the board design and the flow see it."""

from dataclasses import dataclass

from amaranth.lib.wiring import Component

from ...model import POINTS, Config, SamplePacket, Status, pack_iq
from ...model.iq import component_peak, input_gain
from ...model.sage.streams import SageStreams
from ...model.sage.timing import timeout, worst_interval, worst_latency
from ..adapter import Description, Golden
from .core import Core

# NOT_FINITE is set by software only.
_FLAGS = {
    Status.NOT_CONVERGED: "the sweep limit came before the stop rule",
    Status.SATURATED: "the input touched full scale, or a signal overflowed its format",
    Status.NO_SIGNAL: "a transmitter does not stand out from the noise",
    Status.BAD_FRAMING: "a packet was too short or too long",
    Status.GUARDED: "a Newton denominator was too small or negative, and was floored",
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


@dataclass(frozen=True)
class SageHardware:
    config: Config

    def core(self) -> Component:
        return Core(self.config)

    def golden(self) -> Golden:
        """One frame of the scenario with a search and, if it is short, once more with tracking."""
        from ...model.fixed import CoreModel

        config, model = self.config, CoreModel(self.config)
        aligned = config.replace(scenario=config.scenario.aligned())
        rows = aligned.draw(1, 30.0, antennas=config.lanes).samples[0]
        words = pack_iq(rows * input_gain(rows)[:, None]).T
        ports, stimulus, expected = SageStreams(config), [], []
        for track in (False, True) if words.size <= 256 else (False,):
            packet = SamplePacket(words, track=track)
            stimulus += ports.samples.one_by_one(ports.packet(packet)[1])
            expected += ports.results.one_by_one(ports.result_packets(model.process(packet)))
        return Golden(stimulus, expected)

    def timeout(self) -> int:
        return timeout(self.config)

    def advice(self, shortage: str) -> str:
        return _ADVICE.get(shortage, _FEWER_BITS)

    def describe(self) -> Description:
        config = self.config
        settings = ("method", "search_sweeps", "max_sweeps", "tracking_sweeps", "tolerance")
        counts = ("transmitters", "length", "lanes", "antennas")
        return Description(
            summary=f"Estimates the carrier offset and the channel gain of {config.transmitters} "
            f"transmitter(s) jointly, from {config.length} samples of known pilots.",
            streams=SageStreams(config).streams,
            flags=_FLAGS,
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
