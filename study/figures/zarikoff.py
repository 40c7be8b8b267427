"""Zarikoff and Cavers's figures 2 to 7."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..report.content import Curve, Figure, Panel
from ..runner.jobs import Chunk
from . import zarikoff_trials as trials
from .claims import Claim, Findings
from .measure import Lab, Series, Trial, decibels
from .panels import Line, mean_panel

_DOPPLERS = (1e-6, 3e-6, 1e-5, 3e-5, 1e-4, 3e-4, 1e-3, 3e-3, 1e-2)
_CHANNEL, _OFFSET = "MSE of the channel", "MSE of the offsets (rad²)"
_SETTING = (
    "Unless a figure varies them: four base stations of two antennas, two receive antennas, 64 "
    "Hadamard pilots, offsets within ±0.01 radians per sample, and Jakes fading. The SNR is that "
    "of one station. The paper only cites ST-AO and ST-N; here they maximise its equation 11, for "
    "each station alone and for all together. With no offset, the receiver knows that there is "
    "none. The Gaussian prior is not in the paper; it is given the noise variance."
)


class _Runs(NamedTuple):
    by_snr: Mapping[int, Series]
    no_offset: Mapping[int, Series]
    by_stations: Mapping[int, Series]
    by_antennas: Mapping[int, Series]
    prior: Series
    maxima: Series


def findings(lab: Lab) -> Findings:
    def family(title: str, trial: Trial, key: str, values: Sequence[int], **fixed: Any) -> Any:
        return {
            value: lab.sweep(title, trial, "doppler", _DOPPLERS, 200, **{key: value}, **fixed)
            for value in values
        }

    newton, both = {"methods": ["st-n"]}, {"methods": ["st-ao", "st-n"]}
    runs = _Runs(
        family("Zarikoff 2, 4", trials.static, "snr_db", (20, 30, 40), **newton),
        family("Zarikoff 2, 6", trials.without_offset, "snr_db", (20, 30, 40)),
        family("Zarikoff 3", trials.static, "stations", (2, 4, 8), snr_db=40, **both),
        family("Zarikoff 5", trials.static, "antennas", (1, 2, 4), snr_db=40, **newton),
        lab.sweep("Zarikoff 4, prior", trials.with_prior, "doppler", _DOPPLERS[2:-1], 200),
        lab.sweep("Zarikoff 7", trials.maxima, "eigenvectors", (1, 2), 150),
    )
    title = "Zarikoff and Cavers: offsets in a fading channel"
    return Findings(title, _SETTING, [*_figures(runs), _cuts(lab.seed)], _claims(runs) + _own(runs))


def _panel(
    y_label: str, lines: Sequence[Line], bounds: Sequence[Curve] = (), title: str = ""
) -> Panel:
    return mean_panel("Doppler shift fD Ts", y_label, lines, bounds, log_x=True, title=title)


def _family(runs: Mapping[int, Series], name: str, label: str, style: str = "line") -> list[Line]:
    return [
        Line(series, name, label.format(value), colour, style)
        for colour, (value, series) in enumerate(runs.items())
    ]


def _figures(runs: _Runs) -> list[Figure]:
    def figure(number: int, title: str, *panels: Panel, caption: str = "") -> Figure:
        return Figure(f"zarikoff-0{number}", f"Zarikoff, figure {number}: {title}", panels, caption)

    def labelled(series: Series, quantity: str, labels: Mapping[str, str]) -> list[Line]:
        return [Line(series, *each, n).of(quantity) for n, each in enumerate(labels.items())]

    bounds = [
        series.bound("bound cfo", "" if index else "bound if static", colour=2)
        for index, series in enumerate(runs.by_snr.values())
    ]
    priors = {
        "st-n": "ST-N",
        "right": "Gaussian prior",
        "twice": "told twice the Doppler shift",
        "half": "told half of it",
    }
    bases = {"static": "static", "2": "2 eigenvectors", "3": "3 eigenvectors"}
    return [
        figure(
            2,
            "the static channel estimate in fading",
            _panel(
                _CHANNEL,
                _family(runs.no_offset, "static channel", "{} dB, no offset")
                + _family(runs.by_snr, "st-n channel", "{} dB, offsets by ST-N", "dashed"),
            ),
        ),
        figure(
            3,
            "ST-AO and ST-N for B base stations, at 40 dB",
            _panel(
                _CHANNEL,
                _family(runs.by_stations, "st-n channel", "ST-N, B = {}")
                + _family(runs.by_stations, "st-ao channel", "ST-AO, B = {}", "dashed"),
            ),
        ),
        figure(
            4,
            "the offsets in fading",
            _panel(_OFFSET, _family(runs.by_snr, "st-n cfo", "{} dB"), bounds, "ST-N"),
            _panel(_OFFSET, labelled(runs.prior, "cfo", priors), title="beyond the paper, 40 dB"),
        ),
        figure(
            5,
            "ST-N with more receive antennas, at 40 dB",
            _panel(_OFFSET, _family(runs.by_antennas, "st-n cfo", "receive antennas: {}")),
        ),
        figure(
            6,
            "the eigenvector estimate, at 30 dB with no offset",
            _panel(_CHANNEL, labelled(runs.no_offset[30], "channel", bases)),
        ),
    ]


def _cuts(seed: int) -> Figure:
    link = trials.draw(Chunk((seed,), 0, 100), trials.SURFACE_DOPPLER, 30, stations=2)
    several = trials.count_maxima(trials.surfaces(link, 2)) > 1
    shown = [0, *(1 + np.argsort(~several[1:], kind="stable")[:2])]
    axis, panels = np.linspace(-0.025, 0.025, 101), []
    for frame in shown:
        curves = []
        for count, label, style in ((2, "metric 18", "line"), (1, "metric 11", "dashed")):
            surface = trials.surface(link, frame, axis, count)
            for station in range(2):
                error = 1e3 * (axis - 2 * np.pi * link.cfo[frame, station])
                ridge, name = surface.max(axis=1 - station), f"{label}, station {station + 1}"
                near = np.abs(error) <= 15
                curves.append(Curve(name, error[near], ridge[near], style=style, colour=station))
        labels = "offset less the true one (mrad)", "metric less its peak (noise variances)"
        title = f"frame {frame + 1}"
        panels.append(Panel(*labels, curves, title, y_limits=(-25, 1), legend=not frame))
    return Figure(
        "zarikoff-07",
        "Zarikoff, figure 7: the fading metric for two stations, at 30 dB and fD Ts = 1e-3",
        panels,
        "The first of 100 frames, and the next two picked for having several maxima. The surface "
        "is seen from each side: along one station's offset, at the best value of the other's. "
        "The static metric 11 is sharp, but fading moves its peak.",
    )


def _claims(runs: _Runs) -> list[Claim]:
    def rise(series: Series, name: str) -> float:
        return float(np.log(series.at(name, 3e-3) / series.at(name, 3e-4)) / np.log(10))

    slopes = rise(runs.by_snr[40], "st-n channel"), rise(runs.by_snr[40], "st-n cfo")
    plain = runs.no_offset[30]
    cost = decibels(runs.by_snr[30].mean("st-n channel") / plain.mean("static channel"))
    slow = [each.at("static channel", 1e-6) for each in runs.no_offset.values()]
    per_step = float(decibels(slow[0] / slow[2])) / 2
    apart, joint = (
        np.array([each.at(f"{method} channel", 1e-6) for each in runs.by_stations.values()])
        for method in ("st-ao", "st-n")
    )
    diversity = np.array([each.mean("st-n cfo") for each in runs.by_antennas.values()])
    gains = decibels(diversity[:-1] / diversity[1:])
    static, two = plain.at("static channel", 1e-3), plain.at("2 channel", 1e-3)
    more = [plain.at(f"{name} channel", 1e-6) for name in ("static", "2", "3")]
    several, bent = runs.maxima.mean("several"), runs.maxima.mean("not concave")
    return [
        Claim(
            "2",
            "An offset has little effect on the channel's error.",
            "Under 3 dB at every Doppler shift, at 30 dB",
            f"{cost.min():.1f} to {cost.max():.1f} dB",
            cost.max() < 3,
            f"It costs at most {cost[:-1].max():.1f} dB up to fD Ts = 3e-3. At 1e-2, ST-N takes "
            "the fading for an offset, and both estimates are useless.",
        ),
        Claim(
            "2, 4",
            "Past a threshold, both errors grow as the square of the fade rate.",
            "Exponents of 1.8 to 2.2 from 3e-4 to 3e-3, at 40 dB",
            "{:.2f} for the channel, {:.2f} for the offsets".format(*slopes),
            all(1.8 <= each <= 2.2 for each in slopes),
        ),
        Claim(
            "2",
            "In slow fading the channel's error falls in step with the SNR.",
            "9.5 to 10.5 dB for each 10 dB",
            f"{per_step:.1f} dB",
            9.5 <= per_step <= 10.5,
        ),
        Claim(
            "3",
            "ST-AO cannot handle the offsets, however slow the fading.",
            "Over 10 dB behind ST-N at fD Ts = 1e-6",
            ", ".join(f"{each:.0f}" for each in decibels(apart / joint)) + " dB for B = 2, 4, 8",
            decibels(apart / joint).min() > 10,
        ),
        Claim(
            "3",
            "More stations hurt ST-AO but not ST-N.",
            "From B = 2 to 8, ST-AO loses over 1 dB and ST-N under 1 dB",
            f"ST-AO {decibels(apart[2] / apart[0]):+.1f} dB, "
            f"ST-N {decibels(joint[2] / joint[0]):+.1f} dB",
            bool(decibels(apart[2] / apart[0]) > 1 > decibels(joint[2] / joint[0])),
        ),
        Claim(
            "5",
            "More receive antennas lower the offsets' error.",
            "Each doubling gains, at every Doppler shift",
            f"{gains.min():.1f} to {gains.max():.1f} dB for each doubling",
            gains.min() > 0,
        ),
        Claim(
            "6",
            "At fD Ts = 1e-3 the static estimate has an MSE of 1e-2, the new one of 1e-4.",
            "Each within a factor of 2, with two eigenvectors",
            f"{static:.1e} and {two:.1e}",
            0.5 <= static / 1e-2 <= 2 and 0.5 <= two / 1e-4 <= 2,
        ),
        Claim(
            "6",
            "In slow fading each further eigenvector raises the error.",
            "It rises from one to two to three",
            ", ".join(f"{each:.1e}" for each in more),
            more[0] < more[1] < more[2],
        ),
        Claim(
            "7",
            "Metric 18 is not concave, and can have several local maxima.",
            "Both occur within ±0.02 radians",
            f"Not concave in {bent[1]:.0%} of frames, several maxima in {several[1]:.0%}; "
            f"for metric 11, {bent[0]:.0%} and {several[0]:.0%}",
            bent[1] > 0 and several[1] > 0,
        ),
    ]


def _own(runs: _Runs) -> list[Claim]:
    plain, prior = runs.no_offset[30], runs.prior
    ratios = [
        plain.at("static channel", 1e-3) / plain.at(f"{name} channel", 1e-3)
        for name in ("2", "2 twice", "2 half")
    ]
    gains = [
        float(decibels(prior.at("st-n cfo", 1e-3) / prior.at(f"{name} cfo", 1e-3)))
        for name in ("right", "twice", "half")
    ]
    return [
        Claim(
            "6",
            "Two eigenvectors beat the static estimate 50 times over.",
            "At fD Ts = 1e-3 and 30 dB",
            "{:.0f} times; {:.0f} if told twice the Doppler shift, {:.0f} if half".format(*ratios),
            ratios[0] >= 50,
            own=True,
        ),
        Claim(
            "4",
            "The Gaussian prior's offsets beat ST-N's by 6 dB.",
            "At fD Ts = 1e-3 and 40 dB",
            "{:.1f} dB; {:.1f} dB if told twice the Doppler shift, {:.1f} dB if half".format(
                *gains
            ),
            gains[0] >= 6,
            own=True,
        ),
    ]
