"""Run the papers' simulations, and set their figures and claims on one page."""

from collections.abc import Sequence
from contextlib import nullcontext

from ...model.errors import InputError
from ...model.util.settings import check_integer, suggestion
from ..report.content import Column, Section, Table
from ..report.report import Item, Report
from ..runner.jobs import MAX_FRAMES, MAX_SEED
from ..runner.runner import Runner
from . import bharathi, chiang, pham, salari, zarikoff
from .claims import Claim
from .measure import FULL_OVER_QUICK, Lab

_PAPERS = {
    "pham": pham.findings,
    "bharathi": bharathi.findings,
    "salari": salari.findings,
    "zarikoff": zarikoff.findings,
    "chiang": chiang.findings,
}
PAPERS = tuple(_PAPERS)

_COLUMNS = (
    Column("paper", "Paper"),
    Column("figure", "Figure"),
    Column("claim", "Claim"),
    Column("test", "Test"),
    Column("measured", "Measured here"),
    Column("verdict", "Verdict"),
    Column("why_not", "Why not"),
)
_READING = (
    "The claims come from the papers' text, put in other words. Their plots were not at hand, so "
    "the axes and any setting that the text leaves open are this project's. A claim in words is "
    "given a numerical test. One about the bound is undecided when it misses by less than its 95% "
    "interval; the others are decided on the measured means.\n\n"
    "A link is an outlier when its squared error is over 25 times that frame's own Cramér-Rao "
    "bound, and excess is the mean ratio of the others. Bars are 95% intervals. A rate of zero "
    "has no point on a log scale, and the dotted line among the outliers marks the 0.5% allowed."
)


def reproduce(
    paper: str | None = None,
    *,
    quick: bool = False,
    frames: int | None = None,
    seed: int = 0,
    runner: Runner | None = None,
) -> Report:
    """Simulate a paper's figures, and test the claims of its text.

    Args:
        paper: One of :data:`PAPERS`; by default all.
        quick: Use an eighth of the frames.
        frames: Use this many for every point, in place of each figure's own number.
        seed: Of every draw. A paper gets the same draws alone as with the others.
        runner: Where to run; by default on every core of this machine.

    Returns:
        A report with figures such as ``pham-01``, and the tables ``claims`` and ``targets``.
    """
    if paper is not None and paper not in PAPERS:
        raise InputError(f"there is no paper {paper!r}; {suggestion(paper, PAPERS)}")
    if frames is not None:
        check_integer("frames", frames, 2, MAX_FRAMES)
    check_integer("seed", seed, 0, MAX_SEED)
    with nullcontext(runner) if runner else Runner() as running:
        lab = Lab(running, seed, quick, frames)
        found = {name: _PAPERS[name](lab) for name in ([paper] if paper else PAPERS)}
    claims = [(name, claim) for name, each in found.items() for claim in each.claims]
    published = [each for each in claims if not each[1].own]
    own = [each for each in claims if each[1].own]
    items: list[Item] = [
        Section("Claims", _READING),
        _table("claims", "What the papers claim", published),
    ]
    if own:
        items.append(_table("targets", "What sagesync claims beyond them", own))
    for each in found.values():
        items += [Section(each.title, each.setting), *each.figures]
    summary = [_tally(name, [c for of, c in published if of == name]) for name in found]
    if quick and frames is None:
        summary.append(f"This quick run has 1/{FULL_OVER_QUICK} of the frames, so wide intervals.")
    return Report(
        kind="reproduce",
        title="The papers, reproduced",
        summary=summary,
        settings={
            "papers": list(found),
            "quick": quick,
            "frames": frames or "by figure",
            "seed": seed,
        },
        items=items,
    )


def _table(name: str, title: str, claims: Sequence[tuple[str, Claim]]) -> Table:
    rows = [
        {
            "paper": paper,
            "figure": claim.figure,
            "claim": claim.statement,
            "test": claim.test,
            "measured": claim.measured,
            "verdict": claim.verdict,
            "why_not": claim.why_not if claim.verdict == "does not hold" else "",
        }
        for paper, claim in claims
    ]
    return Table(name, title, _COLUMNS if any(r["why_not"] for r in rows) else _COLUMNS[:-1], rows)


def _tally(paper: str, claims: Sequence[Claim]) -> str:
    verdicts = [claim.verdict for claim in claims]
    line = f"{paper.capitalize()}: {verdicts.count('holds')} of {len(claims)} claims held"
    if undecided := verdicts.count("undecided"):
        line += f", {undecided} undecided"
    failed = [claim.figure for claim in claims if claim.verdict == "does not hold"]
    if not failed:
        return f"{line}."
    figures = list(dict.fromkeys(", ".join(failed).split(", ")))
    return (
        f"{line}; {len(failed)} did not, on figure{'s' * (len(figures) > 1)} {', '.join(figures)}."
    )
