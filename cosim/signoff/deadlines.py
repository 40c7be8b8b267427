"""The cycle counts that each core declares. ``verify`` reports time, but does not judge it."""

from collections.abc import Mapping

import numpy as np

from ...hdl.adapter import hardware_of
from ...model import Config
from ...model.axis import Trace, records
from ...model.ofdm import OfdmConfig
from ...model.ofdm.ports import PACKET
from ...model.sage.timing import worst_interval, worst_latency
from ...vectors.adapter import stimulus_of


class Deadlines:
    def __init__(self, config: Config | OfdmConfig) -> None:
        self._traffic = stimulus_of(config)
        if isinstance(config, Config):
            self._measure = self._traffic.timing
            self._declared = {
                "latency_cycles": worst_latency(config),
                "interval_cycles": worst_interval(config),
            }
        else:
            self._measure = self._sample_delay
            delay, _, self._spacing = hardware_of(config).describe().cycles.values()
            self._declared = {"sample_delay": delay}

    def missed(self, case: str, trace: Trace) -> str:
        """What took too long in a script that was played to its end, if anything did."""
        return "; ".join(
            f"{name} is {cycles}, and {self._declared[name]} is declared"
            for name, cycles in self._measure(case, trace).items()
            if cycles > self._declared[name]
        )

    def _sample_delay(self, case: str, trace: Trace) -> Mapping[str, int]:
        """Declared only for packets so far apart that the stream need not wait."""
        starts = records(trace["m_packet"].beats, PACKET)["start"].astype(np.int64)
        if case != "latency" or (np.diff(starts) < self._spacing).any():
            return {}
        return {"sample_delay": int((trace["m_axis"].cycles - trace["s_axis"].cycles).max())}
