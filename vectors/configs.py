"""Configurations of any core, from presets and TOML files."""

import difflib
import os
import re
import tomllib
import warnings
from pathlib import Path
from typing import Any

import tomli_w

from ..model import Config, InputError, SagesyncWarning
from ..model.basis.config import OWN_KEYS
from ..model.config import ROUND_PILOTS, sample_rate_of
from ..model.cores import CONFIG_PRESETS, CORES, AnyConfig, core_name, find_preset
from ..model.sage.pilot_format import is_too_coarse, rounding_error
from ..model.util.files import PathLike, write_atomic
from ..model.util.settings import check_choice, suggestion
from .pilots import load_pilots, pilot_files
from .readers.request import read_text

MAX_CONFIG_BYTES = 4 << 20
_GENERATED_PILOTS = ("hadamard", "designed")
_LINE = 100


def load_config(name_or_path: PathLike) -> AnyConfig:
    """One of :data:`CONFIG_PRESETS`, or the configuration in a TOML file.

    The file may name a ``preset`` that supplies what it leaves out, and as ``pilots`` any
    waveforms, or files relative to itself. ``core = "ofdm"`` selects the OFDM core, and
    ``max_delay``, ``taps``, ``waveforms`` or ``timing`` the basis core.
    """
    if isinstance(name_or_path, str) and name_or_path in CONFIG_PRESETS:
        return find_preset(name_or_path)
    path = Path(name_or_path)
    if not os.path.lexists(path):
        raise InputError(
            f"{os.fspath(name_or_path)!r} is neither a file nor a preset; "
            f"{suggestion(name_or_path, CONFIG_PRESETS)}"
        )
    table = read_toml(path)
    try:
        config = _from_table(table, path)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    if isinstance(config, Config) and not table.get(ROUND_PILOTS):
        _warn_of_coarse_pilots(config, path)
    return config


def _warn_of_coarse_pilots(config: Config, path: Path) -> None:
    if is_too_coarse(config.pilots, config.formats):
        share = rounding_error(config.pilots, config.formats["pilot"])
        warnings.warn(
            f"{path}: formats.pilot rounds these pilots with an error of {share:.1%} of their "
            "power; if it was chosen for other pilots remove it, and else set "
            f"{ROUND_PILOTS} = true",
            SagesyncWarning,
            stacklevel=3,
        )


def config_files(name_or_path: PathLike) -> list[Path]:
    """The files that a valid configuration is read from, which no output may replace."""
    if isinstance(name_or_path, str) and name_or_path in CONFIG_PRESETS:
        return []
    path = Path(name_or_path)
    sources = _pilot_sources(read_toml(path))
    return [path, *pilot_files(sources, path.parent)] if sources else [path]


def save_config(config: AnyConfig, path: PathLike) -> Path:
    """Write a TOML file that spells out every setting and loads to the same digest."""
    return write_atomic(path, config_text(config))


def config_text(config: AnyConfig) -> str:
    """The TOML of a configuration: settings, then formats one to a line, then pilots."""
    table = config.to_dict()
    pilots = table.pop("pilots", None)
    # TOML allows no plain key after a [section], so dotted keys let the long list come last.
    groups = [[_assignment(k, v) for k, v in table.items() if not isinstance(v, dict)]]
    for name, section in table.items():
        if isinstance(section, dict):
            groups.append([_assignment(f"{name}.{k}", v) for k, v in section.items()])
    if pilots is not None:
        groups.append(["pilots = [", *(line for row in pilots for line in _pilot_lines(row)), "]"])
    return "\n\n".join("\n".join(group) for group in groups if group) + "\n"


def _assignment(key: str, value: Any) -> str:
    return f"{key} = {_inline(value)}"


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(_assignment(k, v) for k, v in value.items())} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_inline, value))}]"
    return tomli_w.dumps({"x": value}).removeprefix("x = ").removesuffix("\n")


def _pilot_lines(row: list[Any]) -> list[str]:
    lines = ["   "]
    for item in (f" {value!r}," for value in row):
        if len(lines[-1]) + len(item) > _LINE:
            lines.append("   ")
        lines[-1] += item
    return ["  [", *lines, "  ],"]


def read_toml(path: Path) -> dict[str, Any]:
    """A file's table. The error for one that is not valid shows the line at fault."""
    text = read_text(path, MAX_CONFIG_BYTES)
    try:
        table = tomllib.loads(text)
        undecoded = "\ufffd" in text and "\ufffd" in str(table)
    except (ValueError, RecursionError) as error:
        where = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(where[1]) - 1] if where else ""
        if "\ufffd" not in line:
            shown = f": {line.strip()[:60]!a}" if line else ""
            raise InputError(f"{path} is not valid TOML: {error}{shown}") from error
        table, undecoded = {}, True
    if undecoded:
        raise InputError(f"{path} is not in UTF-8, which TOML requires; save it in that encoding")
    return table


def _from_table(table: dict[str, Any], path: Path) -> AnyConfig:
    if not table:
        raise InputError('it holds no setting; the shortest file is like preset = "wide-4"')
    for key in table:
        # The configurations check their own keys, but do not know this one.
        if key != "preset" and difflib.get_close_matches(key.lower(), ["preset"], cutoff=0.75):
            raise InputError(f"unknown key {key!r}; did you mean 'preset'?")
    base = None
    if "preset" in table:
        base = find_preset(check_choice("preset", table.pop("preset"), CONFIG_PRESETS))
    implied = "sage" if base is None else core_name(base)
    extends = implied == "sage" and any(key in table for key in OWN_KEYS)
    core = check_choice("core", table.get("core", implied), CORES)
    core = "basis" if extends and core == "sage" else core
    if extends and core == "basis":
        table["core"] = core
    elif base is not None and core != implied:
        raise InputError(f"core is {core!r}, but the preset {base.name!r} is for {implied!r}")
    if core != "ofdm" and (sources := _pilot_sources(table)):
        _refuse_misspelt_kind(sources[0], path.parent)
        table["pilots"] = load_pilots(sources, sample_rate_of(table, base), folder=path.parent)
    return CORES[core].config.from_dict(table, base=base)  # pyright: ignore[reportArgumentType]


def _pilot_sources(table: dict[str, Any]) -> list[str]:
    """The files and waveforms that ``pilots`` names, unless it is a kind or holds the values."""
    pilots = table.get("pilots")
    if isinstance(pilots, str):
        return [] if pilots in _GENERATED_PILOTS else [pilots]
    return pilots if isinstance(pilots, list) and all(isinstance(p, str) for p in pilots) else []


def _refuse_misspelt_kind(source: str, folder: Path) -> None:
    near = difflib.get_close_matches(source.lower(), _GENERATED_PILOTS, cutoff=0.7)
    if near and not Path(source).suffix and not os.path.lexists(folder / source):
        hint = suggestion(source, _GENERATED_PILOTS)
        raise InputError(f"pilots {source!r} are neither a file nor a kind; {hint}")
