from dataclasses import replace

import numpy as np
import pytest

from sagesync.model import (
    PRESETS,
    Config,
    InputError,
    SagesyncWarning,
    Scenario,
    design_pilots,
    preset,
)
from sagesync.model.arrays import complex_normal
from sagesync.study import Runner, simulate

BOTH = ("float", "fixed")


def rows(config, **options):
    return simulate(config, runner=Runner(workers=1), **options).table("results").rows


def impaired(config, **effects):
    return config.replace(scenario=replace(config.scenario, **effects))


def missed_bars(config, links=3000):
    """The accuracy bars that are missed by more than this small sample's own uncertainty."""
    options = {"frames": links // config.transmitters, "engines": BOTH}
    results = rows(config, snr_db=(0, 10, 40), **options)
    results += rows(impaired(config, level_db=-20), snr_db=20, **options)
    missed = set()
    for row in results:
        for q in ("cfo", "channel"):
            if row["snr_db"] >= 10 and row[f"{q}_excess_db"] > 0.3 + row[f"{q}_excess_db_margin"]:
                missed.add("excess")
            if row["snr_db"] >= 20 and row[f"{q}_outliers_low"] > 0.003:
                missed.add("outliers")
            if row["engine"] == "fixed" and row[f"{q}_loss_db"] > 0.1 + row[f"{q}_loss_db_margin"]:
                missed.add("loss")
    return missed


@pytest.mark.parametrize("name", PRESETS)
def test_presets_meet_the_accuracy_bars(name):
    assert not missed_bars(preset(name))


@pytest.mark.parametrize(
    "pilots", [design_pilots(3, 37), complex_normal(np.random.default_rng(0), (2, 150))]
)
def test_derived_configurations_meet_the_accuracy_bars(pilots):
    assert not missed_bars(Config(pilots=pilots), links=2000)


def test_the_bars_catch_a_core_that_is_too_narrow():
    narrow = preset("paper-2x1").with_formats({"offset": {"width": 12}})
    assert missed_bars(narrow, links=1000) == {"excess", "outliers", "loss"}


def test_one_tone_has_the_closed_form_bound_and_meets_it():
    config = Config(pilots=np.ones(32), scenario=Scenario(channel=(1,)))
    (row,) = rows(config, snr_db=20, frames=4000)
    bound = 6 * 0.01 / ((2 * np.pi) ** 2 * 32 * (32**2 - 1))
    assert row["cfo_bound"] == pytest.approx(bound)
    assert abs(row["cfo_mse"] - bound) < 1.5 * row["cfo_mse_margin"] < 0.1 * bound


def test_frames_depend_on_seed_and_snr_alone():
    config = preset("fading-2x1")
    (alone,) = rows(config, snr_db=20, frames=50)
    many = rows(config, snr_db=(20, 0), frames=50, methods=("sage-ecm", "px-sage"), engines=BOTH)
    assert alone in many and len(many) == 8
    assert len({row["cfo_bound"] for row in many}) == 2
    assert rows(config, snr_db=20, frames=50, seed=1) != [alone]


def test_loss_is_the_difference_of_the_excesses():
    config = preset("paper-2x1").with_formats({"gain": {"width": 11}})
    exact, rough = rows(config, snr_db=40, frames=300, engines=BOTH)
    difference = rough["channel_excess_db"] - exact["channel_excess_db"]
    assert rough["channel_loss_db"] == pytest.approx(difference) and difference > 1


@pytest.mark.parametrize(
    ("effect", "engines_hurt"),
    [
        ({"level_db": -50}, ["fixed"]),
        ({"level_db": 14}, ["fixed"]),
        ({"adc_bits": 6}, list(BOTH)),
        ({"clip_db": 0}, list(BOTH)),
        ({"phase_noise": 0.01}, list(BOTH)),
        ({"power_db": (0, -10)}, []),
    ],
)
def test_each_effect_hurts_the_engines_that_see_it(effect, engines_hurt):
    results = rows(impaired(preset("paper-2x1"), **effect), snr_db=40, frames=500, engines=BOTH)
    hurt = [r for r in results if r["channel_mse"] > 1.2 * r["channel_bound"]]
    assert [row["engine"] for row in hurt] == engines_hurt


def test_a_method_without_a_core_runs_in_float_alone():
    with pytest.warns(SagesyncWarning, match="float alone"):
        results = rows(
            preset("paper-2x1"), snr_db=20, frames=2, methods=("px-sage", "lu"), engines=BOTH
        )
    assert [row["engine"] for row in results] == ["float", "fixed", "float"]


@pytest.mark.parametrize(
    "options",
    [
        {"frames": 0},
        {"snr_db": []},
        {"snr_db": float("nan")},
        {"snr_db": "20"},
        {"seed": -1},
        {"methods": ["music"]},
        {"engines": ["board"]},
        {"engines": []},
        {"methods": ["lu"], "engines": ["fixed"]},
    ],
)
def test_bad_arguments_are_refused(options):
    with pytest.raises(InputError):
        rows(preset("paper-2x1"), **options)
