import numpy as np
import pytest
from scipy.signal import firwin, lfilter

from sagesync.model import InputError, Status, estimate, estimate_links, hadamard_pilots, preset

CFO = np.array([0.011, -0.007, 0.016])


def deviations(found, cfo):
    return (found.cfo - cfo) / found.cfo_std


def assert_sound(found, cfo, delay=None):
    assert not found.link_status.any()
    assert np.abs(deviations(found, cfo)).max() < 4
    if delay is not None:
        assert np.abs((found.delay - delay) / found.delay_std).max() < 4.5


def test_pilots_of_different_lengths_and_powers_each_get_their_delay_and_gain(air):
    pilots, delay, gain = [air.qpsk(n) for n in (120, 60, 200)], [31.3, 0, 7.75], [1, 0.3j, -0.1]
    clean = sum(map(air.link, pilots, [240] * 3, CFO, delay, gain))
    found = estimate_links(air.frames(4, clean, 30), pilots, cfo_range=0.02, max_delay=40)
    assert_sound(found, CFO, delay)
    np.testing.assert_allclose(found.channel[0, 0], gain, atol=0.03)
    np.testing.assert_allclose(found.snr_db[0, 0], [30, 19.5, 10], atol=1)
    np.testing.assert_allclose(found.signals(0, 240).sum(axis=1)[0], clean, atol=0.05)


@pytest.mark.parametrize(("taps", "length"), [(6, 6), ("auto", 4)])
@pytest.mark.parametrize("response", [[1, 0, 0.5j, -0.3], [0.4, 1, 0, -0.5j]])
def test_the_impulse_response_is_placed_by_its_strongest_path(air, response, taps, length):
    pilot, strongest = air.qpsk(150), int(np.argmax(np.abs(response)))
    clean = sum(air.link(pilot, 180, 0.01, 9.4 + k, gain) for k, gain in enumerate(response))
    found = estimate_links(air.frames(1, clean, 30), pilot, max_delay=20, taps=taps)
    assert_sound(found, 0.01, 9.4 + strongest)
    assert found.first_tap.item() == -strongest
    expected = np.pad(response, (0, length - 4))
    np.testing.assert_allclose(found.impulse_response[0, 0, 0], expected, atol=0.02)


def test_transmitters_of_one_pilot_come_in_order_of_arrival(air):
    pilot = air.qpsk(100)
    clean = air.link(pilot, 130, 0.01, 4.2, 0.5) + air.link(pilot, 130, -0.02, 21.6)
    found = estimate_links(air.frames(3, clean, 25), [pilot] * 3, cfo_range=0.05, max_delay=30)
    assert found.link_status.tolist() == [[[0, 0, Status.NO_SIGNAL]]] * 3
    np.testing.assert_allclose(found.delay[:, 0, :2], [[4.2, 21.6]] * 3, atol=0.05)


def test_an_echo_does_not_pass_for_a_second_transmitter_of_that_pilot(air):
    pilot = air.qpsk(100)
    clean = air.link(pilot, 130, 0.01, 4.2) + air.link(pilot, 130, 0.01, 9, 0.5)
    found = estimate_links(air.frames(3, clean, 25), [pilot] * 2, cfo_range=0.05, max_delay=30)
    assert not found.link_status[..., 0].any() and found.link_status[..., 1].all()


@pytest.mark.parametrize("max_delay", [None, 8])
def test_late_zadoff_chu_sequences_are_never_read_as_offsets(air, max_delay):
    pilots, delay = [air.zadoff_chu(root) for root in (1, 25, 34)], [0, 1, 5]
    clean = sum(map(air.link, pilots, [139 + (max_delay or 0)] * 3, CFO, delay, [1, 1j, -0.7]))
    found = estimate_links(air.frames(3, clean, 25), pilots, max_delay=max_delay)
    assert np.abs(deviations(found, CFO)).max() < 4
    np.testing.assert_allclose(found.delay, np.broadcast_to(delay, (3, 1, 3)), atol=0.02)
    late = 0 if max_delay else Status.MISFIT
    assert found.link_status.tolist() == [[[0, late, late]]] * 3


def test_two_links_whose_errors_would_cancel_are_both_rivals(air):
    # Only the first sample shows which of the two is late, and both would put a 1 there.
    pilots = [air.zadoff_chu(root) for root in (1, 25)]
    clean = sum(map(air.link, pilots, [139] * 2, [0, 0], [0, 1]))
    assert (estimate_links(air.frames(4, clean, 25), pilots).link_status & Status.RIVAL).all()


def test_a_delay_that_too_little_evidence_decides_is_a_rival(air):
    pilot = air.zadoff_chu(25)
    found = estimate_links(air.frames(8, air.link(pilot, 145, 0.01, 3), -3), pilot, max_delay=6)
    assert (found.link_status == Status.RIVAL).mean() > 0.8
    assert np.abs(deviations(found, 0.01))[found.link_status == 0].max(initial=0) < 4


