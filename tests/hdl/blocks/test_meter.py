import numpy as np

from sagesync.hdl.sage.pilot_meter import PilotMeter
from sagesync.model.arith.fast.divider import divide
from sagesync.model.fixed import CoreModel
from sagesync.model.sage.fast.correlator import accumulate
from sagesync.model.sage.fixed.convergence import floor_shift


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
