"""The Monte Carlo study of accuracy against SNR, and the demo, which is a short one."""

import warnings
from collections.abc import Iterable, Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import cache

from ..cosim.sim.installation import find_verilator
from ..model.cores import ENGINES, AnyConfig
from ..model.errors import InputError, SagesyncWarning
from ..model.util.settings import check_choice
from .accuracy_report import accuracy_report, accuracy_row
from .adapter import Errors, study_of
from .report.content import Figure
from .report.report import Report
from .runner.jobs import Chunk, Sums
from .runner.runner import Runner
from .tally import Tally, sums_of, with_prefix, without_prefix
from .trials import draw, snr_grid, trial_job

# A board is one device on one port, which the workers of a study cannot share.
_SIMULATED = tuple(engine for engine in ENGINES if engine != "board")
_FRAMES = 2000
_HIDDEN_IN_DEMO = ("method", "margin", "outliers", "sweeps", "flagged")


def simulate(
    config: AnyConfig,
    *,
    snr_db: Iterable[float] | float | None = None,
    frames: int | None = _FRAMES,
    methods: Sequence[str] | None = None,
    engines: Sequence[str] = ("float",),
    seed: int = 0,
    runner: Runner | None = None,
) -> Report:
    """Simulate a configuration's scenario. The numbers are the report's ``results`` table.

    Args:
        config: The configuration of any core.
        snr_db: The SNRs; by default 0 to 40 dB in steps of 5 for the main core.
        frames: How many at each SNR. ``None`` takes fewer of real links, as the command does.
        methods: By default, the configuration's.
        engines: Of ``float``, ``fixed`` and ``rtl``. Each runs the methods that it has.
        seed: With the configuration, decides every frame.
        runner: Where to run; by default on all cores, with no checkpoint.
    """
    grid = snr_grid(config, snr_db)
    frames = _FRAMES // study_of(config).cost if frames is None else frames
    estimators = _estimators(config, methods, engines)
    jobs = [
        trial_job(_trial, config, snr, {"estimators": estimators}, frames=frames, seed=(seed,))
        for snr in grid
    ]
    study_of(config).warn()
    with nullcontext(runner) if runner else Runner() as runner:
        totals = runner.run(jobs)
    rows = [
        accuracy_row(engine, method, snr, Tally(without_prefix((engine, method), total)))
        for engine, method in estimators
        for snr, total in zip(grid, totals, strict=True)
    ]
    return accuracy_report(config, rows, {"SNR (dB)": grid, "frames": frames, "seed": seed})


def _names(given: Sequence[str]) -> list[str]:
    return [given] if isinstance(given, str) else list(dict.fromkeys(given))


def _estimators(
    config: AnyConfig, methods: Sequence[str] | None, engines: Sequence[str]
) -> list[tuple[str, str]]:
    core = study_of(config)
    engines = [check_choice("engine", each, _SIMULATED) for each in _names(engines)]
    methods = _names(methods or config.method)
    if not engines:
        raise InputError(f"give at least one engine of {', '.join(_SIMULATED)}")
    for method in methods:
        check_choice("method", method, core.methods)
    float_only = [method for method in methods if method not in core.core_methods]
    if float_only and engines != ["float"]:
        fact = f"the core has {' and '.join(core.core_methods)}, not {', '.join(float_only)}"
        if "float" not in engines or float_only == methods:
            raise InputError(f"{fact}: give each engine a method, and each method an engine")
        warnings.warn(f"{fact}, which will run in float alone", SagesyncWarning, stacklevel=3)
    pairs = [(e, m) for m in methods for e in engines if e == "float" or m not in float_only]
    # Where float is another estimator than the core's, the core's own runs in float beside it.
    return [
        (engine, name)
        for engine, method in pairs
        for name in dict.fromkeys(
            [method, core.reference_of(method) if engine == "float" else method]
        )
    ]


def _trial(
    chunk: Chunk, config: AnyConfig, snr_db: float, estimators: list[tuple[str, str]]
) -> Sums:
    drawn = draw(chunk, config, snr_db)

    @cache
    def errors(engine: str, method: str, rebuilt: bool) -> Errors:
        core = study_of(config)
        return (core.with_method(method) if rebuilt else core).errors(drawn, engine, method)

    sums = {}
    for engine, method in estimators:
        # A core's loss is against float with that core's own search and limits.
        rebuilt = engine != "float" and method != config.method
        reference = method if engine == "float" else study_of(config).reference_of(method)
        own = sums_of(errors(engine, method, rebuilt), errors("float", reference, rebuilt))
        sums |= with_prefix((engine, method), own)
    return sums


def demo(config: AnyConfig, *, frames: int = 2000) -> Report:
    """Simulate float, fixed and RTL from 0 to 40 dB on the same frames.

    ``data["rtl_equals_fixed"]`` tells whether the last two agreed.
    """
    find_verilator()  # now, and not after the other engines have run
    # One process: most of the time goes into compiling, which each worker would repeat.
    with Runner(workers=1) as runner:
        report = simulate(
            config, snr_db=range(0, 41, 10), frames=frames, engines=_SIMULATED, runner=runner
        )
    results = report.table("results")
    rows = sorted(results.rows, key=lambda row: row["snr_db"])
    # Few enough columns for a terminal; the CSV keeps them all.
    columns = [
        replace(each, heading="") if each.key.endswith(_HIDDEN_IN_DEMO) else each
        for each in results.columns
    ]
    fixed, rtl = ([{**r, "engine": ""} for r in rows if r["engine"] == e] for e in ("fixed", "rtl"))
    panels = [*report.figure("mse").panels, *report.figure("excess").panels]
    title = f"{config.name}: float, fixed-point and RTL beside the Cramér-Rao bound"
    agreed = repr(fixed) == repr(rtl)
    finding = "The RTL's figures are identical to" if agreed else "The RTL's figures DIFFER from"
    return replace(
        report,
        kind="demo",
        title=title,
        summary=[*report.summary, f"{finding} the bit-accurate model's."],
        items=[Figure("demo", title, panels), replace(results, columns=columns, rows=rows)],
        data={**report.data, "rtl_equals_fixed": agreed},
    )
