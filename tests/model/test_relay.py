import numpy as np
import pytest

from sagesync import model
from sagesync.model import InputError, Status, relay

CONFIG = model.preset("relay-4")


def transmit(**options):
    settings = {"frames": 100, "symbols": 64, "snr_db": 200, "scenario": CONFIG.scenario, **options}
    return relay.transmit(CONFIG.pilots, rng=np.random.default_rng(8), **settings)


@pytest.mark.parametrize("method", ["px-sage", "px-ecm"])
def test_the_destination_recovers_noiseless_data(method):
    sent = transmit()
    decided, found = relay.decode(sent.samples, CONFIG.pilots, method=method, cfo_range=0.25)
    assert sent.forwarding.all()
    assert (decided == sent.data).all()
    np.testing.assert_allclose(found.cfo, sent.training.cfo, atol=1e-8)


def test_a_relay_that_decodes_wrongly_stays_silent():
    sent = transmit(snr_db=60, source_snr_db=12)
    assert 0.2 < sent.forwarding.mean() < 0.8
    assert ((sent.training.channel[:, 0] != 0) == sent.forwarding).all()
    decided, found = relay.decode(sent.samples, CONFIG.pilots, cfo_range=0.25)
    heard = sent.forwarding.any(axis=1)
    assert np.mean(decided[heard] != sent.data[heard]) < 1e-3
    np.testing.assert_allclose(found.channel, sent.training.channel, atol=0.01)
    assert np.mean((found.status[:, 0] & Status.NO_SIGNAL == 0) == sent.forwarding.all(1)) > 0.95


@pytest.mark.parametrize("key", ["frames", "symbols", "snr_db", "source_snr_db", "cfo_range"])
def test_bad_arguments_are_named(key):
    with pytest.raises(InputError, match=key):
        transmit(**{key: -1000})


def test_a_frame_without_data_is_refused():
    with pytest.raises(InputError, match="no data"):
        relay.decode(np.ones(64), CONFIG.pilots)
