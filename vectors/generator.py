"""Seeded stimulus and the model's answers, written as a vector set."""

import json
import zlib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..model.axis import Stream
from ..model.cores import AnyConfig
from ..model.util.files import PathLike, make_folder, write_atomic
from ..model.util.settings import check_integer, check_number
from .adapter import Stimulus, stimulus_of
from .sequence import Expect, Idle, Offer, Reset, Step, StreamSequence, Wait
from .vector_set import FORMAT, MANIFEST, OPERATIONS, VERSION, VectorSet, hex_lines, read_vectors

TESTBENCH = "sagesync_tb.v"
_SCRIPT = "script.hex"
_TRIAL = "scenario"


def write_vectors(
    config: AnyConfig,
    folder: PathLike,
    *,
    frames: int = 16,
    snr_db: float = 20.0,
    corner_frames: int = 6,
    seed: int = 0,
) -> VectorSet:
    """Write ``$readmemh`` files, a manifest and a self-checking testbench for either core.

    The set opens with ``frames`` of the configuration's scenario, whose truth and bounds are in
    the manifest. Each directed case follows with about ``corner_frames``; 0 leaves them out.
    """
    check_integer("frames", frames, 1, 1_000_000)
    check_integer("corner frames", corner_frames, 0, 100_000)
    check_integer("the seed", seed, 0, (1 << 63) - 1)
    check_number("the SNR", snr_db, -50, 150)
    folder, stimulus = make_folder(folder), stimulus_of(config)
    sequence, starts = StreamSequence(stimulus.streams, stimulus.predictor()), {}
    trial = stimulus.trial(frames, snr_db, _generator(seed, _TRIAL))
    # The timing cases add nothing to a testbench that measures no time.
    corners = [name for name in stimulus.cases if name not in ("latency", "interval")]
    for name in [_TRIAL, *(corners if corner_frames else ())]:
        starts[name] = len(sequence.steps)
        sequence.reset()
        if name == _TRIAL:
            trial.send(sequence)
        else:
            stimulus.cases[name](sequence, _generator(seed, name), corner_frames)
        sequence.drain()

    beats = {stream.name: _beats(stream, sequence.steps) for stream in stimulus.streams}
    operations = [*_operations(sequence.steps, list(beats)), f"{OPERATIONS['end']:x}_0_{0:08x}"]
    manifest = {
        "format": FORMAT,
        "version": VERSION,
        "settings": {
            "frames": frames, "snr_db": snr_db, "corner_frames": corner_frames, "seed": seed,
        },
        "frames": int(stimulus.results.ends(beats[stimulus.results.name]).sum()),
        "hardware_digest": config.hardware_digest,
        "script": {"file": _SCRIPT, "lines": len(operations), "operations": OPERATIONS},
        "streams": [_describe(stream, len(beats[stream.name])) for stream in stimulus.streams],
        "cases": [_case(name, stimulus, sequence.steps[:start]) for name, start in starts.items()],
        "truth": {key: _rounded(values) for key, values in trial.truth().items()},
        "config": config.to_dict(),
    }  # fmt: skip
    # The manifest goes first and comes last, so that it never describes other files than these.
    (folder / MANIFEST).unlink(missing_ok=True)
    for stream, entry in zip(stimulus.streams, manifest["streams"], strict=True):
        write_atomic(folder / entry["file"], hex_lines(stream, beats[stream.name]))
    write_atomic(folder / _SCRIPT, "".join(f"{line}\n" for line in operations))
    bench = render_testbench(TESTBENCH, manifest, timeout=stimulus.timeout)
    write_atomic(folder / TESTBENCH, bench)
    write_atomic(folder / MANIFEST, manifest_json(manifest) + "\n")
    return read_vectors(folder)


def _generator(seed: int, case: str) -> np.random.Generator:
    return np.random.default_rng([seed, zlib.crc32(case.encode())])


def _beats(stream: Stream, steps: Sequence[Step]) -> np.ndarray:
    parts = [s.beats for s in steps if isinstance(s, Offer | Expect) and s.stream == stream.name]
    return np.concatenate([np.zeros(0, stream.dtype), *parts])


def _operations(steps: Sequence[Step], streams: list[str]) -> Iterator[str]:
    for step in steps:
        match step:
            case Offer(stream, beats) | Expect(stream, beats):
                name, index, count = "queue", streams.index(stream), len(beats)
            case Wait(stream, count):
                name, index = "wait", streams.index(stream)
            case Idle(count) | Reset(count):
                name, index = type(step).__name__.lower(), 0
            case _:
                continue
        yield f"{OPERATIONS[name]:x}_{index:x}_{count:08x}"


def _describe(stream: Stream, beats: int) -> dict[str, Any]:
    signals, lsb = [], 0
    for name, width in stream.signals.items():
        signals.append({"name": name, "lsb": lsb, "width": width})
        lsb += width + -width % 4
    return {
        "name": stream.name,
        "direction": "in" if stream.is_input else "out",
        "file": f"{'stimulus' if stream.is_input else 'expected'}_{stream.name}.hex",
        "beats": beats,
        "width": lsb,
        "signals": signals,
        "fields": [
            {key: value for key, value in field._asdict().items() if key != "meaning"}
            for field in stream.fields
        ],
    }


def _case(name: str, stimulus: Stimulus, before: Sequence[Step]) -> dict[str, Any]:
    return {
        "name": name,
        "first_frame": int(stimulus.results.ends(_beats(stimulus.results, before)).sum()),
        "first_beats": {stream.name: len(_beats(stream, before)) for stream in stimulus.streams},
    }


def _rounded(values: Any) -> Any:
    """Nested lists of ten significant digits, above the last bits in which platforms differ."""
    if np.ndim(values):
        return [_rounded(each) for each in values]
    return float(f"{values:.10g}") if np.isfinite(values) else None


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
