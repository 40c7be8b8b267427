"""Run the papers' simulations, and set their figures and claims on one page."""

from collections import Counter
from collections.abc import Sequence
from contextlib import nullcontext

from ...model.errors import InputError
from ...model.util.settings import check_integer, suggestion
from ..report.content import Column, Figure, Item, Section, Table
from ..report.report import Report
from ..runner.jobs import MAX_FRAMES, MAX_SEED
from ..runner.runner import Runner
from . import bharathi, chiang, pham, salari, zarikoff
from .claims import Claim
from .measure import FULL_OVER_QUICK, MonteCarlo

_PAPERS = {
    "pham": pham.reproduce,
    "bharathi": bharathi.reproduce,
    "salari": salari.reproduce,
    "zarikoff": zarikoff.reproduce,
    "chiang": chiang.reproduce,
}
PAPERS = tuple(_PAPERS)
# With fewer frames the intervals themselves are too uncertain to decide a claim.
_LEAST_FRAMES = 100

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
    "given a numerical test, which is decided by 95% intervals over frames (±): the claim holds if "
    "they lie inside the test's limits, does not hold if one lies outside even when widened for "
    f"their number, and is otherwise undecided, as it is with under {_LEAST_FRAMES} frames. Ratios "
    "at one point have paired intervals; different points are taken as independent.\n\n"
    "A link is an outlier when its squared error is over 25 times that frame's own Cramér-Rao "
    "bound (CRB), and excess is the mean ratio of the others. Bars are intervals. A rate of zero "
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
        monte_carlo = MonteCarlo(running, seed, quick, frames)
        found = {name: _PAPERS[name](monte_carlo) for name in ([paper] if paper else PAPERS)}
    claims = [(name, claim) for name, each in found.items() for claim in each.claims]
    if frames is not None and frames < _LEAST_FRAMES:
        claims = [(name, claim._replace(holds=None)) for name, claim in claims]
    published = [(name, claim) for name, claim in claims if not claim.own]
    own = [(name, claim) for name, claim in claims if claim.own]
    items: list[Item] = [
        Section("Claims", _READING),
        _table("claims", "What the papers claim", published),
    ]
    if own:
        items.append(_table("targets", "What sagesync claims beyond them", own))
    for name, each in found.items():
        items.append(Section(each.title, each.setting))
        for number, title, panels, caption in each.figures:
            title = f"{name.capitalize()}, figure {number}: {title}"
            items.append(Figure(f"{name}-{number:02}", title, panels, caption))
    summary = [_summary(name, [c for of, c in published if of == name]) for name in found]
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
            "why_not": claim.why_not if claim.holds is False else "",
        }
        for paper, claim in claims
    ]
    return Table(name, title, _COLUMNS if any(r["why_not"] for r in rows) else _COLUMNS[:-1], rows)


def _summary(paper: str, claims: Sequence[Claim]) -> str:
    outcomes = [claim.holds for claim in claims]
    line = f"{paper.capitalize()}: {outcomes.count(True)} of {len(claims)} claims held"
    if None in outcomes:
        line += f", {outcomes.count(None)} undecided"
    if failed := [claim.figure for claim in claims if claim.holds is False]:
        figures = list(dict.fromkeys(", ".join(failed).split(", ")))
        line += f"; {len(failed)} did not, on figure{'s' * (len(figures) > 1)} {', '.join(figures)}"
    caveats = Counter(claim.caveat for claim in claims if claim.caveat)
    return line + "".join(f" ({count} {caveat})" for caveat, count in caveats.items()) + "."
