import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sagesync.model.arith.cordic import cordic_program, rotate
from sagesync.model.arith.fast import cordic as fast

from .strategies import words


@given(words(22), words(22), words(20))
def test_it_turns_with_unit_gain(x, y, angle):
    re, im, _ = rotate(x, y, angle, 20, 15)
    exact = complex(x, y) * np.exp(2j * np.pi * angle / 2**20)
    assert abs(complex(re, im) - exact) < abs(exact) * 2**-13 + 16


@given(st.floats(-0.5, 0.5))
def test_it_measures_an_angle(turns):
    vector = 2**20 * np.exp(2j * np.pi * turns)
    size, _, angle = rotate(round(vector.real), round(vector.imag), 0, 20, 15, True)
    assert abs((angle / 2**20 - turns + 0.5) % 1 - 0.5) < 2**-15
    assert size == pytest.approx(2**20, rel=1e-4)


@given(words(22), words(22), words(24), st.integers(4, 19), st.booleans())
def test_the_fast_cordic_is_the_same(x, y, angle, iterations, vectoring):
    got = fast.rotate(x, y, angle, 20, cordic_program(iterations, 20), vectoring)
    assert got == rotate(x, y, angle, 20, iterations, vectoring)
