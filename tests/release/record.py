"""Record a release's public surface in tests/stored/RELEASE, for the tests here to hold.

Run it once, from this tree's root, with a Python that has the release installed:

    python -m tests.release.record RELEASE [PART ...]

A record is never written again, so a part that exists is refused.
"""

import json
import sys
import tempfile
import textwrap
from pathlib import Path

from sagesync.vectors import CONFIG_PRESETS

from . import flags, library, presets

STORED = Path(__file__).parents[1] / "stored"
_LINE = 100

PARTS = {
    "library": lambda _: {name: library.describe_module(name) for name in library.public_modules()},
    "flags": lambda _: {name: flags.describe_command(name) for name in flags.command_names()},
    "presets": lambda folder: {n: presets.describe_preset(n, folder) for n in CONFIG_PRESETS},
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
    for part in parts or PARTS:
        path = STORED / release / f"{part}.json"
        if path.exists():
            sys.exit(f"{path} exists, and a record is never written again")
        with tempfile.TemporaryDirectory() as folder:
            path.write_text(_json(PARTS[part](Path(folder))) + "\n")


if __name__ == "__main__":
    record(*sys.argv[1:]) if sys.argv[1:] else sys.exit(__doc__)
