"""Single blocks in Amaranth's simulator. The whole core is tested in ``tests/cosim``."""

import numpy as np
import pytest
from amaranth import Module, Signal, signed
from amaranth.sim import Simulator

from sagesync.hdl.lib.delay_line import DelayLine
from sagesync.hdl.ofdm.dc import DcFilter
from sagesync.hdl.ofdm.detector import SECTOR_LATENCY, Detector, sector
from sagesync.hdl.ofdm.updater import Updater
from sagesync.model.ofdm import OfdmConfig, Preamble, preset
from sagesync.model.ofdm.fixed import detector as model
from sagesync.model.ofdm.reference import remove_mean


def clocked(design, inputs, outputs):
    """Drive each (signal, values) pair, one value a cycle; what ``outputs`` showed in each."""
    seen = []

    async def bench(context):
        for values in zip(*(each for _, each in inputs), strict=True):
            for (signal, _), value in zip(inputs, values, strict=True):
                context.set(signal, int(value))
            seen.append([context.get(each) for each in outputs])
            await context.tick()

    simulator = Simulator(design)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()
    return np.array(seen).T


@pytest.mark.parametrize("length", [0, 1, 11, 12, 17, 18, 33])
def test_a_delay_reads_zero_before_the_stream(length):
    m, word, valid = Module(), Signal(8), Signal()
    late = DelayLine(m, valid, length + 2).past(word, length, latency=2)
    n = np.arange(100)
    (got,) = clocked(m, [(word, n + 1), (valid, n >= 5)], [late])
    assert np.array_equal(got, np.where(n >= 7 + length, n + 1 - length, 0))


def test_the_sector_of_every_small_word():
    m, re, im = Module(), Signal(signed(5)), Signal(signed(5))
    words = (np.arange(-16, 16)[:, None] + 1j * np.arange(-16, 16)).ravel()
    fed = np.pad(words, (0, SECTOR_LATENCY))
    (got,) = clocked(m, [(re, fed.real), (im, fed.imag)], [sector(m, re, im)])
    assert np.array_equal(got[SECTOR_LATENCY:], model.sectors(words) + 16 * (words != 0))


def test_the_dc_filter_is_the_float_one_rounded():
    block = DcFilter(preset("wifi"))
    real = np.random.default_rng(0).choice([-32768, 32767, 5], 80)
    (got,) = clocked(block, [(block.samples[0].re, real)], [block.filtered[0].re])
    assert np.array_equal(
        got[block.latency :], np.round(remove_mean(real, 16).real)[: -block.latency]
    )


@pytest.mark.parametrize(
    "config",
    [preset("wifi"), OfdmConfig(preamble=Preamble.repeated(12, 6))],
    ids=["known", "blind"],
)
def test_the_detector_scores_as_its_model_does(config):
    block = Detector(config.detector, 12)
    words = np.round(300 * config.replace(scenario=OfdmConfig().scenario).draw(1, 15).samples[0])
    inputs = [(block.filtered.re, words.real), (block.filtered.im, words.imag)]
    (got,) = clocked(block, [*inputs, (block.valid, np.ones(len(words)))], [block.score])
    expected = model.Detector(config.detector)(words[None])[0]
    assert expected.any() and np.array_equal(got[block.latency :], expected[: -block.latency])


def test_the_updater_unwraps_an_angle_by_the_offset_so_far():
    block = Updater(preset("wifi").formats, 7)
    terms = [(round(0.4 * 2**16), 16, 2**12), (round(-0.39 * 2**16), 64, 2**10)]
    rows = np.repeat(terms, block.latency + 1, axis=0)
    start = np.arange(len(rows)) % (block.latency + 1) == 0
    inputs = [*zip((block.angle, block.lag, block.coefficient), rows.T, strict=True)]
    done, offset = clocked(block, [*inputs, (block.start, start)], [block.done, block.offset])
    assert np.flatnonzero(done).tolist() == [block.latency, 2 * block.latency + 1]
    assert offset[done == 1] / 2**24 == pytest.approx([0.4 / 16, 1.61 / 64], abs=1e-6)
