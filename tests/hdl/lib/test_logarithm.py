from amaranth import Module, Signal, signed

from sagesync.hdl.lib.logarithm import logarithm, magnitude
from sagesync.model.arith import logarithm as model
from sagesync.model.arith.timing import LOGARITHM_LATENCY, MAGNITUDE_LATENCY


def test_logarithms(drive, words):
    m, word = Module(), Signal(37)
    values = [*range(40), *abs(words(37, 200))]
    (got,) = drive(m, 240 + LOGARITHM_LATENCY, [(word, 0, values)], [logarithm(m, "log", word)])
    assert got[LOGARITHM_LATENCY:] == [model.logarithm(value) for value in values]


def test_magnitudes(drive, words):
    m, re, im = Module(), Signal(signed(18)), Signal(signed(18))
    pairs = words(18, 200, 2)
    inputs = [(re, 0, pairs[:, 0]), (im, 0, pairs[:, 1])]
    (got,) = drive(m, 200 + MAGNITUDE_LATENCY, inputs, [magnitude(m, "size", re, im)])
    assert got[MAGNITUDE_LATENCY:] == [model.magnitude(*pair) for pair in pairs]
