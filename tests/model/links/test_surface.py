import numpy as np
import pytest

from sagesync.model.links.basis import PilotBank
from sagesync.model.links.noise import Noise
from sagesync.model.links.surface import Surface


@pytest.mark.parametrize("part", [0, 100])
@pytest.mark.parametrize(("span", "cfo_range", "cfo"), [(200, 0.004, -0.0031), (20, 0.5, 0.4132)])
def test_the_highest_peak_is_the_link_by_either_kind_of_search(air, span, cfo_range, cfo, part):
    pilot = air.qpsk(300)
    samples = air.link(pilot, 500, cfo, 17.5, 2j)
    surface = Surface(PilotBank(pilot[None], 500), 0, samples, Noise(500))
    peak = surface.peaks(0, span, cfo_range, part=part)[0]
    assert peak.delay == 17.5
    assert peak.cfo == pytest.approx(cfo, abs=1e-5)
    assert peak.energy == pytest.approx(np.vdot(samples, samples).real, rel=0.01)
