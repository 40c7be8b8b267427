"""Estimates as files: NumPy, CSV, or annotations in a SigMF copy of the recording."""

import csv
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...model import Estimate, InputError, LinkEstimate
from ...model.status import describe_status
from ...model.util.files import PathLike, atomic_path
from ..readers import Recording
from .annotations import SIGMF_SUFFIXES, annotate, check_copy
from .outputs import check_output

RESULTS_VERSION = 1
_LINK_KEYS = ("link_status", "snr_db", "delay", "delay_std")
_RESPONSE_KEYS = ("impulse_response", "first_tap")
Starts = Sequence[int] | np.ndarray


def result_arrays(estimate: Estimate, recording: Recording, starts: Starts) -> dict[str, Any]:
    """What ``--json`` prints and an .npz file holds. ``cfo_hz`` is ``None`` without a rate."""
    rate = recording.sample_rate
    links = estimate if isinstance(estimate, LinkEstimate) else LinkEstimate.of_aligned(estimate)
    names = (*_LINK_KEYS, *(() if links.impulse_response is None else _RESPONSE_KEYS))
    return {
        "cfo": estimate.cfo,
        "cfo_hz": None if rate is None else estimate.cfo * rate,
        "channel": estimate.channel,
        "cfo_std": estimate.cfo_std,
        "sweeps": estimate.sweeps,
        "status": estimate.status,
        "noise_variance": estimate.noise_variance,
        "start": np.broadcast_to(starts, len(estimate.cfo)),
        "sample_rate": rate,
        **{name: getattr(links, name) for name in names},
    }


def check_results_path(path: PathLike, recording: Recording, inputs: Iterable[PathLike]) -> None:
    """Refuse now what :func:`save_estimate` would, and a path that is one of ``inputs``."""
    suffix = Path(path).suffix.lower()
    if suffix in SIGMF_SUFFIXES:
        check_copy(recording, path, inputs)
    elif suffix in (".npz", ".csv"):
        check_output(path, [*recording.files, *inputs])
    else:
        raise InputError(f"cannot write {path}: end it in .npz, .csv, .sigmf-meta or .sigmf")


def save_estimate(
    estimate: Estimate, path: PathLike, recording: Recording, starts: Starts = (0,)
) -> Path:
    """Write the estimate of a recording's frames, in the format that the suffix names."""
    check_results_path(path, recording, ())
    arrays, suffix = result_arrays(estimate, recording, starts), Path(path).suffix.lower()
    if suffix in SIGMF_SUFFIXES:
        return annotate(recording, path, _annotations(arrays, estimate.pilots.shape[1]))
    with atomic_path(path) as scratch:
        if suffix == ".npz":
            known = {name: each for name, each in arrays.items() if each is not None}
            with scratch.open("wb") as file:
                np.savez(file, version=RESULTS_VERSION, **known)
        else:
            with scratch.open("w", newline="") as text:
                csv.writer(text, lineterminator="\n").writerows(_rows(arrays))
    return Path(path)


def _rows(arrays: dict[str, Any]) -> Iterator[list[Any]]:
    yield [
        *("frame", "start", "antenna", "transmitter", "cfo", "cfo_hz", "channel_re", "channel_im"),
        *("cfo_std", "noise_variance", "sweeps", "status", *_LINK_KEYS),
    ]
    for link in np.ndindex(arrays["cfo"].shape):
        gain, hertz = arrays["channel"][link], arrays["cfo_hz"]
        yield [
            *(link[0], arrays["start"][link[0]], *link[1:], arrays["cfo"][link]),
            *("" if hertz is None else hertz[link], gain.real, gain.imag, arrays["cfo_std"][link]),
            *(arrays[name][link[:2]] for name in ("noise_variance", "sweeps", "status")),
            *(arrays[name][link] for name in _LINK_KEYS),
        ]


def _annotations(arrays: dict[str, Any], length: int) -> Iterator[dict[str, Any]]:
    for frame, start in enumerate(arrays["start"]):
        hertz = arrays["cfo_hz"] is not None
        offsets = arrays["cfo_hz" if hertz else "cfo"][frame, 0]
        listed = ", ".join(f"{offset:.6g}" for offset in offsets)
        status = describe_status(np.bitwise_or.reduce(arrays["link_status"][frame], axis=None))
        yield {
            "core:sample_start": int(start),
            "core:sample_count": length,
            "core:label": "pilots",
            "core:comment": f"offsets {listed} {'Hz' if hertz else 'cycles/sample'}; {status}",
            **{
                f"sagesync:{name}": arrays[name][frame]
                for name in ("cfo", "cfo_hz", "channel", "cfo_std", "sweeps", "status", *_LINK_KEYS)
                if arrays[name] is not None
            },
        }
