"""Seeded random configurations of the cores."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TypeVar

import numpy as np
from numpy.random import Generator

from ...model import BasisConfig, Config, Format
from ...model.arrays import complex_normal
from ...model.basis.config import MAX_WAVEFORMS, TIMINGS
from ...model.basis.timing import worst_latency
from ...model.errors import InputError
from ...model.formats import OVERFLOWS, ROUNDINGS
from ...model.ofdm import OfdmConfig
from ...model.ofdm import config as ofdm
from ...model.ofdm.preamble import Field, Preamble
from ...model.pilots import hadamard_pilots, qpsk_pilots
from ...model.sage.config import CORE_METHODS, MAX_LENGTH, MAX_TRANSMITTERS, MIN_LENGTH
from ...model.sage.points import time_bits
from ...model.sage.schedule import MAX_BANK_REACH, longest_block

_BASIS_CYCLES = 6_000
_Item = TypeVar("_Item")
_Config = TypeVar("_Config", Config, OfdmConfig, BasisConfig)


def random_config(number: int, seed: int = 0) -> Config | OfdmConfig:
    """Any configuration that the product accepts. Every third number is of the OFDM core."""
    rng = np.random.default_rng([seed, number])
    name = f"random-{seed}-{number}"
    while True:
        with suppress(InputError):
            if number % 3 == 2:
                return _ofdm_options(_other_formats(_ofdm_core(rng, name), rng), rng)
            return _other_formats(_other_schedule(_main_core(rng, name), rng), rng)


def random_basis_config(number: int, seed: int = 0) -> BasisConfig:
    """A configuration of the basis core that runs in seconds. Every third number is a receiver."""
    rng = np.random.default_rng([seed, number, 1])
    # Drawn once, since a draw with many links is refused more often.
    links = _size(rng, 1, MAX_TRANSMITTERS, 1.3)
    while True:
        with suppress(InputError):
            config = _basis_core(rng, f"random-basis-{seed}-{number}", links, number % 3 == 2)
            if worst_latency(config) <= links * _BASIS_CYCLES:
                return _other_formats(config, rng)


def _pick(rng: Generator, items: Sequence[_Item]) -> _Item:
    return items[int(rng.integers(len(items)))]


def _size(rng: Generator, low: int, high: int, skew: float = 1.0) -> int:
    """A log-uniform size. A greater ``skew`` favours small ones, which build and run faster."""
    return int(low * ((high + 1) / low) ** (rng.random() ** skew))


def _pilots(rng: Generator) -> np.ndarray:
    length = _size(rng, MIN_LENGTH, MAX_LENGTH, 4)
    if rng.random() < 0.4:
        length = (1 << (length.bit_length() - 1)) + _pick(rng, (-1, 0, 0, 1))
    shape = _size(rng, 1, MAX_TRANSMITTERS), length
    qpsk, gaussian = qpsk_pilots(rng.integers(4, size=shape)), complex_normal(rng, shape)
    sparse = qpsk * (rng.random(shape) < 0.5)
    uneven = gaussian * rng.uniform(0.1, 1, (shape[0], 1))
    return _pick(rng, (hadamard_pilots(*shape), qpsk, gaussian, sparse, uneven))


def _main_core(rng: Generator, name: str) -> Config:
    sweeps = _size(rng, 1, 16)
    return Config(
        name=name,
        pilots=_pilots(rng),
        cfo_range=_pick(rng, (0.5, rng.uniform(0, 0.5), 10 ** rng.uniform(-4, -1))),
        method=_pick(rng, CORE_METHODS),
        max_sweeps=sweeps,
        search_sweeps=_size(rng, 1, sweeps),
        tracking_sweeps=_size(rng, 1, 16),
        tolerance=10 ** rng.uniform(-6, 0),
        antennas=_size(rng, 1, 256, 2),
        lanes=_size(rng, 1, 8, 4),
        logic_multiplier_bits=_pick(rng, (0, 0, _size(rng, 1, 18))),
    )


def _other_schedule(config: Config, rng: Generator) -> Config:
    """Draws a search, its block length and overlap, and keeps each that is accepted."""
    if rng.random() < 0.5:
        reach = rng.uniform(0.1, MAX_BANK_REACH) / (2 << time_bits(config.length))
        with suppress(InputError):
            config = config.replace(search="bank", search_block=0, cfo_range=min(reach, 0.125))
    block = 1 << int(rng.integers(longest_block(config.length, config.cfo_range).bit_length()))
    for change in ({"search_block": block}, {"overlap": bool(rng.random() < 0.6)}):
        with suppress(InputError):
            config = config.replace(**change)
    return config


def _basis_core(rng: Generator, name: str, links: int, detects: bool) -> BasisConfig:
    waveforms = _size(rng, 1, MAX_WAVEFORMS) * (rng.random() < 0.3)
    taps = _pick(rng, (0, *(_size(rng, 1, MAX_WAVEFORMS) for _ in range(3)))) * (not waveforms)
    shape = links * (waveforms or 1), _size(rng, MIN_LENGTH, 300)
    uneven = complex_normal(rng, shape) * (
        np.arange(shape[1]) < rng.uniform(0.4, 1.5, (shape[0], 1)) * shape[1]
    )
    sweeps = _size(rng, 2, 10)
    config = BasisConfig(
        name=name,
        pilots=_pick(rng, (qpsk_pilots(rng.integers(4, size=shape)), uneven)),
        cfo_range=min(10 ** rng.uniform(-1, 1) / shape[1], 0.5),
        max_delay=_pick(rng, (0, _size(rng, 1, 100), _size(rng, 1, 100))),
        taps=taps,
        early_taps=int(rng.integers(taps or 1)),
        waveforms=waveforms,
        offset_waveforms=int(rng.integers(waveforms + 1)),
        max_sweeps=sweeps,
        search_sweeps=_size(rng, 1, min(sweeps, 4)),
        correlators=_pick(rng, (0, _size(rng, 4, 24))),
        tolerance=10 ** rng.uniform(-2, 1),
        antennas=1 if detects else _size(rng, 1, 256, 2),
        timing=TIMINGS[detects],
        cycles_per_sample=_size(rng, 2, 200),
        detector_window=_pick(rng, (0, 4 << int(rng.integers(4)))),
        detector_rise=rng.uniform(1.25, 3),
    )
    return config.replace(shift_sweeps=int(rng.integers(config.shift_sweeps + 1)))


def _preamble(rng: Generator) -> Preamble:
    fields, end = [], 0
    for period in sorted(_size(rng, 4, 96) for _ in range(_size(rng, 1, 4))):
        length = int(period * rng.uniform(2, 6)) + int(rng.integers(48))
        fields.append(Field(start=end + _pick(rng, (0, 0, 5)), length=length, period=period))
        end = fields[-1].end
    waveform = complex_normal(rng, (end + _pick(rng, (0, 7)),))
    for each in fields:
        waveform[each.start : each.end] = np.resize(
            waveform[each.start : each.start + each.period], each.length
        )
    return _pick(
        rng,
        (
            Preamble.wifi(_pick(rng, (1, 1, 1.25, 2))),
            Preamble.repeated(_size(rng, 4, 256), _size(rng, 2, 20)),
            Preamble(fields=tuple(fields)),
            Preamble(fields=tuple(fields), waveform=waveform),
        ),
    )


def _ofdm_core(rng: Generator, name: str) -> OfdmConfig:
    return OfdmConfig(
        name=name,
        preamble=_preamble(rng),
        antennas=_size(rng, 1, ofdm.MAX_ANTENNAS, 2),
        method=_pick(rng, ofdm.CORE_METHODS),
        timing=_pick(rng, ("detect", "detect", "external")),
        dc_window=_pick(rng, (-1, -1, 0, 4 << int(rng.integers(5)))),
    )


def _ofdm_options(config: OfdmConfig, rng: Generator) -> OfdmConfig:
    """Tries the settings that only some preambles allow, and keeps each one that is accepted."""
    if config.preamble.waveform is None:
        fields = (replace(each, inverted=rng.random() < 0.3) for each in config.preamble.fields)
        config = config.replace(preamble=Preamble(fields=tuple(fields)), dc_window=config.dc_window)
    lost = int(config.preamble.fields[0].pairs * rng.uniform(0.2, 0.9))
    for change in ({"agc_samples": lost}, {"fold_check": True}):
        if rng.random() < 0.6:
            with suppress(InputError):
                config = config.replace(**change)
    return config


def _other_formats(config: _Config, rng: Generator) -> _Config:
    """Changes formats one key at a time, and keeps each change that is accepted."""
    share, reach = _pick(rng, (0.2, 0.6, 1.0)), _pick(rng, (2, 5, 12))

    def changed(old: Format, key: str) -> Format:
        step = int(rng.integers(-reach, reach + 1))
        match key:
            case "resolution":
                return old.with_width(old.width + step)
            case "range":
                return replace(old, width=old.width + round(step / 3))
            case "rounding":
                return replace(old, rounding=_pick(rng, ROUNDINGS))
            case _:
                return replace(old, overflow=_pick(rng, OVERFLOWS))

    for point in rng.permutation(list(config.formats)).tolist():
        for key in ("resolution", "range", "rounding", "overflow"):
            if rng.random() < share:
                with suppress(InputError):
                    config = config.with_formats({point: changed(config.formats[point], key)})
    return config
