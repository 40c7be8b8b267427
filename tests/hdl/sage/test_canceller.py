import numpy as np

from sagesync.hdl.sage.canceller import Canceller, PassInput
from sagesync.model.sage.fast import canceller as model
from sagesync.model.sage.fast.parameters import make_parameters


def test_a_load_and_then_three_exchanges(drive, words, vector, config):
    block, f, plan = Canceller(config), config.formats, make_parameters(config).canceller
    samples = words(f["sample"].width, 19, 2)
    inputs = [(block.start, 0, ([1] + [0] * 39) * 4), (block.sample, block.source_time, samples)]
    inputs += [
        (block.source, 0, [PassInput.SAMPLES] * 40 + [PassInput.RESIDUAL]),
        (block.cancel, 40, [1]),
    ]
    x, replicas = vector(0 * samples), [vector(0 * samples) for _ in range(2)]
    model.load_residual(vector(samples), plan.shifts.sample_shift, x, plan, None)
    expected = [(x[:, :19].T.copy(), None, False)]
    for number, quieter in ((1, 3), (2, 3), (3, 0)):
        start, taken, restored = 40 * number, 1 - number % 2, number % 2
        gain = words(f["gain"].width - quieter, 2) | (1 << (f["gain"].width - quieter - 2))
        pilot, phasor = (words(f[p].width - quieter // 2, 19, 2) for p in ("pilot", "phasor"))
        inputs += [
            (block.taken, start, [taken]),
            (block.restored, start, [restored]),
            (block.restore, start, [number > 1]),
            (block.gain, start, [gain]),
            (block.pilot, start + block.pilot_time, pilot),
            (block.phasor, start + block.phasor_time, phasor),
        ]
        over = model.replicate(*gain, vector(pilot), vector(phasor), replicas[taken], plan, None)
        energy = model.error_energy(x, replicas[taken], plan, None)
        over |= model.exchange(x, replicas[taken], replicas[restored], plan, None)
        expected.append((x[:, :19].T.copy(), energy, over != 0))
    got, energies, overflow = drive(block, 160, inputs, [block.x, block.energy, block.overflow])
    for start, (residual, energy, over) in zip(range(0, 160, 40), expected, strict=True):
        np.testing.assert_array_equal(got[start + block.latency :][:19], residual)
        assert energy in (None, energies[start + 18 + block.energy_time])
        assert any(overflow[start : start + 40]) == over
