"""The report of a word-length study: the result, its cost, the Pareto front, and each point."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ..accuracy_report import QUANTITIES, accuracy_row, accuracy_table, curves_of
from ..adapter import study_of
from ..report.content import Column, Curve, Figure, Item, Panel, Section, Table
from ..report.report import Report
from .cost import Costs, lut_equivalents
from .evaluator import Budget, Evaluation, worst_loss
from .moves import total_bits
from .search import Confirmed, SearchResult

_RESOURCES = {"lut4": "LUT4", "ff": "FF", "dsp": "DSP", "bram": "BRAM"}
_RESOURCE_COLUMNS = [Column(key, heading, ",") for key, heading in _RESOURCES.items()]
_COST_LABELS = {"bits": "total bits", "resources": "estimated resources (LUT equivalents)"}
_HELD = Column("held", "outliers, flags, residual held")
_LOSS_COLUMNS = [Column("loss_db", "loss (dB)", "z.3f"), Column("loss_db_margin", "±", ".3f")]
_CURVES_A_PANEL = 7


def _fewer(saved: float) -> str:
    return f"{abs(saved):.0%} {'fewer' if saved >= 0 else 'more'}"


class WordlengthPage:
    def __init__(
        self, found: SearchResult, budget: Budget, costs: Costs, *, synthesize: bool
    ) -> None:
        self._found, self._budget, self._costs, self._synthesize = found, budget, costs, synthesize
        designs = {"chosen": found.chosen, "uniform": found.uniform, "as given": found.given}
        self._designs = {name: each for name, each in designs.items() if each}

    def report(self, settings: Mapping[str, Any]) -> Report:
        found, designs = self._found, self._designs_table()
        items: list[Item] = [
            Section("Result"),
            designs,
            self._widths_figure(),
            *self._confirmation(),
            *self._front(),
            *_point_items(found, self._budget),
        ]
        return Report(
            kind="wordlength",
            title=f"Word lengths of {found.chosen.config.name} for {self._budget.loss_db:g} dB",
            summary=list(self._summary(designs.rows)),
            settings=settings,
            items=items,
            data={"config": found.chosen.config.to_dict()},
        )

    def _summary(self, rows: Sequence[Mapping[str, Any]]) -> Iterator[str]:
        found, chosen = self._found, rows[0]
        snr = list(found.chosen.tallies)
        where = f"from {snr[0]:g} to {snr[-1]:g}" if snr[1:] else f"at {snr[0]:g}"
        yield (
            f"{chosen['total_bits']} bits in all lose at most {chosen['loss_db']:z.3f} ± "
            f"{chosen['loss_db_margin']:.3f} dB {where} dB SNR, confirmed on fresh frames."
        )
        if found.uniform:
            uniform = rows[1]
            counted, source = ("yosys_", "Yosys") if self._synthesize else ("", "estimate")
            costs = [
                f"{chosen[counted + key]:,} {heading} against {uniform[counted + key]:,}"
                for key, heading in _RESOURCES.items()
            ]
            yield (
                f"One width for all points would have to be {found.uniform_width} bits, "
                f"{uniform['total_bits']} in all. The chosen formats have "
                f"{_fewer(chosen['bits_saved'])} bits, and by {source} "
                f"{_fewer(chosen['lut4_saved'])} LUTs: {', '.join(costs)}."
            )
        else:
            yield "No one width for all points meets the budget."
        yield (
            "The formats hold for this scenario and input level only: other offsets, gains or "
            "levels need a study of their own."
        )

    def _designs_table(self) -> Table:
        configs = [each.config for each in self._designs.values()]
        rows = [
            {"design": name, **self._design_row(each), **estimate._asdict()}
            for (name, each), estimate in zip(
                self._designs.items(), self._costs.resources(configs), strict=True
            )
        ]
        columns = [
            Column("design", "design"),
            Column("total_bits", "bits"),
            *_LOSS_COLUMNS,
            Column("meets_budget", "in budget"),
            _HELD,
            *_RESOURCE_COLUMNS,
        ]
        if self._synthesize:
            from ...hdl import synthesize

            for row, config in zip(rows, configs, strict=True):
                row |= {f"yosys_{key}": n for key, n in synthesize(config)._asdict().items()}
            columns += [Column(f"yosys_{k}", f"Yosys {h}", ",") for k, h in _RESOURCES.items()]
        if self._found.uniform:
            luts = "yosys_lut4" if self._synthesize else "lut4"
            for name, key in (("bits", "total_bits"), ("lut4", luts)):
                columns.append(
                    Column(f"{name}_saved", f"{_RESOURCES.get(name, name)} saved", "z.0%")
                )
                for row in rows:
                    row[f"{name}_saved"] = 1 - row[key] / rows[1][key]
        caption = (
            "Loss is the worst over SNRs and quantities, with its 95% interval. Resources are for "
            "the core alone on an ECP5, and are estimates unless marked Yosys. The uniform design "
            "has the same ranges, and need only hold loss and outliers; a point that cannot be "
            "built that wide stops at its limit. Savings are against it, by Yosys's count if "
            "there is one: what a design costs is its resources, not its bits."
        )
        return Table("designs", "Designs", columns, rows, caption)

    def _design_row(self, design: Confirmed) -> dict[str, Any]:
        loss, margin = worst_loss(design.tallies)
        sides = [use for each in design.tallies.items() for use in self._budget.other_shares(*each)]
        return {
            "total_bits": total_bits(design.config),
            "loss_db": loss,
            "loss_db_margin": margin,
            "meets_budget": self._budget.worst_share(design.tallies, health=False).share <= 1,
            "held": all(use.share <= 1 for use in sides),
        }

    def _widths_figure(self) -> Figure:
        curves = [
            Curve(
                name,
                list(each.config.formats),
                [format.width for format in each.config.formats.values()],
                style="reference" if name == "uniform" else "bars",
                colour={"chosen": 0, "uniform": 1, "as given": 7}[name],
            )
            for name, each in self._designs.items()
        ]
        top = 1.3 * max(np.max(curve.y) for curve in curves)
        return Figure(
            "widths", "Width of each point", [Panel("", "bits", curves, y_limits=(0, top))]
        )

    def _confirmation(self) -> Iterator[Item]:
        found, budget = self._found, self._budget.loss_db
        config, tallies = found.chosen
        rows = [accuracy_row("fixed", config.method, snr, tally) for snr, tally in tallies.items()]
        failures = [
            f"With {total_bits(failed)} bits it failed: at {worst.snr_db:g} dB SNR "
            f"{worst.text}. It was widened, and tried on other frames."
            for failed, worst in found.failures
        ]
        text = (
            "The winner of the search was run beside float on frames that the search never saw. "
            "It passes if, at every SNR, the upper end of each loss's 95% interval is within the "
            "budget, and outliers, status flags and the residual power are held."
        )
        yield Section("Confirmation", "\n\n".join([text, *failures]))
        limit = Curve("budget", list(tallies), budget, style="reference", colour=1)
        panels = [
            Panel("SNR (dB)", "loss (dB)", [*curves_of(rows, f"{q}_loss_db"), limit], word.title())
            for q, word in QUANTITIES.items()
            if f"{q}_loss_db" in rows[0]
        ]
        yield Figure("loss", "Loss of the chosen formats against float", panels)
        yield accuracy_table(rows, "confirmation", "The chosen formats on fresh frames")

    def _front(self) -> Iterator[Item]:
        found = self._found
        configs = [step.config for step, _ in found.front]
        rows = [
            {
                **self._design_row(Confirmed(step.config, tallies)),
                "expected_loss_db": step.loss_db,
                **estimate._asdict(),
                "lut_equivalents": round(lut_equivalents(estimate)),
                **{f"width_{point}": each.width for point, each in step.config.formats.items()},
                "floored": " ".join(
                    point for point, each in step.config.formats.items() if each.rounding == "floor"
                ),
            }
            for (step, tallies), estimate in zip(
                found.front, self._costs.resources(configs), strict=True
            )
        ]
        yield Section(
            "Loss against cost",
            "The search drops, again and again, the bit that loses least for what it saves, and "
            "goes on past the budget. The expected loss is what it steers by; the measured one is "
            "on other frames. In LUT equivalents a multiplier or a block RAM counts as the same "
            "share of an LFE5U-25F's LUTs, and a register as a quarter.",
        )
        panels = [self._front_panel(rows, measure) for measure in _COST_LABELS]
        yield Figure("front", f"The front, searched for the least {self._costs.measure}", panels)
        columns = [
            Column("total_bits", "bits"),
            Column("expected_loss_db", "expected loss (dB)", ".3f"),
            *_LOSS_COLUMNS,
            _HELD,
            *_RESOURCE_COLUMNS,
            Column("lut_equivalents", "LUT equivalents", ","),
            *(Column(f"width_{point}", "") for point in found.chosen.config.formats),
            Column("floored", ""),
        ]
        yield Table("front-steps", "Steps of the front", columns, rows, "The CSV has every width.")

    def _front_panel(self, rows: Sequence[Mapping[str, Any]], measure: str) -> Panel:
        found, budget = self._found, self._budget.loss_db
        x = self._costs.of([step.config for step, _ in found.front], measure)
        loss, margin, expected = (
            np.array([row[name] for row in rows])
            for name in ("loss_db", "loss_db_margin", "expected_loss_db")
        )
        uniform = [s for s in found.uniform_steps if s.loss_db < 30 * budget][:4]
        *uniform_x, chosen_x = self._costs.of([s.config for s in (*uniform, found.chosen)], measure)
        ends = min(x + uniform_x), max(x + uniform_x)
        curves = [
            Curve("search, expected", x, expected, colour=0),
            Curve("search, measured", x, loss, loss - margin, loss + margin, "dashed", 5),
            Curve("uniform, expected", uniform_x, [s.loss_db for s in uniform], colour=1),
            Curve(
                "chosen", chosen_x, worst_loss(found.chosen.tallies)[0], style="points", colour=2
            ),
            Curve("budget", ends, budget, style="reference", colour=1),
        ]
        limits = budget / 20, 40 * budget
        return Panel(_COST_LABELS[measure], "loss (dB)", curves, log_y=True, y_limits=limits)


def _point_items(found: SearchResult, budget: Budget) -> Iterator[Item]:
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


def _added_loss(evaluation: Evaluation) -> float:
    return max(t.distortion_db(q) for t in evaluation.tallies.values() for q in t.quantities)


def _ranges(found: SearchResult) -> Table:
    config = found.chosen.config
    core = study_of(config)
    worst = core.worst_case()
    rows = []
    for point, each in config.formats.items():
        limit, seen = 2.0 ** (each.integer - 1), found.ranges[point]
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
                "description": core.points[point],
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


def _sensitivity(found: SearchResult, budget: Budget) -> Figure:
    low, high = budget.loss_db / 300, budget.loss_db * 30
    curves = []
    for point, each in found.sensitivities.items():
        losses = {width: _added_loss(evaluation) for width, evaluation in each.evaluations.items()}
        if losses := {width: loss for width, loss in losses.items() if loss > 0}:
            curves.append(Curve(point, list(losses), list(losses.values())))
    widths = [width for each in found.sensitivities.values() for width in each.evaluations]
    limit = Curve("budget", [1, max(widths)], budget.loss_db, style="reference", colour=1)
    groups = [curves[i : i + _CURVES_A_PANEL] for i in range(0, len(curves) or 1, _CURVES_A_PANEL)]
    panels = [
        Panel("width (bits)", "added loss (dB)", [*group, limit], log_y=True, y_limits=(low, high))
        for group in groups
    ]
    caption = "A point that changes nothing at any width it can be built with has no curve."
    return Figure("sensitivity", "Loss when one point is narrowed", panels, caption)


def _rounding(found: SearchResult) -> Table:
    quantities = next(iter(found.chosen.tallies.values())).quantities
    rows = []
    for point, evaluations in found.roundings.items():
        row: dict[str, Any] = {"point": point, "width": found.chosen.config.formats[point].width}
        for name, evaluation in evaluations.items():
            row[f"{name}_loss_db"] = _added_loss(evaluation)
            for q in quantities:
                row[f"{name}_{q}_bias"] = max(
                    (t.bias(q) for t in evaluation.tallies.values()), key=abs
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
