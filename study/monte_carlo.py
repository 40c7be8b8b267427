"""Accuracy against SNR, for several methods and engines on the same frames."""

import warnings
from collections.abc import Iterable, Sequence
from contextlib import nullcontext
from functools import cache
from typing import Any

from ..model import Config, warn_if_ambiguous
from ..model.cores import AnyConfig
from ..model.errors import InputError, SagesyncWarning
from ..model.util.settings import check_choice
from .accuracy_report import accuracy_report, accuracy_row
from .adapter import Errors, study_of
from .report.report import Report
from .runner.jobs import Chunk, Sums
from .runner.runner import Runner
from .tally import Tally, sums_of, with_prefix, without_prefix
from .trials import snr_grid, trial_job

ENGINES = ("float", "fixed", "rtl")


def simulate(
    config: AnyConfig,
    *,
    snr_db: Iterable[float] | float | None = None,
    frames: int = 2000,
    methods: Sequence[str] | None = None,
    engines: Sequence[str] = ("float",),
    seed: int = 0,
    runner: Runner | None = None,
) -> Report:
    """Monte Carlo of a configuration's scenario. The numbers are the report's ``results`` table.

    Args:
        config: The configuration of either core.
        snr_db: The SNRs; by default 0 to 40 dB in steps of 5 for the main core.
        frames: How many at each SNR.
        methods: By default, the configuration's.
        engines: Of ``float``, ``fixed`` and ``rtl``. Each runs the methods that it has.
        seed: With the configuration, decides every frame.
        runner: Where to run; by default on all cores, with no checkpoint.
    """
    grid = snr_grid(config, snr_db)
    estimators = _estimators(config, methods, engines)
    jobs = [
        trial_job(_trial, config, snr, {"estimators": estimators}, frames=frames, seed=(seed,))
        for snr in grid
    ]
    if isinstance(config, Config):
        warn_if_ambiguous(config.pilots, config.cfo_range)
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
    subject = study_of(config)
    engines = [check_choice("engine", each, ENGINES) for each in _names(engines)]
    methods = _names(methods or subject.method(config))
    if not engines:
        raise InputError(f"give at least one engine of {', '.join(ENGINES)}")
    for method in methods:
        check_choice("method", method, subject.methods)
    float_only = [method for method in methods if method not in subject.core_methods]
    if float_only and engines != ["float"]:
        fact = f"the core has {' and '.join(subject.core_methods)}, not {', '.join(float_only)}"
        if "float" not in engines or float_only == methods:
            raise InputError(f"{fact}: give each engine a method, and each method an engine")
        warnings.warn(f"{fact}, which will run in float alone", SagesyncWarning, stacklevel=3)
    return [(e, m) for m in methods for e in engines if e == "float" or m not in float_only]


def _trial(chunk: Chunk, config: Any, snr_db: float, estimators: list[tuple[str, str]]) -> Sums:
    subject = study_of(config)
    drawn = subject.draw(config, chunk.frames, snr_db, chunk.rng())

    @cache
    def errors(engine: str, method: str, rebuilt: bool) -> Errors:
        core = type(config).from_dict({"method": method}, base=config) if rebuilt else config
        return subject.errors(core, drawn, engine, method)

    sums = {}
    for engine, method in estimators:
        # A core's loss is against float with that core's own search and limits.
        rebuilt = engine != "float" and method != subject.method(config)
        own = sums_of(errors(engine, method, rebuilt), errors("float", method, rebuilt))
        sums |= with_prefix((engine, method), own)
    return sums
