import json
from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sagesync.model import InputError, Status, preset
from sagesync.model.axis import BitField, Stream
from sagesync.vectors import generator, load_config, read_vectors, write_vectors
from sagesync.vectors.adapter import stimulus_of
from sagesync.vectors.golden import FOLDER, golden_configs, write_golden
from sagesync.vectors.sequence import Offer, Reset, StreamSequence
from sagesync.vectors.vector_set import hex_lines

REGENERATE = "if the change is meant, run `python -m sagesync.vectors.golden`"


def leaves(value):
    if isinstance(value, dict):
        value = [*value.items()]
    return (
        [x for each in value for x in leaves(each)] if isinstance(value, list | tuple) else [value]
    )


def test_the_golden_sets_are_what_the_generator_writes(tmp_path):
    write_golden(tmp_path)
    for name in golden_configs():
        files = sorted(path.name for path in (tmp_path / name).iterdir())
        assert files == sorted(path.name for path in (FOLDER / name).iterdir())
        for file in files:
            new, kept = ((root / name / file).read_text() for root in (tmp_path, FOLDER))
            if file.endswith(".hex"):
                assert new.splitlines() == kept.splitlines(), f"{name}/{file}: {REGENERATE}"
            else:
                # The digest covers pilots as floats, whose last bits may depend on the platform.
                new, kept = (leaves(json.loads(t) | {"hardware_digest": 0}) for t in (new, kept))
                near = [pytest.approx(x, rel=1e-8) if isinstance(x, float) else x for x in kept]
                assert new == near, f"{name}/{file}: {REGENERATE}"


@pytest.mark.parametrize("name", golden_configs())
def test_the_model_gives_the_stored_words_for_the_stored_stimulus(name):
    stored, stimulus = read_vectors(FOLDER / name), stimulus_of(golden_configs()[name])
    sequence = StreamSequence(stimulus.streams, stimulus.predictor())
    for step in stored.steps:
        if isinstance(step, Offer):
            sequence.offer(*step)
        elif isinstance(step, Reset):
            sequence.reset()
    for stream in stimulus.streams:
        parts = [s.beats for s in sequence.steps if getattr(s, "stream", "") == stream.name]
        assert np.array_equal(np.concatenate(parts), stored.beats[stream.name])


def test_the_golden_sets_hold_the_corner_cases():
    status = read_vectors(FOLDER / "paper-2x1").field("m_axis", "status").astype(int)
    assert 0 in status
    for flag in (Status.NOT_CONVERGED, Status.SATURATED, Status.NO_SIGNAL, Status.BAD_FRAMING):
        assert (status & flag).any()


def test_expected_words_scatter_about_the_truth_as_the_bounds_say(tmp_path):
    vectors = write_vectors(preset("relay-4"), tmp_path, frames=400, corner_frames=0)
    truth = {key: np.ravel(values) for key, values in vectors.manifest["truth"].items()}
    error = {k: vectors.field("m_axis", k) - truth[k] for k in ("offset", "gain_re", "gain_im")}
    gain = error["gain_re"] ** 2 + error["gain_im"] ** 2
    assert np.mean(error["offset"] ** 2 / truth["offset_bound"]) == pytest.approx(1, abs=0.15)
    assert np.mean(gain / truth["gain_bound"]) == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("name", ["paper-2x1", "wifi-lite"])
def test_a_set_drawn_in_parts_keeps_its_truth_beside_its_words(tmp_path, monkeypatch, name):
    monkeypatch.setattr(generator, "_PART_SIZE", 0)
    monkeypatch.setattr(generator, "_LEAST_PART", 4)
    config = load_config(name)
    vectors = write_vectors(config, tmp_path, frames=10, snr_db=30, corner_frames=0)
    truth = {key: np.ravel(values) for key, values in vectors.manifest["truth"].items()}
    found = vectors.field(stimulus_of(config).results.name, "offset")
    assert (np.abs(found - truth["offset"]) < 5 * np.sqrt(truth["offset_bound"])).all()
    assert len(set(found)) == len(found) and vectors.manifest["frames"] == 10
    assert sum(isinstance(step, Offer) and step.stream == "s_axis" for step in vectors.steps) == 3


def test_a_set_that_is_interrupted_leaves_the_earlier_one_whole(tmp_path, monkeypatch):
    write_vectors(preset("paper-2x1"), tmp_path, frames=1, corner_frames=0)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    monkeypatch.setattr(generator, "render_testbench", mock.Mock(side_effect=KeyboardInterrupt))
    with pytest.raises(KeyboardInterrupt):
        write_vectors(preset("paper-2x1"), tmp_path, frames=2, corner_frames=0)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_only_a_default_set_is_cut_down_to_a_slow_shape(sagesync, tmp_path):
    short = sagesync("vectors", "wide-4", "--out", tmp_path)
    assert "a short one, without" in short.out
    assert read_vectors(tmp_path).manifest["frames"] <= 10
    whole = sagesync("vectors", "wide-4", "--out", tmp_path, "--frames", 16, "--json")
    assert whole.json["frames"] > 50 and len(whole.json["cases"]) == 9
    assert "short" not in sagesync("vectors", "paper-2x1", "--out", tmp_path).out.split()


def test_the_command_follows_its_seed(sagesync, tmp_path):
    def written(folder, seed):
        ran = sagesync("vectors", "paper-2x1", "--out", tmp_path / folder, "--seed", seed, "--json")
        assert ran.json["frames"] == read_vectors(tmp_path / folder).beats["m_axis"]["last"].sum()
        return {path.name: path.read_bytes() for path in (tmp_path / folder).iterdir()}

    first = written("a", 1)
    assert first == written("b", 1)
    assert first["stimulus_s_axis.hex"] != written("c", 2)["stimulus_s_axis.hex"]
    assert sagesync("vectors", "paper-2x1", "--out", tmp_path, "--frames", 0).status == 2


@pytest.mark.parametrize(
    ("file", "old", "new", "named"),
    [
        ("manifest.json", '"version": 1', '"version": 2', "needs a newer sagesync"),
        ("manifest.json", "sagesync-vectors", "other", "not the manifest"),
        ("manifest.json", '"streams"', '"rivers"', "damaged"),
        ("manifest.json", "script.hex", "absent.hex", "cannot read"),
        ("expected_m_axis.hex", "\n", "", "1 lines but its manifest says 2"),
        ("expected_m_axis.hex", "1_", "z_", "line 2: not 2 hexadecimal groups"),
    ],
)
def test_a_damaged_set_is_refused(tmp_path, file, old, new, named):
    write_vectors(preset("paper-2x1"), tmp_path, frames=1, corner_frames=0)
    (tmp_path / file).write_text((tmp_path / file).read_text().replace(old, new, 1))
    with pytest.raises(InputError, match=named):
        read_vectors(tmp_path)


@given(st.data(), st.integers(1, 100))
def test_beats_keep_their_bits(data, width):
    stream = Stream("s", True, {"data": width, "last": 1, "id": 5})
    values = {s: [data.draw(st.integers(0, (1 << w) - 1))] for s, w in stream.signals.items()}
    beats = stream.from_integers(values)
    assert stream.to_integers(beats) == values
    groups = [int(group, 16) for group in hex_lines(stream, beats).split("_")]
    assert groups == values["id"] + values["last"] + values["data"]


def test_fields_are_signed_where_they_say_so():
    assert [BitField("f", 4, 4, signed).of(0x1F0) for signed in (False, True)] == [15, -1]
    with pytest.raises(InputError, match="does not fit s_tid"):
        Stream("s", True, {"data": 32, "id": 8}).beats([0], id=256)
