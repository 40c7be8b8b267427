import numpy as np
import pytest

from sagesync.cosim.sim.design import design_of
from sagesync.cosim.sim.harness import Harness
from sagesync.model import RESULT, CheckError, InputError
from sagesync.model.axis import records
from sagesync.vectors.adapter import stimulus_of

WORDS = np.random.default_rng(0).integers(1 << 32, size=(50, 32), dtype=np.uint32)


@pytest.fixture
def harness(stub, config):
    return lambda fault=None, **more: Harness(
        design_of(config, [stub(fault)], "stub"), timeout=200, **more
    )


def exchange(harness, config, *pace):
    harness.pace(*pace)
    harness.offer("s_axis", stimulus_of(config).frames(WORDS, np.arange(50)))
    harness.expect("m_axis", 100)
    harness.wait("m_axis")
    return harness.take()


@pytest.mark.parametrize("pace", [(0, 0), (0.5, 0), (0, 0.9), (0.5, 0.5)])
def test_every_beat_passes_once_at_any_pace(harness, config, pace):
    trace = exchange(harness(), config, *pace)
    assert np.array_equal(trace["s_axis"].beats["data"].ravel(), WORDS.ravel())
    results = records(trace["m_axis"].beats, RESULT)[::2]
    assert np.array_equal(results["offset"].view("<u4"), WORDS.sum(axis=1, dtype=np.uint32))
    assert np.array_equal(results["antenna"], np.arange(50))


def test_cycles_are_counted_and_the_pace_follows_its_seed(harness, config):
    def ends(*pace):
        return exchange(harness(), config, *pace)["m_axis"].cycles[1::2]

    assert set(np.diff(ends(0, 0))) == {32 + 2}
    assert np.array_equal(ends(0.5, 0.5, 1), ends(0.5, 0.5, 1))
    assert not np.array_equal(ends(0.5, 0.5, 1), ends(0.5, 0.5, 2))
    assert np.diff(ends(0.5, 0, 1)).mean() == pytest.approx(2 * 32, rel=0.1)


def test_a_reset_drops_what_is_queued(harness, config):
    running = harness()
    running.offer("s_axis", stimulus_of(config).frames(WORDS))
    running.idle(10)
    running.reset()
    running.idle(100)
    trace = running.take()
    assert (len(trace["s_axis"].beats), len(trace["m_axis"].beats)) == (9, 0)


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("HANG", "hang at .* m_axis_tvalid stays low with 100 beats still expected"),
        ("DROPS_VALID", "m_axis_tvalid fell before"),
        ("CHANGES_DATA", "payload of m_axis changed"),
        ("WAITS_FOR_READY", "m_axis_tvalid waits for m_axis_tready"),
        ("FINISH", r"stub.v:\d+: the design called \$finish"),
    ],
)
def test_faults_are_named(harness, config, fault, cause):
    with pytest.raises(CheckError, match=cause):
        exchange(harness(fault), config, 0, 0.5)


def test_waves_hold_the_chosen_cycles(harness, config, tmp_path):
    with harness(waves=tmp_path / "w.vcd", wave_cycles=range(100, 110)) as running:
        exchange(running, config)
    text = (tmp_path / "w.vcd").read_text()
    assert "m_axis_tvalid" in text
    assert text.count("\n#") == 2 * 10


def test_misuse_is_refused(harness):
    with harness() as running, pytest.raises(InputError, match="no input 'm_axis'"):
        running.offer("m_axis", np.zeros(0))
    with pytest.raises(InputError, match="closed"):
        running.idle(1)
