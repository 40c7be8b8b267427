"""One whole link update of the model against the same written in fxpmath."""

import numpy as np
import pytest

from sagesync.model import POINTS, Config, Scenario, pack_iq, unpack_iq
from sagesync.model.fixed import CoreModel
from sagesync.model.iq import input_gain
from sagesync.model.sage.fixed.fxp_check import update_link

ROUNDED = [point for point in POINTS if point not in ("phase", "phasor")]


def tracked_updates(overrides, level):
    """A lone link tracked for one sweep is one update, from the offset of the frame before."""
    rng = np.random.default_rng(0)
    pilots = (rng.normal(size=27) + 1j * rng.normal(size=27)) * np.linspace(0.5, 1.5, 27)
    scenario = Scenario(cfo=(-0.2,), channel=(0.8 - 0.3j,))
    config = Config(pilots=pilots, tracking_sweeps=1, scenario=scenario, overrides=overrides)
    rows = config.draw(200, 25).samples[:, 0] * np.exp(2j * np.pi * rng.random((200, 1)))
    words = pack_iq(level * rows * input_gain(rows)[:, None])
    results = CoreModel(config).run(words, track=True)[:, 0, 0]
    assert (results["sweeps"][1:] == 1).all()
    return config, unpack_iq(words[1:]), results["offset"][:-1] / 2**32, results[1:]


@pytest.mark.parametrize("level", [1.0, 2.5], ids=["nominal", "clipping"])
@pytest.mark.parametrize("rounding", ["half-even", "half-up", "floor", "trunc"])
def test_the_update_is_exactly_fxpmaths(rounding, level):
    overrides = {point: {"rounding": rounding} for point in ROUNDED}
    # Dropping one bit makes half of all these words ties.
    overrides["sample"]["width"] = 15
    config, samples, start, results = tracked_updates(overrides, level)
    assert (samples.real == -1).any() == (level > 1)
    expected = update_link(samples, start, config)
    np.testing.assert_array_equal(results["offset"] / 2**32, expected.offset)
    np.testing.assert_array_equal(results["residual"] / 2**40, expected.residual_energy)
    channel = (results["gain_re"] + 1j * results["gain_im"]) / 2**28
    np.testing.assert_allclose(channel, expected.channel, rtol=2**-13, atol=2**-15)


def test_the_comparison_sees_one_changed_rule():
    config, samples, start, results = tracked_updates({}, 1.0)
    other = update_link(samples, start, config.with_formats({"product": {"rounding": "floor"}}))
    assert (results["residual"] / 2**40 != other.residual_energy).any()
