"""The evaluator, which tests one link on the logarithms of its energies."""

from amaranth import Module, Mux, signed
from amaranth.lib.wiring import In, Out

from ...model.basis.config import BasisConfig
from ...model.basis.parameters import parameters_of
from ...model.basis.timing import EVALUATOR_LATENCY
from ...model.status import Status
from ..lib.block import Block, delay, register
from ..lib.logarithm import logarithm
from .canceller import energy_bits
from .projector import signal_bits
from .waveforms import GUIDE


class Evaluator(Block):
    """Gives a link's SNR and flags, and whether it has stopped moving.

    Ports:
        signal, residual, change, offset, guide: In, held for ``latency`` cycles.
        stayed: In, likewise: the link had a replica at the same delay before.
        snr, status, still: Out.
    """

    latency = EVALUATOR_LATENCY

    def __init__(self, config: BasisConfig) -> None:
        self._parameters = parameters_of(config)
        super().__init__(
            {
                "signal": In(signal_bits(config)),
                **dict.fromkeys(("residual", "change"), In(energy_bits(config))),
                "offset": In(signed(config.formats["offset"].width)),
                "guide": In(GUIDE),
                "stayed": In(1),
                "snr": Out(signed(12)),
                "status": Out(8),
                "still": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p, guide, offset = self._parameters, self.guide, delay(m, self.offset)
        signal, residual, change = (
            logarithm(m, f"log_{name}", getattr(self, name), wide=True)
            for name in ("signal", "residual", "change")
        )
        snr = register(m, "snr", register(m, "signal_level", signal + p.snr_unit) - residual)
        below = register(m, "below_presence", snr <= guide.presence)
        lost = register(m, "lost", below | register(m, "faint", signal <= p.faint))
        rival = register(m, "below_certainty", snr <= guide.certainty)
        outside = register(m, "too_high", offset > p.reach) | register(
            m, "too_low", offset < -p.reach
        )

        by_noise = register(m, "change_by_noise", change - residual)
        by_rounding = register(m, "change_by_rounding", change - signal)
        within = []
        for name, slack in (("still", 0), ("settled", p.unsettled)):
            tests = (
                register(m, f"{name}_in_noise", by_noise <= p.tolerance + slack),
                register(m, f"{name}_in_jitter", by_rounding <= p.jitter + slack),
                register(m, f"{name}_in_floor", change <= p.floor + slack),
            )
            within.append(register(m, name, self.stayed & (tests[0] | tests[1] | tests[2])))
        flags = Mux(within[1], 0, Status.NOT_CONVERGED.value) | Mux(rival, Status.RIVAL.value, 0)
        flags |= Mux(outside, Status.MISFIT.value, 0)
        m.d.comb += self.snr.eq(snr)
        m.d.sync += [
            self.status.eq(Mux(lost, Status.NO_SIGNAL.value, flags)),
            self.still.eq(Mux(lost, self.stayed, within[0])),
        ]
        return m
