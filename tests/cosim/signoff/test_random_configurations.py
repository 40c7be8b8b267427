from dataclasses import replace

import numpy as np

from sagesync.cosim.signoff.configurations import random_config
from sagesync.cosim.signoff.deadlines import Deadlines
from sagesync.cosim.signoff.stimulus import Sequences, compare_briefly
from sagesync.cosim.sim.design import design_of
from sagesync.cosim.sim.harness import Harness
from sagesync.model import Config, preset
from sagesync.model.axis import Transfers
from sagesync.model.formats import OVERFLOWS, ROUNDINGS
from sagesync.model.sage.timing import worst_latency
from sagesync.vectors import load_config, save_config
from sagesync.vectors.adapter import stimulus_of


def test_a_number_and_a_seed_decide_the_configuration(tmp_path):
    for number in (1, 2):
        config = random_config(number, 7)
        assert config == random_config(number, 7) != random_config(number, 8)
        assert load_config(save_config(config, tmp_path / "saved.toml")) == config


def test_the_draws_vary_in_everything():
    drawn = [random_config(number) for number in range(24)]
    main = [each for each in drawn if isinstance(each, Config)]
    assert {each.method for each in drawn} == {"px-sage", "sage-ecm", "yu-su", "moose"}
    assert len({each.pilots.shape for each in main}) > 10
    assert max(each.lanes for each in main) > 1
    formats = [each.formats["product"] for each in main]
    assert {each.rounding for each in formats} == set(ROUNDINGS)
    assert {each.overflow for each in formats} == set(OVERFLOWS)
    assert len({each.width for each in formats}) > 3
    assert len({each.integer for each in formats}) > 1


def test_a_result_one_cycle_after_the_declared_latency_is_a_finding():
    config = preset("paper-2x1")
    traffic = stimulus_of(config)

    def trace(latency):
        ends = {traffic.streams[0]: 10, traffic.results: 10 + latency}
        return {
            stream.name: Transfers(
                stream.beats(np.zeros(stream.dtype["data"].shape)), np.array([at])
            )
            for stream, at in ends.items()
        }

    assert Deadlines(config).missed("latency", trace(worst_latency(config))) == ""
    assert "declared" in Deadlines(config).missed("latency", trace(worst_latency(config) + 1))


def test_a_random_core_equals_its_model_and_no_other():
    config = random_config(0)
    finding = compare_briefly(config)
    assert finding.frames > 50
    assert not finding.script

    other = "floor" if config.formats["replica"].rounding != "floor" else "half-up"
    design = replace(design_of(config), optimise="-O0")
    stimulus = Sequences(config.with_formats({"replica": {"rounding": other}}), design)
    with Harness(design, patience=stimulus.traffic.patience) as harness:
        assert "expected" in stimulus.play(harness, stimulus.short()).symptom
