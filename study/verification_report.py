"""The report of `verify`: its checks, the error against the bound, and coverage."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from .report.content import Column, Curve, Figure, Item, Panel, Section, Table
from .report.report import Report

if TYPE_CHECKING:
    from ..cosim import BlockVerification, Verification
    from ..cosim.sim.line_coverage import LineCoverage

_MISSED_SHOWN = 100


def verification_report(result: "Verification") -> Report:
    """Make a report from the result of ``cosim.verify`` or ``cosim.verify_block``."""
    from ..cosim import BlockVerification

    checks = sorted(result.checks, key=lambda check: check.status != "failed")
    columns = [Column("name", "Check"), Column("status", "Result"), Column("frames", "Frames")]
    rows = [check._asdict() | {"message": check.message.partition("\n")[0]} for check in checks]
    items: list[Item] = [
        Section(f"Failed: {check.name}", check.message.replace("\n", "\n\n"))
        for check in result.failures[:3]
    ]
    if isinstance(result, BlockVerification) and result.histogram:
        items.append(_histogram(result))
    if result.accuracy:
        items += _accuracy(result)
    items.append(Table("checks", "Checks", [*columns, Column("message", "Detail")], rows))
    if result.coverage:
        items.append(_functional(result))
    if result.lines:
        items += _lines(result.lines)
    settings = ("simulator", "statistical", "seed")
    return Report(
        kind="verify",
        title=f"Verification of {result.name}",
        summary=[*reversed(result.summary()), "All of this is simulation; no board was involved."],
        settings={key: getattr(result, key) for key in settings},
        items=items,
        data=result.to_dict(),
    )


def _accuracy(result: "Verification") -> Iterator[Item]:
    panels, beside_core = [], "core_excess_db" in result.accuracy[0]
    for quantity in dict.fromkeys(row["quantity"] for row in result.accuracy):
        rows = [row for row in result.accuracy if row["quantity"] == quantity]
        snr, excess, margin, reference = (
            np.array([row[key] for row in rows])
            for key in ("snr_db", "excess_db", "excess_margin_db", "float_excess_db")
        )
        curves = [
            Curve(
                "your design" if beside_core else "RTL",
                snr,
                excess,
                excess - margin,
                excess + margin,
            ),
            Curve("float", snr, reference, style="dashed"),
            Curve("bound", snr, 0, style="reference"),
        ]
        if beside_core:
            curves.insert(1, Curve("sagesync's core", snr, [row["core_excess_db"] for row in rows]))
        panels.append(Panel("SNR (dB)", "Excess (dB)", curves, title=quantity.capitalize()))
    yield Figure(
        "excess",
        "Error against the Cramér-Rao bound (CRB)",
        panels,
        "Mean squared error over each frame's own CRB, outliers apart, with the 95% interval. "
        "All ran on the same frames, so the curves share their sampling noise."
        + " sagesync's core ran as its bit-accurate model."
        * beside_core,
    )
    columns = [
        Column("quantity", "Quantity"),
        Column("snr_db", "SNR (dB)", "g"),
        Column("frames", "Frames"),
        Column("excess_db", "Excess (dB)", ".2f"),
        Column("excess_margin_db", "± (dB)", ".2f"),
        Column("loss_db", "Loss (dB)", ".3f"),
        Column("outlier_rate", "Outliers", ".2%"),
        Column("float_outlier_rate", "Float outliers", ".2%"),
    ]
    if beside_core:
        columns.append(Column("core_excess_db", "sagesync's excess (dB)", ".2f"))
        columns.append(Column("core_outlier_rate", "sagesync's outliers", ".2%"))
    yield Table("accuracy", "Accuracy", columns, result.accuracy)


def _histogram(result: "BlockVerification") -> Figure:
    panels = [
        Panel("Error (LSB)", "Words", [Curve(port, [*bins], [*bins.values()], style="bars")],
              title=port, log_y=True, y_limits=(0.5, None), legend=False)
        for port, bins in result.histogram.items()
    ]  # fmt: skip
    caption = "The block's words less the model's. From 16 on, a bar holds an octave of errors."
    return Figure("histogram", "Errors of each result", panels, caption)


def _functional(result: "Verification") -> Table:
    points = sorted(result.coverage.items(), key=lambda item: (item[1].hits > 0, item[0]))
    return Table(
        "functional_coverage",
        "Functional coverage",
        [Column("point", "Point"), Column("hits", "Hits"), Column("description", "Meaning")],
        [{"point": name, **point._asdict()} for name, point in points],
        "Counted by the model, on the sequences that the design passed; missed points come first. "
        "A format with headroom to spare cannot saturate, whatever the stimulus.",
    )


def _lines(lines: "LineCoverage") -> Iterator[Table]:
    yield Table(
        "line_coverage",
        "Line coverage",
        [Column("module", "Module"), Column("hit", "Run"), Column("total", "Of")],
        [{"module": name, "hit": n, "total": total} for name, (n, total) in lines.modules.items()],
        "Blocks and branches that Verilator counted during the cocotb sequences.",
    )
    if lines.missed:
        headings = {"file": "File", "line": "Line", "kind": "Branch", "text": "Source"}
        yield Table(
            "lines_missed",
            "Branches never taken",
            [Column(*each) for each in headings.items()],
            [each._asdict() for each in lines.missed[:_MISSED_SHOWN]],
            f"{len(lines.missed)} in all; coverage.dat has every count.",
        )
