"""The estimation methods, and the properties by which the code tells them apart."""

from collections.abc import Mapping
from typing import Literal, NamedTuple


class Method(NamedTuple):
    """What kind of estimator a method's name stands for."""

    family: Literal["sage", "ecm", "correlation", "likelihood"]
    """SAGE updates one link at a time and ECM all at once; the other two are not EM methods."""
    expanded: bool = False
    """The Newton update lets the gain move with the offset (parameter expansion, or PX)."""
    shared: bool = False
    """A transmitter has one offset for all antennas of a frame."""


METHOD_TABLE: Mapping[str, Method] = {
    "px-sage": Method("sage", expanded=True),
    "sage-ecm": Method("sage"),
    "px-ecm": Method("ecm", expanded=True),
    "ecm": Method("ecm"),
    "yao-ng": Method("correlation"),
    "lu": Method("correlation"),
    "ml": Method("likelihood"),
    "st-ao": Method("likelihood", shared=True),
    "st-n": Method("likelihood", shared=True),
}
METHODS = tuple(METHOD_TABLE)
CORE_METHODS = tuple(name for name, each in METHOD_TABLE.items() if each.family == "sage")
"""The methods that the core and its bit-accurate model can be built with."""
DEFAULT_METHOD = "px-sage"
