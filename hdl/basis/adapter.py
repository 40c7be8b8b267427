"""The basis core, as the export, the board design and the flow see it."""

from dataclasses import dataclass

import numpy as np
from amaranth.lib.wiring import Component

from ...model import Status, pack_iq
from ...model.basis import timing
from ...model.basis.bursts import draw_bursts
from ...model.basis.config import BasisConfig
from ...model.basis.scaling import scale_frames
from ...model.basis.streams import BasisStreams
from ...model.util.hertz import format_rate
from ..adapter import Description, Golden
from .estimator import Estimator
from .receiver import Receiver

_FLAGS = {
    Status.NOT_CONVERGED: "this link still moved in the last sweep",
    Status.SATURATED: "the frame touched full scale, or a signal overflowed its format",
    Status.NO_SIGNAL: "this link does not stand out from the noise",
    Status.BAD_FRAMING: "a packet was too short or too long, or the stream ended within the frame",
    Status.MISFIT: "this link's offset lies beyond the range",
    Status.RIVAL: "a carrier, another link, or another delay and offset could explain as much",
}
_LOADING = (
    "The configuration's waveforms are preloaded, and a reset keeps them. A packet on `s_pilot` "
    "replaces them between frames; `sagesync.model.basis_packet` makes it from other pilots."
)
_GAINS = (
    "Let `b[k][n]` be a link's stored waveforms (the rows of that packet, over 2^14), `g[k]` its "
    "gains and `f` its offset. The link adds `u[n] exp(2j pi f (n - centre))` to sample "
    "`delay - lead + n` of the frame, where `u[n] = sum(g[k] b[k][n])`. Its taps are the "
    "least-squares fit of `pilot[n - lead - tap]` to `u`, and its fine delay is `delay` plus the "
    "shift at which the pilot correlates best with `u`. In white noise, its offset's deviation is "
    "`sqrt(residual / signal / information)` cycles per sample. Settings lists `lead`, `centre` "
    "and `information`. If the gains are not needed, tie `m_gain_tready` to 1."
)
_CONVERTER = (
    "Connect a narrower converter left-justified: a 12-bit one drives bits 15:4 of each half, with "
    "bits 3:0 at 0. Keep the strongest burst about 12 dB below full scale (rms)."
)
_ADVICE = {
    "dsp": "use fewer taps or waveforms, each of which takes four multipliers, or a larger device",
    "bram": "use fewer taps, waveforms or transmitters, or shorter pilots",
    "timing": "narrow the formats on that path (`sagesync wordlength` finds the cheapest)",
}
_FEWER_BITS = "lower `correlators`, use fewer taps, or narrow the formats (`sagesync wordlength`)"


@dataclass(frozen=True)
class BasisHardware:
    config: BasisConfig

    def core(self) -> Component:
        return Receiver(self.config) if self.config.detects else Estimator(self.config)

    def golden(self) -> Golden:
        """One frame of the scenario; for a receiver, a stream with that one burst."""
        from ...model.basis.fast.core import BasisModel
        from ...model.basis.fixed.receiver import ReceiverModel

        config, ports, model = self.config, BasisStreams(self.config), BasisModel(self.config)
        if config.detects:
            burst = draw_bursts(config, 1, 30.0, np.random.default_rng(0))
            words = pack_iq(burst.stream[: burst.starts[0] + config.frame + config.detector_window])
            sent = ports.stream_beats(words)
            given = ports.received_beats(ReceiverModel(model).process(words, last=True))
        else:
            words = pack_iq(scale_frames(config.draw(1, 30.0).samples, config).rows)
            sent, given = ports.frames(words), ports.result_beats(model.run(words))
        outputs = (each for each in ports.streams if not each.is_input)
        expected = [beat for each in outputs for beat in each.one_by_one(given[each.name])]
        return Golden(list(ports.samples.one_by_one(sent)), expected)

    def timeout(self) -> int:
        return timing.timeout(self.config)

    def advice(self, shortage: str) -> str:
        return _ADVICE.get(shortage, _FEWER_BITS)

    def describe(self) -> Description:
        config, basis = self.config, self.config.basis
        counts = {
            key: getattr(config, key) for key in ("transmitters", "length", "frame", "delays")
        }
        counts |= {"waveforms": basis.count, "window": basis.window, "lead": basis.lead}
        keys = ("taps", "early_taps", "search_sweeps", "shift_sweeps", "max_sweeps", "search_bins")
        settings = {key: getattr(config, key) for key in (*keys, "correlators", "tolerance")}
        settings["centre"] = ", ".join(map(str, basis.centre))
        settings["information"] = ", ".join(f"{each:.4g}" for each in basis.information)
        source = (
            "bursts in an endless stream" if config.detects else f"frames of {config.frame} samples"
        )
        return Description(
            summary=f"Estimates the offset, the delay and {basis.count} gain(s) of each of "
            f"{config.transmitters} transmitter(s) jointly, from {source}.",
            streams=BasisStreams(config).streams,
            flags=_FLAGS,
            points=config.points,
            offset_range=config.cfo_range,
            offset_step=2.0 ** -config.formats["offset"].fraction,
            constants=counts,
            settings=counts | settings,
            cycles=self._cycles(),
            notes=(*self._driving(), _LOADING, _GAINS),
        )

    def _cycles(self) -> dict[str, int]:
        config = self.config
        if config.detects:
            return {
                "worst latency, a frame's last sample in to its last result out": (
                    timing.burst_latency(config)
                ),
                "least interval between bursts": timing.burst_interval(config),
            }
        return {
            "worst latency, last sample in to last result out": timing.worst_latency(config),
            "worst latency of a tracked frame": timing.worst_latency(config, tracking=True),
            "worst interval between frames sent back to back": timing.worst_interval(config),
            "worst interval between tracked frames": timing.worst_interval(config, tracking=True),
        }

    def _driving(self) -> tuple[str, ...]:
        config = self.config
        if not config.detects:
            frames = (
                f"Send {config.frame} samples as one packet on `s_axis`. Each pilot must begin "
                f"from 0 to {config.max_delay} samples into it. A short frame is padded with zeros "
                "and a long one is cut; both are flagged. One further frame is taken in while one "
                "is worked on."
            )
            return frames, _CONVERTER
        times, rate = timing.stream_times(config), config.clock_mhz * 1e6 / config.cycles_per_sample
        rates = (
            f"The highest sample rate is one sample in {config.cycles_per_sample} cycles, which is "
            f"{format_rate(rate)} at {config.clock_mhz:g} MHz; the latencies below are for that "
            "rate. Up to it, with every output ready, `s_axis_tready` stays high. A faster stream "
            "is stalled and gives the same results. The highest burst rate is one in "
            f"{times.spacing} samples, or {rate / times.spacing:.0f} a second. A burst that comes "
            "sooner is dropped, and reported on `m_dropped`. The corrected stream is "
            f"{times.latency} samples late."
        )
        detection = (
            "A burst must begin with its pilots, and raise the mean magnitude "
            f"{config.detector_rise:g} times within {config.detector_window} samples. The first "
            f"{times.first_trigger} samples of a stream only teach the detector the level and DC."
        )
        return rates, detection, _CONVERTER
