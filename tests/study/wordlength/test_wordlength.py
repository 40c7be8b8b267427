import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sagesync.hdl import synthesize
from sagesync.model import CheckError, Config, InputError, fixed, preset
from sagesync.model.arrays import complex_normal
from sagesync.study import Runner, simulate, wordlength
from sagesync.study.sage.adapter import worst_case
from sagesync.study.wordlength import cost, search
from sagesync.study.wordlength.moves import toward, with_width
from sagesync.study.wordlength.points import integer_bits
from sagesync.vectors import load_config

SMALL = {"max_loss_db": 0.3, "snr_db": (10, 30), "frames": 256}
PAPER = preset("paper-2x1")


def quick(config=PAPER, runner=None, **options):
    """A small study, with a stand-in for the netlist, which takes most of the time."""

    def estimate_all(configs, runner):
        from sagesync.hdl import Resources

        # A rounded point pays for its adder, and multipliers go in a step at 9 bits.
        return [
            Resources(
                lut4=sum(f.width * (2 - (f.rounding == "floor")) for f in c.formats.values()),
                ff=0,
                dsp=int(c.formats["weighted"].width > 9),
                bram=0,
            )
            for c in configs
        ]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(cost, "estimate_all", estimate_all)
        return wordlength(config, runner=runner or Runner(workers=1), **SMALL | options)


def independent_loss(config):
    options = {"snr_db": SMALL["snr_db"], "frames": 4000, "engines": ["fixed"], "seed": 77}
    rows = simulate(config, runner=Runner(workers=1), **options).table("results").rows
    return max(row[f"{q}_loss_db"] for row in rows for q in ("cfo", "channel"))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("wordlength")


@pytest.fixture(scope="module")
def result(folder):
    with Runner(workers=1, checkpoint=folder) as runner:
        return quick(runner=runner)


def test_the_result_meets_the_budget_and_has_no_bit_to_spare_everywhere(result):
    config = result.config
    assert result.loss_db <= 0.3 and independent_loss(config) <= 0.3
    assert independent_loss(toward(config, lambda p: config.formats[p].width - 1)) > 0.3
    assert result.total_bits == sum(each.width for each in config.formats.values())
    assert config.replace(overrides={}) == PAPER


def test_the_uniform_design_is_the_narrowest_and_far_dearer(result):
    uniform = result.uniform_config
    (width,) = {each.width for each in uniform.formats.values()}
    assert independent_loss(uniform) <= 0.3 < independent_loss(toward(uniform, lambda _: width - 1))
    assert result.total_bits <= 0.75 * result.uniform_total_bits


def test_the_summary_gives_the_luts_saved_beside_the_bits(result):
    def luts(config):
        return sum(f.width * (2 - (f.rounding == "floor")) for f in config.formats.values())

    bits = 1 - result.total_bits / result.uniform_total_bits
    saved = 1 - luts(result.config) / luts(result.uniform_config)
    assert (
        f"{bits:.0%} fewer bits, and by estimate {saved:.0%} fewer LUTs" in result.report.summary[1]
    )
    assert result.report.table("designs").rows[0]["lut4_saved"] == pytest.approx(saved)


def test_the_configuration_reads_back(result, folder):
    assert load_config(result.write(folder)) == result.config


def test_a_resumed_search_computes_nothing_and_finds_the_same(result, folder):
    with Runner(workers=1, checkpoint=folder) as runner:
        again = quick(runner=runner)
    assert runner.chunks_run == 0 and again.report.to_dict() == result.report.to_dict()


def test_the_front_trades_loss_for_bits_across_the_budget(result):
    rows = result.report.table("front-steps").rows
    assert all(np.diff([row["total_bits"] for row in rows]) > 0)
    assert rows[0]["loss_db"] > 0.3 > rows[-1]["loss_db"]


def test_floor_biases_an_output_by_half_a_step_and_rounding_does_not(result):
    row = next(r for r in result.report.table("rounding").rows if r["point"] == "channel")
    drawn = PAPER.draw(200, 30)
    half_step = 2.0 ** -result.config.formats["channel"].fraction / np.sqrt(2)
    expected = np.mean(half_step / drawn.input_gain[..., None] / np.sqrt(drawn.bound.channel))
    assert row["floor_channel_bias"] == pytest.approx(expected, rel=0.15)
    assert abs(row["round_channel_bias"]) < expected / 5


