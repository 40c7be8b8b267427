"""Pham, Nallanathan and Liang's figures 1 to 11."""

from collections.abc import Sequence

import numpy as np

from ..report.content import Figure
from .claims import Claim, Findings, on_the_bound
from .links import reference_lines
from .measure import Lab, Series, decibels
from .panels import SNR, Line, error_panels, mean_panel
from .pham_trials import accuracy, bit_error_rate

_SNRS = range(0, 41, 5)
_METHODS = {
    "px-sage": "px-sage",
    "sage-ecm": "SAGE-ECM",
    "lu": "Lu",
    "yao-ng": "Yao-Ng",
    "ecm": "ECM",
    "px-ecm": "px-ecm",
    "ml": "ML",
}
_SETTING = (
    "Hadamard pilots of 32 samples. Example 1 has two transmitters with fixed gains and offsets, "
    "example 2 four with Rayleigh gains, and example 3 two with Rayleigh gains and offsets within "
    "±0.1 cycles per sample. Errors are those of the second transmitter, with its gain taken at "
    "the first pilot sample. P is the correlator length of Yao-Ng and Lu; a method marked with P "
    "starts from Yao-Ng's answer. The stop rule divides by the residual's power where the paper "
    "divides by the true noise variance. px-sage, px-ecm and ML are not in the paper's figures."
)
_FADING = "Under Rayleigh fading the mean bound is infinite, so the left panel never settles."


def _compared(first: int, second: int) -> list[str]:
    methods = [f"{each}/{p}" for each in ("yao-ng", "lu", "sage-ecm") for p in (first, second)]
    return [*methods, "px-sage"]


def findings(lab: Lab) -> Findings:
    def run(title: str, preset: str, methods: Sequence[str], frames: int) -> Series:
        return lab.sweep(title, accuracy, "snr_db", _SNRS, frames, preset=preset, methods=methods)

    first = ["yao-ng/8", "lu/8", "ecm/8", "sage-ecm/8", "px-ecm/8", "px-sage/8"]
    fixed = run("Pham 1-3", "paper-2x1", [*first, "px-ecm", "px-sage", "ml"], 3000)
    short = run("Pham 4-6", "paper-2x1", _compared(4, 2)[:-1], 3000)
    four = run("Pham 7-8", "fading-4x1", _compared(8, 4), 1500)
    random = run("Pham 9-10", "fading-2x1", _compared(4, 2), 2000)
    ber = lab.sweep(
        "Pham 11", bit_error_rate, "snr_db", range(0, 51, 5), 800, methods=_compared(4, 2)[2:]
    )
    shown = [*first[:4], "px-ecm", "px-sage", "ml"]
    effort = _lines(fixed, [*first[2:], "px-ecm", "px-sage"], "sweeps")
    figures = [
        *_errors(1, "example 1, P = 8", fixed, shown),
        Figure(
            "pham-03",
            "Pham, figure 3: iterations in example 1",
            [mean_panel(SNR, "mean sweeps", effort, log_y=False, y_limits=(0, 55))],
            "Without P, a method starts from its own periodogram search, which is counted.",
        ),
        *_errors(4, "example 1, P = 4 and 2", short, _compared(4, 2)[:-1]),
        Figure(
            "pham-06",
            "Pham, figure 6: iterations of SAGE-ECM for P = 4 and 2",
            [
                mean_panel(
                    SNR, "mean sweeps", _lines(short, _compared(4, 2)[4:6], "sweeps"), log_y=False
                )
            ],
        ),
        *_errors(7, "four transmitters in Rayleigh fading", four, _compared(8, 4), _FADING),
        *_errors(9, "random offsets in Rayleigh fading", random, _compared(4, 2), _FADING),
        Figure(
            "pham-11",
            "Pham, figure 11: two BPSK streams to two antennas",
            [
                mean_panel(
                    SNR,
                    "bit error rate",
                    _lines(ber, _compared(4, 2)[2:], "ber") + reference_lines(ber),
                    y_limits=(1e-5, 1),
                )
            ],
            "32 pilots, then 288 data symbols, detected jointly with no further tracking.",
        ),
    ]
    claims = [*_example_one(fixed, short), *_in_fading(four, random), *_detection(ber)]
    title = "Pham, Nallanathan and Liang: ECM and SAGE-ECM"
    return Findings(title, _SETTING, figures, [*claims, *_own(fixed)])


