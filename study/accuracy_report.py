"""The table and figures of accuracy against SNR."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ..model.cores import AnyConfig
from .honesty import HONESTY_COLUMNS
from .report.content import Column, Curve, Figure, Item, Panel, Section, Table
from .report.report import Report
from .tally import Tally
from .trials import describe

Row = Mapping[str, Any]
QUANTITIES = {"cfo": "offset", "channel": "gain", "delay": "delay"}
_UNITS = {"cfo": "MSE, (cycles/sample)²", "channel": "MSE", "delay": "MSE, samples²"}
_LOST = 0.9
_DEFINITIONS = (
    "Each link's squared error is divided by its own frame's Cramér-Rao bound (CRB). A link whose "
    "ratio exceeds 25 is an outlier, and excess is the mean ratio of the others. Loss is a core's "
    "excess less that of float with the same search and limits, on the same frames. Error bars and "
    "± are 95% confidence intervals over frames."
)
_REAL_LINKS = (
    "In float, px-sage is the estimator of real links, told the scenario's greatest delay and "
    "whether it has echoes. Every other row takes the links as aligned with the frame, and is "
    "judged by its own status, as a receiver built on it would see that. The CRB has every path's "
    "delay and gain unknown, and leaves payloads out. Gain and delay are the strongest path's. "
    f"Absent links count against honesty only. Over {_LOST:.0%} of outliers leave no excess."
)
_PROMISE = (
    "A link status of 0 promises that the transmitter is present, and that its offset is within "
    "about four of its stated standard deviations. Wrong is the share of links with status 0 that "
    "break this promise, and vouched is the share of present links that have status 0. Scatter is "
    "the rms error of those, in stated deviations, and should be 1."
)


def accuracy_row(engine: str, method: str, snr_db: float, tally: Tally) -> dict[str, Any]:
    """The row of one estimator at one SNR. Rates are fractions; margins are half an interval."""
    row: dict[str, Any] = {"engine": engine, "method": method, "snr_db": snr_db}
    row["frames"] = tally.frames
    for q in tally.quantities:
        score = tally.score(q)
        row[f"{q}_mse"], row[f"{q}_mse_margin"] = tally.mse(q)
        row[f"{q}_bound"] = tally.bound(q)
        # Of real links that are nearly all lost, the rest lie near the truth by chance.
        lost = tally.honesty is not None and score.outlier_rate > _LOST
        unknown = (math.nan, math.inf)
        row[f"{q}_excess_db"], row[f"{q}_excess_db_margin"] = unknown if lost else score.excess_db
        row[f"{q}_outliers"] = score.outlier_rate
        row[f"{q}_outliers_low"], row[f"{q}_outliers_high"] = score.outlier_interval
        loss = (None, None) if engine == "float" else unknown if lost else score.loss_db
        row[f"{q}_loss_db"], row[f"{q}_loss_db_margin"] = loss
    row["sweeps"], row["sweeps_margin"] = tally.sweeps
    return row | {"flagged": tally.flagged} | (tally.honesty.cells() if tally.honesty else {})


def _quantities(rows: Sequence[Row]) -> dict[str, str]:
    return {q: word for q, word in QUANTITIES.items() if f"{q}_mse" in rows[0]}


def _groups(rows: Sequence[Row]) -> dict[str, list[Row]]:
    groups: dict[str, list[Row]] = {}
    for row in rows:
        groups.setdefault(f"{row['method']}, {row['engine']}", []).append(row)
    return groups


def accuracy_table(rows: Sequence[Row], name: str = "results", title: str = "Results") -> Table:
    cores = any(row["engine"] != "float" for row in rows)
    shown = {"engine": ("engine", ""), "method": ("method", ""), "snr_db": ("SNR", "g")}
    shown |= {"sweeps": ("sweeps", ".2f"), "flagged": ("flagged", ".1%")}
    for q, word in _quantities(rows).items():
        shown |= {
            f"{q}_mse": (f"{word} MSE", ".2e"),
            f"{q}_bound": ("bound", ".2e"),
            f"{q}_excess_db": ("excess", "z.2f"),
            f"{q}_excess_db_margin": ("±", ".2f"),
            f"{q}_outliers": ("outliers", ".2%"),
            f"{q}_loss_db": ("loss" if cores else "", "z.3f"),
        }
    shown |= {"cfo_rms_hz": ("offset rms (Hz)", ".4g"), "cfo_bound_hz": ("bound (Hz)", ".4g")}
    if "vouched" in rows[0]:
        # A terminal has no room for these beside the delay's.
        hidden = ("channel_mse", "channel_bound", "delay_mse", "delay_bound", "delay_loss_db")
        shown = {key: shown[key] for key in shown if key not in hidden}
        shown |= {
            f"{q}_excess_db": (f"{QUANTITIES[q]} excess", "z.2f") for q in ("channel", "delay")
        }
    columns = [Column(key, *shown.get(key, ("", ""))) for key in rows[0]]
    caption = "SNR, excess and loss are in dB. Flagged is the share of frames with a status flag."
    return Table(name, title, columns, rows, caption)


def curves_of(rows: Sequence[Row], key: str, scale: float = 1.0) -> Iterator[Curve]:
    """A curve of ``key`` against SNR, with its interval, for each estimator that has it."""
    for colour, (label, group) in enumerate(_groups(rows).items()):
        if group[0][key] is None:
            continue

        def column(name: str, group: list[Row] = group) -> np.ndarray:
            return scale * np.array([row[name] for row in group])

        y = column(key)
        if f"{key}_margin" in group[0]:
            with np.errstate(invalid="ignore"):
                low, high = y - column(f"{key}_margin"), y + column(f"{key}_margin")
        else:
            low, high = column(f"{key}_low"), column(f"{key}_high")
        # The engines agree so closely that only open markers let all be seen.
        style = "line" if group[0]["engine"] == "float" else "dashed"
        yield Curve(label, [row["snr_db"] for row in group], y, low, high, style, colour)


def _figures(rows: Sequence[Row]) -> Iterator[Figure]:
    first = next(iter(_groups(rows).values()))
    snr = [row["snr_db"] for row in first]
    mse, excess, outliers, loss = [], [], [], []
    for q, word in _quantities(rows).items():
        title = word.capitalize()
        bound = Curve("Cramér-Rao bound", snr, [r[f"{q}_bound"] for r in first], style="reference")
        curves = [*curves_of(rows, f"{q}_mse"), bound]
        mse.append(Panel("SNR (dB)", _UNITS[q], curves, title, log_y=True))
        curves = [*curves_of(rows, f"{q}_excess_db"), Curve("", snr, 0, style="reference")]
        excess.append(Panel("SNR (dB)", "excess over the CRB (dB)", curves, title))
        curves = list(curves_of(rows, f"{q}_outliers", 100))
        outliers.append(
            Panel("SNR (dB)", "outliers (% of links)", curves, title, y_limits=(0, None))
        )
        loss.append(Panel("SNR (dB)", "loss (dB)", list(curves_of(rows, f"{q}_loss_db")), title))
    yield Figure(
        "mse",
        "Mean squared error",
        mse,
        "Plain means, outliers included. Under Rayleigh fading the mean CRB on the offset is "
        "infinite, so these curves never settle there: go by excess and outliers.",
    )
    yield Figure("excess", "Excess over the CRB", excess)
    yield Figure("outliers", "Outliers", outliers)
    if loss[0].curves:
        yield Figure("loss", "Loss against float", loss)
    sweeps = Panel("SNR (dB)", "mean sweeps", list(curves_of(rows, "sweeps")), y_limits=(0, None))
    yield Figure("sweeps", "Sweeps a frame", [sweeps])


def _honesty(rows: Sequence[Row]) -> list[Item]:
    snr = sorted({row["snr_db"] for row in rows})
    scatter = [*curves_of(rows, "scatter"), Curve("", snr, 1, style="reference")]
    panels = [
        Panel("SNR (dB)", label, list(curves_of(rows, key, 100)), key.title(), y_limits=(0, None))
        for key, label in (("wrong", "% of links with status 0"), ("vouched", "% of present links"))
    ]
    wide = any(row["scatter"] > 10 for row in rows)
    panels.append(Panel("SNR (dB)", "rms error / cfo_std", scatter, "Scatter", log_y=wide))
    names = Column("engine", "engine"), Column("method", "method"), Column("snr_db", "SNR", "g")
    columns = [*names, *HONESTY_COLUMNS]
    cells = [{column.key: row[column.key] for column in columns} for row in rows]
    return [
        Section("Honesty", _PROMISE),
        Figure("honesty", "What a link status of 0 is worth", panels),
        Table("link_status", "Links with status 0", columns, cells),
    ]


def _honesty_finding(group: Sequence[Row]) -> str:
    known = [row for row in group if not math.isnan(row["wrong"])]
    if not known:
        return " No link has status 0."
    worst = max(known, key=lambda row: row["wrong"])
    if not worst["wrong"]:
        return " No link with status 0 is wrong."
    return " Up to {wrong:.2%} of links with status 0 are wrong (at {snr_db:g} dB).".format(**worst)


def _finding(label: str, group: Sequence[Row]) -> str:
    def worst(key: str) -> tuple[float, float]:
        cells = [(row[f"{q}_{key}"], row["snr_db"]) for row in group for q in _quantities(group)]
        known = [cell for cell in cells if not math.isnan(cell[0])]
        return max(known, default=(math.nan, math.nan))

    if math.isnan(worst("excess_db")[0]):
        nearly = any(row["cfo_outliers"] < 1 for row in group)
        return f"{label}: {'nearly ' * nearly}every link is an outlier."
    rate, where = worst("outliers")
    parts = [
        "excess at most {:z.2f} dB (at {:g} dB)".format(*worst("excess_db")),
        f"outliers at most {rate:.2%} (at {where:g} dB)" if rate else "no outliers",
    ]
    if group[0]["engine"] != "float" and not math.isnan(worst("loss_db")[0]):
        parts.append("loss at most {:z.3f} dB (at {:g} dB)".format(*worst("loss_db")))
    return f"{label}: {', '.join(parts)}."


def _with_hertz(row: Row, sample_rate: float) -> Row:
    """The row, with the roots of the offset's MSE and of its bound in hertz."""
    rms, bound = (math.sqrt(row[key]) * sample_rate for key in ("cfo_mse", "cfo_bound"))
    return {**row, "cfo_rms_hz": rms, "cfo_bound_hz": bound}


def accuracy_report(config: AnyConfig, rows: Sequence[Row], settings: Mapping[str, Any]) -> Report:
    if config.sample_rate:
        rows = [_with_hertz(row, config.sample_rate) for row in rows]
    real = "vouched" in rows[0]
    definitions = f"{_DEFINITIONS}\n\n{_REAL_LINKS}" if real else _DEFINITIONS
    items: list[Item] = [Section("Accuracy", definitions), *_figures(rows)]
    items += [Section("Numbers"), accuracy_table(rows), *(_honesty(rows) if real else ())]
    return Report(
        kind="simulate",
        title=f"Accuracy of {config.name} against SNR",
        summary=[
            _finding(label, group) + (_honesty_finding(group) if real else "")
            for label, group in _groups(rows).items()
        ],
        settings={**settings, **describe(config)},
        items=items,
        data={"config": config.to_dict()},
    )
