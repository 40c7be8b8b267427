"""The part of a word-length report that goes through the quantisation points one by one."""

import math
from collections.abc import Iterator
from typing import Any

from ..accuracy_report import QUANTITIES
from ..adapter import study_of
from ..report.report import Column, Curve, Figure, Item, Panel, Section, Table
from .budget import Budget
from .evaluator import Verdict
from .search import Findings

_CURVES_A_PANEL = 7


def point_items(found: Findings, budget: Budget) -> Iterator[Item]:
    yield Section("Formats and ranges")
    yield _ranges(found)
    yield Section(
        "Each point alone",
        "One point is narrowed while all others stay wide. The loss shown is what that adds to "
        "the wide core's, at the worst SNR. A point can also be limited by outliers, status flags "
        "or the residual power, which these curves do not show.",
    )
    yield _sensitivity(found, budget)
    yield Section(
        "Floor against rounding",
        "Each point alone at its chosen width, first dropping bits and then rounding to nearest. "
        "Dropping bits needs no adder, but shifts every value down by half a step.",
    )
    yield _rounding(found)


def _added_loss(verdict: Verdict) -> float:
    return max(t.distortion_db(q) for t in verdict.tallies.values() for q in t.quantities)


def _ranges(found: Findings) -> Table:
    config = found.chosen.config
    subject = study_of(config)
    worst = subject.worst_case(config)
    rows = []
    for point, each in config.formats.items():
        limit, seen = 2.0 ** (each.integer - 1), found.seen[point]
        bounded = each.overflow != "wrap" and seen.peak > 0
        rows.append(
            {
                "point": point,
                **each.to_dict(),
                "given_width": found.given.config.formats[point].width,
                "alone_width": found.sensitivities[point].alone,
                "range": limit,
                "seen": seen.peak,
                "worst_case": worst[point],
                "headroom_db": 20 * math.log10(limit / seen.peak) if bounded else None,
                "overflows": seen.overflows,
                "description": subject.points[point],
            }
        )
    columns = [
        *(Column(key, key) for key in ("point", "width", "fraction", "rounding", "overflow")),
        Column("given_width", "given"),
        Column("alone_width", "alone"),
        Column("range", "range ±", ".3g"),
        Column("seen", "seen", ".3g"),
        Column("worst_case", "worst case", ".3g"),
        Column("headroom_db", "headroom (dB)", "z.1f"),
        Column("overflows", "overflows", ","),
        Column("description", "what it is"),
    ]
    caption = (
        "Given is the width before the study, and alone the least that meets the budget when all "
        "other points are wide. Seen and overflows are from fresh frames at every SNR. The worst "
        "case is for any input, by analysis; inf means that only saturation bounds the point."
    )
    return Table("points", "The chosen formats", columns, rows, caption)


def _sensitivity(found: Findings, budget: Budget) -> Figure:
    low, high = budget.loss_db / 300, budget.loss_db * 30
    curves = []
    for point, each in found.sensitivities.items():
        losses = {width: _added_loss(verdict) for width, verdict in each.verdicts.items()}
        if losses := {width: loss for width, loss in losses.items() if loss > 0}:
            curves.append(Curve(point, list(losses), list(losses.values())))
    widths = [width for each in found.sensitivities.values() for width in each.verdicts]
    limit = Curve("budget", [1, max(widths)], budget.loss_db, style="reference", colour=1)
    groups = [curves[i : i + _CURVES_A_PANEL] for i in range(0, len(curves) or 1, _CURVES_A_PANEL)]
    panels = [
        Panel("width (bits)", "added loss (dB)", [*group, limit], log_y=True, y_limits=(low, high))
        for group in groups
    ]
    caption = "A point that changes nothing at any width it can be built with has no curve."
    return Figure("sensitivity", "Loss when one point is narrowed", panels, caption)


def _rounding(found: Findings) -> Table:
    quantities = next(iter(found.chosen.tallies.values())).quantities
    rows = []
    for point, verdicts in found.roundings.items():
        row: dict[str, Any] = {"point": point, "width": found.chosen.config.formats[point].width}
        for name, verdict in verdicts.items():
            row[f"{name}_loss_db"] = _added_loss(verdict)
            for q in quantities:
                row[f"{name}_{q}_bias"] = max(
                    (t.bias(q) for t in verdict.tallies.values()), key=abs
                )
        rows.append(row)
    columns = [Column("point", "point"), Column("width", "width")]
    for name in ("floor", "round"):
        columns.append(Column(f"{name}_loss_db", f"{name}: loss (dB)", ".4f"))
        columns += [Column(f"{name}_{q}_bias", f"{QUANTITIES[q]} bias", "z.3f") for q in quantities]
    caption = (
        "Bias is the mean shift of the estimates from the wide core's, in standard deviations by "
        "the bound, at the SNR where it is largest. A dash is a rule that the point does not allow."
    )
    return Table("rounding", "Loss and bias by rule", columns, rows, caption)
