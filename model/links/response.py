"""A link's impulse response: its gains at whole samples about its strongest path."""

import numpy as np

from ..arrays import energy
from .fit import Fit

# A path between samples has tails, for which the response may grow by this many taps.
_TAIL_TAPS = 8


def impulse_response(fit: Fit, arrival: float, taps: int | None) -> tuple[int, np.ndarray]:
    """The first tap's number and the taps of a fit's only link; tap 0 lies at ``arrival``.

    Without ``taps``, there are as few as describe the link to within the noise or 40 dB. Taps
    before tap 0 are used only where they are needed.
    """
    link, bank = fit.links[0], fit.bank
    early, late = round(link.delays.min() - arrival), round(link.delays.max() - arrival)
    low, high = (
        (1 - taps, taps) if taps else (min(early, 0) - _TAIL_TAPS, max(late, 0) + _TAIL_TAPS + 1)
    )
    shifts = bank.delayed(np.full(high - low, link.pilot), arrival + np.arange(low, high))
    basis = fit.noise.whiten(shifts * np.exp(2j * np.pi * link.cfo * np.arange(bank.frame)))
    signal, target = fit.noise.whiten(fit.signals[0]), fit.noise.whiten(fit.samples)
    total, gram = float(energy(signal)), basis.conj() @ basis.T
    # The shifts of an oversampled pilot are nearly parallel, and a prior keeps their gains apart.
    gram += (
        np.eye(len(gram))
        * np.real(gram.diagonal()).max()
        * max(fit.variance / max(total, fit.variance), 1e-10)
    )
    projection, negligible = basis.conj() @ signal, max(4 * fit.variance, 1e-4 * total)

    def missed(span: range) -> float:
        part = slice(span.start - low, span.stop - low)
        return (
            total
            - np.vdot(projection[part], np.linalg.solve(gram[part, part], projection[part])).real
        )

    if taps:
        spans = [range(first, first + taps) for first in range(0, -taps, -1)]
        misses = [missed(each) for each in spans]
        span = next(
            each
            for each, miss in zip(spans, misses, strict=True)
            if miss <= min(misses) + negligible
        )
    else:
        span = range(min(early, 0), max(late, 0) + 1)
        for _ in range(_TAIL_TAPS):
            if missed(span) > negligible:
                span = min(
                    range(span.start, span.stop + 1), range(span.start - 1, span.stop), key=missed
                )
    part = slice(span.start - low, span.stop - low)
    return span.start, np.linalg.solve(gram[part, part], basis[part].conj() @ target)
