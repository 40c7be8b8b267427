"""A configuration as run-time values, so that one compiled model serves every configuration."""

from typing import NamedTuple

import numpy as np

from ...arith.cordic import cordic_program
from ...arith.fast.divider import Divider, make_divider
from ...arith.fast.nco import packed_circle
from ...arith.fast.quantiser import Quantiser, make_quantiser
from ...iq import SAMPLE_PORT
from ..config import Config
from ..fixed.bank import BETWEEN_BINS, BankParameters, bank_parameters, weight_table
from ..fixed.canceller import CancellerParameters, canceller_parameters
from ..fixed.convergence import ConvergenceParameters, convergence_parameters
from ..fixed.correlator import CorrelatorParameters, correlator_parameters
from ..fixed.lane import CORDIC_GUARD, cordic_size
from ..fixed.newton import NewtonParameters, newton_parameters, step_fraction
from ..fixed.search import SearchParameters, fft_size, search_parameters, twiddle_table
from ..points import point_index, slope_boost, time_bits
from ..ports import GAIN_FRACTION, PILOT_PORT, RESIDUAL_FRACTION
from ..schedule import bank_pilot


class Canceller(NamedTuple):
    weighted: Quantiser
    replica: Quantiser
    residual: Quantiser
    error: Quantiser
    shifts: CancellerParameters


class Correlator(NamedTuple):
    rotated: Quantiser
    product: Quantiser
    ramp: Quantiser
    shifts: CorrelatorParameters


class Search(NamedTuple):
    load: Quantiser
    butterfly: Quantiser
    twiddle_fraction: int
    twiddles: np.ndarray
    """``[stages, 2, size / 2]``, in the order in which the butterflies run."""
    place: np.ndarray
    """Where each bin ends up."""
    grid: SearchParameters


class Bank(NamedTuple):
    length: int
    block: int
    pilot: Quantiser
    mean: Quantiser
    weights: np.ndarray
    """``[blocks, 2, bins]``, from the lowest bin up. It is empty when the search is an FFT."""
    between: Divider
    grid: BankParameters


class Newton(NamedTuple):
    moment_shift: int
    moment: Quantiser
    slope: Quantiser
    curvature: Quantiser
    step: Divider
    offset: Quantiser
    shifts: NewtonParameters


class Parameters(NamedTuple):
    """The parameters of a lane and of each of its blocks."""

    expanded: bool
    has_bank: bool
    overlap: bool
    search_sweeps: int
    max_sweeps: int
    tracking_sweeps: int
    sample: Quantiser
    pilot: Quantiser
    offset_width: int
    phase_bits: int
    circle: np.ndarray
    canceller: Canceller
    correlator: Correlator
    search: Search
    bank: Bank
    newton: Newton
    convergence: ConvergenceParameters
    gain: Divider
    slope_boost: int
    centre_shift: int
    centre_mask: int
    program: np.ndarray
    angle_bits: int
    channel: Quantiser
    channel_shift: int
    energy_shift: int


def _bit_reversed(bits: int) -> np.ndarray:
    return np.array([int(f"{k:0{bits}b}"[::-1], 2) for k in range(1 << bits)])


def _make_bank(config: Config) -> Bank:
    f, coarse, weights = config.formats, bank_pilot(config.formats), np.zeros((0, 2, 0), np.int64)
    if config.has_bank:
        table = weight_table(config).swapaxes(1, 2)
        weights = np.concatenate([table[..., :0:-1], table * [[1], [-1]]], axis=-1)
    summed = f["residual"].fraction + coarse.fraction + config.search_block.bit_length() - 1
    return Bank(
        length=config.length,
        block=config.search_block,
        pilot=make_quantiser(f["pilot"].fraction, coarse),
        mean=make_quantiser(summed * config.has_bank, f["search"], point_index("search")),
        weights=np.ascontiguousarray(weights),
        between=make_divider(1, BETWEEN_BINS),
        grid=bank_parameters(config),
    )


def make_parameters(config: Config) -> Parameters:
    f, span, size = config.formats, time_bits(config.length), fft_size(config)
    fraction = {point: each.fraction for point, each in f.items()}
    bits, table = size.bit_length() - 1, twiddle_table(size, f["twiddle"])
    twiddles = [
        table[np.resize(_bit_reversed(stage), size // 2) << (bits - 1 - stage)].T
        for stage in range(1, bits)
    ]
    iterations, angle_bits = cordic_size(config)
    canceller, newton = canceller_parameters(config), newton_parameters(config)

    def into(point: str, source: int) -> Quantiser:
        return make_quantiser(source, f[point], point_index(point))

    return Parameters(
        expanded=config.expanded,
        has_bank=config.has_bank,
        overlap=config.overlap,
        search_sweeps=config.search_sweeps,
        max_sweeps=config.max_sweeps,
        tracking_sweeps=config.tracking_sweeps,
        sample=into("sample", SAMPLE_PORT.fraction),
        pilot=into("pilot", PILOT_PORT.fraction),
        offset_width=f["offset"].width,
        phase_bits=f["phase"].width,
        circle=packed_circle(f["phase"].width, f["phasor"]),
        canceller=Canceller(
            weighted=into("weighted", fraction["gain"] + fraction["pilot"]),
            replica=into("replica", fraction["weighted"] + fraction["phasor"]),
            residual=into("residual", canceller.fraction),
            error=into("error", canceller.fraction),
            shifts=canceller,
        ),
        correlator=Correlator(
            rotated=into("rotated", fraction["pilot"] + fraction["phasor"]),
            product=into("product", fraction["residual"] + fraction["rotated"]),
            ramp=into("ramp", fraction["product"] + span),
            shifts=correlator_parameters(config),
        ),
        search=Search(
            load=into("search", fraction["product"] + config.search_block.bit_length() - 1),
            butterfly=into("search", fraction["search"] + fraction["twiddle"] + 1),
            twiddle_fraction=fraction["twiddle"],
            twiddles=np.ascontiguousarray(twiddles),
            place=_bit_reversed(bits),
            grid=search_parameters(config),
        ),
        bank=_make_bank(config),
        newton=Newton(
            moment_shift=fraction["moment"] + 2,
            moment=into("moment", fraction["moment"] + 2),
            slope=into("slope", 2 * fraction["moment"]),
            curvature=into("curvature", 2 * fraction["moment"]),
            step=make_divider(step_fraction(config), f["step"], point_index("step")),
            offset=into("offset", fraction["offset"] + newton.offset_shift),
            shifts=newton,
        ),
        convergence=convergence_parameters(config),
        gain=make_divider(0, f["gain"], point_index("gain")),
        slope_boost=slope_boost(config.method),
        centre_shift=span + 1 - fraction["gain"],
        centre_mask=(1 << span) - 1,
        program=cordic_program(iterations, angle_bits),
        angle_bits=angle_bits,
        channel=into("channel", fraction["gain"] + CORDIC_GUARD),
        channel_shift=GAIN_FRACTION - fraction["channel"],
        energy_shift=RESIDUAL_FRACTION - 2 * fraction["error"],
    )
