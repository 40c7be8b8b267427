"""What the verification of a block found."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from ..tb.scoreboard import Mismatch
from ..verify.results import Check, Verification
from .bench import Findings, Job
from .scoreboard import Score, WrongWord


@dataclass(kw_only=True)
class BlockVerification(Verification):
    """The outcome of ``verify_block``. Its ``frames`` and ``mismatches`` count vectors."""

    block: str
    tolerance: int = 0
    latency_found: bool = False
    """Whether the latency was neither given nor marked by ``out_valid``."""
    histogram: dict[str, dict[str, int]] = field(default_factory=dict)
    """By output port, how often actual less expected fell in each bin, in LSBs."""
    max_error: dict[str, int] = field(default_factory=dict)
    """By output port, the largest error in LSBs."""

    def summary(self) -> list[str]:
        """The findings in a few sentences, with the verdict last."""
        lines = []
        if self.latency_cycles is not None:
            timing = f"latency {self.latency_cycles:,}, interval {self.interval_cycles:,}"
            lines.append(f"Worst seen, in cycles: {timing}.")
        if self.latency_found:
            cure = "; if it is not the block's, give --latency" * bool(self.mismatches)
            lines.append(f"There is no out_valid, so that latency is the one that fits best{cure}.")
        compared = f"within {self.tolerance:,} LSB" if self.tolerance else "bit for bit"
        failed = f"; failed checks: {len(self.failures)}" if self.failures else ""
        subject = f"{self.block} of {self.name} on {self.simulator}"
        verdict = (
            f"{'PASS' if self.passed else 'FAIL'}: {subject}, "
            f"{self.frames:,} vectors compared {compared}, {self.mismatches:,} mismatches{failed}."
        )
        return [*lines, verdict]

    def to_dict(self) -> dict[str, Any]:
        """What ``verify --block --json`` prints."""
        added = ("block", "tolerance", "latency_found", "histogram", "max_error")
        return super().to_dict() | {key: getattr(self, key) for key in added}

    def add(self, job: Job, found: Findings) -> None:
        """Take in what the bench found."""
        score = found.score
        self.frames, self.mismatches = len(score.compared), len(score.wrong)
        self.histogram = score.histogram()
        self.max_error = {
            port: max(abs(error or 0) for error in errors) for port, errors in score.errors.items()
        }
        self.latency_cycles = max(score.latencies, default=None)
        self.latency_found = job.latency is None and found.latency is not None
        self.interval_cycles = score.interval
        self.first_mismatches = [
            Mismatch(self.block, vector, beat, word.port.name, word.expected, word.actual, cycle)
            for vector, beat, cycle, word in next(iter(score.examples.values()), ())
            if word.actual is not None
        ]
        self.checks += [*_timing(job, found), *_cases(job, score), *_unjudged(job)]
        if found.resets:
            lines = [found.resets.fault, *_described(job, found.resets)]
            message = "\n".join(f"after a reset of one cycle, {each}" for each in lines if each)
            self.checks.append(Check("reset", "failed" if message else "passed", message))
        elif job.resets:
            reason = "an earlier check failed" if "rst" in job.pins.inputs else "there is no rst"
            self.checks.append(Check("reset", "skipped", reason))


def _timing(job: Job, found: Findings) -> Iterator[Check]:
    score = found.score
    if found.needs_hold:
        cure = "the block is right only if its operands are held until the result: register them"
        yield Check("operands", "failed", f"{cure}, or give --hold")
    if score.fault:
        yield Check("timing", "failed", score.fault)
    elif found.latency is not None and score.latencies != {found.latency}:
        seen = " to ".join(map(str, sorted({min(score.latencies), max(score.latencies)})))
        yield Check("timing", "failed", f"out_valid comes after {seen} cycles, not {found.latency}")
    else:
        yield Check("timing", "passed")


def _cases(job: Job, score: Score) -> Iterator[Check]:
    cases = job.vectors.cases
    played, compared, wrong = (
        Counter(cases[vector] for vector in each)
        for each in (job.chosen, score.compared, score.wrong)
    )
    for case in played:
        name, count = f"vectors.{case}", compared[case]
        if wrong[case]:
            lines = [f"{wrong[case]:,} of {played[case]:,} vectors differ"]
            yield Check(name, "failed", "\n".join([*lines, *_described(job, score, case)]), count)
        elif count < played[case]:
            yield Check(name, "skipped", "a fault stopped the simulation", count)
        else:
            yield Check(name, "passed", frames=count)


def _unjudged(job: Job) -> Iterator[Check]:
    for port in job.block.outputs:
        if port.name not in job.pins.outputs:
            yield Check(f"results.{port.name}", "skipped", "the block has no such output")
        elif port.kind == "flag" and job.tolerance:
            reason = "under a tolerance a flag is counted, but not judged"
            yield Check(f"results.{port.name}", "skipped", reason)


def _described(job: Job, score: Score, case: str | None = None) -> list[str]:
    examples = score.examples[case] if case else next(iter(score.examples.values()), [])
    return [_describe(job, each) for each in examples]


def _describe(job: Job, wrong: WrongWord) -> str:
    """A wrong word, with the operands that are not a whole frame of words."""
    vector, beat, _, word = wrong
    streamed = job.block.beats_out > 1
    operands = ", ".join(
        f"{port.name}={job.vectors.inputs[port.name][vector, beat if port.per_sample else 0]}"
        for port in job.block.inputs
        if streamed or not port.per_sample
    )
    actual = "X or Z" if word.actual is None else word.actual
    return (
        f"vector {vector}{f', sample {beat}' * streamed}: {word.port.name} expected "
        f"{word.expected}, actual {actual}{f' ({operands})' * bool(operands)}"
    )
