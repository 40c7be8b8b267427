"""The PLLs of both FPGA families: their dividers for a clock, and their primitives."""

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
    """An EHXPLLL fed back from its primary output."""

    input_mhz: float
    input_divider: int
    feedback_divider: int

    @property
    def mhz(self) -> float:
        return self.input_mhz * self.feedback_divider / self.input_divider

    @property
    def output_divider(self) -> int:
        """Puts the VCO nearest the middle of its 400 to 800 MHz."""
        return min(range(1, 129), key=lambda divider: abs(divider * self.mhz - 600))

    @classmethod
    def choices(cls, input_mhz: float) -> list[Pll]:
        # The phase detector needs 3.125 MHz, and the clock network stops at 400 MHz.
        dividers = range(1, int(input_mhz / 3.125) + 1)
        every = (cls(input_mhz, down, up) for down in dividers for up in range(1, 81))
        return [pll for pll in every if pll.mhz <= 400]

    def connect(self, m: Module, pad: Any, clock: Signal, locked: Signal) -> None:
        m.submodules.oscillator = oscillator = io.Buffer("i", pad)
        m.submodules.pll = Instance(
            "EHXPLLL",
            a_FREQUENCY_PIN_CLKI=f"{self.input_mhz:g}",
            a_FREQUENCY_PIN_CLKOP=f"{self.mhz:g}",
            # The loop filter that Project Trellis's ecppll sets for every frequency.
            a_ICP_CURRENT="12", a_LPF_RESISTOR="8",
            a_MFG_ENABLE_FILTEROPAMP="1", a_MFG_GMCREF_SEL="2",
            p_CLKI_DIV=self.input_divider,
            p_CLKFB_DIV=self.feedback_divider,
            p_FEEDBK_PATH="CLKOP",
            p_CLKOP_ENABLE="ENABLED",
            p_CLKOP_DIV=self.output_divider,
            p_CLKOP_CPHASE=self.output_divider - 1,
            p_CLKOP_FPHASE=0,
            i_CLKI=oscillator.i, i_CLKFB=clock,
            i_RST=0, i_STDBY=0, i_PLLWAKESYNC=0, i_ENCLKOP=0,
            i_PHASESEL0=0, i_PHASESEL1=0, i_PHASEDIR=1, i_PHASESTEP=1, i_PHASELOADREG=1,
            o_CLKOP=clock, o_LOCK=locked,
        )  # fmt: skip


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
