import pytest

from sagesync.cosim.signoff.block_injection import inject_block
from sagesync.cosim.signoff.mutants import Mutant, Netlist
from sagesync.cosim.signoff.operation_proof import OperationChecker
from sagesync.hdl.blocks.wrappers import WrappedBlock
from sagesync.model import preset
from sagesync.model.fixed import block_ports

PAPER = preset("paper-2x1")
DIVIDER = block_ports(PAPER, "divider")
pytestmark = pytest.mark.long


@pytest.fixture(scope="module")
def module():
    return Netlist(PAPER, WrappedBlock(DIVIDER)).module


def test_the_vectors_catch_mutants_and_none_of_those_is_called_equivalent(module):
    found = inject_block(PAPER, "divider", 60)
    assert len(found.caught) >= 50 and len(found.survivors) <= 3
    assert not any(map(OperationChecker(module, DIVIDER).is_equivalent, found.caught))


@pytest.mark.parametrize(
    ("register", "mode", "equivalent"),
    [
        # It toggles while it is held, and is read after an even number of cycles.
        ("outside", "inv", True),
        ("outside", "const0", False),
        ("divisor", "inv", False),
        ("rounds_left", "inv", False),
    ],
)
def test_only_a_fault_that_no_operation_shows_is_proved_equivalent(
    module, register, mode, equivalent
):
    bit = module["netnames"][f"core.divide.divider_re.{register}"]["bits"][0]
    held = {name: cell["connections"].get("Q", []) for name, cell in module["cells"].items()}
    (mutant,) = (Mutant(mode, n, "Q", bits.index(bit)) for n, bits in held.items() if bit in bits)
    assert OperationChecker(module, DIVIDER).is_equivalent(mutant) == equivalent
