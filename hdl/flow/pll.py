"""The PLLs of both FPGA families: their dividers for a clock, and their primitives."""

import math
from dataclasses import dataclass
from typing import Any, Protocol

from amaranth.hdl import Instance, Module, Signal
from amaranth.lib import io

from ...model.errors import InputError


class Pll(Protocol):
    @property
    def mhz(self) -> float: ...

    def connect(self, m: Module, pad: Any, clock: Signal, locked: Signal) -> None:
        """Add the primitive to ``m``, fed from the oscillator's ``pad``."""


@dataclass(frozen=True)
class Ecp5Pll:
    """An EHXPLLL fed back from its primary output, CLKOP.

    The datasheet wants the phase detector at 10 MHz or more, so CLKOP moves in coarse steps.
    (ecppll goes down to 3.125 MHz, but PLLs have failed to report lock below the limit.) The
    clocks between those steps come from the secondary output, CLKOS, which divides the same VCO.
    """

    input_mhz: float
    input_divider: int
    feedback_divider: int
    output_divider: int
    secondary_divider: int | None = None
    """None where CLKOP itself is the clock."""

    @property
    def primary_mhz(self) -> float:
        return self.input_mhz * self.feedback_divider / self.input_divider

    @property
    def vco_mhz(self) -> float:
        return self.primary_mhz * self.output_divider

    @property
    def mhz(self) -> float:
        return self.vco_mhz / (self.secondary_divider or self.output_divider)

    @classmethod
    def choices(cls, input_mhz: float) -> list[Pll]:
        """The best setting for each clock that can be made."""
        every = []
        for down in range(1, int(input_mhz / 10) + 1):
            step = input_mhz / down
            for ratio in range(math.ceil(400 / step), math.floor(800 / step) + 1):
                for divider in range(1, 129):
                    up, rest = divmod(ratio, divider)
                    dividers = (1, ratio, divider) if rest else (up, divider)
                    every.append(cls(input_mhz, down, *dividers))
        # One output before two, then the fastest phase detector, then the VCO nearest its middle.
        every.sort(key=lambda p: (bool(p.secondary_divider), p.input_divider, abs(p.vco_mhz - 600)))
        best = {round(pll.mhz, 6): pll for pll in reversed(every) if pll.mhz <= 400}
        return list(best.values())

    def connect(self, m: Module, pad: Any, clock: Signal, locked: Signal) -> None:
        m.submodules.oscillator = oscillator = io.Buffer("i", pad)
        feedback = Signal(name="pll_feedback") if self.secondary_divider else clock
        outputs = self._output("CLKOP", self.output_divider, feedback)
        if self.secondary_divider:
            outputs |= self._output("CLKOS", self.secondary_divider, clock)
        m.submodules.pll = Instance(
            "EHXPLLL",
            a_FREQUENCY_PIN_CLKI=f"{self.input_mhz:g}",
            # The loop filter that Project Trellis's ecppll sets for every frequency.
            a_ICP_CURRENT="12", a_LPF_RESISTOR="8",
            a_MFG_ENABLE_FILTEROPAMP="1", a_MFG_GMCREF_SEL="2",
            p_CLKI_DIV=self.input_divider,
            p_CLKFB_DIV=self.feedback_divider,
            p_FEEDBK_PATH="CLKOP",
            i_CLKI=oscillator.i, i_CLKFB=feedback,
            i_RST=0, i_STDBY=0, i_PLLWAKESYNC=0, i_ENCLKOP=0,
            i_PHASESEL0=0, i_PHASESEL1=0, i_PHASEDIR=1, i_PHASESTEP=1, i_PHASELOADREG=1,
            o_LOCK=locked, **outputs,
        )  # fmt: skip

    def _output(self, name: str, divider: int, net: Signal) -> dict[str, Any]:
        """The primitive's attribute, parameters and port for one output, with no phase shift."""
        return {
            f"a_FREQUENCY_PIN_{name}": f"{self.vco_mhz / divider:g}",
            f"p_{name}_ENABLE": "ENABLED",
            f"p_{name}_DIV": divider,
            f"p_{name}_CPHASE": divider - 1,
            f"p_{name}_FPHASE": 0,
            f"o_{name}": net,
        }


@dataclass(frozen=True)
class Ice40Pll:
    """An SB_PLL40_PAD with simple feedback, for an oscillator of 10 to 17 MHz."""

    input_mhz: float
    feedback_divider: int
    output_shift: int

    @property
    def mhz(self) -> float:
        return self.input_mhz * self.feedback_divider / 2**self.output_shift

    @classmethod
    def choices(cls, input_mhz: float) -> list[Pll]:
        vco = [up for up in range(1, 129) if 533 <= input_mhz * up <= 1066]
        every = (cls(input_mhz, up, shift) for up in vco for shift in range(1, 7))
        return [pll for pll in every if 16 <= pll.mhz <= 275]

    def connect(self, m: Module, pad: Any, clock: Signal, locked: Signal) -> None:
        m.submodules.pll = Instance(
            "SB_PLL40_PAD",
            p_FEEDBACK_PATH="SIMPLE", p_FILTER_RANGE=1,
            p_DIVR=0, p_DIVF=self.feedback_divider - 1, p_DIVQ=self.output_shift,
            i_PACKAGEPIN=pad.io, i_RESETB=1, i_BYPASS=0,
            o_PLLOUTGLOBAL=clock, o_LOCK=locked,
        )  # fmt: skip


def choose_pll(choices: list[Pll], clock_mhz: float) -> Pll:
    """The slowest setting that is not below ``clock_mhz``, so that a stated throughput holds."""
    fast_enough = [pll for pll in choices if pll.mhz >= clock_mhz - 1e-6]
    if not fast_enough:
        most = max(pll.mhz for pll in choices)
        raise InputError(
            f"the board's PLL reaches {most:g} MHz, not {clock_mhz:g}: lower clock_mhz"
        )
    return min(fast_enough, key=lambda pll: pll.mhz)
