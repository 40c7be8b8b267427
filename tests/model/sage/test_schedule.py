import json

import numpy as np
import pytest

from sagesync.model import Config, InputError, Score, error_ratios, fixed, preset
from sagesync.model.pilots import qpsk_pilots
from sagesync.model.sage.timing import untuned_notice, worst_interval, worst_latency

FAST, FADING = preset("fast-2x1"), preset("fading-2x1")


def pilots(*shape):
    return qpsk_pilots(np.random.default_rng(0).integers(4, size=shape))


def scores(config, frames):
    result = fixed.estimate(frames.samples, config)
    return [
        Score.of(each) for each in error_ratios(result, frames.cfo, frames.channel, frames.bound)
    ]


def test_the_plain_schedule_is_not_stored_and_any_other_is():
    assert not FADING.to_dict().keys() & {"search", "search_block", "overlap"}
    others = [FADING.replace(search_block=2), FADING.replace(overlap=True), FAST]
    assert len({each.hardware_digest for each in (FADING, *others)}) == 4
    long_and_plain = Config(pilots=pilots(1, 2049), cfo_range=0.01, search_block=1)
    for config in (*others, long_and_plain):
        assert Config.from_dict(json.loads(json.dumps(config.to_dict()))) == config


@pytest.mark.parametrize(
    ("length", "cfo_range", "schedule"),
    [(2048, 1e-3, ("fft", 1)), (2049, 1e-3, ("bank", 64)), (2049, 0.01, ("fft", 8))],
)
def test_only_long_pilots_get_a_short_search_unasked(length, cfo_range, schedule):
    table = {"pilots": pilots(1, length), "cfo_range": cfo_range}
    for config in (Config(**table), Config.from_dict(table, base=FADING)):
        assert (config.search, config.search_block) == schedule


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ({"search": "bnak"}, "search must be one of fft, bank"),
        ({"cfo_range": 0.3}, 'covers a cfo_range of up to 0.125 .* use search = "fft"'),
        ({"search": "bank", "method": "sage-ecm"}, "needs method"),
        ({"search_block": 4}, "power of two from 2 to 2"),
        ({"search_block": 3, "cfo_range": 0.01}, "power of two from 2 to 8"),
        ({"overlap": 1}, "true or false"),
        ({"overlap": True, "transmitters": 1}, "two or more transmitters"),
        ({"overlap": True, "length": 8, "pilots": "hadamard"}, "at least 13 samples"),
        ({"formats": {"residual": {"width": 12}}}, "must hold all of formats.sample"),
    ],
)
def test_a_schedule_that_cannot_work_is_refused(table, cause):
    with pytest.raises(InputError, match=cause):
        Config.from_dict(table, base=FAST)


def test_the_fast_preset_keeps_its_times():
    def microseconds(tracking):
        return max(worst_latency(FAST, tracking), worst_interval(FAST, tracking)) / FAST.clock_mhz

    assert microseconds(False) < 6 and microseconds(True) < 3 and FAST.clock_mhz >= 110


@pytest.mark.parametrize(
    "settings", [{"search": "bank"}, {"search_block": 16}, {"search_block": 16, "overlap": True}]
)
def test_each_schedule_reaches_the_bound_and_is_shorter(settings):
    plain = Config(pilots=pilots(3, 139), cfo_range=0.0053, search_sweeps=3, max_sweeps=8)
    config = Config.from_dict(settings, base=plain)
    assert worst_latency(config) < worst_latency(plain) / 3
    for score in scores(config, config.draw(1000, 35)):
        assert score.excess_db < 0.3 and score.outlier_rate < 0.005


@pytest.mark.parametrize("cfo_range", [3e-4, 0.02])
def test_the_longest_pilots_are_estimated_within_the_bound(cfo_range):
    config = Config(pilots=pilots(2, 16384), cfo_range=cfo_range)
    for score in scores(config, config.draw(24, 20)):
        assert score.excess_db < 2 and not score.outliers


def test_only_a_generous_schedule_looks_untuned():
    assert untuned_notice(FAST) is untuned_notice(FADING) is None
    assert "max_sweeps is 64" in untuned_notice(Config(pilots=FAST.pilots))
    assert "far more than the offset range" in untuned_notice(FADING.replace(cfo_range=0.01))
