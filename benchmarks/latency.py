"""Worst-case latency against transmitters, length and range: the table in docs/core.md.

Each shape is tuned twice, with px-sage and with the published update, to the same accuracy.
"""

import numpy as np

from sagesync import hdl, model, study
from sagesync.model.pilots import qpsk_pilots

SHAPES = (
    (2, 32, 0.1),
    (4, 64, 0.02),
    (1, 139, 0.0053),
    (3, 139, 0.0053),
    (3, 139, 0.1),
    (2, 512, 0.002),
)
LINKS = 1536
HEADER = (
    "| Transmitters | Samples | Range | Default schedule | Tuned | Search | Sweeps | Tracked "
    "| Published update, tuned | Sweeps |\n|--:|--:|--:|--:|--:|---|---|--:|--:|---|"
)


def tuned(config: model.Config, runner: study.Runner) -> model.Config:
    frames = LINKS // config.transmitters
    # The two methods have different stop rules, so only their errors are compared.
    return study.tune(config, snr_db=30, max_unconverged=1, frames=frames, runner=runner).config


def row(transmitters: int, length: int, cfo_range: float, runner: study.Runner) -> str:
    pilots = qpsk_pilots(np.random.default_rng(0).integers(4, size=(transmitters, length)))
    pilots = model.preset("fast-2x1").pilots if pilots.shape == (2, 32) else pilots
    config = model.Config(pilots=pilots, cfo_range=cfo_range)
    ours = tuned(config, runner)
    published = tuned(model.Config(pilots=pilots, cfo_range=cfo_range, method="sage-ecm"), runner)
    cells = (
        *(transmitters, length, f"±{cfo_range:g}"),
        *(f"{hdl.worst_latency(each):,}" for each in (config, ours)),
        f"{ours.search}, blocks of {ours.search_block}{', overlap' * ours.overlap}",
        f"{ours.search_sweeps}, {ours.max_sweeps}",
        f"{hdl.worst_latency(ours, tracking=True):,}",
        f"{hdl.worst_latency(published):,}",
        f"{published.search_sweeps}, {published.max_sweeps}",
    )
    return f"| {' | '.join(map(str, cells))} |"


if __name__ == "__main__":
    print(HEADER)
    with study.Runner(workers=1) as runner:
        for shape in SHAPES:
            print(row(*shape, runner), flush=True)
