"""What each preset promises: its TOML keys, points, ports, digest and output words."""

import dataclasses
import re
import tomllib
from pathlib import Path

from sagesync.hdl import core_verilog
from sagesync.vectors import load_config, save_config

from .words import output_words

_STORED = Path(__file__).parents[1] / "stored"
FILES = {
    **{name: (_STORED / name).read_text() for name in ("sage-v1.toml", "ofdm-v1.toml")},
    # These use the keys and short forms that are read but never written.
    "changed preset": 'preset = "paper-2x1"\nmethod = "sage-ecm"\nformats.sample.width = 12',
    "hadamard": 'transmitters = 3\nlength = 16\npilots = "hadamard"\ncfo_range = 0.05\nlanes = 2',
    "named preamble": 'core = "ofdm"\npreamble = "802.11a"\nmethod = "moose"\nantennas = 2',
    "repeated symbol": 'core = "ofdm"\npreamble = { period = 32, repetitions = 3 }',
}
"""Configurations that a user might have written, which leave most settings to be derived."""


def describe_file(name, folder):
    (folder / "config.toml").write_text(FILES[name])
    config = load_config(folder / "config.toml")
    return {"hardware_digest": config.hardware_digest, "words": output_words(config)}


def describe_preset(name, folder):
    config = load_config(name)
    table = tomllib.loads(save_config(config, folder / f"{name}.toml").read_text())
    formats = table.pop("formats")
    # A scenario's table leaves out the keys that are at their defaults.
    table["scenario"] = dataclasses.asdict(config.scenario) | table.get("scenario", {})
    return {
        "hardware_digest": config.hardware_digest,
        "toml keys": key_paths(table | {"formats": {"POINT": formats["sample"]}}),
        "points": list(formats),
        "ports": ports(core_verilog(config)),
        "words": output_words(config),
    }


def key_paths(document, prefix=""):
    """Every key of nested tables and lists, like ``packets[].cfo``."""
    if isinstance(document, dict):
        inner = [(f"{prefix}.{key}".lstrip("."), each) for key, each in document.items()]
        return [path for key, each in inner for path in (key, *key_paths(each, key))]
    if isinstance(document, list):
        return sorted({path for each in document for path in key_paths(each, f"{prefix}[]")})
    return []


def ports(verilog):
    """The direction and width of each port of the top module."""
    top = verilog[verilog.index("module sagesync_core(") :].partition("endmodule")[0]
    found = re.findall(r"^\s*(input|output|inout) (?:\[(\d+):0\] )?(\w+);", top, re.MULTILINE)
    return {name: f"{way} {int(highest or 0) + 1}" for way, highest, name in found}
