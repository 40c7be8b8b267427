"""From an accuracy budget to the cheapest formats that are confirmed to meet it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from ...model.cores import AnyConfig
from ...model.errors import CheckError
from .budget import Tallies, Use
from .descent import Descent, Price, Step, repair
from .evaluator import Evaluator, Verdict
from .moves import key_of, toward, widened
from .ranges import Seen, grow_ranges, observe, trim_ranges
from .sensitivity import Sensitivity, compare_roundings, sweep_points

_WIDER_BITS = 4
_WIDENINGS = 6
_FRONT_POINTS = 14
_RUINOUS = 10
# Up to this share of the budget a uniform width may yet pass a confirmation, and is tried.
_HOPEFUL = 1.5


class Confirmed(NamedTuple):
    config: AnyConfig
    tallies: Tallies


class Attempt(NamedTuple):
    """One confirmation of the search's winner."""

    config: AnyConfig
    worst: Use


@dataclass(frozen=True, kw_only=True)
class Findings:
    given: Confirmed
    chosen: Confirmed
    attempts: list[Attempt]
    uniform: Confirmed | None
    uniform_width: int | None
    uniform_steps: list[Step]
    front: list[tuple[Step, Tallies]]
    seen: Mapping[str, Seen]
    sensitivities: Mapping[str, Sensitivity]
    roundings: Mapping[str, Mapping[str, Verdict]]


def search(
    config: AnyConfig,
    judge: Evaluator,
    price: Price,
    *,
    snr_db: tuple[float, ...],
    headroom_db: float,
    floors: bool,
) -> Findings:
    """Run every stage. Raises :class:`CheckError` if no formats meet the budget."""
    judge.stage("ranges")
    _find_wide_core(judge, config, snr_db, headroom_db)
    judge.stage("each point alone")
    sensitivities = sweep_points(judge)
    judge.stage("searching")
    descent = Descent(judge, price, floors=floors)
    winner = descent.run({point: each.harmless for point, each in sensitivities.items()})
    judge.stage("uniform widths")
    uniforms = _uniform_steps(judge, price)

    judge.stage("confirming")
    stream = judge.fresh(snr_db)
    hopeful = [width for width, step in uniforms.items() if _hopeful(judge, step.verdict)]
    first = [winner.config, config, *(uniforms[width].config for width in hopeful[:2])]
    tallies, given, *ready = judge.measure(first, stream)
    uniform = uniform_width = None
    for width in hopeful:
        result = ready.pop(0) if ready else judge.measure([uniforms[width].config], stream)[0]
        # Held to loss and outliers alone, so that the saving is never overstated.
        if judge.budget.worst_use(result, health=False).share <= 1:
            uniform, uniform_width = Confirmed(uniforms[width].config, result), width
            break
    attempts = [Attempt(winner.config, judge.budget.worst_use(tallies))]
    while (last := attempts[-1]).worst.share > 1:
        if key_of(last.config) == key_of(judge.wide):
            raise _impossible(judge, tallies)
        wider = repair(judge, last.config, stream._replace(snr_db=(last.worst.snr_db,)))
        stream = judge.fresh(snr_db)
        (tallies,) = judge.measure([wider], stream)
        attempts.append(Attempt(wider, judge.budget.worst_use(tallies)))
    chosen = attempts[-1].config

    judge.stage("rounding and the front")
    front = _thinned(descent.path, winner)
    measured = judge.measure([step.config for step in front], judge.fresh(judge.search.snr_db, 2))
    return Findings(
        given=Confirmed(config, given),
        chosen=Confirmed(chosen, tallies),
        attempts=attempts,
        uniform=uniform,
        uniform_width=uniform_width,
        uniform_steps=list(uniforms.values()),
        front=list(zip(front, measured, strict=True)),
        seen=observe(judge, chosen, judge.fresh(snr_db, 1)),
        sensitivities=sensitivities,
        roundings=compare_roundings(judge, chosen),
    )


def _find_wide_core(
    judge: Evaluator, config: AnyConfig, snr_db: tuple[float, ...], headroom_db: float
) -> None:
    """Give the judge a core so wide that more bits would change nothing, with tight ranges."""
    wide = widened(config, _WIDER_BITS)
    for _ in range(_WIDENINGS):
        judge.compare_with(widened(wide, _WIDER_BITS))
        if judge.screen([wide])[0].strain < 0.02:
            break
        wide = judge.wide
    everywhere, stream = judge.search._replace(snr_db=snr_db), judge.fresh(judge.search.snr_db)
    judge.compare_with(wide)
    (floor,) = judge.measure([wide], stream)
    # Some points saturate by design, so ranges grow only if the loss calls for it.
    if (use := judge.budget.worst_use(floor, doubt=-1).share) > 0.25:
        grown = grow_ranges(judge, wide, everywhere, headroom_db)
        judge.compare_with(grown)
        (other,) = judge.measure([grown], stream)
        if judge.budget.worst_use(other, doubt=-1).share < use - 0.1:
            wide, floor = grown, other
    if judge.budget.worst_use(floor).share > 1:
        raise _impossible(judge, floor)
    judge.compare_with(wide, floor)
    judge.compare_with(trim_ranges(judge, everywhere, headroom_db), floor)


def _impossible(judge: Evaluator, tallies: Tallies) -> CheckError:
    budget = judge.budget
    use, cure = budget.worst_use(tallies, doubt=-1), (
        "Word length is not the limit: allow more, narrow the SNR range, or change the sweep "
        "limits, the tolerance or the input level"
    )  # fmt: skip
    verdict = "no formats meet"
    if use.share <= 1:
        use, verdict = budget.worst_use(tallies), "no formats can be shown to meet"
        cure = "Allow more, or narrow that interval with more frames"
    return CheckError(
        f"{verdict} a budget of {budget.loss_db:g} dB: even with words so wide that more bits "
        f"change nothing, at {use.snr_db:g} dB SNR {use.text}. {cure}."
    )


def _hopeful(judge: Evaluator, verdict: Verdict) -> bool:
    return judge.budget.worst_use(verdict.tallies, doubt=-1, health=False).share <= _HOPEFUL


def _uniform_steps(judge: Evaluator, price: Price) -> dict[int, Step]:
    """One width for all points, in the same ranges: from far too narrow to the widest."""

    def step(width: int) -> Step:
        config = toward(judge.wide, lambda _: width)
        return Step(config, price([config])[0], judge.screen([config])[0])

    widest = max(each.width for each in judge.wide.formats.values())
    steps: dict[int, Step] = {}
    for width in range(widest, 1, -1):
        steps[width] = step(width)
        if steps[width].verdict.loss_db > _RUINOUS * judge.budget.loss_db:
            break
    return dict(sorted(steps.items()))


def _thinned(path: list[Step], winner: Step) -> list[Step]:
    """A few steps, spread over the path, that no cheaper step beats."""
    front: list[Step] = []
    for step in reversed(path):
        if not front or step.verdict.loss_db < front[-1].verdict.loss_db or step is winner:
            front.append(step)
    stride = -(-len(front) // _FRONT_POINTS)
    return [step for index, step in enumerate(front) if index % stride == 0 or step is winner]
