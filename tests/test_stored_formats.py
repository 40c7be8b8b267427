"""Files that a release wrote must open whole in every later one. Never regenerate these."""

import csv
import json
import tomllib
from pathlib import Path

import numpy as np
import pytest

from sagesync.hdl import BuildReport, Resources
from sagesync.study import read_report
from sagesync.vectors import load_config, read_vectors, save_config

from .release.samples import write_sample

STORED = Path(__file__).parent / "stored"


def stored(name, *more):
    """Run a test on the sample ``name`` of each release; release/samples.py says how it is made."""
    paths = [*more, *sorted(STORED.glob(f"*/samples/{name}"))]
    assert paths, name
    return pytest.mark.parametrize("path", paths, ids=lambda path: str(path.relative_to(STORED)))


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


@pytest.mark.parametrize("name", ["sage-v1.toml", "ofdm-v1.toml", "basis-v1.toml"])
def test_a_configuration_opens_whole(name, tmp_path):
    save_config(load_config(STORED / name), tmp_path / name)
    later, earlier = (tomllib.loads((each / name).read_text()) for each in (tmp_path, STORED))
    assert holds(later, earlier)


@stored("verify.json", STORED / "simulate-v1.json")
def test_a_study_opens_whole(path, tmp_path):
    read_report(path).write(tmp_path)
    assert holds(json.loads((tmp_path / "report.json").read_text()), json.loads(path.read_text()))


@stored("vectors")
def test_a_vector_set_opens_whole(path):
    vectors, manifest = read_vectors(path), json.loads((path / "manifest.json").read_text())
    assert holds(vectors.manifest, manifest)
    for stream in manifest["streams"]:
        lines = (path / stream["file"]).read_text().split()
        words = [beat.tobytes() for beat in vectors.beats[stream["name"]]["data"]]
        assert [int.from_bytes(each, "little") for each in words] == [
            int(line.rpartition("_")[2], 16) for line in lines
        ]
    assert vectors.field("m_axis", "offset") == pytest.approx([0.01, 0.015], abs=0.005)


# sagesync reads none of the next three back. Users' programs do, so today's files must be alike.


@stored("estimate.npz")
def test_an_estimates_arrays_keep_their_names_types_and_meaning(path, tmp_path):
    with np.load(path) as earlier, np.load(write_sample(path.name, tmp_path)) as later:
        for name, array in earlier.items():
            assert (later[name].shape, later[name].dtype) == (array.shape, array.dtype), name
            assert later[name] == pytest.approx(array), name


@stored("estimate.csv")
def test_an_estimates_columns_keep_their_places_and_meaning(path, tmp_path):
    files = (path, write_sample(path.name, tmp_path))
    earlier, later = (list(csv.reader(each.read_text().splitlines())) for each in files)
    later = [row[: len(earlier[0])] for row in later]
    assert later[0] == earlier[0]
    assert np.array(later[1:], float) == pytest.approx(np.array(earlier[1:], float))


@stored("build.json")
def test_a_build_report_keeps_its_keys(path):
    # Only a build makes a critical path; a long test in release/test_surface.py holds its keys.
    earlier = json.loads(path.read_text()) | {"critical_path": None}
    settings = {key: each for key, each in earlier.items() if key != "version"}
    resources = Resources(*(settings.pop(key) for key in ("lut4", "ff", "dsp", "bram")))
    assert holds(BuildReport(**settings, resources=resources).to_dict(), earlier)
