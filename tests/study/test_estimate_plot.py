import numpy as np
import pytest

from sagesync.cosim import estimate_recording
from sagesync.model import InputError
from sagesync.study import estimate_plot, plot_estimate
from sagesync.vectors import open_recording

pytestmark = pytest.mark.filterwarnings("ignore::sagesync.model.SagesyncWarning")

PILOTS = 1j ** np.random.default_rng(0).integers(0, 4, (2, 80))
STARTS = [0, 300, 600]


@pytest.fixture
def plot(tmp_path, monkeypatch):
    """The bands of the picture of some samples, which is not rendered."""

    def bands_of(samples, **options):
        drawn = []
        monkeypatch.setattr(estimate_plot, "render_bands", lambda _, b: drawn.extend(b) or b"")
        np.save(tmp_path / "in.npy", samples)
        recording = open_recording(tmp_path / "in.npy", sample_rate=1e6)
        found = estimate_recording(recording, PILOTS, STARTS, cfo_range=0.1)
        plot_estimate(found, tmp_path / "out.png", recording, STARTS, cfo_range=0.1, **options)
        return drawn

    return bands_of


def capture():
    """An empty frame, a sound one, and one whose second link is six samples late."""
    samples = np.random.default_rng(1).normal(0, 0.01, (900, 2)) @ [1, 1j]
    for arrival, transmitter, cfo in [
        (300, 0, 0.02),
        (300, 1, -0.05),
        (600, 0, 0.02),
        (606, 1, -0.05),
    ]:
        tone = np.exp(2j * np.pi * cfo * np.arange(80))
        samples[arrival : arrival + 80] += PILOTS[transmitter] * tone
    return samples


def test_the_flagged_frame_is_shown_with_its_links_in_hertz(plot):
    overview, signals, surfaces = plot(capture())
    assert [first for first, _ in overview.panels[0].spans] == STARTS
    assert signals.heading.startswith("Frame 2 on antenna 0, from sample 600.")
    recording, residual = (np.mean(curve.y) for curve in signals.panels[1].curves)
    assert residual == pytest.approx(-37, abs=2) and recording > 0
    sound, late = surfaces.panels
    assert late.y_label == "Offset (kHz)" and late.mark == pytest.approx((6, -50), abs=0.1)
    assert late.alarm and "misfit" in late.title and not sound.alarm


def test_a_frame_can_be_chosen(plot):
    assert all("no signal" in panel.title for panel in plot(capture(), frame=0)[2].panels)
    with pytest.raises(InputError, match="frame to plot must be a whole number from 0 to 2"):
        plot(capture(), frame=3)


@pytest.mark.parametrize("value", [0, np.nan])
def test_frames_that_hold_nothing_are_drawn(plot, value):
    samples = np.full(900, value, complex)
    samples[-1] = 1 + 1j
    assert all(np.isfinite(panel.values).all() for panel in plot(samples)[2].panels)
