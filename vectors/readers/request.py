"""A request to read a file, with errors that name the user's options, and text decoding."""

import codecs
import re
import stat
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from ...model.errors import InputError, SagesyncError, SagesyncWarning
from .limits import mebibytes

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1b-\x1f\x7f]")
_HEAD = 4096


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
    signed_bits: int | None = None
    unsigned_bits: int | None = None
    valid: str | None = None
    decimal: str | None = None
    skip_bytes: int | None = None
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

    def check_limit(self, count: int, what: str, limit: int) -> None:
        if count > limit:
            raise self.refusal(f"it holds {count:,} {what}; the limit is {limit:,}")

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


def file_size(path: Path) -> int:
    """The size of a file that can be read and is not empty."""
    try:
        status = path.stat()
        if stat.S_ISREG(status.st_mode):
            path.open("rb").close()
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read {path}: {cause}") from error
    if stat.S_ISDIR(status.st_mode):
        raise InputError(f"{path} is a folder; name a file in it")
    if not stat.S_ISREG(status.st_mode):
        raise InputError(f"{path} is a pipe or a device; save its content to a file first")
    if not status.st_size:
        raise InputError(f"{path} is empty")
    return status.st_size


def read_head(path: Path, offset: int = 0) -> bytes:
    """The first bytes of a file from ``offset``, enough to detect its format."""
    with path.open("rb") as file:
        file.seek(offset)
        return file.read(_HEAD)


def is_text(head: bytes) -> bool:
    """Whether these bytes are plainly text. Samples that happen to be printable have no spaces."""
    text = head.decode(_encoding(head), "replace")
    plain = sum(character.isascii() for character in text)
    if _CONTROL.search(text) or 2 * plain <= len(text):
        return False
    return 4 * len(re.findall(r"[\d\s,;.]", text)) >= plain or 20 * plain >= 19 * len(text)


def read_text(path: Path, limit: int) -> str:
    """A file's text, without byte-order marks and with ``\\n`` for every line end."""
    size = file_size(path)
    if size > limit:
        raise InputError(f"{path} has {mebibytes(size)} of text; the limit is {mebibytes(limit)}")
    content = path.read_bytes()
    encoding = _encoding(content[:_HEAD])
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise InputError(f"{path} is truncated or not {encoding}: {error.reason}") from error
        # Numbers and keys are ASCII in every code page, so only titles and comments suffer.
        text = content.decode("utf-8", "replace")
    text = text.replace("\ufeff", "").rstrip("\x1a\x00")
    return re.sub(r"\r+\n?", "\n", text) if "\r" in text else text


def _encoding(head: bytes) -> str:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if 3 * max(even, odd) > len(head) > 8 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"