def _lines(series: Series, names: Sequence[str], quantity: str) -> list[Line]:
    """A colour for each method, and dashes for its second appearance."""
    lines, seen = [], set()
    for name in names:
        method, _, correlator = name.partition("/")
        label = _METHODS[method] + (f", P = {correlator}" if correlator else "")
        style = "dashed" if method in seen else "line"
        seen.add(method)
        lines.append(Line(series, name, label, list(_METHODS).index(method), style).of(quantity))
    return lines


def _errors(
    number: int, what: str, series: Series, names: Sequence[str], caption: str = ""
) -> list[Figure]:
    """A figure of the offset's error, and the next one, of the gain's."""
    with_gain = [name for name in names if not name.startswith("yao-ng")]
    parts = [("cfo", "offset", " (rad²)", names), ("channel", "gain", "", with_gain)]
    return [
        Figure(
            f"pham-{number + step:02}",
            f"Pham, figure {number + step}: error of the {word}, {what}",
            error_panels(
                f"MSE of the {word}{unit}",
                _lines(series, shown, quantity),
                [series.bound(f"bound {quantity}")],
            ),
            "" if step else caption,
        )
        for step, (quantity, word, unit, shown) in enumerate(parts)
    ]


def _both(series: Series, *methods: str) -> list[tuple[Series, str]]:
    return [(series, f"{method} {each}") for method in methods for each in ("cfo", "channel")]


def _example_one(fixed: Series, short: Series) -> list[Claim]:
    def behind(series: Series, worse: str, better: str, snr: float) -> float:
        return float(decibels(series.at(f"{worse} cfo", snr) / series.at(f"{better} cfo", snr)))

    floor = float(decibels(fixed.at("yao-ng/8 cfo", 30) / fixed.at("yao-ng/8 cfo", 40)))
    lu = [
        behind(each, f"lu/{p}", f"sage-ecm/{p}", 30)
        for each, p in ((fixed, 8), (short, 4), (short, 2))
    ]
    sage, ecm = fixed.mean("sage-ecm/8 sweeps"), fixed.mean("ecm/8 sweeps")
    least = int(np.argmin(sage))
    four, two = (short.at(f"sage-ecm/{p} sweeps", 40) for p in (4, 2))
    return [
        on_the_bound(
            "1, 2", "ECM and SAGE-ECM reach the bound.", _both(fixed, "ecm/8", "sage-ecm/8"), 10, 40
        ),
        Claim(
            "1",
            "Yao-Ng has an error floor.",
            "Its MSE falls by under 3 dB from 30 to 40 dB",
            f"It falls by {floor:.1f} dB",
            floor < 3,
        ),
        Claim(
            "1",
            "Lu removes the floor but stays about 1 dB behind.",
            "0.5 to 1.5 dB behind SAGE-ECM at 30 dB",
            f"{lu[0]:.2f} dB",
            0.5 <= lu[0] <= 1.5,
        ),
        Claim(
            "3",
            "SAGE-ECM needs far fewer iterations than ECM.",
            "At most three quarters as many, at every SNR",
            f"{(sage / ecm).min():.2f} to {(sage / ecm).max():.2f} times as many",
            (sage / ecm).max() <= 0.75,
        ),
        Claim(
            "3",
            "Both low and high SNR take more iterations than the middle.",
            "SAGE-ECM's count is least at neither end",
            f"{sage[0]:.1f} at 0 dB, {sage[least]:.1f} at {fixed.x[least]} dB, "
            f"{sage[-1]:.1f} at 40 dB",
            0 < least < len(sage) - 1,
        ),
        Claim(
            "4",
            "Lu gets worse as P shrinks.",
            "Its distance from SAGE-ECM at 30 dB grows",
            "{:.1f}, {:.1f} and {:.1f} dB for P = 8, 4 and 2".format(*lu),
            lu[0] < lu[1] < lu[2],
        ),
        on_the_bound(
            "4, 5",
            "SAGE-ECM still reaches the bound with P = 4 and 2.",
            _both(short, "sage-ecm/4", "sage-ecm/2"),
            10,
            40,
        ),
        Claim(
            "6",
            "At high SNR, P = 4 and 2 take equally many iterations.",
            "Within 10% at 40 dB",
            f"{four:.1f} and {two:.1f}",
            abs(four / two - 1) <= 0.1,
        ),
    ]


