"""``--find``: the search of a recording for frames, and what is said of it."""

import argparse
import warnings
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import numpy as np

    from ..model import BasisConfig, LinkEstimate
    from ..model.finder.result import Found, NearMiss
    from ..vectors import Recording

_SHOWN = 3
_LESS_SENSITIVE = (
    "the range of offsets is too wide for the most sensitive search of pilots this long; a "
    "narrower --cfo-range finds weaker frames"
)


def find(
    args: argparse.Namespace, recording: "Recording", pilots: "np.ndarray", cfo_range: float
) -> "Found":
    """The frames, or an error that says what came nearest."""
    from ..model import InputError, SagesyncWarning

    found = recording.find(
        pilots, cfo_range=cfo_range, threshold=args.find_threshold, max_delay=args.max_delay
    )
    if len(found.starts):
        if not found.coherent:
            warnings.warn(_LESS_SENSITIVE, SagesyncWarning, stacklevel=1)
        return found
    if found.near_misses:
        cause = "nearest is " + _near_miss(found.near_misses[0], found, recording.sample_rate)
    else:
        cause = "nothing came near; check that they are at its sample rate"
        cause += ", or widen --cfo-range" * (cfo_range < 0.5)
    cause += f"; {_LESS_SENSITIVE}" * (not found.coherent)
    raise InputError(f"the pilots were not found in {args.file}: {cause}")


def receive(
    args: argparse.Namespace,
    recording: "Recording",
    config: "BasisConfig",
    settings: dict[str, Any],
) -> "tuple[np.ndarray, LinkEstimate, dict[str, Any], float]":
    """A receiver's frames and links, the keys that it adds to ``--json``, and its largest delay."""
    from ..cosim import estimate_bursts
    from ..cosim.recordings import basis_config
    from ..model import InputError
    from ..model.basis.timing import stream_times

    if args.find_threshold is not None or args.track or args.method not in (None, config.method):
        raise InputError("a receiver takes no --find-threshold, --track or other --method")
    config = basis_config(config, args.cfo_range, args.max_delay, args.taps)
    starts, estimate, dropped = estimate_bursts(recording, config, engine=args.engine, **settings)
    if not len(starts):
        raise InputError(
            f"the pilots were not found in {args.file}: a receiver needs bursts that begin with "
            f"them, after sample {stream_times(config).first_trigger}, and raise the level "
            f"{config.detector_rise:g} times; --engine float searches everywhere"
        )
    return starts, estimate, {"dropped": dropped}, config.delays - 1


def document(found: "Found") -> dict[str, Any]:
    """The keys that the search adds to ``--json``."""
    misses = [each._asdict() for each in found.near_misses]
    return {"match": found.match, "evidence": found.evidence, "near_misses": misses}


def describe(found: "Found", rate: float | None) -> str:
    """Lines on the near misses, to follow the table."""
    lines = [f"\nNear miss: {_near_miss(each, found, rate)}." for each in found.near_misses]
    more = f"\n--json lists {len(lines) - _SHOWN} more." * (len(lines) > _SHOWN)
    return "".join(lines[:_SHOWN]) + more


def _near_miss(miss: "NearMiss", found: "Found", rate: float | None) -> str:
    offset = f"{miss.cfo * rate:+,.0f} Hz" if rate else f"{miss.cfo:+.5f} cycles"
    why = {
        "weak": f"its evidence is {miss.evidence:.1f} and a frame needs {found.needed:.1f}",
        "partial": "only a part of the pilot is there",
        "cut off": "the recording holds only a part of it",
        "out of range": "that is beyond --cfo-range",
        "below threshold": f"--find-threshold is {found.threshold:g}",
    }[miss.reason]
    return (
        f"transmitter {miss.transmitter} at sample {miss.start} and {offset}, with a match of "
        f"{miss.match:.3g}, but {why}"
    )
