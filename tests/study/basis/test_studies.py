import numpy as np

from sagesync.model import BasisConfig, Scenario
from sagesync.study import Runner, simulate, tune
from sagesync.study.tune.schedules import worst_latency

CONFIG = BasisConfig(
    pilots=np.exp(0.5j * np.pi * np.random.default_rng(0).integers(4, size=(2, 64))),
    cfo_range=0.01,
    max_delay=12,
    scenario=Scenario(channel=(1, 1j), delay_range=(1, 11)),
)


def test_a_receiver_is_simulated_beside_float():
    with Runner(workers=1) as runner:
        receiver = CONFIG.changed(timing="detect")
        report = simulate(
            receiver, snr_db=15, frames=150, engines=("float", "fixed"), runner=runner
        )
    exact, _, fixed = report.table("results").rows
    assert exact["cfo_excess_db"] < 1.5 and fixed["cfo_loss_db"] < 0.1
    assert fixed["cfo_outliers"] == fixed["wrong"] == 0


def test_tuning_shortens_the_schedule_within_its_budget(tmp_path):
    with Runner(workers=1) as runner:
        result = tune(CONFIG, snr_db=20, frames=64, max_outliers=0.02, runner=runner)
    assert result.latency_cycles < worst_latency(CONFIG) / 3
    (row,) = result.report.table("confirmation").rows
    assert row["cfo_excess_db"] < 1.5 and result.write(tmp_path).is_file()
