"""The boards, and a design's clock, reset and pins on each."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from amaranth.hdl import ClockDomain, Elaboratable, Instance, Module, Signal
from amaranth.lib import io
from amaranth.lib.cdc import FFSynchronizer
from amaranth_boards.icebreaker import ICEBreakerPlatform
from amaranth_boards.ulx3s import ULX3S_25F_Platform, ULX3S_85F_Platform

from ...model.errors import InputError
from ...model.util.settings import suggestion
from .floorplan import ECP5_85F_ROWS, Rows
from .pll import Ecp5Pll, Ice40Pll, Pll, choose_pll


@dataclass(frozen=True)
class Family:
    """What differs between the ECP5 and the iCE40 in the flow."""

    name: str
    synthesis: str
    """The Yosys commands for the module ``{top}``."""
    packer: str
    routed: str
    """The suffix of nextpnr's output."""
    bitstream: str
    """The suffix of the packer's output."""
    models: str
    """The Yosys command that reads simulation models of the cells."""
    plls: Callable[[float], list[Pll]]
    sites: Mapping[str, str]
    """The resource that each of nextpnr's cell types counts as."""
    cells: Mapping[str, tuple[str, int]]
    """The resource, and how much of it, that each of Yosys's cell types takes, by prefix."""

    @property
    def placer(self) -> str:
        return f"nextpnr-{self.name}"


ECP5 = Family(
    name="ecp5",
    # Functions wider than a LUT4 cost many of them. And nextpnr spends four LUT4 on the ends of
    # each carry chain, so short sums are made of plain logic.
    synthesis="synth_ecp5 -nowidelut -top {top} -run :map_gates; techmap t:$alu r:Y_WIDTH<=6 %i; "
    "synth_ecp5 -nowidelut -top {top} -run map_gates:",
    packer="ecppack",
    routed="config",
    bitstream="bit",
    models="read_verilog +/ecp5/cells_sim.v; delete DP16KD",
    plls=Ecp5Pll.choices,
    sites={"TRELLIS_COMB": "lut4", "TRELLIS_FF": "ff", "MULT18X18D": "dsp", "DP16KD": "bram"},
    cells={
        "LUT4": ("lut4", 1),
        "CCU2C": ("lut4", 2),
        "TRELLIS_DPR16X4": ("lut4", 6),
        "TRELLIS_FF": ("ff", 1),
        "MULT18X18D": ("dsp", 1),
        "DP16KD": ("bram", 1),
    },
)
ICE40 = Family(
    name="ice40",
    synthesis="synth_ice40 -dsp -top {top}",
    packer="icepack",
    routed="asc",
    bitstream="bin",
    models="read_verilog -DNO_ICE40_DEFAULT_ASSIGNMENTS +/ice40/cells_sim.v",
    plls=Ice40Pll.choices,
    sites={"ICESTORM_LC": "lut4", "ICESTORM_DSP": "dsp", "ICESTORM_RAM": "bram"},
    cells={
        "SB_LUT4": ("lut4", 1),
        "SB_DFF": ("ff", 1),
        "SB_MAC16": ("dsp", 1),
        "SB_RAM40_4K": ("bram", 1),
    },
)
FAMILIES = (ECP5, ICE40)


@dataclass(frozen=True)
class Board:
    name: str
    platform: Any
    family: Family
    loader_name: str
    """What openFPGALoader calls the board."""
    green_led: int
    red_led: int
    larger: str = ""
    """The board to suggest when a design does not fit."""
    dsp_rows: Rows = ()
    """The sites of its DSP blocks, if a large design's are to be fixed beforehand."""

    def plls(self) -> list[Pll]:
        """Every setting of the PLL."""
        return self.family.plls(self.platform().default_clk_frequency / 1e6)

    def pll(self, clock_mhz: float) -> Pll:
        return choose_pll(self.plls(), clock_mhz)


BOARDS = {
    board.name: board
    for board in (
        Board("ulx3s-25f", ULX3S_25F_Platform, ECP5, "ulx3s", 2, 0, "ulx3s-85f"),
        Board("ulx3s-85f", ULX3S_85F_Platform, ECP5, "ulx3s", 2, 0, dsp_rows=ECP5_85F_ROWS),
        Board("icebreaker", ICEBreakerPlatform, ICE40, "ice40_generic", 1, 0, "ulx3s-25f"),
    )
}


def find_board(name: str) -> Board:
    if name not in BOARDS:
        raise InputError(f"there is no board {name!r}; {suggestion(name, BOARDS)}")
    return BOARDS[name]


class Top(Elaboratable):
    """A Verilog ``module`` with the ports of :class:`BoardPins`, on a board's pins and PLL."""

    def __init__(self, module: str, board: Board, pll: Pll) -> None:
        self._module, self._board, self._pll = module, board, pll

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.domains.sync = sync = ClockDomain(reset_less=True)
        locked, running = Signal(), Signal()
        self._pll.connect(m, platform.request(platform.default_clk, dir="-"), sync.clk, locked)
        m.submodules.lock = FFSynchronizer(locked, running)
        in_reset = Signal(init=1)
        m.d.sync += in_reset.eq(~running)

        uart = platform.request("uart", dir="-")
        m.submodules.rx = rx = io.Buffer("i", uart.rx)
        tx, passed, failed = Signal(), Signal(), Signal()
        m.submodules.design = Instance(
            self._module, i_clk=sync.clk, i_rst=in_reset, i_rx=rx.i,
            o_tx=tx, o_passed=passed, o_failed=failed,
        )  # fmt: skip
        outputs: dict[str, tuple[Any, Any]] = {
            "tx": (uart.tx, tx),
            "green": (platform.request("led", self._board.green_led, dir="-"), passed),
            "red": (platform.request("led", self._board.red_led, dir="-"), failed),
        }
        if ("esp32", 0) in platform.resources:
            _pull_up_esp32_gpio0(m, platform.request("esp32", dir="-"))
        for name, (pad, value) in outputs.items():
            m.submodules[name] = buffer = io.Buffer("o", pad)
            m.d.comb += buffer.o.eq(value)
        return m


def _pull_up_esp32_gpio0(m: Module, esp32: Any) -> None:
    """Keep the ULX3S's ESP32 from taking over the FPGA's configuration, on any revision.

    It does that when its GPIO0 is low, and the FPGA pulls unused pins down. Up to v3.0.8, whose
    names amaranth-boards uses, GPIO0 is L2 and F1 is the ESP32's enable. From v3.1.6, GPIO0 is F1
    and L2 is GPIO22. Both pins are therefore inputs with a pull-up. Neither is driven, since the
    ESP32 may drive GPIO22 and a jumper may ground the enable.
    """
    for name, pad in {"esp32_l2": esp32.gpio0, "esp32_f1": esp32.en}.items():
        m.submodules[name] = io.Buffer("i", io.SingleEndedPort(pad.io, direction="i"))
