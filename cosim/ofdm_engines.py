"""One call for the OFDM receiver's four engines: float, fixed, rtl and board."""

from collections.abc import Callable
from contextlib import ExitStack

import numpy as np
from numpy.typing import ArrayLike

from ..model.errors import InputError
from ..model.ofdm import OfdmConfig, Packets, find_packets, preset
from ..model.ofdm.config import METHODS
from ..model.ofdm.estimators import Weights
from ..model.ofdm.ports import WordCore
from ..model.ofdm.source import Source, as_source
from ..model.ofdm.survey import wifi_preamble
from ..model.util.settings import check_choice
from .engines import ENGINES


def run_ofdm(
    engine: str,
    samples: ArrayLike | Source,
    config: OfdmConfig | None = None,
    *,
    method: str | None = None,
    weights: Weights = "estimated",
    starts: ArrayLike | None = None,
    corrected: Callable[[np.ndarray], object] | None = None,
    level_db: float = 0.0,
    full_scale: float | None = None,
    port: str | None = None,
) -> Packets:
    """:func:`sagesync.model.ofdm.find_packets` on one of :data:`ENGINES`.

    The configuration, by default ``wifi``, takes its number of antennas from the samples.
    ``method`` is ``moose``, ``yu-su`` or ``em``; with ``em`` the engine finds the packets and the
    host then fits their impulse responses. ``port`` is the board's serial device.
    """
    check_choice("engine", engine, ENGINES)
    source = as_source(samples)
    if config is None:
        preamble = wifi_preamble(source, getattr(source, "sample_rate", None))
        config = preset("wifi").replace(preamble=preamble)
    config = config.replace(antennas=source.antennas)
    if method is not None and check_choice("method", method, METHODS) != "em":
        config = config.replace(method=method)
    with ExitStack() as stack:
        return find_packets(
            source,
            config,
            core=_core(engine, config, corrected is not None, port, stack),
            weights=weights,
            starts=starts,
            impulse_response=method == "em",
            corrected=corrected,
            level_db=level_db,
            full_scale=full_scale,
        )


def _core(
    engine: str, config: OfdmConfig, correct: bool, port: str | None, stack: ExitStack
) -> WordCore | None:
    if engine == "float":
        return None
    if engine == "fixed":
        from ..model.ofdm.fixed import OfdmCoreModel

        return OfdmCoreModel(config, correct=correct)
    from .board import BoardLink
    from .ofdm.adapter import OfdmBoardCore, OfdmRtlCore

    if engine == "rtl":
        core = OfdmRtlCore(config)
        stack.enter_context(core.harness)
        return core
    if not port:
        raise InputError("the board engine needs its serial port: --port DEVICE")
    return OfdmBoardCore(config, stack.enter_context(BoardLink(port, config)))
