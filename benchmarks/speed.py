"""Speed on one core, as ratios measured in one run: ``python benchmarks/speed.py``."""

import os
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from sagesync import model
from sagesync.cosim.sage.adapter import SageEngine
from sagesync.cosim.sim.design import own_design
from sagesync.cosim.sim.harness import own_harness
from sagesync.cosim.sim.simulator import Simulator
from sagesync.cosim.verify.sequencers import CocotbSequencer
from sagesync.model import fixed
from sagesync.model.iq import input_gain
from sagesync.model.sage.fixed.fxp_check import track
from sagesync.model.sage.reference import float_reference
from sagesync.vectors.sage.adapter import SageStimulus
from sagesync.vectors.sequence import StreamSequence

PAPER = model.preset("paper-2x1")


def cpu_seconds() -> float:
    """Of this process, and of the simulators that it has run."""
    return time.process_time() + os.times().children_user + os.times().children_system


def rates(*jobs: tuple[int, Callable[[], object]], rounds: int = 9) -> list[float]:
    """Each job's best frames a second of CPU time. They take turns, to share any disturbance."""
    best = [0.0] * len(jobs)
    for _ in range(rounds):
        for index, (frames, job) in enumerate(jobs):
            start = cpu_seconds()
            job()
            best[index] = max(best[index], frames / (cpu_seconds() - start))
    return best


def port_words(config: model.Config, frames: int) -> np.ndarray:
    rows = config.draw(frames, 30).samples[:, 0]
    return model.pack_iq(rows * input_gain(rows)[:, None])


def report(name: str, fast: float, other: str, slow: float) -> None:
    print(f"{name}: {fast:,.0f}/s, {fast / slow:,.1f} times {other} ({slow:,.0f}/s)")


def whole_model(name: str, config: model.Config, **reference: Any) -> None:
    """The fast model against NumPy, which has the same method and limits unless told otherwise."""
    frames, words = config.draw(20_000, 30), port_words(config, 20_000)
    core = fixed.CoreModel(config)

    def in_numpy() -> model.Estimate:
        if reference:
            return model.estimate(frames.samples[:4000], config.pilots, **reference)
        return float_reference(frames.samples[:4000], config)

    print(name)
    few = frames.cfo[:4000], frames.channel[:4000], model.Bound(*(b[:4000] for b in frames.bound))
    for who, got in (
        ("model", fixed.estimate(frames.samples[:4000], config)),
        ("NumPy", in_numpy()),
    ):
        excess = model.Score.of(model.error_ratios(got, *few)[0]).excess_db
        print(f"  {who}: excess {excess:.2f} dB at 30 dB, in {got.sweeps.mean():.1f} sweeps")
    from_words, from_samples, numpy = rates(
        (20_000, lambda: core.run(words)),
        (20_000, lambda: fixed.estimate(frames.samples, config)),
        (4000, in_numpy),
    )
    report("  from port words", from_words, "NumPy", numpy)
    report("  from float samples", from_samples, "NumPy", numpy)


def plain_model() -> None:
    words, plain, fast = port_words(PAPER, 20_000), fixed.PlainModel(PAPER), fixed.CoreModel(PAPER)
    fast_rate, plain_rate = rates(
        (20_000, lambda: fast.run(words)), (3, lambda: plain.run(words[:3]))
    )
    report("fast model", fast_rate, "the plain model", plain_rate)


def link_update() -> None:
    """A lone link tracked for one sweep is one update, with the frame's other work counted too."""
    scenario = model.Scenario(cfo=(0.01,), channel=(1,))
    config = PAPER.replace(pilots=PAPER.pilots[1:], tracking_sweeps=1, scenario=scenario)
    words, core = port_words(config, 50_000), fixed.CoreModel(config)
    offsets = core.run(words, track=True)["offset"][:, 0] / 2**32
    samples = model.unpack_iq(words[1:1001])
    assert np.array_equal(track(samples, offsets[:1000], config).offset, offsets[1:1001])
    compiled, fxpmath = rates(
        (50_000, lambda: core.run(words, track=True)),
        (1000, lambda: track(samples, offsets[:1000], config)),
        rounds=3,
    )
    report("link update", compiled, "vectorised fxpmath", fxpmath)


def rtl_engine() -> None:
    """The same Verilog, optimisation and frames, back to back. cocotb's start-up is taken off."""
    words, stimulus = port_words(PAPER, 2000), SageStimulus(PAPER)
    core = SageEngine(PAPER, own_harness(PAPER))
    sequence = StreamSequence(stimulus.streams, stimulus.predictor())
    sequence.reset()
    sequence.send("s_axis", stimulus.frames(words[:200]))
    sequence.drain()
    with tempfile.TemporaryDirectory() as folder:
        simulator = Simulator(own_design(PAPER), "verilator", Path(folder), optimise="-O1")
        runner = CocotbSequencer(simulator, stimulus, exact=True, timeout=stimulus.timeout)

        def in_cocotb(steps: int | None) -> None:
            assert runner.play([sequence.steps[:steps]])[0].passed

        bulk, cocotb, starts = rates(
            (2000, lambda: core.run(words)),
            (200, lambda: in_cocotb(None)),
            (1, lambda: in_cocotb(1)),
            rounds=2,
        )
    report("bulk RTL engine", bulk, "cocotb on Verilator", 200 / (200 / cocotb - 1 / starts))


if __name__ == "__main__":
    with threadpool_limits(1):
        whole_model("px-sage, like for like", PAPER)
        whole_model("sage-ecm, like for like", PAPER.from_dict({"method": "sage-ecm"}, base=PAPER))
        whole_model("px-sage against the published method", PAPER, method="sage-ecm", correlator=8)
        plain_model()
        link_update()
        rtl_engine()
