"""Runs the user's own cocotb tests on a core."""

import tempfile
from collections.abc import Sequence
from pathlib import Path

from ...model.cores import AnyConfig
from ...model.errors import CheckError, InputError
from ...model.util.files import PathLike, make_folder
from ..ports.port_map import PortMap
from ..sim.design import DEFAULT_TOP, design_of
from ..sim.simulator import Simulator, choose_simulator
from ..sim.sources import Sources, as_sources


def run_cocotb(
    tests: PathLike,
    config: AnyConfig,
    *,
    sim: str = "verilator",
    rtl: Sources | Sequence[PathLike] = (),
    top: str = DEFAULT_TOP,
    ports: PortMap | None = None,
    waves: bool = False,
    out: PathLike | None = None,
) -> list[str]:
    """Run the cocotb tests in a Python file. Returns their names, or raises ``CheckError``.

    The other arguments are those of :func:`verify`. Each test's ``dut`` is a wrapper with the
    documented port names and an active-high reset. ``out`` gets the log, ``results.xml`` and waves.
    """
    sim = choose_simulator(sim, as_sources(rtl))
    file = Path(tests).absolute()
    if file.suffix != ".py" or not file.is_file():
        raise InputError(f"there is no Python file {tests}")
    if waves and out is None:
        raise InputError("waves need an output folder")
    design = design_of(config, rtl, top, ports)
    with tempfile.TemporaryDirectory(prefix="sagesync-") as scratch:
        simulator = Simulator(design, sim, make_folder(out or scratch), waves=waves)
        verdicts = simulator.run(file.stem, search=file.parent)
        if not verdicts:
            raise CheckError(f"no test of {file.name} ran to its end:\n{simulator.log_tail()}")
    if failures := [f"{name}: {cause}" for name, cause in verdicts.items() if cause]:
        raise CheckError("\n".join(failures))
    return list(verdicts)
