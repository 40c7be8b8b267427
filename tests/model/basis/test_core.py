import numpy as np
import pytest

from sagesync.cosim import run_engine
from sagesync.cosim.signoff.configurations import random_basis_config
from sagesync.model import (
    BasisConfig,
    InputError,
    SamplePacket,
    Score,
    Status,
    basis_packet,
    pack_iq,
    unpack_iq,
)
from sagesync.model.fixed import BasisModel, PlainBasisModel
from sagesync.model.sage.ports import PILOT_PORT
from sagesync.model.scoring import FrameScore
from sagesync.vectors import load_config
from sagesync.vectors.basis.signals import LinkSignals

PILOTS = np.exp(0.5j * np.pi * np.random.default_rng(0).integers(4, size=(2, 96)))
CONFIG = BasisConfig(pilots=PILOTS, cfo_range=0.01, max_delay=20, taps=4)


def air(links, pilots=PILOTS, noise=0.01, seed=1, length=130):
    """A frame of links ``(pilot, offset, [(delay, gain), ...])``, by sinc interpolation."""
    n, rng = np.arange(length), np.random.default_rng(seed)
    samples = rng.normal(0, noise, (length, 2)).view(complex)[:, 0]
    for pilot, cfo, paths in links:
        for delay, gain in paths:
            shifted = np.sinc(n[:, None] - delay - np.arange(pilots.shape[1])) @ pilots[pilot]
            samples += gain * shifted * np.exp(2j * np.pi * cfo * n)
    return samples


LINKS = [(0, 0.004, [(5, 1), (7, 0.4j)]), (1, -0.008, [(17, 0.5 - 0.5j)])]


@pytest.mark.parametrize("number", range(8))
def test_the_fast_model_gives_the_plain_models_words(number):
    config = random_basis_config(number, seed=1).framed()
    signals = LinkSignals(config, np.random.default_rng(number))
    sound = signals.sound(1)
    words = pack_iq(np.concatenate([sound, sound, signals.anything(1), signals.clipped(1)]))
    plain, fast = (
        each(config).run(words, 0, [0, 1, 0, 0]) for each in (PlainBasisModel, BasisModel)
    )
    assert all(map(np.array_equal, plain, fast))


@pytest.mark.parametrize("engine", ["float", "fixed"])
def test_offsets_delays_and_taps_are_those_that_were_sent(engine):
    found = run_engine(engine, air(LINKS), CONFIG)
    assert not found.link_status.any()
    assert (abs(found.cfo - [0.004, -0.008]) < 4 * found.cfo_std).all()
    assert found.delay.ravel() == pytest.approx([5, 17], abs=0.1)
    assert found.channel[0, 0, 1] == pytest.approx(0.5 - 0.5j, abs=0.02)
    assert found.path_delay[0, 0, 0, :2].tolist() == [5, 7]
    assert found.path_gain[0, 0, 0, :2] == pytest.approx([1, 0.4j], abs=0.02)
    response, first = found.impulse_response[0, 0, 0], found.first_tap[0, 0, 0]
    assert response[[-first, 2 - first]] == pytest.approx([1, 0.4j], abs=0.06)


def test_one_path_gets_its_delay_between_samples():
    links = [(0, 0.004, [(0.3, 1)]), (1, -0.008, [(19.6, 1j)])]
    found = run_engine("fixed", air(links), CONFIG.changed(taps=0))
    assert found.delay.ravel() == pytest.approx([0.3, 19.6], abs=0.02)
    assert found.channel.ravel() == pytest.approx([1, 1j], abs=0.02)


def test_the_datasheets_formula_rebuilds_the_frame():
    samples, basis = air(LINKS, noise=0, length=CONFIG.frame) / 5, CONFIG.basis
    (records,), (gains,) = BasisModel(CONFIG).run(pack_iq(samples)[None])
    stored = unpack_iq(basis_packet(CONFIG).words, PILOT_PORT).reshape(2, 5, -1)[:, :4]
    rebuilt, n = np.zeros(basis.lead + CONFIG.frame, complex), np.arange(basis.window)
    for record, g, b, centre in zip(records, gains, stored, basis.centre, strict=True):
        u = (g["re"] + 1j * g["im"]) / 2**24 @ b
        rebuilt[record["delay"] + n] += u * np.exp(
            2j * np.pi * record["offset"] / 2**32 * (n - centre)
        )
    assert abs(rebuilt[basis.lead :] - samples).max() < 1e-3


