import numpy as np
import pytest
from scipy.signal import resample_poly

from sagesync.model import Status
from sagesync.model.arrays import complex_normal
from sagesync.model.ofdm import OfdmConfig, Preamble, find_packets, preset
from sagesync.model.ofdm.fixed import OfdmCoreModel
from sagesync.vectors.ofdm.captures import Burst, wifi_capture

ROBUST = preset("wifi-robust")
ECHO = ((0, 1), (2.5, 0.5j))


@pytest.fixture(params=["float", "fixed"])
def receive(request):
    def run(samples, ratio=1, config=ROBUST, **options):
        config = config.replace(antennas=np.atleast_2d(samples).shape[-2])
        core = OfdmCoreModel(config) if request.param == "fixed" else None
        return find_packets(samples, config, core=core, sample_rate=ratio * 20e6, **options)

    return run


def capture(bursts, ratio=1, snr_db=25, seed=0, samples=None):
    samples = samples or int(max(each.start for each in bursts) + 700 * ratio)
    rng = np.random.default_rng(seed)
    return wifi_capture(bursts, oversampling=ratio, samples=samples, snr_db=snr_db, rng=rng)


def check(found, bursts, ratio=1, hertz=2e3):
    assert found.start == pytest.approx([each.start for each in bursts], abs=0.5 + ratio / 2)
    assert found.cfo == pytest.approx([each.cfo for each in bursts], abs=hertz / 20e6 / ratio)
    assert not found.status.any()


def turned(samples, cfo):
    return samples * np.exp(2j * np.pi * cfo * np.arange(len(samples)))


@pytest.mark.parametrize("name", ["wifi", "wifi-robust"])
def test_every_whole_number_of_periods_is_resolved(receive, name):
    offsets = [*(np.arange(-7, 8) / 16 + 0.002), 1 / 32, -1 / 32, 0.0305]
    bursts = [Burst(100 + 700 * k, cfo, ECHO) for k, cfo in enumerate(offsets)]
    check(receive(capture(bursts), config=preset(name)), bursts)


@pytest.mark.parametrize("ratio", [1.0003, 1.25, 1.536, 2.0000001, 3.072, np.pi, 5])
def test_channels_are_found_anywhere_in_the_band_at_any_rate(receive, ratio):
    offsets = np.linspace(-1, 1, 9) * (0.5 - 0.42 / ratio)
    bursts = [
        Burst((50 + 701.3 * k) * ratio, cfo, ECHO, 112 * (k % 2)) for k, cfo in enumerate(offsets)
    ]
    check(receive(capture(bursts, ratio, 15) + 2, ratio), bursts, ratio, hertz=5e3)


def test_packets_on_the_borders_of_blocks_are_found_once():
    bursts = [Burst(31_000 * 1.25 + 707 * k, 0.05) for k in range(4)]
    for delay in range(0, 707, 101):
        moved = [each._replace(start=each.start + delay) for each in bursts]
        check(find_packets(capture(moved, 1.25), ROBUST, sample_rate=25e6), moved, 1.25)


def test_channels_that_are_busy_at_once_do_not_hide_each_other(receive):
    bursts = [Burst(400, -0.25), Burst(420, 0.251, [(0, 3)]), Burst(800, 0.0005, [(0, 0.5)])]
    check(receive(capture(bursts, 4, 30), 4), bursts, 4, hertz=5e3)


def test_a_resamplers_images_are_not_packets(receive):
    samples = resample_poly(capture([Burst(100, 0.002)], snr_db=40), 4, 1)
    check(receive(samples, 4), [Burst(400, 0.0005)], 4)


def test_dc_that_steps_with_the_packet_does_not_pull_the_offset(receive):
    bursts = [Burst(3000, 0.1212)]
    samples = capture(bursts, 2, 40, samples=7000)
    samples[2990:4200] += 1.5
    check(receive(samples, 2), bursts, 2, hertz=500)


def test_a_jammed_antenna_and_a_dead_one_are_shut_out(receive):
    bursts = [Burst(300, 0.2), Burst(1900, -0.13)]
    samples = np.stack(
        [capture(bursts, 2, snr_db, seed) for seed, snr_db in enumerate([-20, 25, 0])]
    )
    found = receive(samples * [[1], [1e-3], [0]], 2)
    check(found, bursts, 2)
    assert found.weights[1] == 1


def test_frames_cut_packets_and_nan_keep_their_meaning(receive):
    first = capture([Burst(-150, 0.2), Burst(1500, 0.2), Burst(3000, -0.2)], 2, samples=3600)
    first[2000] = np.nan
    found = receive(np.stack([first, capture([Burst(70, 0.1)], 2, samples=3600)])[:, None], 2)
    assert (found.frame.tolist(), found.start.tolist()) == ([0, 0, 0, 1], [-150, 1500, 3000, 70])
    assert found.status.tolist() == [Status.BAD_FRAMING, Status.NOT_FINITE, Status.BAD_FRAMING, 0]


