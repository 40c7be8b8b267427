import pytest
from amaranth import Module, Signal

from sagesync.hdl.lib.block import delay, taps


def test_a_delay_is_named_for_its_value_and_its_stage(drive):
    m, valid = Module(), Signal(name="valid")
    line = [*taps(m, valid, 1), delay(m, ~valid, 2, "idle")]
    line.append(delay(m, line[1], 2))
    assert [each.name for each in line] == ["valid", "valid_d1", "idle_d2", "valid_d3"]
    assert drive(m, 5, [(valid, 0, [1, 0])], line[-1:]) == [[0, 0, 0, 1, 0]]


def test_an_expression_is_not_delayed_without_a_name(drive):
    m = Module()
    with pytest.raises(ValueError, match="need a name"):
        delay(m, ~Signal())
    drive(m, 0, [], [])
