"""What a verification found, and the same as JUnit XML."""

import re
import xml.etree.ElementTree as ET
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, NamedTuple

from ...model.util.files import PathLike, write_atomic
from ..sim.line_coverage import LineCoverage
from ..tb.scoreboard import Mismatch
from ..trace.results import Diagnosis


class Check(NamedTuple):
    """One test result: of the compilation, of all rounds of a case, or of accuracy."""

    name: str
    status: Literal["passed", "failed", "skipped"]
    message: str = ""
    frames: int = 0
    seconds: float = 0.0


class CoverPoint(NamedTuple):
    description: str
    hits: int


@dataclass(kw_only=True)
class Verification:
    """The outcome of ``verify``."""

    name: str
    simulator: str
    statistical: bool
    seed: int
    checks: list[Check] = field(default_factory=list)
    frames: int = 0
    """How many were compared with the model."""
    mismatches: int = 0
    """How many of them differed."""
    first_mismatches: list[Mismatch] = field(default_factory=list)
    """The mismatches of the first sequence that had any."""
    diagnosis: Diagnosis | None = None
    """Where the first mismatch began, if the design has the inner names of sagesync's core."""
    replay: str | None = None
    """The command that plays the first failed sequence again, with waves."""
    latency_cycles: int | None = None
    """The worst seen without back-pressure, from an idle core's last input to its last result."""
    interval_cycles: int | None = None
    """The worst seen between the results of frames sent back to back."""
    accuracy: list[Mapping[str, Any]] = field(default_factory=list)
    """Excess, loss and outliers for each quantity and SNR."""
    coverage: dict[str, CoverPoint] = field(default_factory=dict)
    """Functional coverage, counted on the sequences that passed."""
    lines: LineCoverage | None = None
    """Verilator's line coverage of the cocotb sequences."""
    waves: Path | None = None

    @property
    def failures(self) -> list[Check]:
        return [check for check in self.checks if check.status == "failed"]

    @property
    def passed(self) -> bool:
        return self.frames > 0 and not self.failures

    @property
    def accuracy_verdict(self) -> Literal["passed", "failed", "partial", "skipped"]:
        """The outcome of the accuracy checks together: ``partial`` if only some were made."""
        seen = {check.status for check in self.checks if check.name.startswith("accuracy.")}
        if "failed" in seen or "passed" not in seen:
            return "failed" if "failed" in seen else "skipped"
        return "partial" if "skipped" in seen else "passed"

    def _accuracy_sentence(self) -> str:
        if self.accuracy_verdict == "skipped":
            return "Accuracy was not judged."
        quantities = " and ".join(dict.fromkeys(row["quantity"] for row in self.accuracy))
        levels = ", ".join(dict.fromkeys(f"{row['snr_db']:g}" for row in self.accuracy))
        counts = sorted({row["frames"] for row in self.accuracy})
        frames = " to ".join(dict.fromkeys(f"{count:,}" for count in (counts[0], counts[-1])))
        part = " in part" * (self.accuracy_verdict == "partial")
        return (
            f"Accuracy was judged{part}: {quantities}, on {frames} frames at each of {levels} dB."
        )

    def summary(self) -> list[str]:
        """The findings in a few sentences, with the verdict last."""
        lines = []
        timing = {"latency": self.latency_cycles, "interval": self.interval_cycles}
        if seen := [f"{name} {cycles:,} cycles" for name, cycles in timing.items() if cycles]:
            lines.append(f"Worst seen without back-pressure: {', '.join(seen)}.")
        if self.coverage:
            hit = sum(point.hits > 0 for point in self.coverage.values())
            branches = f", {self.lines.hit} of {self.lines.total} branches" if self.lines else ""
            lines.append(f"Coverage: {hit} of {len(self.coverage)} functional points{branches}.")
        lines.append(self._accuracy_sentence())
        judged = "framing alone" if self.accuracy_verdict == "skipped" else "accuracy and framing"
        compared = f"by {judged}" if self.statistical else "bit for bit"
        failed = f"; failed checks: {len(self.failures)}" if self.failures else ""
        verdict = (
            f"{'PASS' if self.passed else 'FAIL'}: {self.name} on {self.simulator}, "
            f"{self.frames:,} frames compared {compared}, {self.mismatches:,} mismatches{failed}."
        )
        return [*lines, *([self.diagnosis.text] if self.diagnosis else []), verdict]

    def to_dict(self) -> dict[str, Any]:
        """What ``verify --json`` prints."""
        plain = ("frames", "mismatches", "latency_cycles", "interval_cycles", "name", "simulator")
        more = ("statistical", "seed", "replay", "waves", "accuracy", "accuracy_verdict")
        difference = self.diagnosis and self.diagnosis.difference
        return {
            "passed": self.passed,
            **{key: getattr(self, key) for key in (*plain, *more)},
            "checks": [check._asdict() for check in self.checks],
            "first_mismatches": [each._asdict() for each in self.first_mismatches],
            "diagnosis": self.diagnosis and self.diagnosis.text,
            "first_difference": difference and difference._asdict(),
            "coverage": {name: point.hits for name, point in self.coverage.items()},
            "line_coverage": self.lines and {"hit": self.lines.hit, "total": self.lines.total},
        }

    def write_junit(self, path: PathLike) -> Path:
        """One test case for each check."""
        totals = {
            "tests": str(len(self.checks)),
            "failures": str(len(self.failures)),
            "errors": "0",
            "skipped": str(sum(check.status == "skipped" for check in self.checks)),
            "time": f"{sum(check.seconds for check in self.checks):.3f}",
        }
        root = ET.Element("testsuites", totals)
        suite = ET.SubElement(root, "testsuite", totals, name=_legal(f"verify {self.name}"))
        for check in self.checks:
            group, _, name = check.name.rpartition(".")
            kind = f"sagesync.{group or name}"
            case = ET.SubElement(suite, "testcase", classname=kind, name=name)
            case.set("time", f"{check.seconds:.3f}")
            if check.status != "passed":
                message = _legal(check.message)
                tag = "failure" if check.status == "failed" else "skipped"
                ET.SubElement(case, tag, message=message.partition("\n")[0]).text = message
        ET.indent(root)
        return write_atomic(path, ET.tostring(root, "utf-8", xml_declaration=True) + b"\n")


def _legal(text: str) -> str:
    """XML has no way to write most control characters."""
    return re.sub("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]", "?", text)
