"""The report of a tuned schedule: its accuracy, and the trade-off among those that were tried."""

from collections.abc import Mapping, Sequence
from typing import Any

from ...model import Config
from ..accuracy_report import accuracy_row, accuracy_table
from ..report.content import Column, Curve, Figure, Panel, Section, Table
from ..report.report import Report
from .evaluator import DRIFT, Accuracy, Evaluator, Trial, is_within
from .schedules import Tunable, tuned_settings, worst_interval, worst_latency

_LATENCY = Column("latency_cycles", "latency", "d")
_METHOD = (
    "Every candidate ran in the bit-accurate model on the same frames of the scenario, and its "
    "excess was taken over float's on those frames. The fastest "
    "within the budget was then run on fresh frames, and accepted only if the upper ends of its "
    "95% intervals were within the budget too. The figures hold "
    "for this scenario and these SNRs only: a higher SNR, or links closer together, can need more "
    "sweeps."
)


_TRACKING = (
    " A tracked frame starts from the search of a copy of itself, whose offsets differ by "
    f"{DRIFT:g} cycles over the pilot."
)
_OVER_FLOAT = (
    " Excess and outliers count from those of float with the same basis and generous limits, since "
    "a basis has more unknowns than the bound."
)


def _columns(config: Tunable) -> list[Column]:
    return [Column(key, heading, "g") for key, heading in tuned_settings(config).items()]


def _row(config: Tunable) -> dict[str, Any]:
    return {key: getattr(config, key) for key in tuned_settings(config)} | {
        "latency_cycles": worst_latency(config)
    }


def _schedules(given: Tunable, tuned: Tunable) -> Table:
    rows = [
        {"schedule": name, **_row(each), "interval_cycles": worst_interval(each)}
        | {"tracked_latency_cycles": worst_latency(each, tracking=True)}
        for name, each in (("given", given), ("tuned", tuned))
    ]
    cycles = [Column("interval_cycles", "interval"), Column("tracked_latency_cycles", "tracked")]
    columns = [Column("schedule", "schedule"), *_columns(given), _LATENCY, *cycles]
    return Table("schedules", "Schedules", columns, rows, "Times are the worst cases, in cycles.")


def _candidates(trials: Sequence[Trial], rejected: set[Tunable], budget: Accuracy) -> Table:
    rows = [
        _row(each.config)
        | each.screening()._asdict()
        | {"within": is_within(each.screening(), budget) and each.config not in rejected}
        | {"rejected": each.config in rejected}
        for each in sorted(trials, key=lambda each: worst_latency(each.config))
    ]
    columns = [
        *(each for each in _columns(trials[0].config) if each.key != "tracking_sweeps"),
        _LATENCY,
        Column("excess_db", "excess over float", "z.2f"),
        Column("outliers", "outliers", ".2%"),
        Column("unconverged", "not converged", ".1%"),
        Column("rejected", "failed on fresh frames"),
        Column("within", "within the budget"),
    ]
    caption = "Each figure is the worst over the SNRs, and over offset and gain. Excess is in dB."
    return Table("candidates", "Schedules that were tried", columns, rows, caption)


def _trade_off(rows: Sequence[Mapping[str, Any]], budget: Accuracy) -> Figure:
    def panel(key: str, label: str, scale: float) -> Panel:
        groups = {"within the budget": True, "beyond it": False}
        curves = [
            Curve(
                name,
                [r["latency_cycles"] for r in kept],
                [scale * r[key] for r in kept],
                style="points",
            )
            for name, within in groups.items()
            if (kept := [row for row in rows if row["within"] == within])
        ]
        span = [rows[0]["latency_cycles"], rows[-1]["latency_cycles"]]
        curves.append(Curve("budget", span, scale * getattr(budget, key), style="reference"))
        return Panel("worst latency (cycles)", label, curves, log_x=True)

    panels = [
        panel("excess_db", "excess over float (dB)", 1),
        panel("outliers", "outliers (% of links)", 100),
        panel("unconverged", "not converged (% of frames)", 100),
    ]
    return Figure("trade-off", "Accuracy against latency", panels)


def _confirmation(trial: Trial, name: str, title: str) -> Table:
    rows = [accuracy_row("fixed", trial.config.method, *each) for each in trial.tallies.items()]
    # No float estimator ran beside it.
    kept = [{key: value for key, value in row.items() if "_loss_" not in key} for row in rows]
    return accuracy_table(kept, name, title)


def tune_report(
    given: Tunable,
    confirmed: tuple[Trial, Trial],
    evaluator: Evaluator,
    budget: Accuracy,
    settings: Mapping[str, Any],
) -> Report:
    searched, tracked = confirmed
    tuned, latency = tracked.config, worst_latency(tracked.config)
    screened = [each for each in evaluator.screened.values() if not each.tracking]
    rejected = {
        each.config
        for each in evaluator.confirmed
        if not is_within(each.accuracy(upper=True), budget) and not each.tracking
    }
    candidates = _candidates(screened, rejected, budget)
    tracks = isinstance(given, Config)
    when_tracking = f"When tracking, {worst_latency(tuned, True):,} cycles: {tracked.accuracy()}."
    return Report(
        kind="tune",
        title=f"The shortest schedule for {given.name}",
        summary=[
            f"The worst latency is {latency:,} cycles, or {latency / tuned.clock_mhz:.2f} µs at "
            f"{tuned.clock_mhz:g} MHz; it was {worst_latency(given):,}.",
            f"On fresh frames, at worst: {searched.accuracy()}.",
            *[when_tracking] * tracks,
        ],
        settings=settings,
        items=[
            Section("Method", _METHOD + (_TRACKING if tracks else _OVER_FLOAT)),
            _schedules(given, tuned),
            _trade_off(candidates.rows, budget),
            candidates,
            _confirmation(searched, "confirmation", "Confirmation, with a search"),
            *[_confirmation(tracked, "tracking", "Confirmation, when tracking")] * tracks,
        ],
        data={"config": tuned.to_dict(), "budget": budget._asdict()},
    )
