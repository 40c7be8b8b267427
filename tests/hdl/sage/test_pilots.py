import numpy as np
import pytest
from amaranth import Module

from sagesync.hdl.sage.core import loader_of
from sagesync.hdl.sage.pilots import PilotMemory, PilotMeter
from sagesync.model import PilotPacket
from sagesync.model.arith.fast.divider import divide
from sagesync.model.fixed import CoreModel
from sagesync.model.sage.fast.correlator import accumulate
from sagesync.model.sage.fixed.convergence import floor_shift


@pytest.mark.parametrize("beats", [25, 38, 70])
def test_a_packet_of_any_length_loads_as_in_the_model(drive, words, config, beats):
    m = Module()
    m.submodules.loader = loader = loader_of(config)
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


def test_what_is_kept_of_a_pilot(drive, config):
    config = config.replace(pilots=config.pilots * np.linspace(0.1, 1, 19) ** 3)
    block, model = PilotMeter(config), CoreModel(config)
    # The model's last product is that of its last pilot with itself.
    plan, link, product = model._parameters, model._state.links[1], model._state.product
    inputs = [(block.link, 0, [1])]
    for number, centre in enumerate([7, 0, link["centre"]]):
        sums, start = accumulate(product, centre, plan.correlator, None), 10 * number
        share, _ = divide(sums[2] >> plan.slope_boost, link["energy"], plan.gain)
        ports = {"s0": sums[0], "s2": sums[4], "share": share, "measuring_pass": number}
        inputs += [(getattr(block, port), start, [value]) for port, value in ports.items()]
        inputs += [(block.summed, start, [1, 0]), (block.store, start + 8, [1, 0])]
    names = ["energy", "centre", "log_energy", "log_spread"]
    traces = drive(block, 33, inputs, [*(getattr(block, n) for n in names), block.floor_shift])
    assert [trace[-1] for trace in traces] == [*link[names].item(), floor_shift(link["log_spread"])]
    power = np.abs(config.pilots[1]) ** 2
    centroid = round(power @ np.arange(19) / power.sum())
    assert link["centre"] == (centroid if config.expanded else -1)
