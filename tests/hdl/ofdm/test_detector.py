import numpy as np
import pytest
from amaranth import Module, Signal, signed

from sagesync.hdl.ofdm.detector import Detector, sector
from sagesync.model.ofdm import OfdmConfig, Preamble, preset
from sagesync.model.ofdm.fixed import detector as model
from sagesync.model.ofdm.timing import SECTOR_LATENCY


def test_the_sector_of_every_small_word(clocked):
    m, re, im = Module(), Signal(signed(5)), Signal(signed(5))
    words = (np.arange(-16, 16)[:, None] + 1j * np.arange(-16, 16)).ravel()
    fed = np.pad(words, (0, SECTOR_LATENCY))
    (got,) = clocked(m, [(re, fed.real), (im, fed.imag)], [sector(m, "sector", re, im)])
    assert np.array_equal(got[SECTOR_LATENCY:], model.sectors(words) + 16 * (words != 0))


@pytest.mark.parametrize(
    "config",
    [preset("wifi"), OfdmConfig(preamble=Preamble.repeated(12, 6))],
    ids=["known", "blind"],
)
def test_the_detector_scores_as_its_model_does(clocked, config):
    block = Detector(config.detector, 12)
    words = np.round(300 * config.replace(scenario=OfdmConfig().scenario).draw(1, 15).samples[0])
    inputs = [(block.filtered.re, words.real), (block.filtered.im, words.imag)]
    (got,) = clocked(block, [*inputs, (block.valid, np.ones(len(words)))], [block.score])
    expected = model.Detector(config.detector)(words[None]).score[0]
    assert expected.any() and np.array_equal(got[block.latency :], expected[: -block.latency])
