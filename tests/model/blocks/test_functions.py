import pytest

from sagesync import model
from sagesync.model import InputError, fixed

PAPER = model.preset("paper-2x1")
PUBLISHED = model.Config.from_dict({"method": "sage-ecm"}, base=PAPER)
ONE = 1 << 15
SUMS = {"s0": (ONE, 0), "s1": (0, ONE // 4), "s2": (ONE, 0), "floor_shift": 3, "offset": 100}


def test_the_divider_rounds_ties_to_even_and_saturates():
    assert fixed.divide(PAPER, s0=(1, 3), pilot_energy=1 << 17) == (fixed.ComplexWord(0, 2), False)
    limits = fixed.ComplexWord(131071, -131072)
    assert fixed.divide(PAPER, s0=(2, -3), pilot_energy=0) == (limits, True)


def test_a_steady_frame_gives_the_sums_of_the_equation():
    frame = {"residual": [(ONE // 2, 0)] * 32, "pilot": [(1, 0)] * 32}
    sums = fixed.correlate(PAPER, **frame, phasor=[(0, 1 << 14)] * 32, centre=16)
    tau = [(n - 16) / 32 for n in range(32)]
    wanted = [len(tau), 4 * sum(tau), 25 / 4 * sum(t * t for t in tau)]
    assert [tuple(each) for each in sums[:3]] == [(0, -each * ONE / 2) for each in wanted]


def test_the_newton_step_is_the_slope_over_the_curvature():
    found = fixed.newton_update(PAPER, **SUMS)
    assert (found.step / 2**20, found.new_offset - found.step) == (1 / 4 / 128, 100)
    turned = fixed.newton_update(PUBLISHED, **SUMS, reference=(-ONE // 2, 0))
    assert turned.guarded and turned.step < 0 and not found.guarded


@pytest.mark.parametrize(
    ("function", "config", "operands", "message"),
    [
        ("divide", PAPER, {"s0": (1 << 22, 0), "pilot_energy": 1}, "s0 must be a whole number"),
        ("divide", PAPER, {"s0": (0.5, 0), "pilot_energy": 1}, "s0 must be a whole number"),
        ("divide", PAPER, {"s0": 1j, "pilot_energy": 1}, "s0 must be a pair"),
        ("divide", PAPER, {"s0": (0, 0), "pilot_energy": -1}, "pilot_energy must"),
        ("search_peak", PAPER, {"product": [(0, 0)], "offset": 0}, "a frame has 32"),
        ("newton_update", PAPER, SUMS | {"reference": (0, 0)}, "takes no reference"),
        ("newton_update", PUBLISHED, SUMS, "needs a reference"),
        ("nco", "paper-2x1", {"first_phase": 0, "frequency": 0}, "only the main core"),
    ],
)
def test_what_would_not_fit_the_ports_is_refused(function, config, operands, message):
    with pytest.raises(InputError, match=message):
        getattr(fixed, function)(config, **operands)
