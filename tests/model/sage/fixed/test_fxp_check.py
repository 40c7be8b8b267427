"""Whole sweeps of the model against the same written in fxpmath."""

import numpy as np
import pytest

from sagesync.model import POINTS, Config, Scenario, pack_iq, unpack_iq
from sagesync.model.fixed import CoreModel
from sagesync.model.formats import ROUNDINGS
from sagesync.model.iq import input_gain
from sagesync.model.sage.fixed.fxp_check import track

ROUNDED = [point for point in POINTS if point not in ("phase", "phasor")]


def tracked_frames(overrides, level, method="px-sage", links=1, sweeps=1):
    """Each frame starts from the offsets of the one before, and makes exactly ``sweeps``."""
    rng = np.random.default_rng(0)
    pilots = (rng.normal(size=(links, 27, 2)) @ [1, 1j]) * np.linspace(0.5, 1.5, 27)
    scenario = Scenario(cfo=(-0.2, 0.1, 0.3)[:links], channel=(0.8 - 0.3j, 0.9j, -0.7)[:links])
    config = Config(
        pilots=pilots, method=method, tracking_sweeps=sweeps, tolerance=1e-6, scenario=scenario,
        overrides=overrides,
    )  # fmt: skip
    rows = config.draw(100, 25).samples[:, 0] * np.exp(2j * np.pi * rng.random((100, 1)))
    words = pack_iq(level * rows * input_gain(rows)[:, None])
    results = CoreModel(config).run(words, track=True)[:, 0]
    usable = np.flatnonzero(results["sweeps"][1:, 0] == sweeps) + 1
    assert len(usable) > 90
    return config, unpack_iq(words[usable]), results["offset"][usable - 1] / 2**32, results[usable]


@pytest.mark.parametrize("method", ["px-sage", "sage-ecm"])
@pytest.mark.parametrize(
    ("rounding", "level", "links", "sweeps"),
    [
        *((rounding, level, 1, 1) for rounding in ROUNDINGS for level in (1.0, 2.5)),
        ("half-even", 1.0, 3, 2),
        ("floor", 2.5, 2, 3),
    ],
)
def test_the_sweeps_are_exactly_fxpmaths(rounding, level, method, links, sweeps):
    overrides = {point: {"rounding": rounding} for point in ROUNDED}
    # Dropping one bit makes half of all these words ties.
    overrides["sample"]["width"] = 15
    config, samples, start, results = tracked_frames(overrides, level, method, links, sweeps)
    assert (samples.real == -1).any() == (level > 1)
    expected = track(samples, start, config, sweeps)
    np.testing.assert_array_equal(results["offset"] / 2**32, expected.offset)
    np.testing.assert_array_equal(results["residual"][:, 0] / 2**40, expected.residual_energy)
    channel = (results["gain_re"] + 1j * results["gain_im"]) / 2**28
    np.testing.assert_allclose(channel, expected.channel, rtol=2**-13, atol=2**-15)


def test_the_comparison_sees_one_changed_rule():
    config, samples, start, results = tracked_frames({}, 1.0)
    other = track(samples, start, config.with_formats({"product": {"rounding": "floor"}}))
    assert (results["residual"][:, 0] / 2**40 != other.residual_energy).any()
