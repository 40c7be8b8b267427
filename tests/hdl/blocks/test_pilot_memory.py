import numpy as np
import pytest
from amaranth import Module

from sagesync.hdl.sage.pilots import PilotLoader, PilotMemory
from sagesync.model import PilotPacket
from sagesync.model.fixed import CoreModel


@pytest.mark.parametrize("beats", [25, 38, 70])
def test_a_packet_of_any_length_loads_as_in_the_model(drive, words, config, beats):
    m = Module()
    m.submodules.loader = loader = PilotLoader(config)
    m.submodules.memory = memory = PilotMemory(config)
    m.d.comb += [getattr(memory, p).eq(getattr(loader, p)) for p in ("store", "address", "word")]
    packet = PilotPacket(words(32, beats).astype(np.uint32))
    # Asked in cycle 5, a quiet loader is ready in cycle 7.
    inputs = [
        (loader.quiet, 0, [1]),
        (loader.i.valid, 5, [1] * (beats + 2) + [0]),
        (loader.i.payload.data, 7, packet.words),
        (loader.i.payload.last, 6 + beats, [1]),
        (memory.links[1], 0, [1]),
        *((start, 80, [1, 0]) for start in memory.starts),
    ]
    outputs = [*memory.pilots, loader.misframed, loader.measure]
    *pilots, misframed, measure = drive(m, 80 + memory.latency + 19, inputs, outputs)
    model = CoreModel(config)
    model.process(packet)
    expected = model._state.pilots[:, :, :19].swapaxes(1, 2)
    np.testing.assert_array_equal([pilot[-19:] for pilot in pilots], expected)
    assert (misframed[-1], sum(measure)) == (beats != 38, 2)
