import numpy as np
import pytest

from sagesync.model import design_pilots

PILOTS, CFO = design_pilots(2, 128), [0.01, -0.02]
# Aligned, far apart, close together and aligned again: three groups for the estimator.
ARRIVALS = [[300, 300], [1090, 1000], [2000, 2003], [2600, 2600]]


def write(arrivals):
    """A recording of ``[antennas, frames, links]`` arrivals, which ends within a pilot."""
    shape = (len(arrivals), 3600)
    values = np.random.default_rng(0).normal(0, 0.03, (*shape, 2)).view(complex)[..., 0]
    for (antenna, _, link), time in np.ndenumerate(arrivals):
        index = time + np.arange(128)
        values[antenna, index] += PILOTS[link] * np.exp(2j * np.pi * CFO[link] * index)
    values[:, -100:] += PILOTS[1, :100]
    np.save("y.npy", values)
    np.save("p.npy", PILOTS)


@pytest.fixture
def find(sagesync, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write([ARRIVALS])
    common = ("estimate", "y.npy", "--pilots", "p.npy", "--cfo-range", 0.05, "--find")
    return lambda *flags: sagesync(*common, *flags)


@pytest.mark.parametrize("flags", [[], ["--max-delay", 100]])
def test_start_plus_delay_is_each_arrival(find, flags):
    found = find("--json", *flags).json
    assert found["start"] == [300, 1000, 2000, 2600] and not np.any(found["link_status"])
    arrivals = np.array(found["delay"])[:, 0] + np.array(found["start"])[:, None]
    np.testing.assert_allclose(arrivals, ARRIVALS, atol=0.05)
    np.testing.assert_allclose(np.array(found["cfo"])[:, 0], [CFO] * 4, atol=5e-5)
    assert [(each["start"], each["reason"]) for each in found["near_misses"]] == [(3500, "cut off")]


def test_an_antenna_that_is_a_sample_early_does_not_move_the_start(find):
    write([[[500, 500]], [[499, 499]], [[500, 500]]])
    found = find("--json").json
    assert found["start"] == [500] and not np.any(found["link_status"])
    np.testing.assert_allclose(found["delay"], [[[0, 0], [-1, -1], [0, 0]]], atol=0.05)
    gains = np.array(found["channel"]).view(complex)[0, ..., 0]
    np.testing.assert_allclose(gains, [np.exp(2j * np.pi * np.array(CFO) * 500)] * 3, atol=0.03)


def test_near_misses_are_in_the_text_and_in_the_error(find):
    assert "Near miss: transmitter 1 at sample 3500" in find().out
    ran = find("--find-threshold", 1)
    assert ran.status == 2 and "match of 0.99" in ran.err and "--find-threshold is 1" in ran.err
    np.save("p.npy", design_pilots(1, 100, seed=7))
    assert "nothing came near" in find().err
