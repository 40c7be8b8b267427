import hashlib
import json
import tarfile

import numpy as np
import pytest
import sigmf

from sagesync.model import InputError, SagesyncWarning
from sagesync.vectors import annotate, open_recording, recording_writer


@pytest.fixture
def data(counts, write):
    return write.interleave(counts).astype("<i2").tobytes()


@pytest.mark.parametrize("kind", ["f32", "f64", "i32", "i16", "u32", "u16", "i8", "u8"])
@pytest.mark.parametrize("order", ["le", "be"])
def test_every_complex_type(tmp_path, counts, write, kind, order):
    bits = int(kind[1:])
    dtype = f"{'<' if order == 'le' else '>'}{kind[0]}{bits // 8}"
    offset = 2 ** (bits - 1) if kind[0] == "u" else 0
    content = (write.interleave(counts) + offset).astype(dtype).tobytes()
    datatype = f"c{kind}" + f"_{order}" * (bits > 8)
    meta = write.sigmf(tmp_path / "x", content, datatype, num_channels=2)
    assert np.array_equal(open_recording(meta).read(), counts + (0.5 + 0.5j) * bool(offset))


@pytest.mark.parametrize(
    "name",
    [
        "x.1",
        "x.1.sigmf-meta",
        "x.1.sigmf-data",
        *(f"y.sigmf{z}" for z in ("", ".gz", ".xz", ".zip")),
    ],
)
def test_by_either_file_or_the_librarys_archive(tmp_path, counts, write, data, name):
    meta = write.sigmf(
        tmp_path / "x.1", data, num_channels=2, sample_rate=1e6, annotations=[3, 3, 9]
    )
    if name.startswith("y"):
        sigmf.fromfile(meta).tofile(tmp_path / name)
    recording = open_recording(tmp_path / name)
    assert (recording.sample_rate, recording.annotated_starts) == (1e6, (3, 9))
    assert np.array_equal(recording.read(), counts)


def test_an_archive_of_two_recordings(tmp_path, counts, write, data):
    write.sigmf(tmp_path / "a", data[::-1])
    write.sigmf(tmp_path / "b", data, num_channels=2)
    files = sorted(tmp_path.iterdir())
    with tarfile.open(tmp_path / "both.sigmf", "w") as tar:
        for path in files:
            tar.add(path, f"both/{path.name}")
    with pytest.raises(InputError, match="2 recordings: a, b; choose with --variable"):
        open_recording(tmp_path / "both.sigmf")
    assert np.array_equal(open_recording(tmp_path / "both.sigmf", variable="b").read(), counts)


def test_headers_and_trailers_are_skipped_and_left_out_of_a_copy(tmp_path, counts, write, data):
    content = b"head" + data[:80] + b"mid" + data[80:] + b"trailer"
    captures = [
        {"core:sample_start": 0, "core:header_bytes": 4},
        {"core:sample_start": 10, "core:header_bytes": 3},
    ]
    fields = {
        "dataset": "x.bin",
        "trailing_bytes": 7,
        "sha512": hashlib.sha512(content).hexdigest(),
    }
    recording = open_recording(
        write.sigmf(tmp_path / "x", content, captures=captures, num_channels=2, **fields)
    )
    assert np.array_equal(recording.read(), counts)
    assert np.array_equal(
        open_recording(annotate(recording, tmp_path / "y.sigmf", [])).read(), counts
    )


def test_indices_of_a_split_recording(tmp_path, write, data):
    recording = open_recording(write.sigmf(tmp_path / "x", data, offset=1000, annotations=[1005]))
    assert recording.annotated_starts == (5,)
    copy = annotate(recording, tmp_path / "y.sigmf-meta", [{"core:sample_start": 2}])
    assert [a["core:sample_start"] for a in json.loads(copy.read_text())["annotations"]] == [
        1002,
        1005,
    ]


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"datatype": "ri16_le", "num_channels": 2}, r"real-valued samples \(ri16_le\), not IQ"),
        ({"datatype": "ci12_le"}, "core:datatype must be one of"),
        ({"num_channels": 0}, "core:num_channels must be"),
        ({"sample_rate": -1}, "core:sample_rate must be"),
        ({"sha512": "0" * 128}, "truncated or altered"),
        ({"trailing_bytes": 9999}, "truncated"),
        ({"annotations": ["soon"]}, "core:sample_start must be"),
    ],
)
def test_bad_metadata(tmp_path, write, data, fields, cause):
    with pytest.raises(InputError, match=cause):
        open_recording(write.sigmf(tmp_path / "x", data, **fields))


