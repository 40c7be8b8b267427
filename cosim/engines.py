"""One call for each core, which runs it on any of the engines: float, fixed, rtl or board."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..model.basis.config import BasisConfig
from ..model.basis.decode import decode
from ..model.basis.reference import float_reference as basis_reference
from ..model.basis.scaling import Fitted, scale_frames
from ..model.cores import ENGINES, AnyConfig, adapter_class
from ..model.errors import InputError
from ..model.iq import pack_iq
from ..model.links.result import LinkEstimate
from ..model.ofdm import OfdmConfig, Packets, find_packets, preset
from ..model.ofdm.config import METHODS
from ..model.ofdm.estimators import Weights
from ..model.ofdm.source import SampleSource, as_source
from ..model.sage.config import CORE_METHODS, Config
from ..model.sage.reference import float_reference
from ..model.sage.result import Estimate
from ..model.sage.scaling import check_tracking, estimate_through
from ..model.status import Status
from ..model.util.settings import check_choice
from ..vectors.adapter import stimulus_of
from .sim.harness import own_harness


@contextmanager
def open_core(
    engine: str, config: AnyConfig, port: str | None = None, **options: object
) -> Iterator[Any]:
    """The core of an integer engine, words in and words out. ``options`` are for its model."""
    adapter = adapter_class("cosim", "Engine", config)
    if engine == "fixed":
        yield adapter.model(config, **options)
    elif engine == "rtl":
        with own_harness(config) as harness:
            yield adapter(config, harness)
    elif not port:
        raise InputError("the board engine needs its serial port: --port DEVICE")
    else:
        from .board.engine import BoardLink, BoardTransport

        with BoardLink(port, config) as link:
            yield adapter(config, BoardTransport(link, stimulus_of(config).streams))


def check_engine(engine: str, method: str | None, track: bool) -> None:
    """Refuse an unknown engine, and what that engine cannot do."""
    check_choice("engine", engine, ENGINES)
    if engine == "float" and track:
        raise InputError("tracking is done by the core: use the fixed, rtl or board engine")
    if engine != "float" and method is not None:
        check_choice(f"the method of the {engine} engine", method, CORE_METHODS)


def run_engine(
    engine: str,
    samples: ArrayLike,
    config: Config | BasisConfig,
    *,
    method: str | None = None,
    level_db: float = 0.0,
    full_scale: float | None = None,
    track: bool = False,
    port: str | None = None,
) -> Estimate:
    """Estimate every link's offset and gain on one of :data:`ENGINES`.

    Args:
        engine: ``float`` is the reference, ``fixed`` the bit-accurate model, ``rtl`` the
            Verilated core, and ``board`` the core behind a serial port.
        samples: ``[samples]``, ``[antennas, samples]`` or ``[frames, antennas, samples]``.
        config: ``float`` takes its pilots and range and, for its own method, its sweep limits.
        method: By default the configuration's. Another one brings its default sweep limits.
        level_db: Added to the level at the core's input. ``float`` has no level.
        full_scale: The input value at the port's full scale. Without it, each frame is scaled to
            the nominal level.
        track: Start each frame from its antenna's offsets in the frame before. Not for ``float``.
        port: The board's serial device.

    Returns:
        For the basis core a ``LinkEstimate``, with the core's own flags and deviations.
    """
    check_engine(engine, method, track)
    if isinstance(config, BasisConfig):
        check_choice("the method of the basis core", method or config.method, (config.method,))
        return run_basis(engine, samples, config, level_db, full_scale, track, port)
    if engine == "float":
        return float_reference(samples, config, method)
    if method not in (None, config.method):
        config = Config.from_dict({"method": method}, base=config)

    # The core is opened last, so that bad samples are refused before anything is compiled.
    def run(words: np.ndarray, antenna: np.ndarray, tracked: np.ndarray) -> np.ndarray:
        with open_core(engine, config, port) as core:
            return core.run(words, antenna, tracked)

    return estimate_through(
        run, samples, config, level_db=level_db, full_scale=full_scale, track=track
    )


def fit_frames(
    engine: str, rows: np.ndarray, config: BasisConfig, antennas: int = 0, port: str | None = None
) -> Fitted:
    """Run the basis core on ``[frames, frame]``; so many ``antennas`` take turns, tracked."""
    if engine == "float":
        return basis_reference(rows, config)
    with open_core(engine, config, port) as core:
        results = core.run(pack_iq(rows), np.arange(len(rows)) % (antennas or 1), antennas > 0)
    return Fitted.of_results(results, config)


def run_basis(
    engine: str,
    samples: ArrayLike,
    config: BasisConfig,
    level_db: float = 0.0,
    full_scale: float | None = None,
    track: bool = False,
    port: str | None = None,
) -> LinkEstimate:
    """:func:`run_engine` for the basis core. A receiver's settings serve for frames too."""
    if config.detects and engine == "board":
        raise InputError("that board holds a receiver, which finds its own frames: give --find")
    config = config.framed()
    rows, gain, spoilt, shape = scale_frames(samples, config, level_db, full_scale)
    if track:
        check_tracking(shape[1], shape[1], config.antennas)
    fitted = fit_frames(engine, rows, config, shape[1] * track, port)
    fitted.status[spoilt] = Status.NOT_FINITE
    return decode(fitted, config, gain).rows(np.arange(len(rows)), shape)


def default_ofdm_config(engine: str) -> OfdmConfig:
    """``wifi-robust``; but ``wifi`` for a board, which holds the core that it was built with."""
    return preset("wifi" if engine == "board" else "wifi-robust")


def run_ofdm(
    engine: str,
    samples: ArrayLike | SampleSource,
    config: OfdmConfig | None = None,
    *,
    method: str | None = None,
    weights: Weights = "estimated",
    starts: ArrayLike | None = None,
    corrected: Callable[[np.ndarray], object] | None = None,
    level_db: float = 0.0,
    full_scale: float | None = None,
    port: str | None = None,
    sample_rate: float | None = None,
    bandwidth: float | None = None,
    tune: bool = True,
) -> Packets:
    """:func:`sagesync.model.ofdm.find_packets` on one of :data:`ENGINES`.

    The configuration, by default :func:`default_ofdm_config`, takes its antennas from the samples.
    ``method`` is ``moose``, ``yu-su`` or ``em``; with ``em`` the engine finds the packets and the
    host then fits their impulse responses. ``port`` is the board's serial device.
    """
    check_choice("engine", engine, ENGINES)
    source = as_source(samples)
    config = (config or default_ofdm_config(engine)).replace(antennas=source.antennas)
    if method is not None and check_choice("method", method, METHODS) != "em":
        config = config.replace(method=method)
    correct = corrected is not None
    with (
        nullcontext()
        if engine == "float"
        else open_core(engine, config, port, correct=correct) as core
    ):
        return find_packets(
            source,
            config,
            core=core,
            weights=weights,
            starts=starts,
            impulse_response=method == "em",
            corrected=corrected,
            level_db=level_db,
            full_scale=full_scale,
            sample_rate=sample_rate,
            bandwidth=bandwidth,
            tune=tune,
        )
