"""Flags that say why an estimate is doubtful."""

from enum import IntFlag


class Status(IntFlag):
    """0 is a sound estimate. The values are the same in every engine and on the cores' ports."""

    NOT_CONVERGED = 1
    """The sweep limit came before the stop rule."""
    SATURATED = 2
    """The input touched full scale, or a signal overflowed its format."""
    NO_SIGNAL = 4
    """At least one transmitter does not stand out from the noise."""
    BAD_FRAMING = 8
    """The frame, or the last load of pilots, was too short or too long."""
    GUARDED = 16
    """In the last sweep a Newton denominator was too small or negative, and was floored."""
    NOT_FINITE = 32
    """The frame held NaN or infinity and was not estimated. Set by software only."""
    MISFIT = 64
    """The link is not where the model allows: it is late, early, or beyond the offset range."""
    RIVAL = 128
    """Another delay and offset would explain the link as well."""


def describe_status(status: int) -> str:
    """The flags in words, for printing."""
    names = [str(flag.name).lower().replace("_", " ") for flag in Status(int(status))]
    return ", ".join(names) or "ok"
