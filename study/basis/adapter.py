"""The basis core's adapter for the studies."""

import math
from collections.abc import Mapping
from typing import Self

import numpy as np

from ...model import Frames, pack_iq, unpack_iq
from ...model.arrays import wrap_cycles
from ...model.basis.bursts import Bursts, draw_bursts
from ...model.basis.config import BasisConfig
from ...model.basis.reference import float_reference
from ...model.basis.scaling import scale_frames
from ...model.sage.methods import DEFAULT_METHOD
from ..adapter import Claims, Errors, PointRange

TWO_BIT = f"{DEFAULT_METHOD} two-bit"
"""The name of float with the core's coarse search and a receiver's own frames."""
_ROOT2 = math.sqrt(2)


class BasisStudy:
    """The :class:`CoreStudy` of one configuration of the basis core.

    Its float engine is the core's own schedule and basis. For a receiver it is told where each
    burst's frame begins.
    """

    methods = core_methods = (DEFAULT_METHOD,)
    snr_db = (10.0, 20.0, 30.0)

    def __init__(self, config: BasisConfig) -> None:
        self.config, self.points, self.links = config, config.points, config.transmitters
        self.samples, self.cost = config.frame, 4

    def with_method(self, method: str) -> Self:
        return self

    def reference_of(self, method: str) -> str:
        return TWO_BIT if self.config.delays > 1 else method

    def check_core(self, purpose: str) -> None:
        """The core is made for every scenario."""

    def warn(self) -> None:
        # Pilots that do not fit the pulse are refused here, and not by each worker.
        if not self.config.waveforms:
            self.config.scenario.pulse.symbols_of(self.config.pilots)

    def draw(self, frames: int, snr_db: float, rng: np.random.Generator) -> Frames | Bursts:
        if self.config.detects:
            return draw_bursts(self.config, frames, snr_db, rng)
        return self.config.draw_with(rng, frames, snr_db)

    def errors(self, drawn: Frames | Bursts, engine: str, method: str) -> Errors:
        from ...cosim.engines import fit_frames, open_core

        config, frames = self.config, drawn.frames if isinstance(drawn, Bursts) else drawn
        if isinstance(drawn, Bursts) and engine != "float":
            with open_core(engine, config) as core:
                received = core.process(pack_iq(drawn.stream), last=True)
            fitted, gain = drawn.matched(received.results, config), drawn.gain
            # The offsets do not depend on the corrected stream, so its rounding counts as noise.
            at = drawn.starts[:, None] + np.arange(config.length)
            wrong = np.abs(unpack_iq(received.words[at])) - np.abs(drawn.stream[at])
            added = 2 * np.mean(wrong**2, axis=1)
        elif method == TWO_BIT:
            rows, gain = self._as_cut(drawn)
            fitted, added = float_reference(rows, config, two_bit=True), 0.0
        else:
            rows, gain = self._at_the_port(frames)
            fitted, added = fit_frames(engine, rows, config), 0.0
        status = fitted.status[:, None]
        return Errors(
            error={"cfo": wrap_cycles(fitted.cfo[:, None] - frames.cfo)},
            bound={"cfo": frames.bound.cfo},
            sweeps=fitted.sweeps[:, None],
            status=np.bitwise_or.reduce(status, axis=-1),
            residual_power=((fitted.noise_variance(config).mean(axis=1) + added) / gain**2)[
                :, None
            ],
            claims=Claims(frames.channel != 0, status, fitted.cfo_std(config)[:, None]),
        )

    def _as_cut(self, drawn: Frames | Bursts) -> tuple[np.ndarray, np.ndarray | float]:
        from ...model.fixed import BasisModel, ReceiverModel

        if isinstance(drawn, Frames):
            return self._at_the_port(drawn)
        received = ReceiverModel(BasisModel(self.config)).process(pack_iq(drawn.stream), last=True)
        return drawn.framed(received.results, self.config), drawn.gain

    def _at_the_port(self, frames: Frames) -> tuple[np.ndarray, np.ndarray]:
        assert frames.input_gain is not None
        samples = frames.samples * frames.input_gain[..., None]
        return scale_frames(samples, self.config, full_scale=1.0).rows, frames.input_gain[:, 0]

    def range_log(self, drawn: Frames | Bursts) -> Mapping[str, PointRange]:
        from ...model.basis.fast.core import BasisModel
        from ...model.basis.fixed.receiver import ReceiverModel

        model, log = BasisModel(self.config, observe=True), {}
        if isinstance(drawn, Bursts):
            receiver = ReceiverModel(model)
            receiver.process(pack_iq(drawn.stream), last=True)
            log = {point: PointRange(*each) for point, each in receiver.path.observed().items()}
        else:
            model.run(pack_iq(self._at_the_port(drawn)[0]))
        return log | {p: PointRange(use.peak, use.overflows) for p, use in model.points().items()}

    def worst_case(self) -> Mapping[str, float]:
        """Each bound assumes that the points before it obey their overflow rules."""
        config, basis = self.config, self.config.basis
        limit = {point: 2.0 ** (each.integer - 1) for point, each in config.formats.items()}
        reach = {
            **dict.fromkeys(("sample", "phasor"), 1.0),
            **dict.fromkeys(("pilot", "filtered", "ramp"), 2.0),
            **dict.fromkeys(("phase", "offset"), 0.5),
            "residual": limit["residual"] + limit["replica"],
            "product": _ROOT2 * limit["residual"],
            "gain": _ROOT2 * limit["product"] * math.sqrt(basis.window / 2**config.energy_bits),
            "weighted": 4 * basis.count * limit["gain"],
            "replica": _ROOT2 * limit["weighted"],
            "moment": limit["ramp"] * limit["replica"],
            "step": math.inf,
            "error": max(limit["residual"], 2 * limit["replica"]),
            "corrected": _ROOT2,
        }
        return {point: reach[point] for point in config.formats}
