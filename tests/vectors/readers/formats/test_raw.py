import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sagesync.model import InputError, SagesyncWarning
from sagesync.vectors import measure_levels, open_recording, read_pilots

TYPES = {
    "cf32_le": "<f4", "cf32_be": ">f4", "cf64_le": "<f8", "cf64_be": ">f8", "ci32_le": "<i4",
    "ci32_be": ">i4", "ci16_le": "<i2", "ci16_be": ">i2", "ci8": "i1", "cu8": "u1",
    "cu16_le": "<u2", "cu16_be": ">u2", "cu32_le": "<u4", "cu32_be": ">u4",
}  # fmt: skip


@pytest.mark.filterwarnings("ignore:.*(implausible|looks like text)")
@given(st.sampled_from(list(TYPES)), st.integers(1, 3), st.integers(1, 40), st.integers(0, 999))
def test_every_type_round_trips(tmp_path_factory, name, antennas, samples, seed):
    dtype, rng = np.dtype(TYPES[name]), np.random.default_rng(seed)
    shape, middle = (samples, antennas, 2), 0
    if dtype.kind == "f":
        stored = rng.normal(size=shape).astype(dtype)
    else:
        limits = np.iinfo(dtype)
        stored = rng.integers(limits.min, limits.max + 1, shape).astype(dtype)
        middle = limits.max / 2 if dtype.kind == "u" else 0
    path = tmp_path_factory.getbasetemp() / "round.bin"
    path.write_bytes(stored.tobytes())
    pairs = stored.astype(float) - middle
    read = open_recording(path, format=name, antennas=antennas).read()
    assert np.array_equal(read, (pairs[..., 0] + 1j * pairs[..., 1]).T)


@pytest.mark.parametrize(
    ("suffix", "name"),
    [
        *[(each, "cf32_le") for each in ("cf32", "cfile", "fc32", "CF32", "complex")],
        *[(each, "ci16_le") for each in ("ci16", "cs16", "sc16", "c16", "complex32s")],
        *[("cs8", "ci8"), ("complex16s", "ci8"), ("fc64", "cf64_le"), ("ci16_be", "ci16_be")],
    ],
)
def test_the_extension_names_the_type(tmp_path, counts, write, suffix, name):
    path = tmp_path / f"x.{suffix}"
    path.write_bytes(write.interleave(counts[0]).astype(TYPES[name]).tobytes())
    recording = open_recording(path)
    assert recording.format == name
    assert np.array_equal(recording.read(), counts[:1])


@pytest.mark.parametrize("name", ["x.dat", "x.bin", "x.iq", "x.raw", "x"])
def test_a_silent_name_needs_the_format(tmp_path, counts, write, name):
    write.interleave(counts[0]).astype("<i2").tofile(tmp_path / name)
    with pytest.raises(InputError, match="pass --format"):
        open_recording(tmp_path / name)
    with pytest.raises(InputError, match="pass --pilots-format"):
        read_pilots(tmp_path / name)


@pytest.mark.parametrize("level", [3, 8, 20])
def test_unsigned_bytes_are_not_taken_for_text(tmp_path, level):
    np.random.default_rng(0).normal(127.5, level, 4000).astype("u1").tofile(tmp_path / "x.bin")
    with pytest.raises(InputError, match="does not say how its samples are stored"):
        open_recording(tmp_path / "x.bin")


@pytest.mark.parametrize("true", ["cf32_le", "cf64_le", "ci16_le", "ci8", "cu8"])
@pytest.mark.parametrize("declared", ["cf32_le", "cf32_be", "cf64_le", "ci16_le", "ci16_be", "ci8"])
def test_a_wrong_type_is_noticed_and_the_right_one_named(tmp_path, true, declared):
    dtype = np.dtype(TYPES[true])
    scale = 0.1 if dtype.kind == "f" else 2.0 ** (8 * dtype.itemsize - 5)
    noise = np.random.default_rng(1).normal(128 * (true == "cu8"), scale, 4096)
    noise.astype(dtype).tofile(tmp_path / "x.dat")
    if declared == true:
        assert open_recording(tmp_path / "x.dat", format=declared).samples == 2048
    else:
        with pytest.warns(SagesyncWarning, match=f"implausible.*like --format {true}"):
            open_recording(tmp_path / "x.dat", format=declared)


