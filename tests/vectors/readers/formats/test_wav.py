import numpy as np
import pytest
import soundfile

from sagesync.model import InputError, SagesyncWarning
from sagesync.vectors import open_recording


@pytest.fixture
def data(counts, write):
    return write.interleave(counts[0]).astype("<i2").tobytes()


@pytest.mark.parametrize("container", ["WAV", "WAVEX", "RF64", "RIFX"])
@pytest.mark.parametrize("subtype", ["PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE"])
def test_what_libsndfile_writes(tmp_path, counts, write, container, subtype):
    kind = {"format": "WAV", "endian": "BIG"} if container == "RIFX" else {"format": container}
    channels = write.interleave(counts / 128).reshape(-1, 4)
    soundfile.write(tmp_path / "x.wav", channels, 2_400_000, subtype, **kind)
    recording = open_recording(tmp_path / "x.wav")
    assert recording.sample_rate == 2.4e6
    assert np.array_equal(recording.read(5) / (recording.full_scale or 1), counts[:, 5:] / 128)


def test_extra_and_repeated_chunks(tmp_path, counts, write, data):
    header, odd = write.format_chunk(), write.chunk(b"auxi", b"x" * 33)
    halves = write.chunk(b"data", data[:100]), write.chunk(b"data", data[100:])
    empty = write.chunk(b"data", b"")
    path = write.wav(
        tmp_path / "x.wav", odd, header, odd[:-1], header, empty, halves[0], odd, halves[1], odd
    )
    recording = open_recording(path)
    for start, count in ((0, 64), (24, 2), (25, 1), (0, 25), (30, 0)):
        assert np.array_equal(recording.read(start, count), counts[:1, start : start + count])


@pytest.mark.parametrize("size", [0, 0xFFFFFFFF, 0x7FFFFFFF])
def test_a_recording_that_was_never_closed(tmp_path, counts, write, data, size):
    path = write.wav(tmp_path / "x.wav", write.format_chunk(), write.chunk(b"data", data, size))
    with pytest.warns(SagesyncWarning, match="read to the end"):
        assert np.array_equal(open_recording(path).read(), counts[:1])


def test_a_size_that_wrapped_at_four_gigabytes(tmp_path, write, data):
    path = write.wav(tmp_path / "x.wav", write.format_chunk(), write.chunk(b"data", data))
    with path.open("r+b") as file:
        file.truncate(path.stat().st_size + (1 << 32))
    with pytest.warns(SagesyncWarning, match="read to the end"):
        assert open_recording(path).samples == 64 + (1 << 30)


def test_refusals(tmp_path, write, data):
    header, body = write.format_chunk(), write.chunk(b"data", data)
    causes = {
        "truncated: its header promises": (header, body[:-8]),
        "real-valued": (write.format_chunk(channels=1), body),
        "neither PCM nor float": (write.format_chunk(tag=7), body),
        "format chunks disagree": (header, write.format_chunk(8000), body),
        "no data chunk": (header,),
        "no samples": (header, write.chunk(b"data", b"")),
    }
    for cause, chunks in causes.items():
        with pytest.raises(InputError, match=cause):
            open_recording(write.wav(tmp_path / "x.wav", *chunks))


def test_the_name_and_the_header_on_the_rate(tmp_path, write, data):
    chunks = write.format_chunk(), write.chunk(b"data", data)
    for name in ("x_48kHz.wav", "x_137MHz_48k.wav", "SDRSharp_20240101_7100000Hz_IQ.wav"):
        assert open_recording(write.wav(tmp_path / name, *chunks)).sample_rate == 48000
    with pytest.warns(SagesyncWarning, match="48000 Hz but its name says 1050000 Hz"):
        open_recording(write.wav(tmp_path / "x_16b_1050kHz.wav", *chunks))
