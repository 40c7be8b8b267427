import numpy as np

from sagesync.hdl.sage.convergence import ConvergenceDetector
from sagesync.model.sage.fixed import convergence as model


def test_verdicts_on_sweeps_of_two_links(drive, config):
    block, plan, rng = (
        ConvergenceDetector(config),
        model.convergence_parameters(config),
        np.random.default_rng(1),
    )
    inputs, expected, before, start = [(block.clear, 0, [1, 0])], [], model.MOVED, 1
    for _ in range(80):
        weakest, most, guarded = model.MOVED, model.STILL, False
        size, energy = 1 << rng.integers(0, 7), int(2 ** rng.uniform(0, 30))
        for link in range(2):
            gain = rng.integers(-8000, 8000, 2) >> rng.integers(0, 8)
            *change, step = rng.integers(-size, size, 3)
            log_energy, log_spread = rng.integers(140, 160), rng.integers(-30, 10)
            jumped, floored = rng.random(2) < 0.1
            ports = {
                "first": link == 0, "jumped": jumped, "guarded": floored, "gain": gain,
                "old_gain": gain - change, "step": step, "log_energy": log_energy,
                "log_spread": log_spread, "energy": energy,
            }  # fmt: skip
            inputs += [(getattr(block, port), start, [value]) for port, value in ports.items()]
            inputs.append((block.start, start, [1, 0]))
            start += block.latency
            strength, moved = model.link_energies(
                *gain, *change, step, log_energy, log_spread, plan
            )
            weakest, guarded = min(weakest, strength), guarded or floored
            most = max(most, model.MOVED if jumped else moved)
        expected.append((start, (*model.stop_rule(energy, weakest, most, before, plan), guarded)))
        before = most
    outputs = [block.settled, block.converged, block.lost, block.any_guarded]
    got = list(zip(*drive(block, start + 1, inputs, outputs), strict=True))
    assert [(cycle, got[cycle]) for cycle, _ in expected] == expected
    assert len({verdict for _, verdict in expected}) >= 6
