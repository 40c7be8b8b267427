"""Any file is read, or refused with an InputError. SAGESYNC_FUZZ sets the number of examples."""

import contextlib
import json
import os
import struct
import zlib

import numpy as np
import pytest
import sigmf
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

from sagesync.model import InputError
from sagesync.model.util.hertz import parse_hertz
from sagesync.vectors import annotate, load_config, open_recording, read_pilots

EXAMPLES = int(os.environ.get("SAGESYNC_FUZZ", 60))
pytestmark = [
    pytest.mark.filterwarnings("error::RuntimeWarning"),
    pytest.mark.filterwarnings("ignore::DeprecationWarning"),
]

WORDS = (
    "0|1|-2|3.5|1,5|1.234|1e3|1e999|nan|inf|i|j|2i|+|-|*|(|)|[|]|#|%|//|ff|0x|@|:|=|I|Q|n|é|"
    '\n|\n|\n|\r|,|,|;|\t| |"|\0|N/A|1,2\n|\n3 4 5\n|I,Q\n|1e308|'
    "I0,Q0,I1\n|a[3:0],b[3:0],valid\n|Radix - HEX,SIGNED,BINARY\n|1,0,1\n|; Samplerate: 1 MHz\n"
)
SIGMF_KEYS = """datatype num_channels sample_rate offset trailing_bytes dataset sha512 extensions
    sample_start header_bytes"""
TOML_KEYS = """version core preset name pilots transmitters length cfo_range method max_sweeps
    tolerance lanes antennas scenario scenario.cfo scenario.channel formats formats.gain
    formats.gain.width formats.phase.fraction formats.sample.rounding preamble preamble.period
    preamble.repetitions timing clock_mhz"""
TOML_VALUES = r"""0 1 -1 3 16 0.25 1e400 nan true "" "hadamard" "x.npy" "\u0000" [] [1] [[]] {} =
    [[1,2],[3]] [[1,1,1,1,1,1,1,-1]] [["1"]] [[nan,1e308]] {a=1} [{}] 1979-05-27
    99999999999999999999999"""
JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=4),
    lambda inner: (
        st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=2), inner, max_size=2)
    ),
    max_leaves=3,
)
EDITS = st.lists(
    st.tuples(
        st.integers(0, 1 << 16),
        st.binary(max_size=4) | st.sampled_from([b"\xff" * 4, b"\0" * 4, b"\xff\xff\xff\x7f"]),
    ),
    min_size=1,
    max_size=4,
)


@pytest.fixture(autouse=True)
def no_unexpected_doubt(recwarn):
    """Here any doubt may be voiced."""


@pytest.fixture(scope="module")
def folder(tmp_path_factory, counts, write):
    folder = tmp_path_factory.mktemp("damaged")
    few = counts[:, :8]
    np.save(folder / "x.npy", few)
    np.savez_compressed(folder / "x.npz", y=few, fs=1e6)
    savemat(folder / "v5.mat", {"s": {"y": few[0], "note": "x"}, "fs": 1e6})
    savemat(folder / "v7.mat", {"y": few}, do_compression=True)
    write.matlab_73(folder / "v73.mat", y=few)
    soundfile.write(folder / "x.wav", few.real.T / 128, 8000, "PCM_24", format="RF64")
    (folder / "x.cf32").write_bytes(few.astype("<c8").tobytes())
    fields = struct.pack("<IQQII", 48000, 0, 0, 16, 0)
    (folder / "x.sdriq").write_bytes(fields + struct.pack("<I", zlib.crc32(fields)) + bytes(32))
    meta = write.sigmf(folder / "x", few.astype("<c8").tobytes(), "cf32_le", annotations=[1])
    for name in ("y.sigmf", "y.sigmf.gz", "y.sigmf.zip"):
        sigmf.fromfile(meta).tofile(folder / name)
    return folder


