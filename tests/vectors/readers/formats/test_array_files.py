import pickle
import struct
import zipfile
import zlib

import numpy as np
import pytest
from scipy.io import savemat

from sagesync.model import InputError, SagesyncWarning, hadamard_pilots
from sagesync.vectors import open_recording, read_pilots


@pytest.fixture(params=["npz", "v5", "v7", "v7.3"])
def save(request, tmp_path, write):
    """Saves named arrays in each kind of file that holds several."""

    def run(**variables):
        path = tmp_path / ("x.npz" if request.param == "npz" else "x.mat")
        if request.param == "npz":
            np.savez_compressed(path, **variables)
        elif request.param == "v7.3":
            write.matlab_73(path, **variables)
        else:
            savemat(path, variables, do_compression=request.param == "v7")
        return path

    return run


@pytest.fixture
def npy(tmp_path):
    def run(array):
        np.save(tmp_path / "x.npy", array)
        return tmp_path / "x.npy"

    return run


def test_rows_columns_and_pairs_all_give_the_same_samples(save, counts):
    pairs = np.stack([counts.real, counts.imag], axis=-1)
    for stored in (counts, counts.T, pairs):
        assert np.array_equal(open_recording(save(y=stored)).read(3, 9), counts[:, 3:12])
    for stored in (counts[0], counts[:1].T, pairs[0], pairs[0].T, pairs[0].astype("i2")):
        assert np.array_equal(open_recording(save(y=stored)).read(), counts[:1])


def test_frames_keep_their_axes(save, counts):
    frames = np.stack([counts, 2 * counts, 3 * counts])
    assert np.array_equal(open_recording(save(y=frames)).cut([0], 64), frames)
    assert np.array_equal(open_recording(save(y=frames.T), length=64).cut([0], 64), frames)


def test_several_arrays_are_listed_and_one_is_chosen(save, counts):
    path = save(rx=counts, tx=counts[0], fs=5e6)
    with pytest.raises(InputError, match=r"rx \(2x64\), tx \(.*64\); choose with --variable"):
        open_recording(path)
    with pytest.raises(InputError, match="did you mean 'rx'"):
        open_recording(path, variable="rxx")
    recording = open_recording(path, variable="rx")
    assert recording.sample_rate == 5e6
    assert np.array_equal(recording.read(), counts)


def test_i_and_q_may_be_two_variables(save, counts):
    assert np.array_equal(open_recording(save(Q=counts.imag, I=counts.real)).read(), counts)
    path = save(a=counts.imag, b=counts.real)
    assert np.array_equal(open_recording(path, variable="b,a").read(), counts)


def test_one_file_may_hold_both_samples_and_pilots(save, counts):
    path = save(samples=counts, pilots=hadamard_pilots(2, 64).real)
    assert np.array_equal(open_recording(path).read(), counts)
    assert np.array_equal(read_pilots(path), hadamard_pilots(2, 64))


def test_truncation_is_named(save, npy, counts):
    for path in (save(y=counts), npy(counts)):
        path.write_bytes(path.read_bytes()[:-40])
        with pytest.raises(InputError, match="truncated"):
            open_recording(path).read()


def test_a_field_of_a_matlab_structure(tmp_path, counts):
    savemat(tmp_path / "x.mat", {"capture": {"iq": counts, "Fs": 1e6, "note": "roof"}})
    recording = open_recording(tmp_path / "x.mat", variable="capture.iq")
    assert recording.sample_rate == 1e6
    assert np.array_equal(recording.read(), counts)


def test_doubles_that_matlab_stored_as_bytes_are_not_converter_counts(tmp_path):
    savemat(tmp_path / "x.mat", {"y": np.arange(16, dtype="u1").reshape(8, 2)})
    content = bytearray((tmp_path / "x.mat").read_bytes())
    assert content[144] == 9  # the class: uint8, which becomes double
    content[144] = 6
    (tmp_path / "x.mat").write_bytes(content)
    recording = open_recording(tmp_path / "x.mat")
    assert recording.full_scale is None
    assert recording.read(0, 2).tolist() == [[1j, 2 + 3j]]


