"""A picture of a recording: its level over time, and its spectrum."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from ..model.errors import InputError
from ..model.util.files import PathLike, write_atomic
from ..vectors import Levels, Recording, measure_levels
from ..vectors.writers.outputs import check_output
from .report.content import Curve, Figure, Panel
from .report.plots import render_png

_BINS, _EXCERPTS, _ANTENNAS = 512, 512, 8


def check_plot_path(recording: Recording, path: PathLike, inputs: Iterable[PathLike] = ()) -> None:
    """Refuse a path that is no PNG's, or that would replace the recording or one of ``inputs``."""
    if Path(path).suffix.lower() != ".png":
        raise InputError(f"the plot is a PNG: end {path} in .png")
    check_output(path, [*recording.files, *inputs])


def plot_recording(recording: Recording, path: PathLike, levels: Levels | None = None) -> Path:
    """Plot a recording to a PNG file. Pass ``levels``, if already measured, to save a pass."""
    check_plot_path(recording, path)
    first, rms, peak = (levels or measure_levels(recording)).envelope.T
    level = [Curve(name, first, decibels(y**2)) for name, y in
             (("rms", rms), ("peak", peak))]  # fmt: skip
    spectra, rate = _spectra(recording), recording.sample_rate
    frequency = np.fft.fftshift(np.fft.fftfreq(spectra.shape[1])) * (rate / 1e3 if rate else 1)
    spectrum = [
        Curve(f"antenna {antenna}", frequency, decibels(power))
        for antenna, power in enumerate(spectra)
    ]
    panels = [
        Panel("Sample", "Level (dB of one stored unit)", level),
        Panel("Frequency (kHz)" if rate else "Cycles per sample", "Power (dB)", spectrum),
    ]
    return write_atomic(path, render_png(Figure("overview", recording.files[0].name, panels)))


def _spectra(recording: Recording) -> np.ndarray:
    """The mean periodogram of excerpts from all over, for the first few antennas."""
    size = min(_BINS, recording.samples)
    count = min(_EXCERPTS, 2 * recording.samples // size) if recording.frames == 1 else 1
    starts = np.linspace(0, recording.samples - size, count).astype(int)
    total, frames = np.zeros((min(_ANTENNAS, recording.antennas), size)), 0
    for batch in recording.batches(starts, size):
        clean = np.nan_to_num(batch[:, :_ANTENNAS], posinf=0, neginf=0)
        total += len(batch) * periodogram(clean)
        frames += len(batch)
    return total / frames


def periodogram(excerpts: np.ndarray) -> np.ndarray:
    """The mean power spectrum of ``[excerpts, ..., samples]``, from the lowest frequency up."""
    window = np.hanning(excerpts.shape[-1] + 2)[1:-1]
    power = (np.abs(np.fft.fft(excerpts * window)) ** 2).mean(axis=0)
    return np.fft.fftshift(power, axes=-1) / (window @ window)


def frequency_unit(rate: float | None, reach: float) -> tuple[float, str]:
    """The unit for frequencies up to ``reach`` cycles per sample, after the factor to it."""
    if not rate:
        return 1.0, "cycles/sample"
    prefix = int(reach * rate >= 2e3) + int(reach * rate >= 2e6)
    return rate / 1000**prefix, ("Hz", "kHz", "MHz")[prefix]


def decibels(power: np.ndarray) -> np.ndarray:
    """Powers in dB; a zero leaves a gap in its curve."""
    return 10 * np.log10(np.where(power > 0, power, np.nan))