@pytest.mark.parametrize("declared", ["cf32_le", "cf64_le", "ci16_le", "ci8", "cu8"])
def test_a_type_is_named_only_if_it_is_the_right_one(tmp_path, declared):
    rng = np.random.default_rng(3)
    noise, tone = rng.normal(0, 0.2, 2048), np.exp(0.0773j * np.arange(1024)).view(float)
    files = [
        *(("cf64_le", each) for each in (noise.astype("f4"), (2000 * noise).round(), tone)),
        *(("ci32_le", 2.0**bits * each) for bits in (11, 23, 30) for each in (noise, tone)),
        *[("ci32_be", 2**23 * noise), ("ci16_le", 2**14.9 * tone), ("cf32_be", noise)],
        *(("ci32_le", 2**bits * np.sign(noise)) for bits in (10, 30)),
    ]
    hints = []
    for true, values in files:
        values.astype(TYPES[true]).tofile(tmp_path / "x.dat")
        with warnings.catch_warnings(record=True, action="always") as caught:
            open_recording(tmp_path / "x.dat", format=declared)
        hints += [(true, str(each.message).partition("like --format ")[2]) for each in caught]
    assert [(true, hint) for true, hint in hints if hint not in ("", true)] == []
    assert any(hint for _, hint in hints)


def test_symbols_silence_and_nan_are_plausible(tmp_path):
    signs = np.random.default_rng(2).choice([-1, 1], 512)
    (23170 * signs).astype("<i2").tofile(tmp_path / "symbols.ci16")
    np.zeros(512, "<i2").tofile(tmp_path / "silence.ci16")
    np.where(np.arange(512) < 200, np.nan, signs).astype("<f4").tofile(tmp_path / "nan.cf32")
    assert [open_recording(path).samples for path in tmp_path.iterdir()] == [256] * 3


def test_a_partial_sample_warns(tmp_path):
    (tmp_path / "x.cf32").write_bytes(np.ones(5, "<f4").tobytes())
    with pytest.warns(SagesyncWarning, match=r"partial sample \(4 of 8 bytes\)"):
        assert open_recording(tmp_path / "x.cf32").samples == 2


def test_a_header_is_never_read_as_samples(tmp_path, counts):
    np.save(tmp_path / "x.npy", counts)
    assert np.array_equal(
        open_recording((tmp_path / "x.npy").rename(tmp_path / "x.cf32")).read(), counts
    )
    with pytest.raises(InputError, match="leave out --format"):
        open_recording(tmp_path / "x.cf32", format="ci16")


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"format": "ci16_l"}, "did you mean"),
        ({"format": "rf32_le"}, "real-valued"),
        ({"variable": "y"}, "--variable does not apply"),
        ({"antennas": 0}, "--antennas must be"),
        ({"skip_bytes": -1}, "--skip-bytes must be"),
        ({"skip_bytes": 80}, "leaves none"),
        ({"sample_rate": float("nan")}, "sample rate must be"),
    ],
)
def test_bad_settings_are_refused(tmp_path, settings, cause):
    (tmp_path / "x.cf32").write_bytes(bytes(80))
    with pytest.raises(InputError, match=cause):
        open_recording(tmp_path / "x.cf32", **settings)


@pytest.mark.parametrize(
    ("name", "rate"),
    [
        ("g001_433.92M_250k.cu8", 250e3),
        ("beacon_868MHz_2.4Msps.cs8", 2.4e6),
        ("gqrx_20240101_120000_145000000_1800000_fc.raw", 1.8e6),
        ("beacon_868MHz.cs8", None),
        ("first_100k.cs8", None),
    ],
)
def test_only_an_unmistakable_rate_is_taken_from_the_name(tmp_path, name, rate):
    (tmp_path / name).write_bytes(bytes(80))
    assert open_recording(tmp_path / name).sample_rate == rate


@pytest.mark.parametrize("header", [b"RIFF\0\0\0\0WAVEfmt ".ljust(44), b"rate 2e6\n" * 15, b"\xff"])
def test_a_header_of_any_length_is_skipped(tmp_path, counts, write, header):
    (tmp_path / "x.dat").write_bytes(header + write.interleave(counts).astype("<i2").tobytes())
    recording = open_recording(
        tmp_path / "x.dat", format="ci16", skip_bytes=len(header), antennas=2
    )
    assert np.array_equal(recording.read(), counts)
    with pytest.raises(InputError, match="--skip-bytes is for raw samples; pass --format"):
        open_recording(tmp_path / "x.dat", skip_bytes=len(header))


@pytest.mark.parametrize(("name", "format"), [("x.sc16q11", None), ("x.bin", "SC16Q11")])
def test_bladerf_samples_clip_at_twelve_bits(tmp_path, name, format):
    np.array([2047, 0, 5, -2048, 2046, -2047], "<i2").tofile(tmp_path / name)
    recording = open_recording(tmp_path / name, format=format)
    assert (recording.full_scale, measure_levels(recording).clipped) == (2048, 2)
