"""The errors and warnings that users are meant to see."""


class SagesyncError(Exception):
    """Base of every error whose message names a cause and, where there is one, the cure."""


class InputError(SagesyncError, ValueError):
    """A file, array, setting or argument cannot be used."""


class MissingToolError(SagesyncError):
    """An external program or optional package is not installed."""


class CheckError(SagesyncError):
    """A check ran and failed: a mismatch, missed timing, a design that does not fit."""


class SagesyncWarning(UserWarning):
    """The work went on, but its result may not be what the user meant."""


class AmbiguityWarning(SagesyncWarning):
    """Within the offset range, one pilot can pass for a shifted copy of another."""
