"""One offset and many impulse responses from a cyclic training block, as in MIMO-OFDM.

After Salari, Ardebilipour and Ahmadian, "Channel and frequency offset estimation for MIMO-OFDM
systems". With ``K`` subcarriers, their offset is ``K`` times the ``cfo`` used here.
"""

from .em import estimate, impulse_responses
from .system import cramer_rao_bound, receive, training_block

__all__ = ["cramer_rao_bound", "estimate", "impulse_responses", "receive", "training_block"]
