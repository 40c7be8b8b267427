"""What a core may lose, and how hard a candidate presses on that."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from ...model.util.settings import check_number
from ..accuracy_report import QUANTITIES
from ..tally import Tally

Tallies = Mapping[float, Tally]
"""One candidate's results, by SNR."""

# Where float has many outliers, chance alone moves a few percent of them in or out.
OUTLIER_SHARE = 0.05
EXTRA_FLAGS = 0.005
RESIDUAL_DB = 0.5


class Use(NamedTuple):
    """One limit at one SNR."""

    share: float
    """How much of the limit is used: above 1, it is broken."""
    snr_db: float
    text: str


@dataclass(frozen=True, kw_only=True)
class Budget:
    loss_db: float
    outliers: float
    """The share of links that may be outliers beyond the reference's."""

    def __post_init__(self) -> None:
        check_number("the loss budget in dB", self.loss_db, 1e-9, 10)
        check_number("the share of extra outliers", self.outliers, 1e-9, 1)

    def side_uses(self, snr_db: float, tally: Tally, *, health: bool = True) -> Iterator[Use]:
        """What loss does not see: outliers and, with ``health``, flags and the residual."""
        for quantity in tally.quantities:
            own, other = (tally.score(quantity, reference=r).outlier_rate for r in (False, True))
            share = (own - other) / (self.outliers + OUTLIER_SHARE * other)
            text = f"{own:.2%} of {QUANTITIES[quantity]}s are outliers, against {other:.2%}"
            yield Use(share, snr_db, text)
        if not health:
            return
        own, other = tally.flagged, tally.reference_flagged
        share = (own - other) / (EXTRA_FLAGS + OUTLIER_SHARE * other)
        yield Use(share, snr_db, f"{own:.2%} of frames are flagged, against {other:.2%}")
        share = abs(tally.residual_db) / max(RESIDUAL_DB, 2 * self.loss_db)
        yield Use(share, snr_db, f"the residual power is off by {tally.residual_db:.2f} dB")

    def worst_use(self, tallies: Tallies, *, doubt: int = 1, health: bool = True) -> Use:
        """The limit that is pressed hardest, with the loss ``doubt`` margins above its value."""
        uses: list[Use] = []
        for snr_db, tally in tallies.items():
            uses += self.side_uses(snr_db, tally, health=health)
            for quantity in tally.quantities:
                loss, margin = tally.loss_db(quantity)
                # With nothing but outliers on both sides there is no excess to compare.
                if not math.isnan(loss):
                    text = f"the {QUANTITIES[quantity]} loses {loss:.3g} ± {margin:.2g} dB"
                    uses.append(Use((loss + doubt * margin) / self.loss_db, snr_db, text))
        return max(uses)


def worst_loss(tallies: Tallies) -> tuple[float, float]:
    """The highest loss over SNRs and quantities, and its margin."""
    losses = [tally.loss_db(q) for tally in tallies.values() for q in tally.quantities]
    known = [loss for loss in losses if not math.isnan(loss.value)]
    return max(known, default=(math.nan, math.nan))
