"""A CORDIC that turns a vector by an angle, or measures its angle, with unit gain."""

import math

import numpy as np

from .jit import inline

QUARTER_TURN, TURN, GROW, SHRINK = range(4)


def cordic_program(iterations: int, angle_bits: int) -> np.ndarray:
    """``[steps, 3]``: each step's kind, shift and angle, where a turn is ``2**angle_bits``.

    A quarter turn brings any angle within reach. The last steps multiply by factors
    ``1 ± 2**-shift`` until the iterations' gain is undone.
    """
    steps = [(QUARTER_TURN, 0, 1 << angle_bits - 2)]
    gain = 1.0
    for k in range(iterations):
        steps.append((TURN, k, round(math.atan(2.0**-k) / (2 * math.pi) * 2**angle_bits)))
        gain *= math.hypot(1, 2.0**-k)
    while abs(gain - 1) > 2.0**-iterations:
        _, kind, k = min(
            (abs(math.log(gain * (1 + sign * 2.0**-k))), kind, k)
            for kind, sign in ((GROW, 1), (SHRINK, -1))
            for k in range(1, iterations + 1)
        )
        steps.append((kind, k, 0))
        gain *= 1 + (2.0**-k if kind == GROW else -(2.0**-k))
    return np.array(steps, np.int64)


@inline
def rotate(
    x: int, y: int, angle: int, angle_bits: int, program: np.ndarray, vectoring: bool = False
) -> tuple[int, int, int]:
    """Turn ``x + jy`` by ``angle``; or, ``vectoring``, onto the real axis, adding to ``angle``.

    Shifts floor, so give the vector about four guard bits. It grows by 1.65 on the way.
    """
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
            dx, dy = (y >> k ^ flip) - flip, (x >> k ^ flip) - flip
            x, y = (x - dx, y + dy) if kind == TURN else (-dx, dy)
            angle -= (turn ^ flip) - flip
    return x, y, angle >> spare
