"""The CORDIC, without branches on its data."""

import numpy as np

from ..cordic import GROW, SHRINK, TURN
from .jit import inline


@inline
def rotate(
    x: int, y: int, angle: int, angle_bits: int, program: np.ndarray, vectoring: bool = False
) -> tuple[int, int, int]:
    """As the plain ``rotate``, with the steps from ``cordic_program``."""
    # Held at the top of the word, the angle wraps by itself.
    spare = 64 - angle_bits
    angle <<= spare
    for step in range(len(program)):
        kind, k, turn = program[step, 0], program[step, 1], program[step, 2] << spare
        if kind == GROW:
            x, y = x + (x >> k), y + (y >> k)
        elif kind == SHRINK:
            x, y = x - (x >> k), y - (y >> k)
        else:
            # All ones to turn clockwise; (v ^ flip) - flip is then -v, without a branch.
            flip = ~y >> 63 if vectoring else angle >> 63
            dx, dy = ((y >> k) ^ flip) - flip, ((x >> k) ^ flip) - flip
            x, y = (x - dx, y + dy) if kind == TURN else (-dx, dy)
            angle -= (turn ^ flip) - flip
    return x, y, angle >> spare
