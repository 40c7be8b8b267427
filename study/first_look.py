"""A first look: float, the bit-accurate model and the Verilog on the same frames."""

from dataclasses import replace

from ..model.cores import AnyConfig
from .monte_carlo import ENGINES, simulate
from .report.report import Figure, Report
from .runner.runner import Runner

_LEFT_OUT = ("method", "margin", "outliers", "sweeps", "flagged")


def demo(config: AnyConfig, *, frames: int = 2000) -> Report:
    """All three engines from 0 to 40 dB. ``data["rtl_equals_fixed"]`` tells if they agreed."""
    # One process: most of the time goes into compiling, which each worker would repeat.
    with Runner(workers=1) as runner:
        report = simulate(
            config, snr_db=range(0, 41, 10), frames=frames, engines=ENGINES, runner=runner
        )
    results = report.table("results")
    rows = sorted(results.rows, key=lambda row: row["snr_db"])
    # Few enough columns for a terminal; the CSV keeps them all.
    columns = [
        replace(each, heading="") if each.key.endswith(_LEFT_OUT) else each
        for each in results.columns
    ]
    fixed, rtl = ([{**r, "engine": ""} for r in rows if r["engine"] == e] for e in ENGINES[1:])
    panels = [*report.figure("mse").panels, *report.figure("excess").panels]
    title = f"{config.name}: float, fixed-point and RTL beside the Cramér-Rao bound"
    agreed = repr(fixed) == repr(rtl)
    verdict = "The RTL's figures are identical to" if agreed else "The RTL's figures DIFFER from"
    return replace(
        report,
        kind="demo",
        title=title,
        summary=[*report.summary, f"{verdict} the bit-accurate model's."],
        items=[Figure("demo", title, panels), replace(results, columns=columns, rows=rows)],
        data={**report.data, "rtl_equals_fixed": agreed},
    )
