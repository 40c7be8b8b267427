import json
import pickle

import numpy as np
import pytest

from sagesync.model import POINTS, PRESETS, Config, Format, InputError, design_pilots, preset

PAPER = preset("paper-2x1")


@pytest.mark.parametrize("name", PRESETS)
def test_a_preset_survives_storing(name):
    config = preset(name)
    assert list(config.formats) == list(POINTS)
    assert Config.from_dict(json.loads(json.dumps(config.to_dict()))) == config
    assert pickle.loads(pickle.dumps(config)) == config


def test_it_is_frozen():
    source = design_pilots(2, 16)
    config = Config(pilots=source)
    source[:] = 0
    assert config.pilots.any()
    with pytest.raises(ValueError, match="read-only"):
        config.pilots[0, 0] = 0
    with pytest.raises(TypeError):
        config.formats["gain"] = Format(width=8, fraction=4)


def test_the_offset_word_follows_the_bound():
    short, long = (Config(pilots=np.ones(n)).formats["offset"].width for n in (32, 2048))
    assert long - short == 1.5 * np.log2(2048 / 32)


def test_new_pilots_get_new_formats_but_keep_overrides():
    narrowed = PAPER.with_formats({"gain": {"width": 12}})
    changed = Config.from_dict({"pilots": np.exp(1j * np.arange(64) ** 2)}, base=narrowed)
    assert (PAPER.formats["pilot"].width, changed.formats["pilot"].width) == (2, 16)
    assert changed.formats["gain"] == Format(width=12, fraction=10)
    assert changed.scenario.cfo is None


def test_only_what_changes_the_hardware_changes_its_digest():
    assert PAPER.replace(name="other").hardware_digest == PAPER.hardware_digest
    assert PAPER.replace(max_sweeps=5).hardware_digest != PAPER.hardware_digest


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ({"max_sweep": 3}, "did you mean 'max_sweeps'"),
        ({"max_sweeps": 300}, "max_sweeps must be a whole number from 1 to 255"),
        ({"max_sweeps": True}, "max_sweeps must be"),
        ({"transmitters": 9}, "transmitters must be a whole number from 1 to 8"),
        ({"length": 16385}, "length must be a whole number from 8 to 16384"),
        ({"cfo_range": "wide"}, "cfo_range must be a number"),
        ({"method": "ecm"}, "method must be one of px-sage, sage-ecm"),
        ({"version": 2}, "newer sagesync"),
        ({"pilots": [[1, 1], [1]]}, "rectangular"),
        ({"pilots": [[0] * 8]}, "all zero"),
        ({"scenario": {"cfo": [0.1]}}, "scenario.cfo must hold 2"),
        ({"formats": {"gian": {}}}, "did you mean 'gain'"),
        ({"formats": {"gain": {"width": 1}}}, r"formats\.gain\.width must be"),
        ({"formats": {"gain": {"rounding": "up"}}}, r"formats\.gain\.rounding must be"),
        ({"formats": {"gain": {"overflow": "wrap"}}}, "must saturate"),
        ({"formats": {"offset": {"overflow": "saturate"}}}, "must wrap"),
        ({"formats": {"moment": {"width": 32}}}, "bit intermediate"),
        ({"formats": {"residual": {"width": 48}}}, "bit intermediate"),
    ],
)
def test_a_bad_setting_is_named(table, cause):
    with pytest.raises(InputError, match=cause):
        Config.from_dict(table, base=PAPER)
