"""Estimation of one CFO for each base station, through channels that fade within the pilots.

After Zarikoff and Cavers, "Multiple carrier frequency offset and channel state estimation in the
fading channel" (2008). Their ``c`` is ``2 pi`` times the ``cfo`` used here. Pilots are
``[stations, antennas of a station, samples]``, or ``[stations, samples]`` with one antenna each;
``doppler`` is the largest Doppler shift in cycles per sample, their ``fD Ts``.
"""

from ..likelihood.bound import Bound
from ..likelihood.shared_offsets import SharedEstimate
from .estimators import METHODS, estimate, estimate_channel, metric
from .system import cramer_rao_bound, jakes_channel, receive

__all__ = [
    "METHODS",
    "Bound",
    "SharedEstimate",
    "cramer_rao_bound",
    "estimate",
    "estimate_channel",
    "jakes_channel",
    "metric",
    "receive",
]
