import numpy as np
import pytest

from sagesync.model import Config, fixed, pack_iq, preset
from sagesync.model.arith.multiplier import ComplexWord
from sagesync.model.iq import input_gain
from sagesync.model.sage.fixed import bank
from sagesync.model.sage.fixed.core import PlainModel
from sagesync.model.sage.fixed.datapath import Datapath

CHIRPS = np.exp(1j * np.arange(37) ** 2 * np.array([[0.3], [0.7], [1.1]]))
LIMITS = {"search_sweeps": 2, "max_sweeps": 4, "tracking_sweeps": 3}


@pytest.mark.parametrize("cfo", np.linspace(-0.04, 0.04, 7))
def test_the_peak_of_a_tone_is_its_offset_and_its_sum(cfo):
    config = Config(pilots=CHIRPS[0], cfo_range=0.04, search="bank")
    f, gain = config.formats, 0.2 - 0.1j

    def words(point, values):
        return [
            ComplexWord(*w) for w in f[point].from_float(values.view(float).reshape(-1, 2)).tolist()
        ]

    tone = gain * CHIRPS[0] * np.exp(2j * np.pi * cfo * (np.arange(37) - 18))
    peak = bank.search(words("residual", tone), words("pilot", CHIRPS[0]), Datapath(config))
    # Within a twentieth of the resolution, and with the NCO's sixteenth of a turn taken out.
    assert peak.offset / 2 ** f["offset"].fraction == pytest.approx(cfo, abs=0.05 / 37)
    found = complex(*peak.s0) / 2 ** f["product"].fraction / 37
    assert found == pytest.approx(gain * np.exp(-2j * np.pi / 16), rel=0.1)


def test_the_vertex_stays_within_its_bin():
    assert [bank.vertex(*heights) for heights in ((0, 0, 0), (60, 100, 60))] == [0, 0]
    assert [bank.vertex(*heights) for heights in ((500, 100, 0), (0, 100, 500))] == [-8, 7]
    assert bank.vertex(*(round(1000 - 400 * (k - 0.25) ** 2) for k in (-1, 0, 1))) == 4


@pytest.mark.parametrize(
    "config",
    [
        preset("fast-2x1").replace(overlap=True, **LIMITS),
        Config(pilots=CHIRPS, cfo_range=0.04, search="bank", **LIMITS),
        Config(pilots=CHIRPS, cfo_range=0.04, search_block=4, overlap=True, **LIMITS),
    ],
    ids=["bank and overlap", "bank", "blocks and overlap"],
)
def test_the_plain_and_the_fast_model_agree(config):
    rows = np.concatenate([config.draw(1, snr).samples[0] for snr in (30, 30, -10, 5)])
    rows[1] = rows[0] * np.exp(1e-3j * np.arange(config.length))
    words, track = pack_iq(rows * input_gain(rows)[:, None]), [0, 1, 1, 0]
    plain, fast = (model(config).run(words, 0, track) for model in (PlainModel, fixed.CoreModel))
    np.testing.assert_array_equal(plain, fast)
