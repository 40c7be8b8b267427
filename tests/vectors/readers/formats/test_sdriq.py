import json
import struct
import zlib

import numpy as np
import pytest

from sagesync.model import InputError
from sagesync.vectors import annotate, open_recording, read_pilots


@pytest.fixture
def sdriq(tmp_path, counts, write):
    def make(name="x.sdriq", bits=24, time=1_700_000_000_250, damage=0):
        fields = struct.pack("<IQQII", 2_400_000, 5_180_000_000, time, bits, 0)
        samples = write.interleave(counts[0]).astype("<i2" if bits == 16 else "<i4").tobytes()
        checksum = struct.pack("<I", zlib.crc32(fields) ^ damage)
        (tmp_path / name).write_bytes(fields + checksum + samples)
        return tmp_path / name

    return make


@pytest.mark.parametrize("name", ["x.sdriq", "renamed.bin", "misnamed.cs16"])
@pytest.mark.parametrize(("bits", "full_scale"), [(16, 32768), (24, 8388608)])
def test_the_header_gives_the_type_and_the_rate(sdriq, counts, name, bits, full_scale):
    recording = open_recording(sdriq(name, bits))
    assert (recording.format, recording.sample_rate) == ("sdriq", 2.4e6)
    assert recording.full_scale == full_scale
    assert np.array_equal(recording.read(), counts[:1])


def test_a_declared_type_does_not_turn_the_header_into_samples(sdriq, counts):
    assert np.array_equal(open_recording(sdriq(), format="ci32").read(), counts[:1])
    with pytest.raises(InputError, match="holds ci32_le, not ci16_le"):
        open_recording(sdriq(), format="ci16")


def test_a_damaged_header_is_refused_and_can_be_skipped(sdriq, counts):
    for settings in ({}, {"format": "ci16"}):
        with pytest.raises(InputError, match=r"fails its checksum.*--skip-bytes 32"):
            open_recording(sdriq(bits=16, damage=1), **settings)
    path = sdriq(bits=16, damage=1)
    assert np.array_equal(read_pilots(path, format="ci16", skip_bytes=32), counts[:1])
    with pytest.raises(InputError, match="20 bits, not 16 or 24"):
        open_recording(sdriq(bits=20))


@pytest.mark.parametrize(("time", "fraction"), [(1_700_000_000_250, "250"), (1_700_000_000, "000")])
def test_a_sigmf_copy_keeps_the_centre_and_the_time(sdriq, tmp_path, time, fraction):
    meta = annotate(open_recording(sdriq(time=time)), tmp_path / "copy.sigmf-meta", [])
    (capture,) = json.loads(meta.read_text())["captures"]
    assert capture["core:frequency"] == 5.18e9
    assert capture["core:datetime"] == f"2023-11-14T22:13:20.{fraction}Z"
