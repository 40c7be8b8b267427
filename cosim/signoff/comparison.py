"""A core's Verilog against its model, on the sequences of ``verify`` but without cocotb."""

from dataclasses import replace

from ...model.cores import AnyConfig
from ..sim.design import design_of
from ..sim.harness import Harness
from ..verify.regression import Regression
from ..verify.schedule import Schedule


def compare(config: AnyConfig, frames: int = 0, seed: int = 0) -> Regression:
    """Every case briefly, and then bulk rounds until there are ``frames``."""
    design = design_of(config, watch_states=frames > 0)
    # A brief run spends its time in the compiler.
    design = design if frames else replace(design, optimise="-O0")
    schedule = Schedule(config, seed=seed, states=design.states, cover=False)
    regression = Regression(design, schedule)
    with Harness(design, timeout=schedule.stimulus.timeout) as harness:
        regression.run_in(harness, frames)
    return regression
