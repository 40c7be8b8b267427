"""MATLAB files that hold objects. The other layouts are in ``test_array_files.py``."""

import struct
import zlib

import h5py
import numpy as np
import pytest

from sagesync.model import InputError
from sagesync.vectors import open_recording

DOUBLE, UINT8, UINT32, STRUCTURE, FUNCTION, OPAQUE = 6, 9, 13, 2, 16, 17


class Elements:
    """The elements of a version 5 file, from the format's description."""

    def __init__(self, order):
        self.order = order

    def tagged(self, kind, body):
        if 0 < len(body) <= 4:
            return struct.pack(f"{self.order}I", kind | (len(body) << 16)) + body.ljust(4, b"\0")
        return struct.pack(f"{self.order}II", kind, len(body)) + body + bytes(-len(body) % 8)

    def numbers(self, kind, dtype, values):
        return self.tagged(kind, np.asarray(values, self.order + dtype).tobytes())

    def matrix(self, flags, name, shape, *parts):
        shape = self.numbers(5, "i4", shape) if shape else b""
        head = self.numbers(6, "u4", [flags, 0]) + shape + self.tagged(1, name.encode())
        return self.tagged(14, head + b"".join(parts))

    def complex(self, name, values):
        parts = (self.numbers(9, "f8", part) for part in (values.real, values.imag))
        return self.matrix(DOUBLE | 0x800, name, (1, len(values)), *parts)

    def object(self, name, kind):
        reference = self.matrix(
            UINT32, "", (6, 1), self.numbers(6, "u4", [0xDD << 24, 2, 1, 1, 1, 1])
        )
        return self.matrix(
            OPAQUE, name, (), self.tagged(1, b"MCOS"), self.tagged(1, kind), reference
        )

    def structure(self, name, **fields):
        names = self.tagged(1, b"".join(key.encode().ljust(8, b"\0") for key in fields))
        return self.matrix(
            STRUCTURE, name, (1, 1), self.numbers(5, "i4", [8]), names, *fields.values()
        )

    def file(self, path, compressed, *variables):
        workspace = self.matrix(UINT8, "", (1, 64), self.tagged(2, bytes(64)))
        stored = [*variables, workspace]
        if compressed:
            packed = map(zlib.compress, stored)
            stored = [struct.pack(f"{self.order}II", 15, len(each)) + each for each in packed]
        mark = struct.pack(f"{self.order}HH", 0x100, 0x4D49)
        path.write_bytes(b"MATLAB 5.0 MAT-file".ljust(124) + mark + b"".join(stored))
        return path


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize("order", "<>")
def test_objects_beside_the_samples_are_passed_over(tmp_path, counts, order, compressed):
    make = Elements(order)
    path = make.file(
        tmp_path / "x.mat", compressed,
        make.object("note", b"string"), make.object("when", b"datetime"),
        make.complex("iq", counts[0]), make.object("t", b"table"),
        make.matrix(FUNCTION, "f", (1, 1), make.structure("", a=make.object("", b"handle"))),
    )  # fmt: skip
    for variable in (None, "iq"):
        assert np.array_equal(open_recording(path, variable=variable).read(), counts[:1])
    with pytest.raises(InputError, match="'t' is a MATLAB object of class 'table'"):
        open_recording(path, variable="t")


def test_objects_in_a_structure_are_passed_over(tmp_path, counts):
    make = Elements("<")
    rate = make.matrix(DOUBLE, "", (1, 1), make.numbers(9, "f8", [2e6]))
    fields = {"note": make.object("", b"string"), "iq": make.complex("", counts[0]), "fs": rate}
    recording = open_recording(make.file(tmp_path / "x.mat", True, make.structure("s", **fields)))
    assert np.array_equal(recording.read(), counts[:1])
    assert recording.sample_rate == 2e6


def test_objects_in_a_version_73_file_are_passed_over(tmp_path, counts, write):
    path = write.matlab_73(tmp_path / "x.mat", iq=counts[0])
    with h5py.File(path, "r+") as file:
        file["#subsystem#/MCOS"] = np.arange(8.0)
        file["note"] = np.array([[0xDD << 24, 2, 1, 1, 1, 1]], "u4")
        file["note"].attrs.update(MATLAB_class=np.bytes_("string"), MATLAB_object_decode=3)
    assert np.array_equal(open_recording(path).read(), counts[:1])
    with pytest.raises(InputError, match="object of class 'string'"):
        open_recording(path, variable="note")
