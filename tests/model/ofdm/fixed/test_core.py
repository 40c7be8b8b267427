import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sagesync.model import InputError, Score, Status, pack_iq
from sagesync.model.ofdm import OfdmScenario, find_packets, preset
from sagesync.model.ofdm.detection import PeakPicker
from sagesync.model.ofdm.fixed import OfdmCoreModel
from sagesync.model.ofdm.fixed.detector import sectors
from sagesync.model.ofdm.scoring import at_port, traffic_bound

WIFI = preset("wifi")


def score(config, drawn, *, fixed=True, weights="equal"):
    core = OfdmCoreModel(config, correct=False) if fixed else None
    found = find_packets(
        at_port(drawn), config, core=core, starts=drawn.start, weights=weights, full_scale=1.0
    )
    return Score.of((found.cfo - drawn.cfo) ** 2 / traffic_bound(config, drawn))


@pytest.mark.parametrize("snr_db", [10, 40])
@pytest.mark.parametrize("antennas", [1, 2, 4])
def test_yu_su_is_within_three_tenths_of_a_decibel_of_the_bound(antennas, snr_db):
    config = preset("yu-su-4x16").replace(antennas=antennas)
    result = score(config, config.draw(8000, snr_db, antennas))
    assert abs(result.excess_db) < 0.3 and result.outliers == 0


def test_a_narrow_angle_misses_the_bound():
    config = preset("yu-su-4x16").with_formats({"angle": {"width": 9}})
    assert score(config, config.draw(1000, 40)).excess_db > 3


def test_moose_follows_the_float_estimator():
    config = preset("yu-su-4x16").replace(method="moose")
    drawn = config.draw(2000, 30)
    assert score(config, drawn).excess_db == pytest.approx(
        score(config, drawn, fixed=False).excess_db, abs=0.02
    )


def test_weights_recover_what_equal_combining_loses():
    scenario = OfdmScenario(cfo_share=0.9, gap=0, payload=0, noise_db=(0, 10))
    config = preset("yu-su-4x16").replace(scenario=scenario)
    drawn = config.draw(6000, 25)
    assert score(config, drawn).excess_db > 4
    assert score(config, drawn, weights=1 / drawn.noise_variance).excess_db < 0.3


@pytest.mark.parametrize("name", ["wifi", "wifi-lite"])
def test_zero_offset_reads_as_exactly_zero(name):
    config = preset(name)
    for turn in np.linspace(0, 1, 7):
        words = pack_iq(0.2 * np.exp(2j * np.pi * turn) * config.preamble.waveform)[:, None]
        (packet,) = OfdmCoreModel(config).process(words, last=True).packets
        assert (packet["start"], packet["offset"], packet["status"]) == (0, 0, 0)


def test_clipping_flags_only_the_packet_that_it_touches():
    drawn = WIFI.replace(scenario=OfdmScenario()).draw(3, 30)
    samples = at_port(drawn)
    samples[0, drawn.start[1] + 200] = 1
    packets = OfdmCoreModel(WIFI).process(pack_iq(samples.T), last=True).packets
    assert packets["status"].tolist() == [0, Status.SATURATED, 0]


@settings(max_examples=15)
@given(st.sets(st.integers(1, 2559), max_size=8))
def test_results_do_not_depend_on_how_the_stream_is_cut(cuts):
    words = pack_iq(at_port(WIFI.draw(4, 20)).T + 0.1)
    whole, model = OfdmCoreModel(WIFI).process(words, last=True), OfdmCoreModel(WIFI)
    *early, final = np.split(words, sorted(cuts))
    pieces = [*map(model.process, early), model.process(final, last=True)]
    assert len(whole.packets) == 4
    for expected, got in zip(whole, zip(*pieces, strict=True), strict=True):
        assert np.array_equal(np.concatenate(got), expected)


@given(st.integers(100, 60_000), st.floats(0, 1, exclude_max=True))
def test_a_sector_holds_the_angle(size, turns):
    sector = sectors(np.round([size * np.exp(2j * np.pi * turns)]))[0]
    assert abs((16 * turns - sector - 0.5 + 8) % 16 - 8) < 0.6


def test_the_picker_keeps_the_first_highest_score_within_its_hold():
    scores = np.zeros(40, int)
    scores[[1, 5, 7, 9, 10, 15, 39]] = 9, 2, 5, 5, 4, 1, 3
    assert PeakPicker(hold=4, earliest=2)(scores) == [7, 15]


def test_bad_words_and_weights_are_refused():
    with pytest.raises(InputError, match="samples, 1"):
        OfdmCoreModel(WIFI).process(np.zeros((4, 2)))
    with pytest.raises(InputError, match="0 to 255"):
        OfdmCoreModel(WIFI).set_weights([256])


@pytest.mark.parametrize(("later", "withdrawn"), [(16, []), (17, [0]), (20, [0])])
def test_a_peak_that_is_beaten_after_its_announcement_is_noted(later, withdrawn):
    picker, scores = PeakPicker(20, 0), np.zeros(50)
    scores[[0, later]] = 1, 2
    assert (picker(scores), picker.withdrawn) == ([later], withdrawn)
