"""The checks on a design's accuracy, against the float reference on the same frames.

Each is a one-sided t-test over frames. It fails only when the limit is exceeded beyond reasonable
doubt, so a core that sits exactly on a limit fails it about once in 100,000 runs, and one inside
it practically never. A check passes only if it was evaluated for every quantity at every SNR.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...model.scoring import ON_BOUND_DB, Z95, FrameScore, Moments, is_inlier
from .results import Check

_CHANCE = 1e-5
LEAST_FRAMES = 8
EXTRA_OUTLIERS = 0.005


@dataclass(frozen=True, eq=False)
class Sample:
    """Errors over the root of the Cramér-Rao bound, ``[frames, links]``, at one SNR."""

    quantity: str
    snr_db: float
    design: np.ndarray
    reference: np.ndarray
    core: np.ndarray | None = None
    """Those of sagesync's core, for comparison with a design that need not equal it."""

    @property
    def label(self) -> str:
        return f"{self.quantity} at {self.snr_db:g} dB"

    @cached_property
    def ratios(self) -> tuple[np.ndarray, np.ndarray]:
        """The error ratios of the design, and of the reference."""
        return np.abs(self.design) ** 2, np.abs(self.reference) ** 2

    @cached_property
    def score(self) -> FrameScore:
        return FrameScore.of(*self.ratios)

    @property
    def has_verdict(self) -> bool:
        """Whether the loss can be judged."""
        both = is_inlier(self.ratios[0]) & is_inlier(self.ratios[1])
        return bool(both.any(axis=1).sum() >= LEAST_FRAMES)


class _NotEvaluated(Exception):
    """A check cannot be made on a sample. The message says why."""


def _frame_means(values: np.ndarray, kept: np.ndarray) -> np.ndarray:
    """The mean of each frame's kept links, for the frames that have any."""
    counts = kept.sum(axis=1)
    if np.count_nonzero(counts) < LEAST_FRAMES:
        raise _NotEvaluated(f"fewer than {LEAST_FRAMES} frames have a link that is no outlier")
    return np.where(kept, values, 0).sum(axis=1)[counts > 0] / counts[counts > 0]


def _surely_above(per_frame: np.ndarray, limit: float) -> bool:
    from scipy.special import stdtrit

    mean = Moments.of(per_frame).mean()
    return bool(mean.value + stdtrit(len(per_frame) - 1, _CHANCE) * mean.margin / Z95 > limit)


def _loss(sample: Sample, max_loss_db: float) -> str | None:
    ratio, reference = sample.ratios
    beyond = ratio - 10 ** (max_loss_db / 10) * reference
    if _surely_above(_frame_means(beyond, is_inlier(ratio) & is_inlier(reference)), 0):
        loss = sample.score.loss_db.value
        return f"{loss:.2f} dB worse than float, where {max_loss_db:g} dB is allowed"
    return None


def _outliers(sample: Sample, _: float) -> str | None:
    ours, theirs = (is_inlier(each).mean(axis=1) for each in sample.ratios)
    if _surely_above(theirs - ours, EXTRA_OUTLIERS):
        rate, reference = sample.score.outlier_rate, sample.score.reference.outlier_rate
        return f"outliers are {rate:.1%}, and float has {reference:.1%}"
    return None


def _bias(sample: Sample, max_loss_db: float) -> str | None:
    ratio, reference = sample.ratios
    both = is_inlier(ratio) & is_inlier(reference)
    # A bias may use half of the allowed loss. The pairing cancels most of the noise.
    ours, theirs = _frame_means(sample.design, both), _frame_means(sample.reference, both)
    along = np.real((ours - theirs) * np.exp(-1j * np.angle(ours.mean())))
    allowed = (10 ** (max_loss_db / 10) - 1) / 2 * max(reference[both].mean(), 1)
    if _surely_above(along, math.sqrt(allowed)):
        return f"biased by {along.mean():.2f} of the bound's standard deviation"
    return None


def _bound(sample: Sample, max_loss_db: float) -> str | None:
    ratio, reference = sample.ratios[0], sample.score.reference.excess_db
    # By its interval, or the noise of a short run would leave out SNRs that can well be checked.
    if reference.low > ON_BOUND_DB:
        raise _NotEvaluated(f"the float reference itself is {reference:.2f} dB above the bound")
    limit = 10 ** ((ON_BOUND_DB + max_loss_db) / 10)
    if _surely_above(_frame_means(ratio, is_inlier(ratio)), limit):
        return f"{sample.score.excess_db.value:.2f} dB above the bound"
    return None


# Each returns the figures by which a sample fails it, or None if the sample passes.
_Test = Callable[[Sample, float], str | None]
_TESTS: dict[str, _Test] = {"loss": _loss, "outliers": _outliers, "bias": _bias, "bound": _bound}


def _check(name: str, samples: list[Sample], max_loss_db: float) -> Check:
    faults, left_out = [], []
    for sample in samples:
        try:
            if len(sample.design) < LEAST_FRAMES:
                raise _NotEvaluated(f"it has fewer than {LEAST_FRAMES} frames")
            if figures := _TESTS[name](sample, max_loss_db):
                faults.append(f"{sample.label}: {figures}")
        except _NotEvaluated as reason:
            left_out.append(f"{sample.label} ({reason})")
    lines = list(faults)
    if left_out:
        passed = len(samples) - len(left_out) - len(faults)
        others = f"; passed for {passed} of {len(samples)} quantities and SNRs" if passed else ""
        lines.append(f"not evaluated for {', '.join(left_out)}{others}")
    status = "failed" if faults else "skipped" if left_out else "passed"
    frames = sum({sample.snr_db: len(sample.design) for sample in samples}.values())
    return Check(f"accuracy.{name}", status, "\n".join(lines), frames)


def accuracy_checks(
    samples: list[Sample], max_loss_db: float, advice: Sequence[str] = ()
) -> list[Check]:
    """One check each for loss, outliers, bias and the bound, over all quantities and SNRs.

    ``advice`` is added to the first that fails.
    """
    if not any(len(sample.design) >= LEAST_FRAMES for sample in samples):
        reason = f"fewer than {LEAST_FRAMES} frames were run at each SNR"
        return [Check(f"accuracy.{name}", "skipped", reason) for name in _TESTS]
    checks = [_check(name, samples, max_loss_db) for name in _TESTS]
    for index, check in enumerate(checks):
        if check.status == "failed":
            checks[index] = check._replace(message="\n".join([check.message, *advice]))
            break
    return checks


def summary(sample: Sample) -> dict[str, object]:
    """The sample's row in a report."""
    score = sample.score
    row = {
        "quantity": sample.quantity,
        "snr_db": sample.snr_db,
        "frames": len(sample.design),
        "excess_db": score.excess_db.value,
        "excess_margin_db": score.excess_db.margin,
        "float_excess_db": score.reference.excess_db.value,
        "loss_db": score.loss_db.value,
        "outlier_rate": score.outlier_rate,
        "float_outlier_rate": score.reference.outlier_rate,
    }
    if sample.core is not None:
        core = FrameScore.of(np.abs(sample.core) ** 2)
        row |= {"core_excess_db": core.excess_db.value, "core_outlier_rate": core.outlier_rate}
    return row
