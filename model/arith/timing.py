"""The latencies of the shared blocks in clock cycles. ``hdl/lib`` takes them from here."""

from ..formats import Format
from .cordic import cordic_program

MULTIPLIER_LATENCY = 3
"""Of a complex product, with its rounding."""
MAGNITUDE_LATENCY = 4
LOGARITHM_LATENCY = 2
NCO_PHASE_LATENCY = 2
NCO_LATENCY = NCO_PHASE_LATENCY + 4


def divider_latency(quotient: Format, bits_per_cycle: int = 1) -> int:
    """A division takes a cycle to load, the digits, and a cycle to round."""
    return -(-quotient.width // bits_per_cycle) + 2


def cordic_latency(iterations: int, angle_bits: int) -> int:
    return 2 * len(cordic_program(iterations, angle_bits)) + 1


def tree_depth(count: int, fan: int) -> int:
    """The stages of a pipelined tree that joins ``count`` values, ``fan`` at a time."""
    return 1 if count <= fan else 1 + tree_depth(-(-count // fan), fan)
