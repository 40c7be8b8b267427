"""Files that a release wrote must open whole in every later one. Never regenerate these."""

import json
import tomllib
from pathlib import Path

import pytest

from sagesync.study import read_report
from sagesync.vectors import load_config, save_config

STORED = Path(__file__).parent / "stored"


def holds(later, earlier):
    """Whether all of ``earlier`` is in ``later``, which may have gained keys."""
    if isinstance(earlier, dict):
        return all(key in later and holds(later[key], each) for key, each in earlier.items())
    if isinstance(earlier, list):
        return len(later) == len(earlier) and all(map(holds, later, earlier))
    return later == earlier


def test_a_lost_or_changed_value_is_noticed():
    assert not holds({"a": [{}]}, {"a": [{"b": 1}]})
    assert not holds({"a": [{"b": 2}]}, {"a": [{"b": 1}]})


@pytest.mark.parametrize("name", ["sage-v1.toml", "ofdm-v1.toml"])
def test_a_configuration_opens_whole(name, tmp_path):
    save_config(load_config(STORED / name), tmp_path / name)
    later, earlier = (tomllib.loads((each / name).read_text()) for each in (tmp_path, STORED))
    assert holds(later, earlier)


def test_a_study_opens_whole(tmp_path):
    read_report(STORED / "simulate-v1.json").write(tmp_path)
    earlier = json.loads((STORED / "simulate-v1.json").read_text())
    assert holds(json.loads((tmp_path / "report.json").read_text()), earlier)
