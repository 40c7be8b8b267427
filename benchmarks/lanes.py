"""Frames per cycle of four lanes against one, on the Verilated core with frames back to back."""

from sagesync.cosim.sage.adapter import SageEngine
from sagesync.cosim.sim.harness import own_harness
from sagesync.model import pack_iq, preset
from sagesync.model.iq import input_gain

FRAMES = 4000


def frames_per_cycle(lanes: int, snr_db: float) -> float:
    """Each antenna's frame counts as one. Every call sees the same frames."""
    config = preset("paper-2x1").replace(lanes=lanes)
    rows = config.draw(FRAMES, snr_db).samples[:, 0]
    words = pack_iq(rows * input_gain(rows)[:, None]).reshape(-1, lanes, config.length)
    harness = own_harness(config)
    core = SageEngine(config, harness)
    core.run(words[:1].swapaxes(1, 2))  # past the measuring of the pilots
    start = harness.cycle
    core.run(words.swapaxes(1, 2))
    return FRAMES / (harness.cycle - start)


if __name__ == "__main__":
    print("SNR, dB  cycles a frame: 1 lane  4 lanes  ratio")
    for snr_db in (0, 10, 20, 30, 40):
        one, four = frames_per_cycle(1, snr_db), frames_per_cycle(4, snr_db)
        print(f"{snr_db:7}  {1 / one:22.1f}  {1 / four:7.1f}  {four / one:5.2f}")
