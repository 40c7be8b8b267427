"""Fault injection into one block: how many of its mutants its own vectors catch."""

import tempfile
from pathlib import Path

from ...hdl.blocks.wrappers import WrappedBlock
from ...hdl.verilog import TOP
from ...model.blocks.ports import block_ports
from ...model.cores import AnyConfig
from ...model.errors import CheckError
from ...vectors.blocks.stimulus import draw_vectors
from ..blocks.bench import Job
from ..blocks.design import documented_ports, own_block
from ..blocks.verification import play
from ..ports.wiring import DesignPort
from ..sim.simulator import Simulator
from .equivalence import EquivalenceChecker
from .injection import Injection
from .mutants import SELECT, Netlist
from .operation_proof import OperationChecker


def inject_block(config: AnyConfig, name: str, count: int, seed: int = 0) -> Injection:
    """Play what ``verify --block`` plays by default to each of ``count`` mutants of the block."""
    block = block_ports(config, name)
    netlist = Netlist(config, WrappedBlock(block))
    drawn, vectors = netlist.draw(count, seed), draw_vectors(block)
    ports = documented_ports(block) | {"mutant": DesignPort("input", SELECT.signals["data"])}
    design = own_block(netlist.verilog(drawn), TOP, ports)
    # The cases take turns, so that most mutants are caught within a few vectors.
    firsts = {case: vectors.cases.index(case) for case in set(vectors.cases)}
    chosen = sorted(range(len(vectors)), key=lambda k: k - firsts[vectors.cases[k]])
    job = Job(
        block=block, pins=design.pins, vectors=vectors, chosen=chosen, timeout=block.timeout,
        latency=block.latency, mutants=len(drawn), explain=False,
    )  # fmt: skip
    with tempfile.TemporaryDirectory(prefix="sagesync-") as scratch:
        control, *found = play(Simulator(design, "verilator", Path(scratch), optimise="-O1"), job)
    if not control.passed:
        raise CheckError(f"with no mutant switched on, {name} fails")
    caught = {mutant: each for mutant, each in zip(drawn, found, strict=True) if not each.passed}
    proofs = [EquivalenceChecker(netlist.module).is_equivalent]
    if not any(cell["type"] == "$mem_v2" for cell in netlist.module["cells"].values()):
        proofs.insert(0, OperationChecker(netlist.module, block).is_equivalent)
    equivalent = [m for m in drawn if m not in caught and any(proof(m) for proof in proofs)]
    return Injection(caught, equivalent, [m for m in drawn if m not in (*caught, *equivalent)])
