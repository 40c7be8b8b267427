"""All the long checks of the cores: proofs, random configurations, frames and mutants.

``python benchmarks/signoff.py [--slice] [--seed N] [PART ...]`` prints a line for each job and one
for each part, and exits with 1 if a part fails. See docs/signoff.md.
"""

import argparse
import sys
import traceback
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from loky import get_reusable_executor

from sagesync.cosim.formal import PROOFS, prove
from sagesync.cosim.signoff.block_injection import inject_block
from sagesync.cosim.signoff.comparison import compare
from sagesync.cosim.signoff.configurations import random_basis_config, random_config
from sagesync.cosim.signoff.injection import Injection, inject
from sagesync.cosim.verify.regression import Regression
from sagesync.model.cores import AnyConfig
from sagesync.model.errors import MissingToolError
from sagesync.vectors import load_config, save_config

PARTS = ("proofs", "configs", "frames", "mutants", "blocks")
JOB_FRAMES = 50_000
# No preset has overlap, or block sums ahead of the FFT.
OVERLAP = load_config("paper-2x1").replace(name="overlap-2x1", search_block=2, overlap=True)


class Size(NamedTuple):
    configs: int
    basis_configs: int
    frames: dict[str, int]
    mutants: dict[str, int]
    least_caught: float
    block_mutants: dict[str, int]
    least_caught_in_blocks: float


FULL = Size(
    configs=54,
    basis_configs=18,
    frames={
        **{"paper-2x1": 150_000, "fast-2x1": 50_000, "wifi": 50_000, "yu-su-4x16": 800_000},
        **{"multipath-3": 10_000, "receiver-3": 10_000, "salari": 10_000, "zarikoff": 10_000},
    },
    mutants={"paper-2x1": 100, "fast-2x1": 100, "overlap-2x1": 100, "wifi": 100},
    least_caught=0.95,
    block_mutants={"correlator": 150, "newton": 150, "divider": 150},
    least_caught_in_blocks=0.98,
)
# Any change to a core draws other mutants, and of twenty, one or two may survive by chance.
SLICE = Size(
    configs=3,
    basis_configs=1,
    frames={"paper-2x1": 5_000},
    mutants={"wifi": 20},
    least_caught=0.75,
    block_mutants={"divider": 20},
    least_caught_in_blocks=0.85,
)

Result = tuple[str, Counter[str]]


def proof(name: str) -> Result:
    verdict = prove(PROOFS[name])
    text = verdict.failure or f"proved {', '.join(verdict.claims)}"
    counts = Counter(proofs=1, witnesses=len(verdict.witnesses), failed=int(bool(verdict.failure)))
    return f"{name}: {text}", counts


def configuration(draw: Callable[[int, int], AnyConfig], number: int, seed: int) -> Result:
    config = draw(number, seed)
    run = compare(config, seed=seed)
    source = str(save_config(config, f"{config.name}.toml")) if run.failure else config.name
    text, counts = _compared(source, seed, run)
    return text, counts + Counter(configurations=1)


def frames(name: str, count: int, seed: int) -> Result:
    return _compared(name, seed, compare(load_config(name), count, seed))


def _compared(source: str, seed: int, run: Regression) -> Result:
    verdict, frames = "no mismatch", run.result.frames
    if run.failure:
        replay = f"sagesync verify {source} --seed {seed} --case {run.failure.name}"
        verdict = f"{run.failure.symptom}\n  replay: {replay}"
    counts = Counter(frames=frames, failed=int(bool(run.failure)))
    return f"{source}, seed {seed}: {frames:,} frames, {verdict}", counts


def mutants(name: str, count: int, seed: int) -> Result:
    config = OVERLAP if name == OVERLAP.name else load_config(name)
    return _injected(name, inject(config, count, seed))


def block_mutants(block: str, count: int, seed: int) -> Result:
    return _injected(block, inject_block(load_config("paper-2x1"), block, count, seed))


def _injected(name: str, found: Injection) -> Result:
    counts = Counter({kind: len(each) for kind, each in vars(found).items()})
    lines = [f"{name}: {_listed(counts)}"]
    lines += [f"  equivalent: {each}" for each in found.equivalent]
    lines += [f"  survivor: {each}" for each in found.survivors]
    return "\n".join(lines), counts


def jobs(part: str, size: Size, seed: int) -> Iterator[Callable[[], Result]]:
    if part == "proofs":
        yield from (partial(proof, name) for name in PROOFS)
    elif part == "configs":
        for draw, count in (
            (random_config, size.configs),
            (random_basis_config, size.basis_configs),
        ):
            yield from (partial(configuration, draw, number, seed) for number in range(count))
    elif part == "frames":
        for name, count in size.frames.items():
            for job, done in enumerate(range(0, count, JOB_FRAMES)):
                yield partial(frames, name, min(count - done, JOB_FRAMES), 1000 * seed + job + 1)
    elif part == "blocks":
        yield from (partial(block_mutants, *each, seed) for each in size.block_mutants.items())
    else:
        yield from (partial(mutants, name, count, seed) for name, count in size.mutants.items())


def attempt(job: Callable[[], Result]) -> Result:
    """A crash on some configuration is a finding like any other, and must not hide the rest."""
    try:
        return job()
    except MissingToolError:
        raise
    except Exception:
        return f"{job} crashed:\n{traceback.format_exc()}", Counter(failed=1)


def summary(part: str, total: Counter[str], size: Size) -> tuple[str, bool]:
    text, passed = _listed(total), not total["failed"]
    if part in ("mutants", "blocks"):
        least = size.least_caught if part == "mutants" else size.least_caught_in_blocks
        share = total["caught"] / max(total["caught"] + total["survivors"], 1)
        text, passed = f"{text}; {share:.1%} caught", passed and share >= least
    return f"{'PASS' if passed else 'FAIL'} {part}: {text}", passed


def _listed(counts: Counter[str]) -> str:
    return ", ".join(f"{count:,} {kind}" for kind, count in counts.items())


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"{', '.join(PARTS)}; default all")
    parser.add_argument("--slice", action="store_true", help="every proof and a little of the rest")
    parser.add_argument("--seed", type=int, default=0, help="for other draws")
    parser.add_argument("--workers", type=int, help="processes; default one for each core")
    args = parser.parse_args()
    if set(args.parts) - set(PARTS) or args.seed < 0:
        parser.error(f"the parts are {', '.join(PARTS)}, and a seed is 0 or more")
    pool, size = get_reusable_executor(args.workers), SLICE if args.slice else FULL
    parts = args.parts or PARTS
    running = {
        part: [pool.submit(attempt, job) for job in jobs(part, size, args.seed)] for part in parts
    }
    verdicts = []
    try:
        for part, futures in running.items():
            total: Counter[str] = Counter()
            for text, counts in (future.result() for future in futures):
                print(text, flush=True)
                total += counts
            verdicts.append(summary(part, total, size))
    except MissingToolError as error:
        print(f"signoff: error: {error}", file=sys.stderr)
        return 2
    finally:
        pool.shutdown(kill_workers=len(verdicts) < len(running))
    print(*(text for text, _ in verdicts), sep="\n")
    return 0 if all(passed for _, passed in verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())
