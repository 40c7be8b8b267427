"""The plain model's trace."""

from collections import defaultdict

import numpy as np
import pytest

from sagesync.model import POINTS, Status, pack_iq, preset
from sagesync.model.arith.multiplier import ComplexWord
from sagesync.model.fixed import CoreModel, PlainModel
from sagesync.model.sage.fixed import canceller, correlator, newton, search
from sagesync.model.sage.fixed.channel_divide import channel_divide
from sagesync.model.sage.fixed.datapath import Datapath

PAPER = preset("paper-2x1")
WORDS = pack_iq(0.2 * PAPER.draw(2, 30, antennas=2).samples).swapaxes(1, 2)


def traced(config):
    model = PlainModel(config, trace=True)
    results = model.run(WORDS[:1, :, : config.lanes])
    return model, results


def test_records_carry_their_position_and_their_format():
    config = PAPER.replace(lanes=2)
    model, _ = traced(config)
    results = model.run(WORDS[1:])
    np.testing.assert_array_equal(results, CoreModel(config).run(WORDS[1:]))
    assert {each.name for each in model.trace} >= set(POINTS) - {"twiddle"}
    for each in model.trace:
        assert all(type(word) is int for word in each.words)
        if target := config.formats.get(each.name):
            assert each.fraction == target.fraction
            assert target.lowest <= min(each.words) and max(each.words) <= target.highest
    offsets = {each[:4]: each.words[0] << 12 for each in model.trace if each.name == "offset"}
    for lane, link in np.ndindex(2, 2):
        beat = results[0, lane, link]
        assert offsets[1, lane, beat["sweeps"] - 1, link] == beat["offset"]


@pytest.mark.parametrize("method", ["px-sage", "sage-ecm"])
def test_a_position_and_a_name_pick_out_one_record(method):
    keys = [each[:7] for each in traced(PAPER.replace(method=method))[0].trace]
    assert len(set(keys)) == len(keys)


@pytest.mark.parametrize("method", ["px-sage", "sage-ecm"])
def test_each_block_can_be_run_again_from_the_trace_alone(method):
    config, found = PAPER.replace(method=method), defaultdict(list)
    for each in traced(config)[0].trace:
        word = ComplexWord(*each.words) if len(each.words) == 2 else each.words[0]
        found[each.frame, each.sweep, each.link, each.pass_number, each.name].append(word)

    def at(name, number=1):
        """Link 1 jumps in the first sweep, so pass 0 is its search and pass 1 its step."""
        return found[0, 0, 1, number, name]

    path, pilot = Datapath(config), found[None, None, 1, None, "pilot"]
    x, sums = at("residual", 0), correlator.Sums(*at("s0"), *at("s1"), *at("s2"))
    assert [search.search(at("product", 0), *at("frequency", 0), path)] == at("jump", 0) != [0]
    assert correlator.run_nco(*at("first_phase"), *at("frequency"), path) == at("phasor")
    assert correlator.demodulate(x, pilot, at("phasor"), path) == at("product")
    assert correlator.accumulate(at("product"), *at("centre"), path) == sums
    assert [channel_divide(sums.s0, *at("pilot_energy"), path)] == at("gain")
    step = newton.newton_step(
        newton.normalise(sums, path), *at("reference"), *at("floor_shift"), path
    )
    assert step == (*at("step"), *at("guarded"))
    last = 2 if config.expanded else 3
    replica = canceller.replicate(*at("gain", last - 1), pilot, at("phasor", last), path)
    assert replica == at("replica", last) != []


def test_the_trace_shows_where_an_overflow_began():
    model, results = traced(PAPER.with_formats({"replica": {"width": 12, "fraction": 14}}))
    assert (results["status"] & Status.SATURATED).all()
    assert next(each.name for each in model.trace if each.overflow) == "replica"


def test_nothing_is_recorded_unless_asked_for():
    assert PlainModel(PAPER).trace == []
