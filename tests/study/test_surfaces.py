import numpy as np
import pytest

from sagesync.model.links.basis import PilotBank
from sagesync.model.links.noise import Noise
from sagesync.study.surfaces import LinkSurface, Window

N = np.arange(400)
PILOT = 1j ** np.random.default_rng(0).integers(0, 4, 100)
EVERYWHERE = Window(0, 300, -0.5, 0.5)


def link(delay, cfo):
    return np.sinc(N[:, None] - delay - np.arange(100)) @ PILOT * np.exp(2j * np.pi * cfo * N)


def surface(samples):
    return LinkSurface(PilotBank(PILOT[None], 400), 0, samples, Noise(400), 0.01)


def peak(image):
    values, (early, late, low, high) = image
    row, column = np.add(np.unravel_index(values.argmax(), values.shape), 0.5) / values.shape
    return early + column * (late - early), low + row * (high - low)


@pytest.mark.parametrize(("delay", "cfo"), [(130.4, 0.21), (0, -0.495), (299, 0.003)])
def test_the_peak_is_where_the_link_is_and_as_high_as_its_energy(delay, cfo):
    image, searched = surface(link(delay, cfo)).cropped(EVERYWHERE, delay, cfo, 1)
    assert searched and image.values.min() > 0
    assert abs(peak(image)[0] - delay) < 0.25
    assert abs((peak(image)[1] - cfo + 0.5) % 1 - 0.5) < 0.004
    assert image.values.max() == pytest.approx(100 / 0.01, rel=0.1)


def test_the_image_is_cropped_to_the_link_unless_it_has_a_rival():
    alone = surface(link(50, 0.1)).cropped(EVERYWHERE, 50, 0.1, 1)[0].window
    assert alone.late < 70 and alone.low > 0
    image, _ = surface(link(50, 0.1) + 1.3 * link(250, -0.3)).cropped(EVERYWHERE, 50, 0.1, 1)
    assert image.window.early < 50 and image.window.high > 0.1
    assert peak(image) == (pytest.approx(250, abs=1.5), pytest.approx(-0.3, abs=0.006))


def test_a_region_that_is_too_large_is_not_claimed_to_be_searched():
    image, searched = surface(link(50, 0.1)).cropped(EVERYWHERE, 50, 0.1, 10**5)
    assert not searched and peak(image)[0] == pytest.approx(50, abs=0.5)
