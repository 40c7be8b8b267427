"""A picture of an estimate: the recording with its frames, the residual, and each link."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..model import Estimate, LinkEstimate, Status
from ..model.arrays import check_cfo_range
from ..model.links.basis import PilotBank
from ..model.status import describe_status
from ..model.util.files import PathLike, write_atomic
from ..model.util.settings import check_integer, check_number
from ..vectors import Recording, measure_levels, residual_of
from ..vectors.residual import Replicas, Starts, as_links, frame_starts
from .overview import check_plot_path, decibels, frequency_unit, periodogram
from .report.content import Curve, Panel
from .report.plots import Band, ImagePanel, SignalPanel, render_bands
from .surfaces import RIVAL_DB, LinkSurface, Window, noise_of

_SURFACES, _POINTS, _BARS, _DYNAMIC_DB = 32, 1000, 200, 30
# Beyond these sizes the residual is drawn for one frame only, which spares a second pass.
_RESIDUAL_VALUES, _RESIDUAL_LINKS = 1 << 25, 20_000
_ABSENT = Status.NO_SIGNAL | Status.NOT_FINITE
_LEVEL = "Level (dB of one stored unit)"


def plot_estimate(
    estimate: Estimate,
    path: PathLike,
    recording: Recording,
    starts: Starts = (0,),
    *,
    cfo_range: float = 0.5,
    max_delay: float | None = None,
    frame: int | None = None,
    antenna: int | None = None,
) -> Path:
    """Plot the estimate of a recording's frames to a PNG file.

    ``cfo_range`` and ``max_delay`` say where links were sought, and so where rivals are looked for.
    One ``frame`` on one ``antenna`` is shown in detail. By default it is one with the most links
    that stand out from the noise, and among those one with the most flagged links.
    """
    check_plot_path(recording, path)
    check_cfo_range(cfo_range)
    links, each = as_links(estimate), frame_starts(estimate, recording, starts)
    region = Window(0, check_number("max_delay", max_delay or 0, 0, 2**32), -cfo_range, cfo_range)
    residual, row = residual_of(links, recording, starts), _chosen(links, frame, antenna)
    detail = _Detail(links, row, int(each[row[0]]), recording, residual, region)
    bands = [_overview(links, each, recording, residual, row), detail.signals(), detail.surfaces()]
    flagged = np.count_nonzero(links.link_status)
    title = (
        f"{recording.files[0].name}: {len(each):,} frame(s), "
        f"{flagged:,} of {links.cfo.size:,} link(s) flagged"
    )
    return write_atomic(path, render_bands(title, bands))


def _chosen(links: LinkEstimate, frame: int | None, antenna: int | None) -> tuple[int, int]:
    present = links.link_status & _ABSENT == 0
    merit = present.sum(axis=-1) + (present & (links.link_status != 0)).mean(axis=-1) / 2
    if frame is not None:
        merit[check_integer("the frame to plot", frame, 0, len(merit) - 1)] += 2 * present.size
    if antenna is not None:
        merit[:, check_integer("the antenna", antenna, 0, merit.shape[1] - 1)] += 2 * present.size
    return divmod(int(merit.argmax()), merit.shape[1])


def _overview(
    links: LinkEstimate,
    starts: np.ndarray,
    recording: Recording,
    residual: Recording,
    row: tuple[int, int],
) -> Band:
    total, stacked = recording.frames * recording.samples, recording.frames > 1
    firsts = starts + np.arange(len(starts)) * recording.samples * stacked
    whole = total * recording.antennas <= _RESIDUAL_VALUES and links.cfo.size <= _RESIDUAL_LINKS
    curves = []
    for name, source in (("recording", recording), ("residual", residual))[: 1 + whole]:
        first, rms, _ = measure_levels(source).envelope.T
        curves.append(Curve(name, first, decibels(rms**2)))
    delays = np.where(links.link_status & _ABSENT == 0, links.delay, 0).max(axis=(1, 2))
    spans = _merged(firsts, firsts + links.pilots.shape[1] + delays.clip(0), total / _POINTS)
    label = "Sample, with the frames end to end" if stacked else "Sample"
    panels: list[Panel] = [SignalPanel(label, _LEVEL, curves, spans=spans, pointer=firsts[row[0]])]
    if len(starts) > 1:
        panels.append(_offsets(links, row[1], recording.sample_rate))
    heading = "The whole recording. Frames are shaded, and the arrow marks the one shown below."
    return Band(heading, panels, len(panels), 2.7)


def _merged(firsts: np.ndarray, lasts: np.ndarray, gap: float) -> list[tuple[float, float]]:
    """The spans, with those joined that are less than ``gap`` apart."""
    order = np.argsort(firsts)
    firsts, lasts = firsts[order], np.maximum.accumulate(lasts[order])
    apart = firsts[1:] - lasts[:-1] > gap
    return list(zip(firsts[np.append(True, apart)], lasts[np.append(apart, True)], strict=True))


def _offsets(links: LinkEstimate, antenna: int, rate: float | None) -> Panel:
    """Each link's offset from frame to frame. Links that are absent have none."""
    cfo, status = links.cfo[:, antenna], links.link_status[:, antenna]
    doubtful = (status != 0) & (status & _ABSENT == 0)
    scale, unit = frequency_unit(rate, np.abs(cfo[status & _ABSENT == 0]).max(initial=0))

    def points(label: str, shown: np.ndarray, colour: int) -> Curve:
        frames = np.nonzero(shown)[0]
        some = slice(None, None, len(frames) // _POINTS + 1)
        y, std = (scale * each[shown][some] for each in (cfo, links.cfo_std[:, antenna]))
        bars = (y - 2 * std, y + 2 * std) if cfo.size <= _BARS else (None, None)
        return Curve(label, frames[some], y, *bars, "points", colour)

    count = cfo.shape[1]
    curves = [
        points(f"tx {k}" * (count < 8), (status == 0) & (np.arange(count) == k), k % 7)
        for k in range(count)
    ]
    curves += [points("flagged", doubtful, 7)] * bool(doubtful.any())
    return SignalPanel("Frame", f"Offset ({unit})" + " ± 2 std" * (cfo.size <= _BARS), curves)


class _Detail:
    """One frame on one antenna, with a little of the recording on either side."""

    def __init__(
        self,
        links: LinkEstimate,
        row: tuple[int, int],
        start: int,
        recording: Recording,
        residual: Recording,
        region: Window,
    ) -> None:
        self._links = links.rows(np.array([row[0] * recording.antennas + row[1]]))
        self._row, self._start, self._region = row, start, region
        self._recording, self._residual = recording, residual
        self._replicas = Replicas(self._links)
        present = self._links.link_status & _ABSENT == 0
        latest = max(self._links.delay[present].max(initial=0), 0)
        self._length = min(links.pilots.shape[1] + math.ceil(latest), recording.samples - start)

    def _read(self, first: int, last: int) -> Iterator[tuple[str, np.ndarray]]:
        stored = self._row[0] if self._recording.frames > 1 else 0
        for name, source in (("recording", self._recording), ("residual", self._residual)):
            samples = source.read(first, last - first, frame=stored)[self._row[1]]
            yield name, np.where(np.isfinite(samples), samples, 0)

    def signals(self) -> Band:
        """The frame and its residual, in time and in frequency."""
        start, length = self._start, self._length
        first = max(start - length // 4, 0)
        last = min(start + length + length // 4, self._recording.samples)
        edges = np.arange(0, last - first, max((last - first) // 200, 1))
        counts = np.diff(edges, append=last - first)
        levels, spectra, powers = [], [], []
        scale, unit = frequency_unit(self._recording.sample_rate, 0.5)
        size = min(max(length // 4, 32), length, 512)
        frequency = scale * np.fft.fftshift(np.fft.fftfreq(size))
        for name, samples in self._read(first, last):
            power = np.add.reduceat(np.abs(samples) ** 2, edges) / counts
            levels.append(Curve(name, first + edges + (counts - 1) / 2, decibels(power)))
            frame = samples[start - first :][:length]
            excerpts = np.lib.stride_tricks.sliding_window_view(frame, size)[:: max(size // 4, 1)]
            spectra.append(Curve(name, frequency, decibels(periodogram(excerpts))))
            powers.append(np.mean(np.abs(frame) ** 2))
        heading = "Frame {} on antenna {}, from sample {:,}.".format(*self._row, start)
        if all(powers):
            drop = 10 * math.log10(powers[0] / powers[1])
            heading += f" Taking its links out lowers its power by {drop:z.1f} dB."
        panels = [
            SignalPanel("Sample", _LEVEL, levels, spans=[(start, start + length - 1)]),
            SignalPanel(f"Frequency ({unit})", "Power within the frame (dB)", spectra),
        ]
        return Band(heading, panels, 2, 2.7)

    def surfaces(self) -> Band:
        """Each link's surface, with the others cancelled."""
        links, lead, status = self._links, self._replicas.lead, self._links.link_status[0, 0]
        length = max(self._length, links.pilots.shape[1] + math.ceil(self._region.late))
        length = min(length, self._recording.samples - self._start)
        (_, samples), (_, residual) = self._read(self._start, self._start + length)
        own = next(self._replicas.of(np.array([0])))[0, :, lead : lead + length]
        bank, noise = PilotBank(links.pilots, length), noise_of(residual, samples)
        shown = np.sort(np.argsort(status == 0, kind="stable")[:_SURFACES])
        panels, complete = [], True
        for pilot in shown.tolist():
            alone = residual + np.pad(own[pilot], (0, length - own.shape[1]))
            place = float(links.delay[0, 0, pilot]), float(links.cfo[0, 0, pilot])
            surface = LinkSurface(bank, pilot, alone, *noise)
            image, searched = surface.cropped(self._region, *place, len(shown))
            panels.append(self._panel(pilot, *image))
            complete &= searched
        heading = (
            "What each pilot explains, the others cancelled, in dB over the noise. "
            "The estimate is circled. "
        ) + (
            f"All of the range searched that is within {RIVAL_DB} dB of the peak is shown."
            if complete
            else "The range searched is too large to draw, so rivals may lie beyond the edges."
        )
        if len(shown) < len(status):
            heading += f" {len(shown)} of {len(status)} links are shown, the flagged ones first."
        columns = 2 if len(shown) in (1, 2) else 3 if len(shown) in (3, 5, 6, 9) else 4
        return Band(heading, panels, min(columns, len(shown)), {2: 3.8, 3: 3.2, 4: 2.5}[columns])

    def _panel(self, pilot: int, values: np.ndarray, window: Window) -> ImagePanel:
        links, link, rate = self._links, (0, 0, pilot), self._recording.sample_rate
        scale, unit = frequency_unit(rate, max(-window.low, window.high))
        cfo, delay, status = links.cfo[link], float(links.delay[link]), links.link_status[link]
        title = f"tx {pilot}: {describe_status(status)}"
        if not status & _ABSENT:
            factor, word = frequency_unit(rate, 0)
            std = factor * links.cfo_std[link]
            places = min(max(1 - math.floor(math.log10(std)), 0), 9) if 0 < std < math.inf else 6
            title += (
                f", delay {delay:z.2f}, SNR {links.snr_db[link]:z.1f} dB\n"
                f"{factor * cfo:z,.{places}f} ± {std:,.{places}f} {word}"
            )
        level = 10 * np.log10(values + 1e-30)
        top = max(float(level.max()), 15)
        return ImagePanel(
            "Delay (samples)", f"Offset ({unit})", [], title,
            values=level, limits=(max(top - _DYNAMIC_DB, 0), top),
            extent=(window.early, window.late, scale * window.low, scale * window.high),
            mark=(delay, scale * cfo), alarm=bool(status),
        )  # fmt: skip
