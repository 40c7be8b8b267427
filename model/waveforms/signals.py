"""The signal behind each named waveform, as a function of the waveform's arguments."""

from collections.abc import Callable, Sequence
from typing import TypedDict, Unpack

import numpy as np

from ..errors import InputError
from . import sequences, shaping
from .sequences import Taps, bipolar, bits_of
from .shaping import Signal

# LTE's normal cyclic prefix and NR's, as a share of the symbol.
_PREFIX = 144 / 2048
MAX_VALUES = 1 << 22


class _Pulse(TypedDict):
    """The arguments that every sequence takes."""

    shift: int
    repeat: int
    rolloff: float | None
    span: int


def _chips(values: np.ndarray, plain: Callable[[np.ndarray], Signal], pulse: _Pulse) -> Signal:
    """A sequence under its ``plain`` pulse, or under a root-raised cosine if it has a roll-off."""
    shift, repeat, rolloff = pulse["shift"], pulse["repeat"], pulse["rolloff"]
    if shift >= len(values):
        raise InputError(f"shift must be less than the length, {len(values)}, not {shift}")
    if len(values) * repeat > MAX_VALUES:
        raise InputError(f"it has {len(values) * repeat:,} chips; the limit is {MAX_VALUES:,}")
    values = np.tile(np.roll(values, -shift), repeat)
    if rolloff is None:
        return plain(values)
    return shaping.root_raised_cosine(values, rolloff, pulse["span"])


def zadoff_chu(length: int, root: int, **pulse: Unpack[_Pulse]) -> Signal:
    return _chips(sequences.zadoff_chu(length, root), shaping.band_limited, pulse)


def m_sequence(
    degree: int, taps: Taps | None, state: Sequence[int] | None, **pulse: Unpack[_Pulse]
) -> Signal:
    return _chips(bipolar(sequences.m_sequence(degree, taps, state)), shaping.rectangular, pulse)


def gold(
    degree: int, index: int, taps: Taps | None, taps2: Taps | None, **pulse: Unpack[_Pulse]
) -> Signal:
    return _chips(bipolar(sequences.gold(degree, index, taps, taps2)), shaping.rectangular, pulse)


def gps_l1ca(prn: int, repeat: int) -> Signal:
    chips = np.tile(bipolar(sequences.gps_ca(prn)), repeat)
    return shaping.rectangular(chips)._replace(symbol_rate=1.023e6)


def _lte_symbol(values: np.ndarray) -> Signal:
    """Half of the values on either side of an empty subcarrier at DC."""
    return shaping.subcarriers(np.insert(values, 31, 0) / np.sqrt(62), -31, 1, _PREFIX)


def lte_sync(cell: int, subframe: int) -> Signal:
    symbols = sequences.lte_sss(cell, subframe), sequences.lte_pss(cell % 3)
    return shaping.in_turn([_lte_symbol(each) for each in symbols])._replace(symbol_rate=15e3)


def lte_pss(sector: int) -> Signal:
    return _lte_symbol(sequences.lte_pss(sector))._replace(symbol_rate=15e3)


def nr_pss(sector: int, spacing: float) -> Signal:
    # The PSS takes subcarriers 56 to 182 of the block's 240, and the block's centre is 120.
    symbol = shaping.subcarriers(sequences.nr_pss(sector) / np.sqrt(127), -64, 1, _PREFIX)
    return symbol._replace(bandwidth=128, symbol_rate=spacing)


def ble(address: int, phy: float) -> Signal:
    # The preamble alternates, for 8 microseconds, and begins with the address's first bit.
    preamble = (np.arange(round(8e-6 * phy)) + address) % 2
    levels = -bipolar(np.concatenate([preamble, bits_of(address, 32)]))
    return shaping.gaussian_fsk(levels, 0.5, 0.5)._replace(symbol_rate=phy)


def ieee_802_15_4(sfd: bool) -> Signal:
    symbols = [0] * 8 + [0x7, 0xA] * sfd
    chips = -bipolar(np.concatenate([sequences.oqpsk_chips(each) for each in symbols]))
    return shaping.half_sine_oqpsk(chips)._replace(symbol_rate=2e6)


def ieee_802_11(width: float) -> Signal:
    from ..ofdm.preamble import Preamble

    samples = Preamble.wifi().waveform
    assert samples is not None
    # Each field is two periods of 64 samples, after a prefix of half a period.
    fields = []
    for first in (32, 192):
        tones = np.fft.fft(samples[first : first + 64])[np.arange(-26, 27)] / 64
        fields.append(shaping.subcarriers(tones, -26, 64, 32)._replace(duration=160))
    return shaping.in_turn(fields)._replace(symbol_rate=width)


def lora(sf: int, bandwidth: float, upchirps: int, sync: int | None) -> Signal:
    chips = 1 << sf
    down = shaping.chirp(chips, down=True)
    if sync is None:
        word = [Signal(np.zeros_like, 2 * chips)]
    else:
        word = [shaping.chirp(chips, 8 * nibble % chips) for nibble in divmod(sync, 16)]
    parts = [*[shaping.chirp(chips)] * upchirps, *word, down, down]
    whole = shaping.in_turn([*parts, down._replace(duration=chips / 4)])
    return whole._replace(symbol_rate=bandwidth)


def _are_bits(values: np.ndarray) -> bool:
    return bool(np.isin(values, (0, 1)).all())


def rrc(symbols: np.ndarray, rolloff: float, span: int, modulation: str | None) -> Signal:
    if _are_bits(symbols):
        symbols = bipolar(np.real(symbols))
        if modulation == "qpsk":
            if len(symbols) % 2:
                raise InputError(f"qpsk needs an even number of bits, not {len(symbols)}")
            symbols = (symbols[0::2] + 1j * symbols[1::2]) / np.sqrt(2)
    elif modulation is not None:
        raise InputError("modulation is for bits, but these values are not all 0 or 1")
    return shaping.root_raised_cosine(symbols, rolloff, span)


def gfsk(symbols: np.ndarray, bt: float, index: float) -> Signal:
    if np.imag(symbols).any():
        raise InputError("it takes bits, or real frequency levels such as ±1 and ±3")
    levels = -bipolar(np.real(symbols)) if _are_bits(symbols) else np.real(symbols)
    return shaping.gaussian_fsk(levels, bt, index)
