"""The host's side of the serial link to a board, and a simulated board to try it on."""

from ...model.axis import Beat
from .engine import estimate_on_board
from .link import BoardLink
from .simulation import simulated_board

__all__ = ["Beat", "BoardLink", "estimate_on_board", "simulated_board"]
