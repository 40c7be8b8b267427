"""What each preset promises: its TOML keys, points, ports, digest and output words."""

import dataclasses
import re
import tomllib

from sagesync.hdl import core_verilog
from sagesync.vectors import load_config, save_config

from .words import output_words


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
        return [path for key, each in inner for path in key_paths(each, key) or [key]]
    if isinstance(document, list):
        return sorted({path for each in document for path in key_paths(each, f"{prefix}[]")})
    return []


def ports(verilog):
    """The direction and width of each port of the top module."""
    top = verilog[verilog.index("module sagesync_core(") :].partition("endmodule")[0]
    found = re.findall(r"^\s*(input|output|inout) (?:\[(\d+):0\] )?(\w+);", top, re.MULTILINE)
    return {name: f"{way} {int(highest or 0) + 1}" for way, highest, name in found}
