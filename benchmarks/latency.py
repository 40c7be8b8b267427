"""Worst-case latency of px-sage against the published update: ``python benchmarks/latency.py``."""

from sagesync import hdl, model
from sagesync.model import fixed

PAPER = model.preset("paper-2x1")


def excess_db(config: model.Config, frames: model.Frames) -> float:
    result = fixed.estimate(frames.samples, config)
    ratios = model.error_ratios(result, frames.cfo, frames.channel, frames.bound)
    return max(model.Score.of(each).excess_db for each in ratios)


def main() -> None:
    frames = PAPER.draw(100_000, 30)
    # One search is enough in this scenario, so the published update is charged for no more.
    published = model.Config.from_dict({"method": "sage-ecm", "search_sweeps": 1}, base=PAPER)
    limited = (published.replace(max_sweeps=sweeps) for sweeps in range(1, 100))
    shortest = next(config for config in limited if excess_db(config, frames) <= 0.3)
    for config in (PAPER, shortest):
        print(
            f"{config.method}: {config.max_sweeps} sweeps, excess {excess_db(config, frames):.2f} "
            f"dB, latency {hdl.worst_latency(config)}, interval {hdl.worst_interval(config)} cycles"
        )
    print(f"ratio {hdl.worst_latency(shortest) / hdl.worst_latency(PAPER):.2f}")
    print(f"tracking: latency {hdl.worst_latency(PAPER, True)} cycles")


if __name__ == "__main__":
    main()
