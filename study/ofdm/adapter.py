"""The OFDM core's adapter for the studies."""

import math
from collections.abc import Mapping
from typing import Self

import numpy as np

from ...model import Status, pack_iq
from ...model.arrays import energy
from ...model.ofdm import OfdmConfig, Traffic
from ...model.ofdm.config import CORE_METHODS, METHODS
from ...model.ofdm.points import POINTS
from ...model.ofdm.scoring import at_port, by_true_packet, marked_starts, traffic_bound
from ..adapter import Errors, PointRange


class OfdmStudy:
    """The :class:`CoreStudy` of one configuration of the OFDM core."""

    points = POINTS
    methods = METHODS
    core_methods = CORE_METHODS
    snr_db = tuple(map(float, range(10, 45, 5)))
    links = cost = 1

    def __init__(self, config: OfdmConfig) -> None:
        self.config, scenario = config, config.scenario
        self.samples = config.antennas * (scenario.gap + config.preamble.length + scenario.payload)

    def with_method(self, method: str) -> Self:
        return type(self)(OfdmConfig.from_dict({"method": method}, base=self.config))

    def reference_of(self, method: str) -> str:
        return method

    def check_core(self, purpose: str) -> None:
        pass

    def warn(self) -> None:
        pass

    def draw(self, frames: int, snr_db: float, rng: np.random.Generator) -> Traffic:
        return self.config.draw(frames, snr_db, rng)

    def errors(self, drawn: Traffic, engine: str, method: str) -> Errors:
        from ...cosim import run_ofdm

        config = self.config
        corrected: list[np.ndarray] = []
        found = run_ofdm(
            engine,
            at_port(drawn),
            config,
            method=method,
            weights=1 / drawn.noise_variance,
            starts=marked_starts(config, drawn),
            corrected=corrected.append,
            full_scale=1.0,
            tune=False,
        )
        cfo, snr_db, status = (
            by_true_packet(config, drawn, found.start, values)[:, None]
            for values in (found.cfo, found.snr_db, found.status)
        )
        # The offset does not depend on the derotator, so its formats are tested by the noise: the
        # mean of what the core reports and of what is left in its corrected samples.
        left = _unrepeated(config, np.concatenate(corrected, axis=1), drawn.start)[:, None]
        reported = 10 ** (-snr_db / 10)
        return Errors(
            error={"cfo": cfo - drawn.cfo[:, None]},
            bound={"cfo": traffic_bound(config, drawn)[:, None]},
            sweeps=np.ones(cfo.shape, np.int64),
            status=np.nan_to_num(status, nan=Status.NO_SIGNAL).astype(np.int64),
            residual_power=np.nan_to_num((left + reported) / 2, nan=1.0),
        )

    def range_log(self, drawn: Traffic) -> Mapping[str, PointRange]:
        from ...model.ofdm.fixed import OfdmCoreModel

        model, words = OfdmCoreModel(self.config), pack_iq(at_port(drawn).T)
        model.process(words, np.isin(np.arange(len(words)), drawn.start), last=True)
        tables = {"phase": 0.5, "phasor": 1.0, "coefficient": self.worst_case()["coefficient"]}
        log = {point: (tables.get(point, 0.0), 0) for point in POINTS} | model.observed()
        return {point: PointRange(*each) for point, each in log.items()}

    def worst_case(self) -> Mapping[str, float]:
        swing = 2.0 if self.config.dc_window else 1.0
        return {
            "sample": 1.0,
            "filtered": swing,
            "correlation": 1.0,
            "coefficient": max(term.coefficient for term in self.config.terms),
            "phasor": 1.0,
            "corrected": swing * math.sqrt(2),
            **dict.fromkeys(("angle", "offset", "phase"), 0.5),
        }


def _unrepeated(config: OfdmConfig, corrected: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """The share of each packet's last field by which its corrected repetitions differ."""
    window = config.windows[-1]
    early = starts[:, None] + window.start + np.arange(window.pairs)
    a, b = corrected[:, early], corrected[:, early + window.period]
    b = -b if window.inverted else b
    total = (energy(a) + energy(b)).sum(axis=0)
    return np.divide(energy(a - b).sum(axis=0), total, out=np.ones_like(total), where=total > 0)
