from dataclasses import replace

from sagesync.cosim.signoff.comparison import compare
from sagesync.cosim.signoff.configurations import random_config
from sagesync.cosim.sim.design import design_of
from sagesync.cosim.sim.harness import Harness
from sagesync.cosim.verify.regression import Regression
from sagesync.cosim.verify.schedule import Schedule
from sagesync.model import Config
from sagesync.model.formats import OVERFLOWS, ROUNDINGS
from sagesync.vectors import load_config, save_config


def test_a_number_and_a_seed_decide_the_configuration(tmp_path):
    for number in (1, 2):
        config = random_config(number, 7)
        assert config == random_config(number, 7) != random_config(number, 8)
        assert load_config(save_config(config, tmp_path / "saved.toml")) == config


def test_the_draws_vary_in_everything():
    drawn = [random_config(number) for number in range(36)]
    main = [each for each in drawn if isinstance(each, Config)]
    assert {each.method for each in drawn} == {"px-sage", "sage-ecm", "yu-su", "moose"}
    assert len({each.pilots.shape for each in main}) > 10
    schedules = {(each.search, each.search_block > 1) for each in main}
    assert schedules == {("fft", False), ("fft", True), ("bank", True)}
    assert {each.overlap for each in main} == {False, True}
    assert max(each.lanes for each in main) > 1
    formats = [each.formats["product"] for each in main]
    assert {each.rounding for each in formats} == set(ROUNDINGS)
    assert {each.overflow for each in formats} == set(OVERFLOWS)
    assert len({each.width for each in formats}) > 3
    assert len({each.integer for each in formats}) > 1


def test_a_random_core_equals_its_model_and_no_other():
    config = random_config(0)
    run = compare(config)
    assert run.result.frames > 50
    assert not run.failure

    other = "floor" if config.formats["replica"].rounding != "floor" else "half-up"
    design = replace(design_of(config), optimise="-O0")
    schedule = Schedule(config.with_formats({"replica": {"rounding": other}}))
    with Harness(design, timeout=schedule.stimulus.timeout) as harness:
        assert "expected" in Regression(design, schedule).run_in(harness).symptom
