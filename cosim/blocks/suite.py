"""The cocotb test that plays the job which `verify --block` left on disk."""

from typing import Any

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import FallingEdge

from ..tb.agents import PERIOD_NS
from ..tb.jobs import finish_job, start_job
from .bench import BlockBench
from .design import GIVEN, SEEN


@cocotb.test()
async def block(dut: Any) -> None:
    job = start_job()
    given, seen, edge = getattr(dut, GIVEN), getattr(dut, SEEN), FallingEdge(dut.clk)

    async def tick(word: int) -> str:
        given.value = word
        await edge
        return str(seen.value)

    Clock(dut.clk, PERIOD_NS, "ns", impl="gpi").start(start_high=True)
    await tick(0)
    finish_job(await BlockBench(job, tick).run())
