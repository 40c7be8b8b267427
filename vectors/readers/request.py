"""A request to read a file: its path, the user's options, and errors that name them."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from ...model.errors import InputError, SagesyncError, SagesyncWarning


@dataclass(frozen=True, kw_only=True)
class Request:
    """One file to read. The fields are those of :func:`open_recording`."""

    path: Path
    format: str | None = None
    sample_rate: float | None = None
    variable: str | None = None
    layout: str | None = None
    columns: str | None = None
    antennas: int | None = None
    hex_bits: int | None = None
    decimal: str | None = None
    length: int | None = None
    pilots: bool = False
    """Pilots may be real-valued, and their flags have other names."""

    def flag(self, name: str) -> str:
        """The command-line flag for a field."""
        if self.pilots:
            return "--transmitters" if name == "antennas" else f"--pilots-{name.replace('_', '-')}"
        return f"--{name.replace('_', '-')}"

    def refusal(self, cause: str) -> InputError:
        return InputError(f"{self.path}: {cause}")

    def warn(self, message: str) -> None:
        warnings.warn(f"{self.path}: {message}", SagesyncWarning, stacklevel=2)

    @contextmanager
    def parsing(self, kind: str) -> Iterator[None]:
        """Turn any exception of a library's parser into an error that names the damaged file."""
        try:
            yield
        except (SagesyncError, Warning):
            raise
        except Exception as error:
            detail = " ".join(str(error).split())[:200] or type(error).__name__
            raise self.refusal(f"it is truncated, damaged or not {kind} ({detail})") from error