@pytest.mark.parametrize("ratio", [1, 2.7])
def test_given_starts_get_their_whole_offsets_or_a_flag(receive, ratio):
    bursts = [Burst(0, 0.001), Burst(2000, -0.07)]
    samples, config = capture(bursts, ratio, samples=6000), ROBUST.replace(timing="external")
    found = receive(samples, ratio, config, starts=[0, 2000, 4500])
    assert found.start.tolist() == [0, 2000, 4500]
    assert found.cfo[:2] == pytest.approx([0.001, -0.07], abs=1e-4)
    assert found.status.tolist() == [0, 0, Status.NO_SIGNAL | Status.MISFIT]


def test_dc_does_not_pull_the_offset_at_a_given_start(receive):
    bursts = [Burst(300, -0.002)]
    check(
        receive(capture(bursts) + 1.6, 1, ROBUST.replace(timing="external"), starts=[300]), bursts
    )


@pytest.mark.parametrize("ratio", [1, 2.5])
def test_the_corrected_recording_is_centred_and_as_long(receive, ratio):
    bursts = [Burst(500, 0.001), Burst(2500, 0.07)]
    samples, pieces = capture(bursts, ratio, 50), []
    receive(samples, ratio, corrected=pieces.append)
    still = capture([each._replace(cfo=0) for each in bursts], ratio, 50)
    assert np.abs(np.concatenate(pieces, axis=1)[0] - still).max() < 0.08


@pytest.mark.parametrize("ratio", [1, 1.536, 4])
def test_the_impulse_response_is_in_the_recordings_samples(ratio):
    def heard(paths):
        return capture([Burst(300, 0.06, paths)], ratio, 200)[300 + int(200 * ratio) :][:100]

    samples = capture([Burst(300, 0.06, [(0, 2j), (8 / ratio, -1)])], ratio, 50)
    found = find_packets(samples, ROBUST, sample_rate=ratio * 20e6, impulse_response=True)
    taps = found.impulse_response[0, 0]
    delays = found.first_tap + np.arange(len(taps))
    assert found.start.tolist() == [300] and delays[np.abs(taps).argmax()] == 0
    expected = heard([(0, 2j), (8 / ratio, -1)])
    assert heard(list(zip(delays / ratio, taps, strict=True))) == pytest.approx(expected, abs=0.1)


def test_a_channel_centred_beyond_the_edge_of_the_band_is_not_called_sound(receive):
    def half_seen(hertz):
        return resample_poly(capture([Burst(400, hertz / 80e6)], 4, 30), 1, 4, window=("kaiser", 2))

    check(receive(half_seen(9.9e6)), [Burst(100, 0.495)])
    assert receive(half_seen(10.1e6)).status.all()


def schmidl_cox(size, parity, rng):
    carriers = np.fft.fftfreq(size, 1 / size)
    used = (np.abs(carriers) <= 0.41 * size) & (carriers != 0)
    values = used * 1j ** rng.integers(4, size=(2, size))
    values[0] *= np.sqrt(2) * (carriers % 2 == parity)
    symbols = np.fft.ifft(values, norm="ortho")
    return np.hstack([symbols[:, -size // 4 :], symbols]).ravel()


@pytest.mark.parametrize("parity", [0, 1])
@pytest.mark.parametrize("size", [64, 256])
def test_schmidl_and_coxs_second_symbol_gives_the_whole_offset(receive, size, parity):
    rng = np.random.default_rng(size)
    waveform, offsets = schmidl_cox(size, parity, rng), np.array([0.3, -1, 1.28, 6, -20.7]) / size
    sent = np.convolve(
        np.concatenate([np.zeros(100), waveform, complex_normal(rng, (200,))]), [1, 0.4j]
    )
    samples = np.concatenate([turned(sent, each) for each in offsets])
    samples += 0.1 * complex_normal(rng, samples.shape)
    found = receive(samples, config=OfdmConfig(preamble=Preamble.from_waveform(waveform)))
    assert found.start == pytest.approx(100 + len(sent) * np.arange(5), abs=1)
    assert found.cfo == pytest.approx(offsets, abs=0.03 / size) and not found.status.any()


def test_a_waveform_that_cannot_tell_offsets_apart_is_flagged(receive):
    # A chirp at another offset is the same chirp a little later.
    chirp = np.tile(np.exp(1j * np.pi * np.arange(32) ** 2 / 32), 6)
    samples = turned(np.pad(chirp, 300), 0.04) + 0.05 * complex_normal(
        np.random.default_rng(0), (792,)
    )
    found = receive(samples, config=OfdmConfig(preamble=Preamble.from_waveform(chirp)))
    assert found.status.tolist() == [Status.RIVAL]


def test_another_waveform_with_the_same_repetition_is_a_misfit(receive):
    rng = np.random.default_rng(0)
    ours, theirs = (np.tile(complex_normal(rng, (64,)), 4) for _ in range(2))
    samples = np.pad(theirs, 300) + 0.05 * complex_normal(rng, (856,))
    found = receive(samples, config=OfdmConfig(preamble=Preamble.from_waveform(ours)))
    assert found.status.tolist() == [Status.MISFIT]
