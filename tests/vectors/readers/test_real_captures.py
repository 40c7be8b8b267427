import numpy as np
import pytest
import sigmf
from scipy.io import loadmat, wavfile

from sagesync.model import InputError, SagesyncWarning
from sagesync.vectors import open_recording


def joined(values):
    return np.asarray(values, float).ravel().view(complex)[None]


def test_wifi(recordings):
    paths = sorted((recordings / "wifi").glob("*.dat"))
    assert len(paths) == 4
    for path in paths:
        read = open_recording(path, format="ci16_le").read()
        assert np.array_equal(read, joined(np.fromfile(path, "<i2")))
    for name in ("pkt3.infile", "radiated_ack-ok-openwifi.txt"):
        path = recordings / "wifi" / name
        words = path.read_text().replace(",", " ").split()
        assert np.array_equal(open_recording(path).read(), joined(words))


def test_sigmf(recordings):
    path = recordings / "formats/V16-beacon-NB-IoT-uplink.sigmf-meta"
    recording = open_recording(path)
    assert (recording.sample_rate, recording.annotated_starts[0]) == (640e3, 107103)
    assert np.array_equal(recording.read()[0] / 32768, sigmf.fromfile(path).read_samples())
    with pytest.raises(InputError, match="not IQ"):
        open_recording(recordings / "formats/sigmf_logo.sigmf-meta")


def test_rtl_sdr(recordings):
    path = recordings / "formats/g001_433.92M_250k.cu8"
    assert open_recording(path).sample_rate == 250e3
    assert np.array_equal(open_recording(path).read(), joined(np.fromfile(path, "u1") - 127.5))


def test_wav(recordings):
    path = recordings / "formats/vdl2_model_16b_1050kHz.wav"
    with pytest.warns(SagesyncWarning, match="44100 Hz but its name says 1050000 Hz"):
        assert np.array_equal(open_recording(path).read(), joined(wavfile.read(path)[1]))


def test_the_long_training_fields_are_found_on_eight_antennas(recordings):
    signs = "++--++-+-++++++--++-+-++++0+--++-+-+-----++--+-+-++++"
    tones = np.zeros(64)
    tones[np.arange(-26, 27)] = ["-0+".index(sign) - 1 for sign in signs]
    field = np.tile(np.fft.ifft(tones), 3)[32:]
    recording = open_recording(recordings / "formats/mimo_60_145_try_2.mat")
    assert recording.find(field).starts.tolist() == [78, 237]


def test_matlab(recordings):
    path = recordings / "formats/mimo_60_145_try_2.mat"
    assert np.array_equal(open_recording(path).read(), loadmat(path)["rx_vec_iris"])
    for version in ("6", "7", "7.3"):
        read = open_recording(recordings / f"formats/complex_v{version}.mat").read()
        assert read.tolist() == [[1, -1, 1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j, 1j]]
