import pytest

from sagesync.cosim import verify
from sagesync.cosim.sim.harness import own_harness
from sagesync.cosim.verify.regression import Regression
from sagesync.cosim.verify.schedule import Schedule
from sagesync.hdl import worst_latency
from sagesync.model import CheckError


@pytest.mark.parametrize("short", [0, 1])
def test_our_core_is_held_to_its_declared_latency_to_the_cycle(config, monkeypatch, short):
    def run():
        with own_harness(config) as harness:
            regression = Regression(harness.design, Schedule(config, cover=False))
            return regression.run_in(harness), regression.result.latency_cycles

    seen = run()[1]
    assert seen <= worst_latency(config)
    monkeypatch.setattr("sagesync.vectors.sage.adapter.worst_latency", lambda *_: seen - short)
    failure = run()[0]
    assert (failure and failure.symptom) == (
        f"latency_cycles is {seen}, and {seen - 1} is declared" if short else None
    )


@pytest.mark.parametrize("time", ["latency", "interval"])
def test_tracked_frames_are_held_to_their_own_times(config, monkeypatch, time):
    monkeypatch.setattr(
        f"sagesync.vectors.sage.adapter.worst_{time}", lambda _, tracking: 10 if tracking else 10**6
    )
    with own_harness(config) as harness:
        failure = Regression(harness.design, Schedule(config, cover=False)).run_in(harness)
    assert failure.symptom.startswith(f"tracked_{time}_cycles is")


def test_an_error_after_the_compilation_is_not_called_a_failed_compile(config, stub, monkeypatch):
    def fail(*_):
        raise CheckError("the simulation stopped")

    monkeypatch.setattr(Regression, "_in_bulk", fail)
    result = verify(config, rtl=stub(), top="stub", case="bulk.latency.0")
    assert [(check.name, check.message) for check in result.failures] == [
        ("run", "the simulation stopped")
    ]