@pytest.mark.parametrize("place", [145, 176, 177, 180])
def test_damage_that_would_crash_scipy(tmp_path, place):
    savemat(tmp_path / "x.mat", {"y": np.ones((4, 2)), "z": "text"})
    content = bytearray((tmp_path / "x.mat").read_bytes())
    content[place] = 8
    (tmp_path / "x.mat").write_bytes(content)
    with pytest.raises(InputError, match="damaged"):
        open_recording(tmp_path / "x.mat")


def test_byte_order_fortran_order_and_records(npy, counts):
    records = np.rec.fromarrays([counts.imag, counts.real], dtype=[("q", "i2"), ("i", "i2")])
    for stored in (counts.astype(">c8"), np.asfortranarray(counts), records):
        assert np.array_equal(open_recording(npy(stored)).read(), counts)


@pytest.mark.parametrize("layout", ["iq-rows", "iq-columns", "interleaved-rows", "interleaved"])
def test_real_arrays_need_their_layout(npy, counts, write, layout):
    pairs = write.interleave(counts)
    stored, expected = {
        "iq-columns": (pairs.reshape(64, 4), counts),
        "iq-rows": (pairs.reshape(64, 4).T, counts),
        "interleaved-rows": (pairs.swapaxes(0, 1).reshape(2, 128), counts),
        "interleaved": (pairs[:, 0].ravel(), counts[:1]),
    }[layout]
    if layout != "interleaved-rows":
        with pytest.raises(InputError, match=f"real-valued.*{layout}"):
            open_recording(npy(stored))
    assert np.array_equal(open_recording(npy(stored), layout=layout).read(1), expected[:, 1:])


def test_the_pilots_length_settles_the_time_axis(npy):
    path = npy(np.ones((100, 32), complex))
    assert open_recording(path, length=32).antennas == 100
    assert open_recording(path, length=100).antennas == 32
    with pytest.raises(InputError, match="--layout rows"):
        open_recording(path, length=16)
    with pytest.warns(SagesyncWarning, match="--layout rows"):
        open_recording(path)


def test_real_pilots(npy):
    signs = hadamard_pilots(4, 32).real
    for stored, expected in ((signs, signs), (signs.T, signs), (signs[:2], signs[:2])):
        assert np.array_equal(read_pilots(npy(stored.astype("i1"))), expected)
    with pytest.raises(InputError, match="--pilots-layout iq-columns or --pilots-layout columns"):
        read_pilots(npy(signs[:2].T))
    assert np.array_equal(read_pilots(npy(signs[:2].T), layout="columns"), signs[:2])
    with pytest.warns(SagesyncWarning, match="iq-rows if they are I and Q"):
        read_pilots(npy(0.707 * signs[:2]))


def test_nothing_is_unpickled(tmp_path, monkeypatch):
    objects = np.array([1j, None], object)
    np.save(tmp_path / "x.npy", objects)
    np.savez(tmp_path / "x.npz", y=objects)
    for name in ("load", "loads"):
        monkeypatch.setattr(pickle, name, lambda *_, **__: pytest.fail("unpickled"))
    with pytest.raises(InputError, match="pickled"):
        open_recording(tmp_path / "x.npy")
    with pytest.raises(InputError, match="no numeric array"):
        open_recording(tmp_path / "x.npz")


def test_the_stated_size_is_checked_before_unpacking(tmp_path, counts):
    with zipfile.ZipFile(tmp_path / "x.npz", "w") as archive, archive.open("y.npy", "w") as file:
        header = {"descr": "<c16", "fortran_order": False, "shape": (1 << 30,)}
        np.lib.format.write_array_header_1_0(file, header)
    savemat(tmp_path / "x.mat", {"y": counts})
    plain = (tmp_path / "x.mat").read_bytes()
    packed = zlib.compress(plain[128:132] + struct.pack("<I", 1 << 31) + plain[136:])
    (tmp_path / "x.mat").write_bytes(plain[:128] + struct.pack("<II", 15, len(packed)) + packed)
    for name in ("x.npz", "x.mat"):
        with pytest.raises(InputError, match="the limit is 1,024 MiB"):
            open_recording(tmp_path / name)
