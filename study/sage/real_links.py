"""The estimator that a scenario of real links calls for, and the errors made on such links."""

import numpy as np

from ...model import Config, Frames, LinkEstimate
from ...model.arrays import wrap_cycles
from ...model.links.estimator import LinkEstimator
from ...model.sage.methods import DEFAULT_METHOD
from ..adapter import Claims, Errors

ALIGNED = f"{DEFAULT_METHOD} aligned"
"""The name of the default method where it takes real links as aligned, as the core does."""


def link_estimator(config: Config) -> LinkEstimator:
    """``estimate_links`` with the settings of a user who knows what the scenario's air can do."""
    scenario = config.scenario
    return LinkEstimator(
        config.pilots,
        cfo_range=config.cfo_range,
        max_delay=scenario.max_delay,
        taps="auto" if scenario.echoes else None,
    )


def link_errors(found: LinkEstimate, drawn: Frames, gain: np.ndarray) -> Errors:
    """The errors of an estimate that was made from the drawn samples times ``gain``."""
    order = _matched(found, drawn)

    def own(values: np.ndarray) -> np.ndarray:
        return np.take_along_axis(values, order, axis=-1)

    error = {
        "cfo": wrap_cycles(own(found.cfo) - drawn.cfo),
        "channel": own(found.channel) / gain - drawn.channel,
    }
    if drawn.paths and drawn.paths.air.max_delay is not None:
        error["delay"] = own(found.delay) - drawn.delay
    return Errors(
        error=error,
        bound={**drawn.bound._asdict(), "delay": drawn.delay_bound},
        sweeps=found.sweeps,
        status=found.status,
        claims=Claims(drawn.channel != 0, own(found.link_status), own(found.cfo_std)),
    )


def _matched(found: LinkEstimate, drawn: Frames) -> np.ndarray:
    """The index of each true link's estimate. Links that share a pilot take the nearest."""
    from scipy.optimize import linear_sum_assignment

    pilots = drawn.pilots
    order = np.broadcast_to(np.arange(len(pilots)), drawn.cfo.shape).copy()
    same = (pilots[:, None] == pilots).all(axis=-1)
    if same.sum() > len(pilots):
        for row in np.ndindex(order.shape[:-1]):
            lobes = wrap_cycles(drawn.cfo[row][:, None] - found.cfo[row]) * pilots.shape[1]
            apart = np.hypot(lobes, drawn.delay[row][:, None] - found.delay[row])
            cost = np.minimum(apart, 10) * (drawn.channel[row] != 0)[:, None]
            order[row] = linear_sum_assignment(np.where(same, cost, np.inf))[1]
    return order
