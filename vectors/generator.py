"""Seeded stimulus and the model's answers, written as a vector set."""

import json
import zlib
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from ..model.axis import Stream
from ..model.cores import AnyConfig
from ..model.util.files import PathLike, make_folder
from ..model.util.progress import progress_bar
from ..model.util.settings import check_integer, check_number
from .adapter import Stimulus, stimulus_of
from .sequence import Offer, StreamSequence
from .set_writer import SCRIPT, SetWriter, file_of
from .vector_set import FORMAT, OPERATIONS, VERSION, VectorSet, read_vectors

TESTBENCH = "sagesync_tb.v"
_TRIAL = "scenario"
# The scenario is drawn in parts of about so many input words times links, and at least 64 frames.
_PART_SIZE, _LEAST_PART = 1 << 19, 64


def write_vectors(
    config: AnyConfig,
    folder: PathLike,
    *,
    frames: int = 16,
    snr_db: float = 20.0,
    corner_frames: int = 6,
    seed: int = 0,
    max_cycles: int | None = None,
) -> VectorSet:
    """Write ``$readmemh`` files, a manifest and a self-checking testbench for any core.

    The set opens with ``frames`` of the configuration's scenario, whose truth and bounds are in
    the manifest. Each directed case follows with about ``corner_frames``; 0 leaves them out.
    ``max_cycles`` cuts both numbers, and then the last cases, to play in about so many cycles.
    """
    write_vector_files(
        config, folder, frames=frames, snr_db=snr_db, corner_frames=corner_frames, seed=seed,
        max_cycles=max_cycles,
    )  # fmt: skip
    return read_vectors(folder)


def write_vector_files(
    config: AnyConfig,
    folder: PathLike,
    *,
    frames: int,
    snr_db: float,
    corner_frames: int,
    seed: int,
    max_cycles: int | None,
) -> dict[str, Any]:
    """:func:`write_vectors` in bounded memory. Returns only the manifest, less its truth."""
    check_integer("frames", frames, 1, 1_000_000)
    check_integer("corner frames", corner_frames, 0, 100_000)
    check_integer("the seed", seed, 0, (1 << 63) - 1)
    check_number("the SNR", snr_db, -50, 150)
    folder, stimulus = make_folder(folder), stimulus_of(config)
    corners, most = corner_cases(stimulus) if corner_frames else [], np.inf
    if max_cycles is not None:
        most = check_integer("max_cycles", max_cycles, 1, 1 << 62) / stimulus.frame_cycles
        share = min(most / (frames + corner_frames * len(corners)), 1)
        frames, corner_frames = (max(int(n * share), min(n, 1)) for n in (frames, corner_frames))
        most = most if share < 1 else np.inf
    sequence, cases = StreamSequence(stimulus.streams, stimulus.predictor()), []
    with ExitStack() as files:
        writer = SetWriter(stimulus, folder, files)
        bar = files.enter_context(progress_bar(frames + corner_frames * len(corners), "vectors"))

        def flush() -> None:
            sequence.drain()
            writer.add(sequence.steps)
            sequence.steps.clear()
            bar.update(min(writer.frames, bar.total) - bar.n)

        for name in (_TRIAL, *corners):
            if writer.frames >= most and cases:
                break
            cases.append(
                {"name": name, "first_frame": writer.frames, "first_beats": {**writer.beats}}
            )
            sequence.reset()
            rng = _generator(seed, name)
            if name == _TRIAL:
                for count in _parts(stimulus, frames):
                    trial = stimulus.trial(count, snr_db, rng)
                    trial.send(sequence)
                    writer.add_truth(trial.truth())
                    flush()
            else:
                stimulus.cases[name](sequence, rng, corner_frames)
                flush()
        writer.operation("end")
        manifest = {
            "format": FORMAT,
            "version": VERSION,
            "settings": {
                "frames": frames, "snr_db": snr_db, "corner_frames": corner_frames, "seed": seed,
            },
            "frames": writer.frames,
            "hardware_digest": config.hardware_digest,
            "script": {"file": SCRIPT, "lines": writer.script_lines, "operations": OPERATIONS},
            "streams": [_describe(each, writer.beats[each.name]) for each in stimulus.streams],
            "cases": cases,
        }  # fmt: skip
        facts = {"timeout": stimulus.timeout, "results": stimulus.results}
        writer.open(TESTBENCH).write(render_testbench(TESTBENCH, manifest, **facts))
        rest = {"config": config.to_dict()}
        writer.write_manifest(lambda truth: manifest_json({**manifest, "truth": truth, **rest}))
    return manifest | rest


def corner_cases(stimulus: Stimulus) -> list[str]:
    """The cases of a whole set. Those for timing add nothing to a bench that measures no time."""
    return [name for name in stimulus.cases if name not in ("latency", "interval")]


def _generator(seed: int, case: str) -> np.random.Generator:
    return np.random.default_rng([seed, zlib.crc32(case.encode())])


def _parts(stimulus: Stimulus, frames: int) -> Iterator[int]:
    """The frames in each part of the scenario. One frame is drawn to learn their size."""
    part = _LEAST_PART
    if frames > part:
        sequence = StreamSequence(stimulus.streams, stimulus.predictor())
        trial = stimulus.trial(1, 20.0, np.random.default_rng(0))
        trial.send(sequence)
        words = sum(step.beats["data"].size for step in sequence.steps if isinstance(step, Offer))
        part = max(_PART_SIZE // (words * trial.truth()["offset"].size), part)
    return (min(part, frames - first) for first in range(0, frames, part))


def _describe(stream: Stream, beats: int) -> dict[str, Any]:
    signals, lsb = [], 0
    for name, width in stream.signals.items():
        signals.append({"name": name, "lsb": lsb, "width": width})
        lsb += width + -width % 4
    return {
        "name": stream.name,
        "direction": "in" if stream.is_input else "out",
        "file": file_of(stream),
        "beats": beats,
        "width": lsb,
        "signals": signals,
        "fields": [
            {key: value for key, value in field._asdict().items() if key != "meaning"}
            for field in stream.fields
        ],
    }


def manifest_json(value: Any, depth: int = 0) -> str:
    """JSON with tables spread over lines but arrays of numbers on one, for short diffs."""
    pad = " " * (depth + 1)
    if isinstance(value, Mapping) and any(isinstance(v, Mapping | list) for v in value.values()):
        rows = [
            f"{pad}{json.dumps(key)}: {manifest_json(each, depth + 1)}"
            for key, each in value.items()
        ]
        return "{\n" + ",\n".join(rows) + f"\n{pad[1:]}}}"
    if isinstance(value, list) and value and isinstance(value[0], Mapping):
        return (
            "[\n"
            + ",\n".join(pad + manifest_json(each, depth + 1) for each in value)
            + f"\n{pad[1:]}]"
        )
    return json.dumps(value, allow_nan=False)


def render_testbench(name: str, manifest: Mapping[str, Any], **facts: object) -> str:
    """The plain testbench of that name in ``templates/``, for this manifest's set."""
    import jinja2

    source = (Path(__file__).parent / "templates" / f"{name}.j2").read_text("utf-8")
    template = jinja2.Template(
        source, undefined=jinja2.StrictUndefined, trim_blocks=True, keep_trailing_newline=True
    )
    return template.render(manifest, **facts)
