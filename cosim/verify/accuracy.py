"""Verdicts on a design's errors, beside those of the float reference on the same frames.

Each verdict is a one-sided test on per-frame figures, which are independent where the links of a
frame are not. It fails only when the limit is exceeded beyond reasonable doubt, so a core that
sits exactly on a limit fails it about once in 100,000 runs and one inside it practically never.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...model.scoring import OUTLIER_RATIO, Score
from .results import Check

_CHANCE = 1e-5
LEAST_FRAMES = 8
ON_BOUND_DB = 0.3
EXTRA_OUTLIERS = 0.005


@dataclass(frozen=True, eq=False)
class Sample:
    """Errors over the root of the bound, ``[frames, links]``, for one quantity at one SNR."""

    quantity: str
    snr_db: float
    design: np.ndarray
    reference: np.ndarray

    @property
    def label(self) -> str:
        return f"{self.quantity} at {self.snr_db:g} dB"

    def scores(self) -> tuple[Score, Score]:
        """Of the design, and of the reference."""
        return Score.of(np.abs(self.design) ** 2), Score.of(np.abs(self.reference) ** 2)


def _surely_above(per_frame: np.ndarray, limit: float = 0.0) -> bool:
    from scipy.special import stdtrit

    count = len(per_frame)
    if count < LEAST_FRAMES:
        return False
    margin = -stdtrit(count - 1, _CHANCE) * per_frame.std(ddof=1) / math.sqrt(count)
    return bool(per_frame.mean() - margin > limit)


def _frame_means(values: np.ndarray, kept: np.ndarray) -> np.ndarray:
    counts = kept.sum(axis=1)
    return np.where(kept, values, 0).sum(axis=1)[counts > 0] / counts[counts > 0]


def _off_bound(ratios: np.ndarray, limit_db: float) -> bool:
    return _surely_above(_frame_means(ratios, ratios <= OUTLIER_RATIO), 10 ** (limit_db / 10))


def _faults(sample: Sample, max_loss_db: float) -> Iterator[tuple[str, str]]:
    """The name of each verdict that this sample fails, and its figures."""
    allowed = 10 ** (max_loss_db / 10)
    ratio, reference = np.abs(sample.design) ** 2, np.abs(sample.reference) ** 2
    kept, kept_reference = ratio <= OUTLIER_RATIO, reference <= OUTLIER_RATIO
    both = kept & kept_reference
    score, reference_score = sample.scores()

    if _surely_above(_frame_means(ratio - allowed * reference, both)):
        loss = score.excess_db - reference_score.excess_db
        yield "loss", f"{loss:.2f} dB worse than float, where {max_loss_db:g} dB is allowed"
    if _surely_above(kept_reference.mean(axis=1) - kept.mean(axis=1), EXTRA_OUTLIERS):
        rates = f"{score.outlier_rate:.1%}, and float has {reference_score.outlier_rate:.1%}"
        yield "outliers", f"outliers are {rates}"
    if both.any():
        # A bias may use half of the allowed loss. The pairing cancels most of the noise.
        ours, theirs = _frame_means(sample.design, both), _frame_means(sample.reference, both)
        along = np.real((ours - theirs) * np.exp(-1j * np.angle(ours.mean())))
        if _surely_above(along, math.sqrt((allowed - 1) / 2 * max(reference[both].mean(), 1))):
            yield "bias", f"biased by {along.mean():.2f} of the bound's standard deviation"
    if not reference_score.excess_db > ON_BOUND_DB and _off_bound(ratio, ON_BOUND_DB + max_loss_db):
        yield "bound", f"{score.excess_db:.2f} dB above the bound"


def judge(samples: list[Sample], max_loss_db: float) -> list[Check]:
    """One check each for loss, outliers, bias and the bound, over all quantities and SNRs."""
    names = ("loss", "outliers", "bias", "bound")
    if not any(len(sample.design) >= LEAST_FRAMES for sample in samples):
        reason = f"fewer than {LEAST_FRAMES} frames were played at each SNR"
        return [Check(f"accuracy.{name}", "skipped", reason) for name in names]
    faults: dict[str, list[str]] = {name: [] for name in names}
    for sample in samples:
        for name, figures in _faults(sample, max_loss_db):
            faults[name].append(f"{sample.label}: {figures}")
    frames = sum({sample.snr_db: len(sample.design) for sample in samples}.values())
    checks = [
        Check(f"accuracy.{name}", "failed" if found else "passed", "\n".join(found), frames)
        for name, found in faults.items()
    ]
    limited = [
        f"{sample.label} by {sample.scores()[1].excess_db:.2f} dB"
        for sample in samples
        if _off_bound(np.abs(sample.reference) ** 2, ON_BOUND_DB + max_loss_db)
    ]
    if limited and not faults["bound"]:
        reason = "with this configuration the float reference itself misses the bound: "
        checks[-1] = Check("accuracy.bound", "skipped", reason + ", ".join(limited))
    return checks


def summary(sample: Sample) -> dict[str, object]:
    """One row of a report."""
    score, reference = sample.scores()
    return {
        "quantity": sample.quantity,
        "snr_db": sample.snr_db,
        "frames": len(sample.design),
        "excess_db": score.excess_db,
        "excess_margin_db": score.excess_margin_db,
        "float_excess_db": reference.excess_db,
        "loss_db": score.excess_db - reference.excess_db,
        "outlier_rate": score.outlier_rate,
        "float_outlier_rate": reference.outlier_rate,
    }
