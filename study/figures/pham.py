"""The simulations of Pham, Nallanathan and Liang's section V, and their figures 1 to 11."""

from collections.abc import Sequence

import numpy as np

from ... import model
from ...model import detection
from ...model.arrays import complex_normal
from ..runner.jobs import Chunk
from .claims import Claim, PaperFigure, PaperResults, difference, factor, lies, on_the_bound
from .links import error_figures, link_errors, reference_lines, reference_receivers
from .measure import SNR, Line, MonteCarlo, Series, TrialResult, mean_panel

# The pilots are a tenth of the frame.
_DATA_SYMBOLS = 288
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


def _estimate(name: str, frames: model.Frames, cfo_range: float) -> model.Estimate:
    """Run ``method`` with its defaults, or ``method/P`` from Yao and Ng's start with that P."""
    method, _, correlator = name.partition("/")
    start = {"correlator": int(correlator), "search_sweeps": 0} if correlator else {}
    return model.estimate(
        frames.samples, frames.pilots, method=method, cfo_range=cfo_range, **start
    )


def accuracy(chunk: Chunk, *, snr_db: float, preset: str, methods: Sequence[str]) -> TrialResult:
    """Errors of the second transmitter, in radians, as the paper plots them."""
    config = model.preset(preset)
    frames = config.scenario.draw(
        config.pilots, config.cfo_range, frames=chunk.frames, snr_db=snr_db, rng=chunk.rng()
    )
    sums: TrialResult = {}
    for name in methods:
        found = _estimate(name, frames, config.cfo_range)
        sums |= link_errors(name, found, frames, slice(1, 2), 2 * np.pi)
    return sums


def bit_error_rate(chunk: Chunk, *, snr_db: float, methods: Sequence[str]) -> TrialResult:
    """Two BPSK streams to two antennas, detected jointly with each method's estimates."""
    config, rng = model.preset("fading-2x1"), chunk.rng()
    frames = config.scenario.draw(
        config.pilots, config.cfo_range, frames=chunk.frames, snr_db=snr_db, rng=rng, antennas=2
    )
    bits = rng.integers(0, 2, (chunk.frames, config.transmitters, _DATA_SYMBOLS))
    data = detection.receive(detection.BPSK[bits], frames.cfo, frames.channel, start=config.length)
    data += np.sqrt(frames.noise_variance) * complex_normal(rng, data.shape)
    receivers = reference_receivers(frames)
    for name in methods:
        found = _estimate(name, frames, config.cfo_range)
        receivers[name] = found.cfo, found.channel
    return {
        f"{name} ber": detection.detect(data, *link, detection.BPSK, start=config.length) != bits
        for name, link in receivers.items()
    }


def _compared(first: int, second: int) -> list[str]:
    methods = [f"{each}/{p}" for each in ("yao-ng", "lu", "sage-ecm") for p in (first, second)]
    return [*methods, "px-sage"]


def reproduce(monte_carlo: MonteCarlo) -> PaperResults:
    def run(title: str, preset: str, methods: Sequence[str], frames: int) -> Series:
        return monte_carlo.sweep(
            title, accuracy, "snr_db", _SNRS, frames, preset=preset, methods=methods
        )

    first = ["yao-ng/8", "lu/8", "ecm/8", "sage-ecm/8", "px-ecm/8", "px-sage/8"]
    fixed = run("Pham 1-3", "paper-2x1", [*first, "px-ecm", "px-sage", "ml"], 3000)
    short = run("Pham 4-6", "paper-2x1", _compared(4, 2)[:-1], 3000)
    four = run("Pham 7-8", "fading-4x1", _compared(8, 4), 1500)
    random = run("Pham 9-10", "fading-2x1", _compared(4, 2), 2000)
    ber = monte_carlo.sweep(
        "Pham 11", bit_error_rate, "snr_db", range(0, 51, 5), 800, methods=_compared(4, 2)[2:]
    )
    shown = [*first[:4], "px-ecm", "px-sage", "ml"]
    effort = _lines(fixed, [*first[2:], "px-ecm", "px-sage"], " sweeps")
    short_effort = _lines(short, _compared(4, 2)[4:6], " sweeps")
    rates = _lines(ber, _compared(4, 2)[2:], " ber") + reference_lines(ber)
    figures = [
        *error_figures(1, "example 1, P = 8", _lines(fixed, shown), "rad"),
        PaperFigure(
            3,
            "iterations in example 1",
            [mean_panel(SNR, "mean sweeps", effort, log_y=False, y_limits=(0, 55))],
            "Without P, a method starts from its own periodogram search, which is counted.",
        ),
        *error_figures(4, "example 1, P = 4 and 2", _lines(short, _compared(4, 2)[:-1]), "rad"),
        PaperFigure(
            6,
            "iterations of SAGE-ECM for P = 4 and 2",
            [mean_panel(SNR, "mean sweeps", short_effort, log_y=False)],
        ),
        *error_figures(
            7, "four transmitters in Rayleigh fading", _lines(four, _compared(8, 4)), "rad", _FADING
        ),
        *error_figures(
            9, "random offsets in Rayleigh fading", _lines(random, _compared(4, 2)), "rad", _FADING
        ),
        PaperFigure(
            11,
            "two BPSK streams to two antennas",
            [mean_panel(SNR, "bit error rate", rates, y_limits=(1e-5, 1))],
            "32 pilots, then 288 data symbols, detected jointly with no further tracking.",
        ),
    ]
    claims = [*_example_one(fixed, short), *_in_fading(four, random), *_detection(ber)]
    title = "Pham, Nallanathan and Liang: ECM and SAGE-ECM"
    return PaperResults(title, _SETTING, figures, [*claims, *_own(fixed)])