def attempt(path, **settings):
    with contextlib.suppress(InputError):
        recording = open_recording(path, **settings)
        count = min(recording.samples, 100)
        assert recording.read(0, count).shape == (recording.antennas, count)
    with contextlib.suppress(InputError):
        assert np.isfinite(read_pilots(path, **settings)).all()


@pytest.mark.parametrize(
    "name",
    [
        "x.npy",
        "x.npz",
        "v5.mat",
        "v7.mat",
        "v73.mat",
        "x.wav",
        "x.cf32",
        "x.sdriq",
        "y.sigmf",
        "y.sigmf.gz",
        "y.sigmf.zip",
    ],
)
@settings(max_examples=EXAMPLES)
@given(edits=EDITS, kept=st.none() | st.integers(0, 1 << 16))
def test_binary_files(folder, name, edits, kept):
    content = bytearray((folder / name).read_bytes())
    for place, new in edits:
        place %= len(content)
        content[place : place + len(new)] = new
    (folder / f"bad-{name}").write_bytes(content[: kept and kept % len(content)])
    attempt(folder / f"bad-{name}")


@settings(max_examples=8 * EXAMPLES)
@given(
    st.lists(st.sampled_from(WORDS.split("|")), max_size=40).map("".join) | st.text(max_size=20),
    st.sampled_from([1, 1, 5, 30]),
    st.fixed_dictionaries(
        {},
        optional={
            "layout": st.sampled_from(["rows", "columns", "iq-rows", "iq-columns", "interleaved"]),
            "columns": st.sampled_from(["1,2", "I,Q", "3", "", "low,high"]),
            "hex_bits": st.sampled_from([4, 16, 32]),
            "signed_bits": st.sampled_from([4, 32]),
            "unsigned_bits": st.just(8),
            "valid": st.sampled_from(["1", "valid", "none"]),
            "decimal": st.sampled_from(["point", "comma"]),
        },
    ),
)
def test_text(folder, text, repeats, options):
    (folder / "bad.txt").write_bytes(text.encode() * repeats)
    attempt(folder / "bad.txt")
    attempt(folder / "bad.txt", **options)


@settings(max_examples=2 * EXAMPLES)
@given(
    st.dictionaries(
        st.sampled_from(SIGMF_KEYS.split()).map("core:{}".format),
        JSON | st.integers(0, 20),
        max_size=2,
    ),
    st.sampled_from(["global", "captures", "annotations"]),
)
def test_sigmf_metadata(folder, fields, section):
    document = {"global": {"core:datatype": "ci8"}, "captures": [{}], "annotations": [{}]}
    (document[section] if section == "global" else document[section][0]).update(fields)
    (folder / "odd.sigmf-data").write_bytes(bytes(range(64)))
    (folder / "odd.sigmf-meta").write_text(json.dumps(document))
    attempt(folder / "odd.sigmf-meta")
    with contextlib.suppress(InputError):
        recording = open_recording(folder / "odd.sigmf-meta")
        assert annotate(recording, folder / "copy.sigmf-meta", [{"core:sample_start": 0}]).exists()


@settings(max_examples=4 * EXAMPLES)
@given(
    st.sampled_from(["", 'preset = "paper-2x1"', 'preset = "wifi"', 'core = "ofdm"']),
    st.dictionaries(
        st.sampled_from(TOML_KEYS.split()),
        st.sampled_from(TOML_VALUES.split()),
        max_size=4,
    ),
)
def test_configurations(folder, base, table):
    lines = [base, *(f"{key} = {value}" for key, value in table.items())]
    (folder / "bad.toml").write_text("\n".join(lines))
    with contextlib.suppress(InputError):
        assert len(load_config(folder / "bad.toml").digest) == 64


@settings(max_examples=EXAMPLES)
@given(st.text("0123456789.e+-_kMGHzsp/ ٣", max_size=12))
def test_rates(text):
    with contextlib.suppress(InputError):
        assert 0 < parse_hertz(text) < np.inf
