import pytest

from sagesync.hdl import worst_latency
from sagesync.model import CheckError, InputError, Score, error_ratios, fixed, ofdm, preset
from sagesync.study import Runner, read_report, tune
from sagesync.vectors import load_config

FADING = preset("fading-2x1")
QUICK = {"snr_db": 30, "frames": 600, "max_excess_db": 0.5, "max_outliers": 0.01}


def tuned(config=FADING, **changes):
    with Runner(workers=1) as runner:
        return tune(config, runner=runner, **QUICK | changes)


@pytest.fixture(scope="module")
def result():
    return tuned()


def test_the_schedule_is_shorter_and_holds_on_other_frames(result):
    assert result.latency_cycles == worst_latency(result.config) < worst_latency(FADING) / 4
    frames = FADING.draw(4000, 30, seed=99)
    found = fixed.estimate(frames.samples, result.config)
    for score in map(Score.of, error_ratios(found, frames.cfo, frames.channel, frames.bound)):
        assert score.excess_db < 0.5 and score.outlier_rate < 0.01


def test_every_faster_schedule_that_was_tried_missed_the_budget(result):
    rows = result.report.table("candidates").rows
    faster = [row for row in rows if row["latency_cycles"] < result.latency_cycles]
    assert faster and not any(row["within"] for row in faster)


def test_a_looser_budget_buys_time(result):
    loose = tuned(max_excess_db=6, max_outliers=0.2, max_unconverged=1)
    assert loose.latency_cycles < result.latency_cycles


def test_the_result_is_written_with_its_report(result, tmp_path):
    assert load_config(result.write(tmp_path)) == result.config
    assert read_report(tmp_path).kind == "tune"


def test_a_budget_that_nothing_meets_fails_with_the_nearest_figures():
    with pytest.raises(CheckError, match=r"no schedule keeps within .* the nearest has excess"):
        tuned(snr_db=-10, frames=50)


def test_bad_arguments_are_refused():
    with pytest.raises(InputError, match="no schedule to tune"):
        tuned(ofdm.preset("wifi"))
    with pytest.raises(InputError, match="the share of outliers"):
        tuned(max_outliers=2)