def _lines(series: Series, names: Sequence[str], suffix: str = "") -> list[Line]:
    """The methods' lines: a colour for each method, and dashes for its second appearance."""
    lines, seen = [], set()
    for name in names:
        method, _, correlator = name.partition("/")
        label = _METHODS[method] + (f", P = {correlator}" if correlator else "")
        style = "dashed" if method in seen else "line"
        seen.add(method)
        lines.append(Line(series, name + suffix, label, list(_METHODS).index(method), style))
    return lines


def _both(series: Series, *methods: str) -> list[tuple[Series, str]]:
    return [(series, f"{method} {each}") for method in methods for each in ("cfo", "channel")]


def _example_one(fixed: Series, short: Series) -> list[Claim]:
    floor = fixed.db("yao-ng/8 cfo", 30) - fixed.db("yao-ng/8 cfo", 40)
    lu = [
        each.ratio_db(f"lu/{p} cfo", f"sage-ecm/{p} cfo", 30)
        for each, p in ((fixed, 8), (short, 4), (short, 2))
    ]
    from_4_to_2 = {"lu/2 cfo": 1, "sage-ecm/2 cfo": -1, "lu/4 cfo": -1, "sage-ecm/4 cfo": 1}
    share = [factor(fixed.ratio_db("sage-ecm/8 sweeps", "ecm/8 sweeps", snr)) for snr in _SNRS]
    sage = {snr: fixed.at("sage-ecm/8 sweeps", snr) for snr in _SNRS}
    least = min(_SNRS[1:-1], key=sage.__getitem__)
    four_to_two = factor(short.ratio_db("sage-ecm/4 sweeps", "sage-ecm/2 sweeps", 40))
    return [
        on_the_bound(
            "1, 2", "ECM and SAGE-ECM reach the bound.", _both(fixed, "ecm/8", "sage-ecm/8"), 10, 40
        ),
        Claim(
            "1",
            "Yao-Ng has an error floor.",
            "Its MSE falls by under 3 dB from 30 to 40 dB",
            f"It falls by {floor:.1f} dB",
            lies(floor, below=3),
        ),
        Claim(
            "1",
            "Lu removes the floor but stays about 1 dB behind.",
            "0.5 to 1.5 dB behind SAGE-ECM at 30 dB",
            f"{lu[0]:.2f} dB",
            lies(lu[0], above=0.5, below=1.5),
        ),
        Claim(
            "3",
            "SAGE-ECM needs far fewer iterations than ECM.",
            "At most three quarters as many, at every SNR",
            f"{min(share):.3f} to {max(share):.3f} times as many",
            lies(*share, below=0.75),
        ),
        Claim(
            "3",
            "Both low and high SNR take more iterations than the middle.",
            "SAGE-ECM's count is least at neither end",
            f"{sage[0]:.1f} at 0 dB, {sage[least]:.1f} at {least} dB, {sage[40]:.1f} at 40 dB",
            lies(sage[0] - sage[least], sage[40] - sage[least], above=0),
        ),
        Claim(
            "4",
            "Lu gets worse as P shrinks.",
            "Its distance from SAGE-ECM at 30 dB grows",
            "{:.1f}, {:.1f} and {:.1f} dB for P = 8, 4 and 2".format(*lu),
            lies(lu[1] - lu[0], short.product_db(from_4_to_2, 30), above=0),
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
            f"P = 4 takes {four_to_two:.3f} times as many",
            lies(four_to_two, above=0.9, below=1.1),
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
            lies(difference(lu.excess_db, sage.excess_db), above=0),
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
            f"{label} reaches it at {snr:.1f} dB ({span.low:.1f} to {span.high:.1f})"
            if np.isfinite(snr)
            else f"{label} does not cross it"
            for label, (snr, span) in (("Lu", lu), ("SAGE-ECM", sage), ("px-sage", px))
        ]
        claims.append(
            Claim(
                "11",
                f"At a bit error rate of 1e-3, SAGE-ECM gains {printed} dB on Lu with P = {p}.",
                "Within 1.5 dB of that",
                "; ".join(reached),
                lies(difference(lu[1], sage[1]), above=printed - 1.5, below=printed + 1.5),
                f"SAGE-ECM's outliers leave it a floor of {ber.at(f'sage-ecm/{p} ber', 50):.1e}.",
            )
        )
    return claims


def _own(fixed: Series) -> list[Claim]:
    sage, px, same = (fixed.at(f"{m} sweeps", 30) for m in ("sage-ecm/8", "px-sage", "px-sage/8"))
    shares = [
        fixed.ratio_db(f"{m} sweeps", "sage-ecm/8 sweeps", 30) for m in ("px-sage", "px-sage/8")
    ]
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
            f"{px:.2f} and {same:.2f}, against {sage:.2f}",
            lies(*map(factor, shares), below=1 / 3),
            own=True,
        ),
    ]
