import csv
import re
from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest
from vcd.reader import TokenKind, tokenize

from sagesync import hdl, model, vectors
from sagesync.model import InputError, fixed
from sagesync.model.iq import unpack_iq
from sagesync.model.sage.reference import float_reference
from sagesync.vectors.trace.signals import all_signals

PAPER, FAST = model.preset("paper-2x1"), model.preset("fast-2x1")
SUMMED = model.Config(pilots=model.design_pilots(2, 22), cfo_range=0.05, search_block=4)
PUBLISHED = model.Config(
    pilots=model.design_pilots(2, 12), method="sage-ecm", max_sweeps=3, lanes=2
)


def traced(config, folder):
    words = model.pack_iq(0.2 * config.draw(1, 25, antennas=config.lanes).samples).swapaxes(1, 2)
    paths = vectors.write_trace(config, words, folder)
    with paths["csv"].open() as file:
        return words, list(csv.DictReader(file)), paths["vcd"]


@pytest.mark.parametrize(
    "config", [PAPER, PUBLISHED, FAST, SUMMED], ids=["px-sage", "sage-ecm", "bank", "blocks"]
)
def test_every_record_is_there_with_a_float_value_close_beside_it(config, tmp_path):
    words, rows, _ = traced(config, tmp_path)
    plain = fixed.PlainModel(config, trace=True)
    plain.run(words)
    assert [(r["name"], int(r["word_re"])) for r in rows] == [
        (record.name, record.words[0]) for record in plain.trace
    ]
    gaps, sizes = defaultdict(list), defaultdict(list)
    for row in rows:
        for part in (part for part in ("re", "im") if row[f"float_{part}"]):
            value = float(row[f"value_{part}"])
            assert value == pytest.approx(int(row[f"word_{part}"]) / 2 ** int(row["fraction"]))
            gap = value - float(row[f"float_{part}"])
            gaps[row["name"]].append((gap + 0.5) % 1 - 0.5 if row["name"] == "phase" else gap)
            sizes[row["name"]].append(value)
    assert set(config.formats) - set(gaps) == {"pilot", "twiddle"}
    for name, each in gaps.items():
        assert np.linalg.norm(each) <= 0.03 * np.linalg.norm(sizes[name]), name


def test_the_float_values_end_where_the_float_estimator_does(tmp_path):
    words, rows, _ = traced(PAPER, tmp_path)
    found = float_reference(unpack_iq(words[..., 0])[None], PAPER)
    offsets = {row["link"]: float(row["float_re"]) for row in rows if row["name"] == "offset"}
    assert np.abs([*offsets.values()] - found.cfo[0, 0]).max() < 0.05 * found.cfo_std.min()


def test_the_waves_hold_the_same_words_in_the_verilogs_hierarchy(tmp_path):
    _, rows, waves = traced(PAPER, tmp_path)
    scopes, codes, changes = [], {}, defaultdict(list)
    with waves.open("rb") as file:
        for token in tokenize(file):
            if token.kind is TokenKind.SCOPE:
                scopes.append(token.data.ident)
            elif token.kind is TokenKind.UPSCOPE:
                scopes.pop()
            elif token.kind is TokenKind.VAR:
                codes[".".join([*scopes, token.data.reference])] = token.data.id_code
            elif token.kind in (TokenKind.CHANGE_VECTOR, TokenKind.CHANGE_REAL):
                changes[token.data.id_code].append(token.data.value)
    slopes = [row for row in rows if row["name"] == "slope"]
    assert changes[codes[slopes[0]["signal"]]][1:] == [int(r["word_re"]) % 2**64 for r in slopes]
    floats = changes[codes["core.lane0.newton.slope_float"]][1:]
    assert floats == pytest.approx([float(row["float_re"]) for row in slopes])


@pytest.mark.parametrize("config", [PAPER, FAST], ids=["fft", "bank"])
def test_the_verilog_has_every_signal_that_the_trace_names(config):
    modules = dict(re.findall(r"(?s)module (\w+)\((.*?)endmodule", hdl.core_verilog(config)))
    for path in all_signals(config):
        *scopes, name = ["sagesync_core", "core", "lane0", *path.split(".")]
        assert re.search(rf"(reg|wire) [^=;\n]*\b{name}\b ?[=;]", modules["__".join(scopes)]), path


@pytest.mark.parametrize(
    "words", [np.zeros((1, 32)), np.zeros((1, 31), int), np.zeros((0, 32), int)]
)
def test_other_than_whole_frames_of_words_is_refused(words, tmp_path):
    with pytest.raises(InputError, match="integer words"):
        vectors.write_trace(PAPER, words, tmp_path)


def test_the_command_traces_the_frames_that_the_set_opens_with(sagesync, tmp_path):
    source = vectors.save_config(PUBLISHED, tmp_path / "lanes.toml")
    sizes = ("--frames", 3, "--corner-frames", 0, "--trace", 2)
    written = sagesync("vectors", source, *sizes, "--out", tmp_path, "--json").json
    with Path(written["trace"]["csv"]).open() as file:
        rows = [row for row in csv.DictReader(file) if row["name"] == "channel"]
    expected = vectors.read_vectors(tmp_path).field("m_axis", "gain_re")
    assert [float(row["value_re"]) for row in rows] == pytest.approx(expected[:8])


def test_overlapped_passes_are_refused(tmp_path):
    with pytest.raises(InputError, match="overlap = false"):
        vectors.write_trace(FAST.replace(overlap=True), np.zeros((1, 32), int), tmp_path)
