import json
import shutil
import subprocess
from pathlib import Path

import pytest

from sagesync import hdl, model, vectors
from sagesync.model import InputError, fixed

PAPER = model.preset("paper-2x1")
STORED = Path(__file__).parents[2] / "stored" / "block-vectors-v1"


def play(folder, block, *options):
    files = [f"sagesync_{block}_tb.v", f"sagesync_{block}.v"]
    defines = [each for each in options if each.startswith("-")]
    subprocess.run(["iverilog", "-o", "tb", *defines, *files], cwd=folder, check=True)
    command = ["vvp", "tb", *(each for each in options if each.startswith("+"))]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert (done.returncode == 0) == ("PASS" in done.stdout) != ("FAIL" in done.stdout)
    return done.stdout


def write(folder, block):
    hdl.export_block(PAPER, block, folder)
    return vectors.write_block_vectors(PAPER, block, folder, frames=1, corner_frames=1)


@pytest.mark.parametrize("block", fixed.BLOCKS)
def test_the_plain_testbench_passes_our_block(icarus, tmp_path, block):
    count = len(vectors.read_block_vectors(write(tmp_path, block)["manifest"]))
    assert f"PASS: {count} vectors" in play(tmp_path, block)


def test_it_takes_a_latency_and_fails_on_a_wrong_word_unless_that_is_tolerated(icarus, tmp_path):
    expected = write(tmp_path, "divider")["expected"]
    assert "PASS" in play(tmp_path, "divider", "-DSAGESYNC_LATENCY=20")
    assert "FAIL" in play(tmp_path, "divider", "-DSAGESYNC_LATENCY=19")
    text = expected.read_text()
    expected.write_text(f"{int(text[:5], 16) ^ 1:05x}{text[5:]}")
    assert "Vector 0, beat 0: gain_re expected" in play(tmp_path, "divider")
    assert "PASS" in play(tmp_path, "divider", "+tolerance=1")
    expected.write_text(text[:-14])
    assert "cannot read all" in play(tmp_path, "divider")


def test_the_stored_set_opens_and_holds_the_models_words():
    manifest = STORED / "sagesync_divider.json"
    found = vectors.read_block_vectors(manifest)
    config = model.Config.from_dict(json.loads(manifest.read_text())["config"])
    assert len(found) == 8
    for re, im, energy, *wanted in zip(
        *found.inputs.values(), *found.expected.values(), strict=True
    ):
        gain, overflow = fixed.divide(config, s0=(re[0], im[0]), pilot_energy=energy[0])
        assert [*gain, overflow] == [each[0] for each in wanted]


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("sagesync_divider.json", '"version": 1', '"version": 2', "needs a newer sagesync"),
        ("sagesync_divider.json", '"vectors": 8,', '"vectors": 9,', "8 lines but its manifest"),
        ("sagesync_divider_out.hex", "_", "", "not 3 hexadecimal groups"),
    ],
)
def test_a_damaged_or_newer_set_is_refused(tmp_path, file, old, new, message):
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    (tmp_path / file).write_text((STORED / file).read_text().replace(old, new, 1))
    with pytest.raises(InputError, match=message):
        vectors.read_block_vectors(tmp_path / "sagesync_divider.json")
