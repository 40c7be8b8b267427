"""Cycle-by-cycle simulation of one block, in Amaranth's own simulator."""

import numpy as np
import pytest
from amaranth import ClockDomain, Module
from amaranth.sim import Simulator

from sagesync.model import Config
from sagesync.model.arith.fast.simd import padded


def _drive(design, cycles, inputs, outputs):
    """Each output's value in every cycle.

    ``inputs`` are ``(signal, first cycle, values)``; a signal keeps its last value. Complex words
    are pairs.
    """
    top = Module()
    top.domains.sync = ClockDomain()
    top.submodules.design = design
    seen = [[] for _ in outputs]

    def get(ctx, signal):
        pair = hasattr(signal.shape(), "members") and "re" in signal.shape().members
        return (ctx.get(signal.re), ctx.get(signal.im)) if pair else ctx.get(signal)

    async def bench(ctx):
        for cycle in range(cycles):
            for signal, first, values in inputs:
                if 0 <= cycle - first < len(values):
                    value = np.asarray(values[cycle - first]).tolist()
                    pair = isinstance(value, list)
                    ctx.set(signal, {"re": value[0], "im": value[1]} if pair else value)
            for trace, signal in zip(seen, outputs, strict=True):
                trace.append(get(ctx, signal))
            await ctx.tick()

    simulator = Simulator(top)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()
    return seen


@pytest.fixture(scope="session")
def drive():
    return _drive


@pytest.fixture(scope="session")
def clocked():
    """``drive`` for ``(signal, values)`` pairs that all start at once, as an array."""

    def run(design, inputs, outputs):
        from_start = [(signal, 0, np.asarray(values, int)) for signal, values in inputs]
        return np.array(_drive(design, len(inputs[0][1]), from_start, outputs))

    return run


@pytest.fixture
def words():
    """Random signed words of every size, the extremes among them."""
    rng = np.random.default_rng(0)

    def draw(width, *shape):
        low = -(1 << (width - 1))
        drawn = rng.integers(low, -low, shape)
        drawn >>= rng.integers(0, width, shape) * rng.integers(0, 2)
        return np.where(rng.random(shape) < 0.1, rng.choice([low, -low - 1, 0], shape), drawn)

    return draw


@pytest.fixture(scope="session")
def vector():
    """``[samples, 2]`` words as the model holds them."""

    def lay_out(pairs):
        return np.pad(np.transpose(pairs), ((0, 0), (0, padded(len(pairs)) - len(pairs)))).copy()

    return lay_out


@pytest.fixture(scope="session", params=["px-sage", "sage-ecm"])
def config(request):
    """An odd length with wide pilots; the published variant also has other rules and widths."""
    pilots = np.exp(1j * np.random.default_rng(0).random((2, 19)) * 7)
    odd = {
        "product": {"width": 20, "rounding": "trunc"},
        "replica": {"width": 14, "overflow": "wrap"},
        "search": {"width": 12, "rounding": "half-up"},
        "step": {"rounding": "floor"},
    }
    overrides = odd if request.param == "sage-ecm" else {}
    return Config(pilots=pilots, cfo_range=0.2, method=request.param, overrides=overrides)