@pytest.mark.parametrize(
    ("second", "flag"),
    [([], Status.NO_SIGNAL), ([(1, 0.0135, [(9, 1)])], Status.MISFIT)],
    ids=["absent", "beyond the range"],
)
def test_each_link_has_its_own_flag(second, flag):
    found = run_engine("fixed", air([LINKS[0], *second]), CONFIG)
    assert found.link_status.ravel().tolist() == [0, flag]


@pytest.mark.parametrize("noise", [0.3, 0.03, 0.003])
def test_a_pilot_that_confuses_delay_with_offset_is_never_sound_and_wrong(noise):
    chirp = np.exp(1j * np.pi * np.arange(128) ** 2 / 128)[None]
    offsets = np.linspace(-0.0015, 0.0015, 24)
    frames = [air([(0, cfo, [(k % 9, 1)])], chirp, noise, k, 136) for k, cfo in enumerate(offsets)]

    def sound_and_wrong(cfo_range):
        config = BasisConfig(pilots=chirp, cfo_range=cfo_range, max_delay=8, taps=1)
        found = run_engine("fixed", np.array(frames)[:, None], config)
        return found.link_status.ravel() == 0, abs(found.cfo.ravel() - offsets) > 1e-3

    sound, wrong = sound_and_wrong(0.02)
    assert wrong.any() and not (sound & wrong).any()
    sound, wrong = sound_and_wrong(0.0015)
    assert sound.all() and not wrong.any()


def test_tracking_follows_a_delay_that_drifts_and_searches_after_a_loss():
    model = BasisModel(CONFIG.changed(taps=1))

    def delays(first, present=True):
        links = [(0, 0.004, [(first, 0.2)]), (1, -0.008, [(17, 0.2)])] * present
        frame = pack_iq(air(links, noise=0.002, length=model.config.frame))
        records = model.process(SamplePacket(frame, track=True)).records[0]
        return records["delay"][0] if records["status"][0] == 0 else None

    assert [delays(each) for each in (5, 6, 5, 15)] == [5, 6, 5, None]
    assert delays(15) == 15


def test_other_pilots_can_be_loaded():
    model, others = BasisModel(CONFIG), PILOTS[:, ::-1].conj() * 1j ** np.arange(96)
    frame = SamplePacket(pack_iq(air(LINKS, others, length=CONFIG.frame) / 5))
    assert model.process(frame).records["status"].all()
    model.process(basis_packet(CONFIG, others))
    records = model.process(frame).records[0]
    assert not records["status"].any()
    assert records["offset"] / 2**32 == pytest.approx([0.004, -0.008], abs=1e-4)
    with pytest.raises(InputError, match="higher peaks or a shorter duration"):
        basis_packet(CONFIG, others * (np.arange(96) < 10))


@pytest.mark.parametrize(
    ("name", "snr_db", "excess_db"),
    [("multipath-3", 10, 1.5), ("multipath-3", 30, 1.5), ("salari", 30, 0.3)],
)
def test_a_preset_is_near_its_bound_and_near_float(name, snr_db, excess_db):
    config = load_config(name)
    drawn = config.draw(1500 // config.transmitters, snr_db, 1)
    found = (run_engine(engine, drawn.samples, config) for engine in ("fixed", "float"))
    fixed, exact = (((each.cfo - drawn.cfo) ** 2 / drawn.bound.cfo)[:, 0] for each in found)
    score = Score.of(fixed)
    assert score.excess_db < excess_db and score.outlier_rate <= 0.01
    assert FrameScore.of(fixed, exact).loss_db.value < 0.1


def test_under_fading_the_deviation_covers_the_error():
    config = load_config("zarikoff")
    drawn = config.draw(200, 30, 1)
    found = run_engine("fixed", drawn.samples, config)
    assert 0.6 < np.std((found.cfo - drawn.cfo) / found.cfo_std) < 1.1
