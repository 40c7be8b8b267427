"""A block's vector set: two ``$readmemh`` files, a manifest and a plain testbench."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from ...model.arith.quantiser import wrap
from ...model.blocks.ports import Operand, block_ports
from ...model.cores import AnyConfig
from ...model.util.files import PathLike, make_folder, write_atomic
from ..generator import manifest_json, render_testbench
from ..vector_set import open_manifest, read_hex
from .stimulus import CORNER_FRAMES, BlockVectors, default_frames, draw_vectors

FORMAT = "sagesync-block-vectors"
VERSION = 1


def write_block_vectors(
    config: AnyConfig,
    block: str,
    folder: PathLike,
    *,
    frames: int | None = None,
    snr_db: float = 20.0,
    corner_frames: int = CORNER_FRAMES,
    seed: int = 0,
) -> dict[str, Path]:
    """Write a block's set. Returns its ``manifest``, ``stimulus``, ``expected`` and ``bench``.

    The set opens with the block's operations in ``frames`` of the configuration's scenario: by
    default 16, or fewer of long pilots. Each corner case follows, for about ``corner_frames``
    thousand cycles; 0 leaves them out.
    """
    ports = block_ports(config, block)
    frames = default_frames(ports) if frames is None else frames
    settings = {"frames": frames, "snr_db": snr_db, "corner_frames": corner_frames, "seed": seed}
    folder = make_folder(folder)
    vectors = draw_vectors(ports, **settings)
    ends = {"manifest": ".json", "stimulus": "_in.hex", "expected": "_out.hex", "bench": "_tb.v"}
    paths = {role: folder / f"{ports.top}{end}" for role, end in ends.items()}
    manifest = {
        "format": FORMAT,
        "version": VERSION,
        "block": block,
        "top": ports.top,
        "settings": settings,
        "vectors": len(vectors),
        "latency": ports.latency,
        "hardware_digest": config.hardware_digest,
        "stimulus": _describe(paths["stimulus"], ports.inputs, ports.beats_in),
        "expected": _describe(paths["expected"], ports.outputs, ports.beats_out),
        "cases": [{"name": name, "vectors": len([*run])} for name, run in groupby(vectors.cases)],
        "config": config.to_dict(),
    }
    # The manifest goes first and comes last, so that it never describes other files than these.
    paths["manifest"].unlink(missing_ok=True)
    write_atomic(paths["stimulus"], _hex_lines(ports.inputs, vectors.inputs))
    write_atomic(paths["expected"], _hex_lines(ports.outputs, vectors.expected))
    write_atomic(paths["bench"], render_testbench("block_tb.v", manifest, ports=ports))
    write_atomic(paths["manifest"], manifest_json(manifest) + "\n")
    return paths


def read_block_vectors(manifest: PathLike) -> BlockVectors:
    """The vectors that a block's manifest describes."""
    with open_manifest(Path(manifest), FORMAT, VERSION) as found:
        folder, count = Path(manifest).parent, found["vectors"]
        inputs, expected = (_read(folder, found[side], count) for side in ("stimulus", "expected"))
        cases = [case["name"] for case in found["cases"] for _ in range(case["vectors"])]
        return BlockVectors(inputs, expected, tuple(cases))


def _digits(port: Operand) -> int:
    return -(-port.width // 4)


def _describe(file: Path, ports: Sequence[Operand], beats: int) -> dict[str, Any]:
    """A line holds one beat: each port in whole hexadecimal digits, in order, joined by ``_``."""
    entries, width = [], 4 * sum(map(_digits, ports))
    lsb = width
    for port in ports:
        lsb -= 4 * _digits(port)
        keys = ("name", "width", "fraction", "signed")
        entries.append({**{key: getattr(port, key) for key in keys}, "lsb": lsb})
    return {"file": file.name, "beats": beats, "width": width, "ports": entries}


def _hex_lines(ports: Sequence[Operand], words: Mapping[str, np.ndarray]) -> str:
    line = "_".join(f"{{:0{_digits(port)}x}}" for port in ports) + "\n"
    columns = [(words[port.name].ravel() & ((1 << port.width) - 1)).tolist() for port in ports]
    return "".join(line.format(*row) for row in zip(*columns, strict=True))


def _read(folder: Path, entry: Mapping[str, Any], count: int) -> dict[str, np.ndarray]:
    columns = read_hex(folder / entry["file"], count * entry["beats"], len(entry["ports"]))
    return {
        port["name"]: np.array(
            [wrap(word, port["width"]) for word in column] if port["signed"] else column, np.int64
        ).reshape(count, -1)
        for port, column in zip(entry["ports"], columns, strict=True)
    }
