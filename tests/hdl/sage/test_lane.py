"""The lane as a whole is tested through the core, in ``tests/cosim``."""

from sagesync.hdl.sage.canceller import Canceller
from sagesync.hdl.sage.correlator import Correlator
from sagesync.model.sage.timing import PRODUCT_TIME


def test_the_declared_product_time_is_that_of_the_two_blocks_in_a_row():
    assert Canceller.latency + Correlator.product_time - Correlator.x_time == PRODUCT_TIME
