from sagesync.cosim.signoff.comparison import compare
from sagesync.hdl import worst_latency
from sagesync.model import preset


def test_a_core_with_a_bank_and_overlap_equals_its_model_within_its_declared_times():
    config = preset("fast-2x1").replace(overlap=True, max_sweeps=4, tracking_sweeps=3)
    run = compare(config)
    assert not run.failure and run.result.frames > 100
    assert run.result.latency_cycles > 0.9 * worst_latency(config)
