"""The report of a word-length study: the result, its cost, and the front."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ..accuracy_report import QUANTITIES, accuracy_row, accuracy_table, curves_of
from ..adapter import study_of
from ..report.report import Column, Curve, Figure, Item, Panel, Report, Section, Table
from .budget import Budget, worst_loss
from .cost import lut_equivalents
from .moves import total_bits
from .point_pages import point_items
from .search import Confirmed, Findings

_RESOURCES = {"lut4": "LUT4", "ff": "FF", "dsp": "DSP", "bram": "BRAM"}
_RESOURCE_COLUMNS = [Column(key, heading, ",") for key, heading in _RESOURCES.items()]
_HELD = Column("held", "outliers, flags, residual held")
_LOSS_COLUMNS = [Column("loss_db", "loss (dB)", "z.3f"), Column("loss_db_margin", "±", ".3f")]


class WordlengthPage:
    def __init__(
        self,
        found: Findings,
        budget: Budget,
        resources: Callable[[Sequence[Any]], list[Any]],
        *,
        cost: str,
        synthesize: bool,
    ) -> None:
        self._found, self._budget, self._resources = found, budget, resources
        self._cost, self._synthesize = cost, synthesize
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
            *point_items(found, self._budget),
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
            bits = total_bits(found.uniform.config)
            saving = 1 - chosen["total_bits"] / bits
            yield (
                f"One width for all points would have to be {found.uniform_width} bits, {bits} in "
                f"all: the chosen formats have {abs(saving):.0%} "
                f"{'fewer' if saving >= 0 else 'more'}."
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
                self._designs.items(), self._resources(configs), strict=True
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
        caption = (
            "Loss is the worst over SNRs and quantities, with its 95% interval. Resources are for "
            "the core alone on an ECP5, and are estimates unless marked Yosys. The uniform design "
            "has the same ranges, and need only hold loss and outliers; a point that cannot be "
            "built that wide stops at its limit."
        )
        return Table("designs", "Designs", columns, rows, caption)

    def _design_row(self, design: Confirmed) -> dict[str, Any]:
        loss, margin = worst_loss(design.tallies)
        sides = [use for each in design.tallies.items() for use in self._budget.side_uses(*each)]
        return {
            "total_bits": total_bits(design.config),
            "loss_db": loss,
            "loss_db_margin": margin,
            "meets_budget": self._budget.worst_use(design.tallies, health=False).share <= 1,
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
        method = study_of(config).method(config)
        rows = [accuracy_row("fixed", method, snr, tally) for snr, tally in tallies.items()]
        failures = [
            f"With {total_bits(each.config)} bits it failed: at {each.worst.snr_db:g} dB SNR "
            f"{each.worst.text}. It was widened, and tried on other frames."
            for each in found.attempts[:-1]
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
                "expected_loss_db": step.verdict.loss_db,
                **estimate._asdict(),
                "lut_equivalents": round(lut_equivalents(estimate)),
                **{f"width_{point}": each.width for point, each in step.config.formats.items()},
                "floored": " ".join(
                    point for point, each in step.config.formats.items() if each.rounding == "floor"
                ),
            }
            for (step, tallies), estimate in zip(found.front, self._resources(configs), strict=True)
        ]
        yield Section(
            "Loss against cost",
            "The search drops, again and again, the bit that loses least for what it saves, and "
            "goes on past the budget. The expected loss is what it steers by; the measured one is "
            "on other frames. In LUT equivalents a multiplier or a block RAM counts as the same "
            "share of an LFE5U-25F's LUTs, and a register as a quarter.",
        )
        panels = [
            self._front_panel(
                rows, "total_bits", "total bits", lambda cs: list(map(total_bits, cs))
            ),
            self._front_panel(
                rows,
                "lut_equivalents",
                "estimated resources (LUT equivalents)",
                lambda configs: list(map(lut_equivalents, self._resources(configs))),
            ),
        ]
        yield Figure("front", f"The front, searched for the least {self._cost}", panels)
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

    def _front_panel(
        self,
        rows: Sequence[Mapping[str, Any]],
        key: str,
        label: str,
        price: Callable[[Sequence[Any]], list[float]],
    ) -> Panel:
        found, budget = self._found, self._budget.loss_db
        x, loss, margin, expected = (
            np.array([row[name] for row in rows])
            for name in (key, "loss_db", "loss_db_margin", "expected_loss_db")
        )
        uniform = [s for s in found.uniform_steps if s.verdict.loss_db < 30 * budget][:4]
        uniform_x = price([step.config for step in uniform])
        chosen = worst_loss(found.chosen.tallies)[0]
        curves = [
            Curve("search, expected", x, expected, colour=0),
            Curve("search, measured", x, loss, loss - margin, loss + margin, "dashed", 5),
            Curve("uniform, expected", uniform_x, [s.verdict.loss_db for s in uniform], colour=1),
            Curve("chosen", price([found.chosen.config]), chosen, style="points", colour=2),
            Curve(
                "budget",
                [min(*x, *uniform_x, x[0]), max(*x, *uniform_x, x[0])],
                budget,
                style="reference",
                colour=1,
            ),
        ]
        return Panel(label, "loss (dB)", curves, log_y=True, y_limits=(budget / 20, 40 * budget))