def test_a_winner_that_fails_on_fresh_frames_is_widened(monkeypatch, result, folder):
    class Overfitted(search.Descent):
        def run(self, negligible):
            step = super().run(negligible)
            width = step.config.formats["channel"].width
            return step._replace(config=with_width(step.config, "channel", width - 3))

    monkeypatch.setattr(search, "Descent", Overfitted)
    with Runner(workers=1, checkpoint=folder) as runner:
        repaired = quick(runner=runner)
    section = next(item for item in repaired.report.items if item.title == "Confirmation")
    assert "it failed" in section.text
    assert independent_loss(repaired.config) <= 0.3
    assert repaired.total_bits <= result.total_bits + 3


def test_a_search_for_resources_floors_points_and_stays_under_the_step(result, folder):
    with Runner(workers=1, checkpoint=folder) as runner:
        lean = quick(runner=runner, cost="resources")
    chosen = [each.report.table("designs").rows[0] for each in (lean, result)]
    assert chosen[0]["dsp"] == 0 and chosen[0]["lut4"] < chosen[1]["lut4"]
    assert sum(each.rounding == "floor" for each in lean.config.formats.values()) > 3
    assert independent_loss(lean.config) <= 0.3


def test_a_start_that_is_too_narrow_and_overflows_is_cured():
    broken = PAPER.with_formats({"offset": {"width": 9}, "gain": {"width": 8, "fraction": 10}})
    cured = quick(broken, frames=64)
    assert not cured.report.table("designs").rows[-1]["meets_budget"]
    assert independent_loss(cured.config) <= 0.3


def test_an_impossible_budget_says_what_is_reached():
    starved = Config.from_dict({"scenario": {"level_db": -65}}, base=PAPER)
    with pytest.raises(CheckError, match=r"no formats meet a budget of 0.3 dB.* at 30 dB SNR"):
        quick(starved)


@pytest.mark.parametrize(
    "options",
    [
        {"max_loss_db": 0},
        {"max_loss_db": float("nan")},
        {"max_outliers": 2},
        {"cost": "watts"},
        {"headroom_db": -1},
        {"frames": 1},
    ],
)
def test_bad_arguments_are_refused(options):
    with pytest.raises(InputError):
        quick(**options)


@given(st.floats(1e-9, 1e9))
def test_integer_bits_are_the_fewest_that_hold_the_peak(peak):
    assert 2.0 ** (integer_bits(peak) - 2) <= peak < 2.0 ** (integer_bits(peak) - 1)


@settings(max_examples=25)
@given(
    st.integers(0, 2**32),
    st.integers(1, 4),
    st.integers(8, 70),
    st.sampled_from(["px-sage", "sage-ecm"]),
    st.sampled_from([0, 4, 8]),
)
def test_no_input_exceeds_the_worst_case(seed, transmitters, length, method, fewer_bits):
    rng = np.random.default_rng(seed)
    pilots = complex_normal(rng, (transmitters, length))
    config = Config(pilots=pilots, method=method, max_sweeps=6)
    narrow = toward(config, lambda point: config.formats[point].width - fewer_bits)
    # Square waves on the rails: noise, and frames that match the pilots.
    shapes = np.concatenate([complex_normal(rng, (20, 1, length)), config.draw(20, 40).samples])
    seen = fixed.observe(1e6 * shapes, narrow, full_scale=1.0)
    worst = worst_case(narrow)
    assert not {point for point, use in seen.items() if use.peak > worst[point]}
    assert seen["residual"].peak > worst["residual"] / 20


def test_estimated_multipliers_go_in_steps_and_logic_does_not():
    low, full, over = (
        cost.estimate_resources(with_width(PAPER, "residual", w)) for w in (12, 18, 24)
    )
    # The residual is one factor of a complex product: four multipliers, each split in two.
    assert low.dsp == full.dsp == over.dsp - 4
    assert low.lut4 < full.lut4 < over.lut4


@pytest.mark.long
@pytest.mark.parametrize("name", ["paper-2x1", "relay-4"])
def test_the_full_search_beats_the_uniform_design_in_bits_and_luts(name, tmp_path, sagesync):
    found = wordlength(preset(name))
    assert found.total_bits <= 0.75 * found.uniform_total_bits
    counted = synthesize(found.config)
    assert counted.lut4 < synthesize(found.uniform_config).lut4
    assert cost.estimate_resources(found.config).lut4 == pytest.approx(counted.lut4, rel=0.15)
    assert sagesync("verify", found.write(tmp_path), "--out", tmp_path / "verify").status == 0
