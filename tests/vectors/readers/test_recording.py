import os

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sagesync.model import InputError
from sagesync.model.util.hertz import parse_hertz
from sagesync.vectors import measure_levels, open_recording, read_pilots


@pytest.fixture(scope="module")
def long(tmp_path_factory):
    """A recording of several blocks, and its samples."""
    pairs = np.random.default_rng(0).normal(300, 2000, (700_001, 2, 2)).astype("<i2")
    pairs[5, 0, 0], pairs[650_000, 1, 1], pairs[6, 0, 0], pairs[7, 0, 0] = (
        32767,
        -32768,
        32766,
        -32767,
    )
    path = tmp_path_factory.mktemp("long") / "x.ci16"
    pairs.tofile(path)
    return open_recording(path, antennas=2), (pairs[..., 0] + 1j * pairs[..., 1]).T


@given(st.lists(st.integers(0, 700_001 - 50), min_size=1, max_size=5), st.integers(1, 50))
def test_frames_are_cut_in_the_order_given(long, starts, length):
    recording, samples = long
    expected = [samples[:, start : start + length] for start in starts]
    assert np.array_equal(recording.cut(starts, length), expected)


@pytest.mark.parametrize("overlap", [0, 1, 31])
def test_blocks_hold_every_window_once(long, overlap):
    recording, samples = long
    windows = 0
    for start, block in recording.blocks(100_000, overlap=overlap):
        assert start == windows
        assert np.array_equal(block, samples[:, start : start + 100_000 + overlap])
        windows += block.shape[1] - overlap
    assert windows == recording.samples - overlap


def test_levels_match_those_of_the_whole_array(long):
    recording, samples = long
    levels = measure_levels(recording)
    assert levels.rms == pytest.approx(np.sqrt(np.mean(np.abs(samples) ** 2)))
    assert levels.peak == pytest.approx(np.abs(samples).max())
    assert levels.dc == pytest.approx(samples.mean())
    assert levels.clipped == 2
    first, rms, _ = levels.envelope[187]  # the stretch that lies across two blocks
    stretch = samples[:, int(first) : int(levels.envelope[188, 0])]
    assert rms == pytest.approx(np.sqrt(np.mean(np.abs(stretch) ** 2)))


def test_unsigned_bytes_clip_at_both_ends(tmp_path):
    (tmp_path / "x.cu8").write_bytes(bytes([0, 128, 1, 254, 128, 255]))
    assert measure_levels(open_recording(tmp_path / "x.cu8")).clipped == 2


def test_dc_is_removed_for_each_antenna_and_nan_stays_where_it_is(tmp_path, counts):
    samples = counts + np.array([[100], [-50j]])
    samples[0, 3] = np.nan
    np.save(tmp_path / "x.npy", samples)
    read = open_recording(tmp_path / "x.npy", remove_dc=True).read()
    assert np.allclose(read, samples - np.nanmean(samples, axis=1, keepdims=True), equal_nan=True)
    assert measure_levels(open_recording(tmp_path / "x.npy")).not_finite == 1


@pytest.mark.parametrize(
    ("start", "count", "cause"),
    [
        (700_001, 1, "past the end"),
        (700_000, 2, "last possible start is 699999"),
        (0, 800_000, "too short"),
        (-1, 2, "whole numbers from 0"),
        (1.5, 2, "whole numbers from 0"),
    ],
)
def test_a_span_outside_is_refused(long, start, count, cause):
    with pytest.raises(InputError, match=cause):
        long[0].read(start, count)


def test_what_is_not_a_file_is_refused(tmp_path):
    os.mkfifo(tmp_path / "pipe.cf32")
    (tmp_path / "empty.cf32").touch()
    (tmp_path / "sheet.xlsx").write_bytes(b"PK\3\4")
    causes = {
        "pipe.cf32": "pipe", "empty.cf32": "empty", "gone.cf32": "No such file", ".": "folder",
        "sheet.xlsx": "as CSV",
    }  # fmt: skip
    for name, cause in causes.items():
        with pytest.raises(InputError, match=cause):
            open_recording(tmp_path / name)


def test_a_file_that_shrinks_is_refused(tmp_path):
    (tmp_path / "x.cf32").write_bytes(bytes(800))
    recording = open_recording(tmp_path / "x.cf32")
    os.truncate(tmp_path / "x.cf32", 80)
    with pytest.raises(InputError, match="changed while"):
        recording.read()


def test_pilots_past_the_limits_are_refused_unread(tmp_path):
    with (tmp_path / "x.cf32").open("wb") as file:
        file.truncate(65 << 28)
    with pytest.raises(InputError, match="the limit is 4,194,304"):
        read_pilots(tmp_path / "x.cf32")
    with pytest.raises(InputError, match="65 transmitters; the limit is 64"):
        read_pilots(tmp_path / "x.cf32", transmitters=65)


@pytest.mark.parametrize(
    "text", ["20e6", "20M", "20MHz", "20 mhz", "20000k", "20_000_000", "20MS/s", "20Msps", ".02G"]
)
def test_rates_as_typed(text):
    assert parse_hertz(text) == 20e6


@pytest.mark.parametrize("text", ["", "0", "-1", "nan", "inf", "1e999", "20MM", "2,5M", "fast"])
def test_bad_rates(text):
    with pytest.raises(InputError, match="20e6, 20M or 20MHz"):
        parse_hertz(text)
