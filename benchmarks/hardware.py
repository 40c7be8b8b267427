"""Area, Fmax and latency against transmitters and pilot length: the table in docs/boards.md.

python benchmarks/hardware.py            every row; some minutes for each that is not cached
python benchmarks/hardware.py 2x32/2     only these rows; the others stay as they are
"""

import argparse
import re
import tempfile
from pathlib import Path
from typing import NamedTuple

from sagesync.hdl import BuildError, build
from sagesync.model import Config, Scenario, hadamard_pilots, preset
from sagesync.model.util.files import write_atomic
from sagesync.study.tune.schedules import Tunable, worst_latency
from sagesync.vectors import load_config

PAGE = Path(__file__).parents[1] / "docs" / "boards.md"
HEADER = (
    "| Row | Configuration | Board | Seed | LUT4 | FF | DSP | BRAM | Fmax, MHz "
    "| Latency, cycles | Tracked |\n|---|---|---|--:|--:|--:|--:|--:|--:|--:|--:|\n"
)


class Row(NamedTuple):
    config: Tunable
    board: str = "ulx3s-25f"
    seed: int | None = 1


def reshaped(transmitters: int, length: int) -> Config:
    """``paper-2x1`` with other pilots and the same sweep limits, so that only the shape differs."""
    return preset("paper-2x1").replace(
        name="reshaped",
        pilots=hadamard_pilots(transmitters, length),
        scenario=Scenario(),
        correlator=0,
    )


ROWS = {
    **{f"fast/{seed}": Row(preset("fast-2x1"), seed=seed) for seed in range(1, 6)},
    "2x32/1": Row(preset("paper-2x1"), seed=1),
    "2x32/2": Row(preset("paper-2x1"), seed=2),
    "2x32/3": Row(preset("paper-2x1"), seed=3),
    "2x1024": Row(reshaped(2, 1024)),
    "4x64": Row(preset("relay-4"), seed=None),
    "8x128": Row(reshaped(8, 128)),
    "2x32x4": Row(preset("paper-2x1").replace(name="paper-2x1, 4 lanes", lanes=4), "ulx3s-85f"),
    "receiver": Row(load_config("receiver-3"), "ulx3s-85f", seed=None),
}


def measure(label: str) -> str:
    config, board, seed = ROWS[label]
    with tempfile.TemporaryDirectory() as folder:
        try:
            report = build(config, board, folder, seed=seed)
        except BuildError as error:
            report = error.report
    print(report, report.error or "", sep="\n", flush=True)
    if not report.resources:
        raise SystemExit(1)
    fmax = f"{report.fmax_mhz:.1f}" if report.fmax_mhz else "does not fit"
    latencies = worst_latency(config), "-" if label == "receiver" else worst_latency(config, True)
    cells = (label, config.name, board, report.seed, *report.resources, fmax, *latencies)
    return f"| {' | '.join(map(str, cells))} |\n"


def record(label: str, line: str) -> None:
    before, _, rest = PAGE.read_text().partition(HEADER)
    table, _, after = rest.partition("\n\n") if rest.startswith("|") else ("", "", rest[1:])
    lines = {re.split(r" ?\| ", old)[1]: f"{old}\n" for old in table.splitlines()} | {label: line}
    write_atomic(PAGE, f"{before}{HEADER}{''.join(lines.get(key, '') for key in ROWS)}\n{after}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"any of {', '.join(ROWS)}")
    labels = parser.parse_args().rows or list(ROWS)
    if unknown := set(labels) - set(ROWS):
        parser.error(f"no such row: {', '.join(sorted(unknown))}")
    if HEADER not in PAGE.read_text():
        parser.error(f"{PAGE} has lost the table's header")
    for label in labels:
        record(label, measure(label))


if __name__ == "__main__":
    main()
