"""Record a release's public surface in tests/stored/RELEASE, for the tests here to hold.

Run it once, from this tree's root, with a Python that has the release installed:

    python -m tests.release.record RELEASE [PART ...]

A record is never written again, so a part that exists is refused. All parts take some minutes,
since they include a bitstream's build.
"""

import json
import sys
import tempfile
import textwrap
from pathlib import Path

from sagesync.vectors import CONFIG_PRESETS

from . import board, commands, flags, library, presets, samples

STORED = Path(__file__).parents[1] / "stored"
_LINE = 100


def _each(describe, names):
    """A part that describes each name in an empty folder of its own."""

    def in_folder(name):
        with tempfile.TemporaryDirectory() as folder:
            return describe(name, Path(folder))

    return lambda: {name: in_folder(name) for name in names}


PARTS = {
    "library": lambda: {name: library.describe_module(name) for name in library.public_modules()},
    "flags": lambda: {name: flags.describe_command(name) for name in flags.command_names()},
    "presets": _each(presets.describe_preset, CONFIG_PRESETS),
    "configurations": _each(presets.describe_file, presets.FILES),
    "results": _each(library.describe_result, library.RESULTS),
    "commands": _each(commands.describe_run, commands.QUICK),
    "long-commands": _each(commands.describe_run, commands.LONG),
    "board": board.record_sessions,
}


def recorded(part):
    """``{name: {release: record}}`` of one part, over all releases."""
    records = {}
    for path in sorted(STORED.glob(f"*/{part}.json")):
        for name, record in json.loads(path.read_text()).items():
            records.setdefault(name, {})[path.parent.name] = record
    assert records, f"no release has a record of {part}"
    return records


def _json(value, indent="", taken=0):
    """JSON with as much on a line as fits."""
    text, inner = json.dumps(value), indent + " "
    if taken + len(text) < _LINE or not isinstance(value, dict | list):
        return text
    if isinstance(value, list):
        # Only the spaces between items may become line breaks.
        items = ", ".join(json.dumps(each).replace(" ", "\0") for each in value)
        lines = textwrap.wrap(
            items, _LINE - len(inner), break_long_words=False, break_on_hyphens=False
        )
        return "\n".join(["[", *(inner + each for each in lines), f"{indent}]"]).replace("\0", " ")
    heads = {key: f"{inner}{json.dumps(key)}: " for key in value}
    rows = [head + _json(value[key], inner, len(head)) for key, head in heads.items()]
    return "{\n" + ",\n".join(rows) + f"\n{indent}}}"


def record(release, *parts):
    (STORED / release).mkdir(exist_ok=True)
    for part in parts or (*PARTS, "samples"):
        path = STORED / release / (part if part == "samples" else f"{part}.json")
        if path.exists():
            sys.exit(f"{path} exists, and a record is never written again")
        if part == "samples":
            samples.write_samples(path)
        else:
            path.write_text(_json(PARTS[part]()) + "\n")


if __name__ == "__main__":
    record(*sys.argv[1:]) if sys.argv[1:] else sys.exit(__doc__)
