"""One call for the four engines: float, fixed, rtl and board."""

from numpy.typing import ArrayLike

from ..model.errors import InputError
from ..model.sage.config import CORE_METHODS, Config
from ..model.sage.reference import float_reference
from ..model.sage.result import Estimate
from ..model.sage.scaling import estimate_through
from ..model.util.settings import check_choice

ENGINES = ("float", "fixed", "rtl", "board")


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
    config: Config,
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
    """
    check_engine(engine, method, track)
    if engine == "float":
        return float_reference(samples, config, method)
    if method not in (None, config.method):
        config = Config.from_dict({"method": method}, base=config)
    options = {"level_db": level_db, "full_scale": full_scale, "track": track}
    if engine == "board":
        if not port:
            raise InputError("the board engine needs its serial port: --port DEVICE")
        from .board import estimate_on_board

        return estimate_on_board(samples, config, port, **options)
    if engine == "fixed":
        from ..model.fixed import CoreModel as Core
    else:
        from .sage.adapter import RtlCore as Core
    # The core is made last, so that bad samples are refused before anything is compiled.
    return estimate_through(lambda *frames: Core(config).run(*frames), samples, config, **options)
