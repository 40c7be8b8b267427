"""A CORDIC that turns a vector by an angle, or measures its angle, with unit gain."""

import math

import numpy as np

from .quantiser import wrap

QUARTER_TURN, TURN, GROW, SHRINK = range(4)


def cordic_program(iterations: int, angle_bits: int) -> np.ndarray:
    """``[steps, 3]``: each step's kind, shift and angle, where a turn is ``2**angle_bits``.

    A quarter turn brings any angle within reach. The last steps multiply by factors
    ``1 ± 2**-shift`` until the iterations' gain is undone.
    """
    steps = [(QUARTER_TURN, 0, 1 << (angle_bits - 2))]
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


def rotate(
    x: int, y: int, angle: int, angle_bits: int, iterations: int, vectoring: bool = False
) -> tuple[int, int, int]:
    """Turn ``x + jy`` by ``angle``; or, ``vectoring``, onto the real axis, adding to ``angle``.

    Shifts floor, so give the vector about four guard bits. It grows by 1.65 on the way.
    """
    angle = wrap(angle, angle_bits)
    for kind, k, turn in cordic_program(iterations, angle_bits).tolist():
        clockwise = y >= 0 if vectoring else angle < 0
        sign = -1 if clockwise else 1
        if kind == QUARTER_TURN:
            x, y = -sign * y, sign * x
        elif kind == TURN:
            x, y = x - sign * (y >> k), y + sign * (x >> k)
        elif kind == GROW:
            x, y = x + (x >> k), y + (y >> k)
        else:
            x, y = x - (x >> k), y - (y >> k)
        angle = wrap(angle - sign * turn, angle_bits)
    return x, y, angle