def _in_fading(four: Series, random: Series) -> list[Claim]:
    lu, sage = four.score("lu/8 cfo", 30), four.score("sage-ecm/8 cfo", 30)
    searched = max(random.score("px-sage cfo", snr).outlier_rate for snr in _SNRS[4:])
    return [
        on_the_bound(
            "7, 8",
            "With four transmitters SAGE-ECM reaches the bound once the SNR is high enough.",
            _both(four, "sage-ecm/8", "sage-ecm/4"),
            20,
            40,
        ),
        Claim(
            "7",
            "There too Lu is worse.",
            "A higher excess at 30 dB, with P = 8",
            f"{lu.excess_db:.2f} dB against {sage.excess_db:.2f} dB",
            lu.excess_db > sage.excess_db,
        ),
        on_the_bound(
            "9, 10",
            "With random offsets SAGE-ECM reaches the bound.",
            _both(random, "sage-ecm/4", "sage-ecm/2"),
            20,
            40,
            why_not="A strong transmitter pulls Yao-Ng's start for a weak one onto the wrong lobe, "
            "and no SNR cures that. px-sage searches after cancelling, and has "
            f"{searched:.2%} outliers.",
        ),
    ]


def _detection(ber: Series) -> list[Claim]:
    claims = []
    for p, printed in ((4, 3), (2, 5)):
        lu, sage, px = (
            ber.crossing(f"{m} ber", 1e-3) for m in (f"lu/{p}", f"sage-ecm/{p}", "px-sage")
        )
        reached = [
            f"{label} reaches it at {snr:.1f} dB" if np.isfinite(snr) else f"{label} never does"
            for label, snr in (("Lu", lu), ("SAGE-ECM", sage), ("px-sage", px))
        ]
        claims.append(
            Claim(
                "11",
                f"At a bit error rate of 1e-3, SAGE-ECM gains {printed} dB on Lu with P = {p}.",
                "Within 1.5 dB of that",
                "; ".join(reached),
                abs(lu - sage - printed) <= 1.5,
                f"SAGE-ECM's outliers leave it a floor of {ber.at(f'sage-ecm/{p} ber', 50):.1e}.",
            )
        )
    return claims


def _own(fixed: Series) -> list[Claim]:
    sage, px, same = (fixed.at(f"{m} sweeps", 30) for m in ("sage-ecm/8", "px-sage", "px-sage/8"))
    return [
        on_the_bound(
            "1, 2",
            "px-sage, px-ecm and ML reach the bound.",
            _both(fixed, "px-sage", "px-ecm", "ml"),
            10,
            40,
            own=True,
        ),
        Claim(
            "3",
            "px-sage needs at most a third of SAGE-ECM's sweeps.",
            "At 30 dB, from its own search and from the same start",
            f"{px:.1f} and {same:.1f}, against {sage:.1f}",
            3 * max(px, same) <= sage,
            own=True,
        ),
    ]