def test_a_missing_half(tmp_path, write, data):
    meta = write.sigmf(tmp_path / "x", data)
    (tmp_path / "x.sigmf-data").rename(tmp_path / "y.sigmf-data")
    with pytest.raises(InputError, match="metadata only"):
        open_recording(meta)
    with pytest.raises(InputError, match=r"y.sigmf-meta, is missing; pass --format"):
        open_recording(tmp_path / "y.sigmf-data")
    assert open_recording(tmp_path / "y.sigmf-data", format="ci16_le").samples == 128


def test_the_dataset_must_lie_beside_the_metadata(tmp_path):
    document = {"global": {"core:datatype": "ci8", "core:dataset": "../other.bin"}}
    (tmp_path / "x.sigmf-meta").write_text(json.dumps(document))
    with pytest.raises(InputError, match="beside the metadata"):
        open_recording(tmp_path / "x.sigmf-meta")


def test_what_the_user_gives_is_held_against_the_metadata(tmp_path, write, data):
    meta = write.sigmf(tmp_path / "x", data, sample_rate=1e6)
    assert open_recording(meta, format="sc16", sample_rate=1e6).sample_rate == 1e6
    with pytest.warns(SagesyncWarning, match="states a rate of 1000000 Hz"):
        assert open_recording(meta, sample_rate=2e6).sample_rate == 2e6
    with pytest.raises(InputError, match="says it holds ci16_le, not cf32_le"):
        open_recording(meta, format="cf32")


@pytest.mark.parametrize("source", ["sigmf", "npy"])
@pytest.mark.parametrize("name", ["copy.sigmf-meta", "copy.sigmf"])
def test_the_library_reads_and_validates_a_copy(tmp_path, counts, write, source, name):
    path = tmp_path / "x.npy"
    np.save(path, counts[0])
    if source == "sigmf":
        content = write.interleave(counts[0]).astype(">i2").tobytes()
        digest = hashlib.sha512(content).hexdigest()
        path = write.sigmf(tmp_path / "x", content, "ci16_be", annotations=[9], sha512=digest)
    note = {"core:sample_start": 4, "sagesync:gain": np.array([1j, np.inf])}
    annotate(open_recording(path, sample_rate=1e6, remove_dc=True), tmp_path / name, [note])
    copy = sigmf.fromfile(tmp_path / name, autoscale=False)
    copy.validate()
    assert copy.get_global_field("core:sample_rate") == 1e6
    assert copy.get_annotations()[0]["sagesync:gain"] == [[0, 1], [None, 0]]
    assert len(copy.get_annotations()) == 1 + (source == "sigmf")
    assert np.array_equal(copy.read_samples(), counts[0])


def test_a_copy_never_replaces_its_source(tmp_path, write, data):
    meta = write.sigmf(tmp_path / "x", data)
    with pytest.raises(InputError, match="overwrite an input"):
        annotate(open_recording(meta), meta, [])


def test_processed_samples_keep_what_the_metadata_says_of_them(tmp_path, counts, write):
    content = write.interleave(counts[0]).astype("<i2").tobytes()
    captures = [
        {"core:sample_start": 100, "core:frequency": 2.437e9,
         "core:datetime": "2024-03-05T10:00:00Z"},
        {"core:sample_start": 132, "core:frequency": 2.462e9},
    ]  # fmt: skip
    stored = [captures[0] | {"core:header_bytes": 8}, captures[1]]
    source = write.sigmf(
        tmp_path / "x", bytes(8) + content, captures=stored, annotations=[110], offset=100,
        sample_rate=20e6, hw="B210", sha512=hashlib.sha512(bytes(8) + content).hexdigest(),
    )  # fmt: skip
    with recording_writer(tmp_path / "y.sigmf-meta", open_recording(source)) as append:
        append(1j * counts[:1])
    written = json.loads((tmp_path / "y.sigmf-meta").read_text())
    assert (written["captures"], written["global"]["core:hw"]) == (captures, "B210")
    again = open_recording(tmp_path / "y.sigmf-meta")
    assert (again.datatype, again.sample_rate, again.annotated_starts) == ("cf32_le", 20e6, (10,))
    assert np.array_equal(again.read(), 1j * counts[:1])


def test_a_required_extension_is_named(tmp_path, write):
    def opened(extensions):
        return open_recording(write.sigmf(tmp_path / "x", bytes(40), extensions=extensions))

    optional = {"name": "antenna", "version": "1.0.0", "optional": True}
    assert opened([optional]).samples == opened({"antenna": "optional"}).samples == 10
    for required in ([optional, optional | {"name": "packed", "optional": False}], {"packed": "1"}):
        with pytest.warns(SagesyncWarning, match="requires the SigMF extension 'packed', which"):
            opened(required)
