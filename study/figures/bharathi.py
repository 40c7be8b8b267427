"""Bharathi and Sundaravadivelu's figures 5 to 8."""

from ... import model
from ...model import detection, relay
from ...model.likelihood.maximise import acquire
from ...model.likelihood.separable import Separable
from ..runner.jobs import Chunk
from .claims import Claim, PaperFigure, PaperResults, factor, lies, listed, on_the_bound
from .links import error_figures, link_errors, reference_lines, reference_receivers
from .measure import SNR, Line, MonteCarlo, Series, TrialResult, mean_panel

_METHODS = {"px-sage": "PX-SAGE", "sage-ecm": "SAGE", "px-ecm": "PX-ECM", "ecm": "ECM"}
_VARIANT = "tested on our variant of PX, not the printed algorithm"
_SETTING = (
    "Four relays with the paper's gains, offsets within ±0.25 cycles per sample, 64 designed QPSK "
    "pilots and then 64 QPSK data symbols; the SNR is that of one relay with a gain of 1. The "
    "paper names no start, so all four methods get the same one: each relay's periodogram peak, "
    "found again twice with the others cancelled.\n\n"
    "The paper's expansion adds a complex constant to a real frequency, which cannot be run, and "
    "a constant shift would change no iterate. PX here is our variant, parameter expansion in its "
    "original sense: the gain moves with the offset in the same step."
)


def trial(chunk: Chunk, *, snr_db: float) -> TrialResult:
    config, rng = model.preset("relay-4"), chunk.rng()
    pilots, length, cfo_range = config.pilots, config.length, config.cfo_range

    def transmit(source_snr_db: float | None) -> relay.Transmission:
        return relay.transmit(
            pilots, frames=chunk.frames, symbols=length, snr_db=snr_db, rng=rng,
            cfo_range=cfo_range, scenario=config.scenario, source_snr_db=source_snr_db,
        )  # fmt: skip

    sent = transmit(None)
    frames, sums = sent.training, {}
    start = acquire(Separable(pilots[:, None]), frames.samples, cfo_range, rounds=2)[:, None]
    found = {
        m: model.estimate(frames.samples, pilots, method=m, initial_cfo=start) for m in _METHODS
    }
    found["yao-ng start"] = model.estimate(
        frames.samples, pilots, method="sage-ecm", cfo_range=cfo_range
    )
    receivers = reference_receivers(frames)
    for name, each in found.items():
        sums |= link_errors(name, each, frames, slice(None))
        receivers[name] = each.cfo, each.channel
    for name, link in receivers.items():
        decided = detection.detect(
            sent.samples[..., length:], *link, detection.QPSK, start=length, same_symbol=True
        )
        sums[f"{name} ber"] = detection.bit_errors(sent.data, decided[:, 0]) / 2
    sent = transmit(snr_db)
    decided, _ = relay.decode(sent.samples, pilots, cfo_range=cfo_range)
    sums["two hops ber"] = detection.bit_errors(sent.data, decided) / 2
    return sums


def reproduce(monte_carlo: MonteCarlo) -> PaperResults:
    series = monte_carlo.sweep("Bharathi 5-8", trial, "snr_db", range(0, 31, 5), 500)
    four = [Line(series, *method, colour) for colour, method in enumerate(_METHODS.items())]
    five = [*four, Line(series, "yao-ng start", "SAGE from Yao-Ng's start", 1, "dashed")]
    two_hops = Line(series, "two hops ber", "px-sage, first hop simulated too", 0, "dashed")
    sweeps = mean_panel(SNR, "mean sweeps", [line.of("sweeps") for line in four], log_y=False)
    ber = [*(line.of("ber") for line in four), two_hops, *reference_lines(series)]
    figures = [
        PaperFigure(5, "iterations from the same start", [sweeps]),
        *error_figures(6, "four relays", five, "cycles"),
        PaperFigure(
            8,
            "QPSK through four relays",
            [mean_panel(SNR, "bit error rate", ber)],
            "The paper takes the first hop as perfect. The dashed curve gives it Rayleigh fading "
            "at the same SNR, and a relay that decodes wrongly stays silent.",
        ),
    ]
    return PaperResults(
        "Bharathi and Sundaravadivelu: relays and PX-EM", _SETTING, figures, _claims(series)
    )


def _claims(series: Series) -> list[Claim]:
    saved = [
        series.ratio_db(f"{plain} sweeps", f"{expanded} sweeps", snr)
        for plain, expanded in (("sage-ecm", "px-sage"), ("ecm", "px-ecm"))
        for snr in series.x
    ]
    at_30 = [f"{label} {series.at(f'{m} sweeps', 30):.1f}" for m, label in _METHODS.items()]
    growth = [series.at(f"{m} sweeps", 30) - series.at(f"{m} sweeps", 10) for m in _METHODS]
    ber, known, raw = (series.at(f"{m} ber", 15) for m in ("px-sage", "perfect", "uncorrected"))
    errors = [(series, f"{m} {each}") for m in ("px-sage", "px-ecm") for each in ("cfo", "channel")]
    return [
        Claim(
            "5",
            "The expanded forms converge faster than ECM and SAGE.",
            "Each takes fewer sweeps than its plain form, at every SNR",
            f"At least {factor(min(saved)):.2f} times fewer; at 30 dB: {', '.join(at_30)}",
            lies(*saved, above=0),
            caveat=_VARIANT,
        ),
        Claim(
            "5",
            "Iterations grow with the SNR.",
            "More at 30 dB than at 10 dB, for all four",
            f"More by {listed(growth, '.1f')}",
            lies(*growth, above=0),
            caveat=_VARIANT,
        ),
        on_the_bound(
            "6, 7", "The expanded forms reach the bound.", errors, 10, 30, caveat=_VARIANT
        ),
        Claim(
            "8",
            "With the offsets left in, the bit error rate at 15 dB is over 0.1.",
            "Over 0.1",
            f"{raw:.3f}",
            lies(raw, above=0.1),
        ),
        Claim(
            "8",
            "With ML detection it is nearly 1e-3.",
            "Within a factor of 2",
            f"{ber:.1e}",
            lies(ber, above=5e-4, below=2e-3),
            f"Even perfect knowledge gives {known:.1e}: the relays send the same symbol and turn "
            "against each other, so their sum fades within the frame. The paper does not define "
            "its SNR.",
            caveat=_VARIANT,
        ),
    ]
