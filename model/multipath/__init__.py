"""Estimation of one CFO and many impulse responses from cyclic training, as in MIMO-OFDM.

After Salari, Ardebilipour and Ahmadian, "Channel and frequency offset estimation for MIMO-OFDM
systems". With ``K`` subcarriers, their offset is ``K`` times the ``cfo`` used here.
"""

from ..likelihood.bound import Bound
from ..likelihood.shared_offsets import SharedEstimate
from .em import estimate, impulse_responses
from .system import cramer_rao_bound, receive, training_block

__all__ = [
    "Bound",
    "SharedEstimate",
    "cramer_rao_bound",
    "estimate",
    "impulse_responses",
    "receive",
    "training_block",
]
