"""The bench's checks, on a divider in Python that can be given each fault."""

import asyncio
from functools import cache

import pytest

from sagesync import model
from sagesync.cosim import BlockVerification
from sagesync.cosim.blocks.bench import BlockBench, Job
from sagesync.cosim.blocks.design import documented_ports, own_block
from sagesync.model import fixed
from sagesync.model.arith.quantiser import wrap
from sagesync.vectors.blocks.stimulus import draw_vectors

PAPER = model.preset("paper-2x1")
BLOCK = fixed.block_ports(PAPER, "divider")
PINS = own_block("", BLOCK.top, documented_ports(BLOCK)).pins
vectors = cache(lambda: draw_vectors(BLOCK, frames=1, corner_frames=0))


def divider(fault):
    """Its latency is 3, or with the fault ``varies`` 3 or 4."""
    left, kept = -1, None

    async def tick(word):
        nonlocal left, kept
        given = {name: word >> pin.lsb & (1 << pin.width) - 1 for name, pin in PINS.inputs.items()}
        seen, left = 0, left - 1
        if left == 0 or (fault == "twice" and left == -1):
            used = given if fault == "unregistered" else kept
            s0 = wrap(used["s0_re"], 23), wrap(used["s0_im"], 23)
            gain, overflow = fixed.divide(PAPER, s0=s0, pilot_energy=used["pilot_energy"])
            re = gain.re + 100 * (fault == "biased")
            seen = (fault != "silent") | re % 2**18 << 1 | gain.im % 2**18 << 19 | overflow << 37
        if given["in_valid"]:
            left, kept = 3 + (fault == "varies" and given["s0_re"] % 2), given
        if given["rst"] and fault != "no reset":
            left = -1
        bits = f"{seen:038b}"
        return {"X word": "X" + bits[1:], "X strobe": bits[:-1] + "X"}.get(fault, bits)

    return tick


def failures(fault, **options):
    job = Job(block=BLOCK, pins=PINS, vectors=vectors(), chosen=range(8), timeout=20, **options)
    result = BlockVerification(name="", simulator="", statistical=False, seed=0, block="divider")
    result.add(job, *asyncio.run(BlockBench(job, divider(fault)).run()))
    assert result.passed == (not result.failures)
    return "\n".join(check.message for check in result.failures)


@pytest.mark.parametrize(
    ("fault", "options"),
    [
        (None, {"latency": 3}),
        ("varies", {}),
        ("unregistered", {"hold": True}),
        ("biased", {"tolerance": 100}),
    ],
)
def test_what_is_allowed_passes(fault, options):
    assert failures(fault, **options) == ""


@pytest.mark.parametrize(
    ("fault", "options", "message"),
    [
        ("varies", {"latency": 3}, "after 3 to 4 cycles, not 3"),
        ("unregistered", {}, "register them, or give --hold"),
        ("biased", {"tolerance": 99}, "8 of 8 vectors differ"),
        ("silent", {}, "hang at cycle"),
        ("twice", {"interval": 9}, "no result is due"),
        ("no reset", {}, "after a reset of one cycle, out_valid is high"),
        ("X word", {"tolerance": 5}, "overflow expected 0, actual X or Z"),
        ("X strobe", {}, "X or Z on out_valid"),
        (None, {"interval": 2}, "vectors differ"),
    ],
)
def test_each_fault_fails_with_its_cause(fault, options, message):
    assert message in failures(fault, **options)
