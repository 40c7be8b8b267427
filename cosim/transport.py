"""How a host exchanges beats with a real core, in Verilator or on a board."""

from collections.abc import Mapping
from typing import Protocol

import numpy as np


class Transport(Protocol):
    """A core's streams, as the bulk harness and the link to a board both offer them."""

    def send(
        self, stream: str, beats: np.ndarray, answers: Mapping[str, int] = {}, *, wait: bool = True
    ) -> None:
        """Run until an input has taken these beats.

        ``answers`` says how many beats they will cause on an output, where that is known. With
        ``wait``, the call returns only when all of those have come.
        """
        ...

    def receive(self) -> Mapping[str, np.ndarray]:
        """The beats that have come on each output since the last call."""
        ...
