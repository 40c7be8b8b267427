import numpy as np
import pytest

from sagesync.cosim import run_receiver
from sagesync.model import BasisConfig, InputError, Status, pack_iq
from sagesync.model.basis.ports import Results
from sagesync.model.basis.timing import burst_latency, stream_times
from sagesync.model.fixed import BasisModel, ReceiverModel
from sagesync.vectors import load_config

PILOTS = np.exp(0.5j * np.pi * np.random.default_rng(0).integers(4, size=(2, 128)))
CONFIG = BasisConfig(
    pilots=PILOTS, cfo_range=0.01, max_delay=20, taps=2, max_sweeps=6, timing="detect"
)
OFFSETS, SPACING = np.array([0.004, -0.008]), stream_times(CONFIG).spacing


def noise(length, deviation):
    return np.random.default_rng(1).normal(0, deviation / 2**0.5, (length, 2)).view(complex)[:, 0]


def stream(starts, snr_db=20, level=0.15):
    """Bursts whose second link is 13 samples after the first, over noise and DC."""
    samples = noise(max(starts) + 400, level * 10 ** (-snr_db / 20)) + 0.03 - 0.02j
    for start in starts:
        for pilot, cfo, first in zip(PILOTS, OFFSETS, (start, start + 13), strict=True):
            n = first + np.arange(128)
            samples[n] += level * pilot * np.exp(2j * np.pi * cfo * n)
    return samples


@pytest.mark.parametrize("level", [0.2, 0.2 / 32])
def test_bursts_are_found_at_either_end_of_30_db_through_a_12_bit_converter(level):
    starts = 600 + 2 * SPACING * np.arange(20)
    samples = np.round(stream(starts, 10, level) * 2048) / 2048
    found = run_receiver("fixed", samples, CONFIG, full_scale=1.0)
    arrivals = found.starts[:, None] + found.estimate.delay[:, 0]
    assert arrivals == pytest.approx(starts[:, None] + [0, 13], abs=0.3)
    assert not found.estimate.link_status.any() and not len(found.dropped)
    assert (abs(found.estimate.cfo - OFFSETS) < 4 * found.estimate.cfo_std).all()


def test_a_burst_that_comes_too_soon_is_counted_as_dropped():
    found = run_receiver("fixed", stream([600, 600 + SPACING // 2, 640 + SPACING]), CONFIG)
    assert found.starts == pytest.approx([600, 640 + SPACING], abs=32)
    assert found.dropped == pytest.approx([600 + SPACING // 2], abs=32)


@pytest.mark.parametrize(
    "carrier", [0, 0.1, 0.1 * (np.arange(200_000) // 2000 % 2)], ids=["noise", "steady", "keyed"]
)
def test_noise_dc_and_carriers_are_no_bursts(carrier):
    n = np.arange(200_000)
    tone = np.exp(2j * np.pi * n * (0.011 + 0.0173 * (n // 4000)))
    assert not len(run_receiver("fixed", noise(len(n), 0.01) + 0.2 + carrier * tone, CONFIG).starts)


@pytest.mark.parametrize("link", [0, 1])
def test_the_stream_is_turned_back_by_the_chosen_links_offset(link):
    samples, pieces = stream([600], 40), []
    run_receiver("fixed", samples, CONFIG, link=link, corrected=pieces.append)
    corrected = np.concatenate(pieces)
    assert len(corrected) == len(samples) and abs(corrected[300:550].mean()) < 1e-3
    turn = (corrected * (samples - 0.03 + 0.02j).conj())[600:728]
    assert np.angle(np.vdot(turn[:-16], turn[16:])) / (32 * np.pi) == pytest.approx(
        -OFFSETS[link], abs=5e-5
    )


def test_the_results_do_not_depend_on_how_the_stream_is_cut():
    words = pack_iq(stream([600, 1000, 700 + SPACING])[:-290])
    model = ReceiverModel(BasisModel(CONFIG))
    whole = model.process(words, last=True)
    pieces = np.split(words, np.sort(np.random.default_rng(2).integers(len(words), size=40)))
    parts = [model.process(each, last=each is pieces[-1]) for each in pieces]
    assert whole.results.records["status"][:, 0].tolist() == [0, Status.BAD_FRAMING]
    assert all(map(np.array_equal, whole.results, Results.join([p.results for p in parts], 2, 2)))
    for name in ("dropped", "words", "marks"):
        assert np.array_equal(
            getattr(whole, name), np.concatenate([getattr(p, name) for p in parts])
        )


def test_the_preset_declares_ten_million_samples_a_second_and_250_microseconds():
    config = load_config("receiver-3")
    assert config.clock_mhz / config.cycles_per_sample >= 10
    assert burst_latency(config) / config.clock_mhz <= 250


@pytest.mark.parametrize(
    ("samples", "config", "cause"),
    [
        (np.zeros((2, 500)), CONFIG, "one antenna"),
        (np.full(500, np.nan), CONFIG, "NaN"),
        (np.zeros(500), CONFIG.framed(), 'timing = "detect"'),
    ],
)
def test_what_a_receiver_cannot_take_is_refused(samples, config, cause):
    with pytest.raises(InputError, match=cause):
        run_receiver("fixed", samples, config)