def test_pilots_that_can_trade_places_are_rivals_and_only_in_a_range_that_allows_it():
    frames = preset("paper-2x1").draw(4, 25).samples
    assert (estimate_links(frames, hadamard_pilots(2, 32)).link_status == Status.RIVAL).all()
    assert not estimate_links(frames, hadamard_pilots(2, 32), cfo_range=0.1).link_status.any()


def test_an_offset_beyond_the_range_is_measured_and_flagged(air):
    pilot = air.qpsk(150)
    frames = air.frames(3, air.link(pilot, 170, 0.04, 11.5), 25)
    found = estimate_links(frames, pilot, cfo_range=0.01, max_delay=20)
    assert (found.link_status == Status.MISFIT).all()
    assert np.abs(deviations(found, 0.04)).max() < 4


@pytest.mark.parametrize("other", ["carrier", "burst", "band"])
def test_other_signals_are_weighted_away_where_the_papers_estimator_suffers_them(air, other):
    pilots = air.qpsk(2, 200)
    frames = air.frames(12, sum(map(air.link, pilots, [200] * 2, CFO)), 30)
    noise = air.noise(12, 1, 300)
    frames += {
        "carrier": 2 * np.exp(2j * np.pi * 0.0123 * np.arange(200)) * noise[..., :1],
        "burst": noise[..., :200] * (np.arange(200) > 170),
        "band": 2 * lfilter(firwin(65, 0.1), 1, noise)[..., 100:],
    }[other]
    found, plain = (each(frames, pilots, cfo_range=0.02) for each in (estimate_links, estimate))
    assert_sound(found, CFO[:2])
    assert 0.6 < deviations(found, CFO[:2]).std() < 1.4
    assert (found.cfo - CFO[:2]).std() < (plain.cfo - CFO[:2]).std() / 4


def test_noise_in_the_pilots_own_band_is_no_transmitter(air):
    taps = firwin(49, 0.25)
    pilots = lfilter(taps, 1, air.qpsk(2, 174))
    frames = pilots[0] + 0.1 * lfilter(taps, 1, air.noise(20, 1, 274))[..., 100:]
    found = estimate_links(frames, pilots, cfo_range=0.01)
    assert found.link_status.tolist() == [[[0, Status.NO_SIGNAL]]] * 20
    assert (estimate(frames, pilots, cfo_range=0.01).status == 0).any()


def test_in_the_papers_world_the_papers_answer_stands():
    config = preset("relay-4")
    frames = config.draw(300, 20).samples
    found, plain = (
        each(frames, config.pilots, cfo_range=0.25) for each in (estimate_links, estimate)
    )
    assert (found.cfo == plain.cfo).all() and (found.channel == plain.channel).all()
    assert (found.cfo_std == plain.cfo_std).mean() > 0.98
    assert (found.link_status == 0).mean() > 0.995


@pytest.mark.parametrize("options", [{}, {"max_delay": 3, "taps": "auto"}, {"taps": 2}])
def test_silence_and_values_that_are_not_finite_leave_the_other_frames_alone(air, options):
    pilot = air.qpsk(50)
    frames = np.array([0 * pilot, air.link(pilot, 50, 0.1), np.nan * pilot])[:, None]
    found = estimate_links(frames, pilot, **options)
    assert found.link_status.ravel().tolist() == [Status.NO_SIGNAL, 0, Status.NOT_FINITE]
    assert found.cfo[1].item() == pytest.approx(0.1, abs=1e-6)


@pytest.mark.parametrize("scale", [1e-25, 1e25])
def test_the_units_of_samples_and_pilots_do_not_matter(air, scale):
    pilots = air.qpsk(2, 60)
    frames = air.frames(1, sum(map(air.link, pilots, [70] * 2, CFO, [2.5, 6])), 20)
    plain = estimate_links(frames, pilots, max_delay=10)
    scaled = estimate_links(frames * scale, pilots / scale, max_delay=10)
    np.testing.assert_allclose(scaled.cfo, plain.cfo, atol=1e-6)
    np.testing.assert_allclose(scaled.channel, plain.channel * scale**2, rtol=1e-4)


@pytest.mark.parametrize(
    ("shape", "options", "message"),
    [
        ((1, 50), {"max_delay": -1}, "max_delay"),
        ((1, 50), {"max_delay": np.nan}, "max_delay"),
        ((1, 50), {"taps": 0}, "taps"),
        ((1, 50), {"taps": "all"}, "taps"),
        ((1, 70), {"max_delay": 3}, "60 samples but the pilots have 70"),
        ((64, 1000), {"max_delay": 100_000}, "smaller --max-delay"),
        ((2, 100_000), {"max_delay": 100_000}, "narrow --cfo-range"),
    ],
)
def test_refusals(air, shape, options, message):
    with pytest.raises(InputError, match=message):
        estimate_links(np.ones(60), air.qpsk(*shape), **options)
