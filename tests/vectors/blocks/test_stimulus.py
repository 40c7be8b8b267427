import numpy as np
import pytest

from sagesync import model
from sagesync.model import fixed
from sagesync.model.blocks.functions import FUNCTIONS
from sagesync.vectors.blocks.stimulus import draw_vectors, operations

PAPER = model.preset("paper-2x1")


@pytest.mark.parametrize("method", ["px-sage", "sage-ecm"])
def test_each_function_repeats_what_the_estimator_did_with_those_operands(method):
    config = model.Config.from_dict({"method": method, "max_sweeps": 2}, base=PAPER)
    plain = fixed.PlainModel(config, trace=True)
    plain.process(model.SamplePacket(model.pack_iq(0.2 * config.draw(1, 20).samples[0, 0])))
    traced = {
        "correlator": lambda f, t: f[:3] == (t["s0"], t["s1"], t["s2"]),
        "newton": lambda f, t: (f.step, f.guarded) == (t["step"], t["guarded"]),
        "divider": lambda f, t: f.gain == t["gain"],
        "nco": lambda f, t: f == t["phasor"],
        "canceller": lambda f, t: f == list(map(lambda x, g: x - g, t["residual"], t["replica"])),
        "search": lambda f, t: f == t["jump"],
    }
    for block, agrees in traced.items():
        found = list(operations(fixed.block_ports(config, block), plain.trace))
        assert len(found) >= 4
        assert all(agrees(FUNCTIONS[block](config, **given), trace) for given, trace in found)


def test_the_dividers_corners_are_what_their_names_say():
    vectors = draw_vectors(fixed.block_ports(PAPER, "divider"), frames=1, corner_frames=2)
    case = np.array(vectors.cases)
    top, bottom = (vectors.inputs[name][:, 0] for name in ("s0_re", "pilot_energy"))
    ties = (top << 17) % np.maximum(2 * bottom, 1) == bottom
    assert ties[case == "ties"].sum() > 10
    assert 0.2 < vectors.expected["overflow"][case == "saturation"].mean() < 0.8
    assert 0 in bottom[case == "zero_denominator"] and -(1 << 22) in top[case == "extremes"]


def test_the_newton_corners_meet_the_floor_and_the_step_limit():
    vectors = draw_vectors(fixed.block_ports(PAPER, "newton"), frames=1, corner_frames=2)
    case, step = np.array(vectors.cases), PAPER.formats["step"]
    assert 0.2 < vectors.expected["guarded"][case == "floor"].mean() < 0.8
    assert vectors.expected["guarded"][case == "zero_denominator"].all()
    assert {step.lowest, step.highest} <= set(vectors.expected["step"][case == "saturation", 0])
