"""The choice of one array from a file that holds several, such as a .mat or .npz file."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from math import prod
from typing import Any, NamedTuple

import numpy as np

from ....model.util.settings import suggestion
from ..layout import array_recording
from ..limits import MAX_UNPACKED_BYTES, mebibytes
from ..recording import Recording
from ..request import Request
from ..storage import Stored, is_complex, join_parts, part_names

_RATE_NAMES = ("fs", "sample_rate", "samplerate", "samp_rate", "sampling_rate")
_PILOT_NAMES = ("pilots", "pilot")
_LISTED = 20


class Variable(NamedTuple):
    """A numeric array of a file, not yet loaded."""

    shape: tuple[int, ...]
    load: Callable[[], Stored]


@dataclass(frozen=True)
class _Parts:
    """Two real arrays as one complex array."""

    real: Stored
    imaginary: Stored
    dtype = np.dtype(complex)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.real.shape

    def __getitem__(self, index: Any) -> np.ndarray:
        return join_parts(self.real[index], self.imaginary[index])


def variable_recording(
    request: Request, variables: Mapping[str, Variable], format: str
) -> Recording:
    recording = array_recording(request, _choose(request, variables), format)
    return replace(recording, sample_rate=_stated_rate(variables))


def _choose(request: Request, variables: Mapping[str, Variable]) -> Stored:
    """Load the variable or ``I,Q`` pair that the user named, or else the only candidate."""
    arrays = {name: each for name, each in variables.items() if prod(each.shape) > 1}
    if request.variable is not None:
        names = [request.variable] if request.variable in variables else request.variable.split(",")
    elif parts := part_names(tuple(arrays)):
        names = list(parts)
    else:
        names = list(arrays)
        of_pilots = [name for name in names if name.lower() in _PILOT_NAMES]
        if len(of_pilots) == 1 < len(names):
            names = of_pilots if request.pilots else [n for n in names if n not in of_pilots]
        if not names:
            raise request.refusal("it holds no numeric array of samples")
        if len(names) > 1:
            listed = [f"{n} ({'x'.join(map(str, arrays[n].shape))})" for n in arrays][:_LISTED]
            raise request.refusal(
                f"it holds {len(arrays)} arrays: {', '.join(listed)}; "
                f"choose with {request.flag('variable')} NAME"
            )
    for name in names:
        if name not in variables:
            hint = suggestion(name, list(variables)) if variables else "it has none"
            raise request.refusal(f"it has no numeric variable {name!r}; {hint}")
    chosen = [variables[name].load() for name in names[:3]]
    if len(chosen) == 1:
        return chosen[0]
    if len(chosen) > 2 or chosen[0].shape != chosen[1].shape or any(
        is_complex(each.dtype) or each.dtype.kind not in "iuf" for each in chosen
    ):  # fmt: skip
        raise request.refusal(f"{','.join(names)} must be two real arrays of one shape, I and Q")
    return _Parts(*chosen)


def _stated_rate(variables: Mapping[str, Variable]) -> float | None:
    """The sample rate, from a scalar with a name such as ``fs``."""
    for name, each in variables.items():
        if name.rpartition(".")[2].lower() in _RATE_NAMES and prod(each.shape) == 1:
            value = np.asarray(each.load()[(0,) * len(each.shape)])
            if value.dtype.kind in "iuf" and 0 < value < np.inf:
                return float(value)
    return None


def check_unpacked(request: Request, size: int) -> None:
    """Refuse what would not fit in memory, from the size that its header states."""
    if size > MAX_UNPACKED_BYTES:
        raise request.refusal(
            f"it would take {mebibytes(size)} in memory and the limit is "
            f"{mebibytes(MAX_UNPACKED_BYTES)}; raw, SigMF, .npy and MATLAB v7.3 files have none"
        )
