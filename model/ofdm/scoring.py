"""Helpers for scoring a receiver on simulated packets: scaling, the CRB, and matching."""

import numpy as np

from ..iq import NOMINAL_RMS
from .config import OfdmConfig
from .estimators import offset_bound
from .scenario import Traffic


def at_port(traffic: Traffic) -> np.ndarray:
    """The samples with full scale at 1, and the strongest packets at the nominal level."""
    return traffic.samples * NOMINAL_RMS / np.sqrt(1 + traffic.noise_variance.max())


def marked_starts(config: OfdmConfig, traffic: Traffic) -> np.ndarray | None:
    """The packets' starts if the receiver has no detector, and otherwise ``None``."""
    return None if config.detector else traffic.start


def traffic_bound(config: OfdmConfig, traffic: Traffic) -> np.ndarray:
    """Each packet's CRB (30), for the whole periods of the last field."""
    last = config.preamble.fields[-1]
    return offset_bound(traffic.snr, last.period, max(last.length // last.period, 2))


def by_true_packet(
    config: OfdmConfig, traffic: Traffic, starts: np.ndarray, values: np.ndarray
) -> np.ndarray:
    """``values`` of the packets found at ``starts``, for each true packet; NaN if it was missed."""
    matched = np.full(len(traffic.start), np.nan)
    slack = config.hold // 2
    places = np.searchsorted(starts, traffic.start - slack)
    found = places < len(starts)
    found[found] = starts[places[found]] <= traffic.start[found] + slack
    matched[found] = values[places[found]]
    return matched
