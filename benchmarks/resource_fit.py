"""Estimated resources beside Yosys's, and the weights that would fit best.

``python benchmarks/resource_fit.py``; run it when a core changes, for study/wordlength/cost.py.
"""

import numpy as np

from sagesync.hdl import synthesize
from sagesync.model import Config, design_pilots, preset
from sagesync.study.wordlength.cost import LUTS_PER, census, estimate_resources
from sagesync.study.wordlength.moves import toward
from sagesync.vectors import load_config


def narrowed(config: Config, share: float) -> Config:
    return toward(config, lambda point: max(round(share * config.formats[point].width), 2))


def main() -> None:
    paper = preset("paper-2x1")
    designs = {
        "paper-2x1": paper,
        "paper-2x1, 70% of the bits": narrowed(paper, 0.7),
        "paper-2x1, 17 bits throughout": toward(paper, lambda _: 17),
        "relay-4": preset("relay-4"),
        "relay-4, 50% of the bits": narrowed(preset("relay-4"), 0.5),
        "QPSK 8x512": Config(pilots=design_pilots(8, 512)),
        "wifi": load_config("wifi"),
        "wifi-lite": load_config("wifi-lite"),
    }
    print("| Design | LUT4 | FF | DSP | BRAM |", "|---" * 5 + "|", sep="\n")
    counted = []
    for name, config in designs.items():
        counted.append(synthesize(config))
        pairs = zip(estimate_resources(config), counted[-1], strict=True)
        print(f"| {name} |", " | ".join(f"{a:,} / {b:,}" for a, b in pairs), "|", flush=True)
    counts = [census(config) for config in designs.values()]
    luts = np.array([each.lut4 for each in counted], float)
    # Adders and memories have known sizes; the rest is fitted by least relative error.
    known = [sum(LUTS_PER[k] * each[k] for k in LUTS_PER if k != "mux") for each in counts]
    muxes = [each["mux"] for each in counts] / luts
    weight = muxes @ (1 - known / luts) / (muxes @ muxes)
    kept = np.mean([real.ff / each["register"] for real, each in zip(counted, counts, strict=True)])
    print(f"Best fit: {weight:.2f} LUT4 a multiplexer bit; {kept:.2f} of register bits kept.")


if __name__ == "__main__":
    main()
