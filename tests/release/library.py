"""The Python surface: exported names, their signatures and members, and constants."""

import dataclasses
import enum
import importlib
import inspect
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from sagesync import model, vectors
from sagesync.model import fading, multipath
from sagesync.model.ofdm.fixed import OfdmCoreModel

from .comparison import CALL

PACKAGES = ("model", "vectors", "hdl", "cosim", "study", "cli")
_PILOTS = model.hadamard_pilots(2, 32)
_PROTOCOLS = ("__add__", "__call__", "__enter__", "__getitem__", "__iter__", "__len__")


def public_modules():
    """The names of the modules that have an ``__all__``, without ``sagesync.``."""
    names = []
    for package in PACKAGES:
        root = Path(importlib.import_module(f"sagesync.{package}").__path__[0])
        # Found by their text, since a cocotb test module imports only inside a simulator.
        for path in sorted(root.rglob("*.py")):
            if "\n__all__ = " in path.read_text(encoding="utf-8"):
                parts = (package, *path.relative_to(root).with_suffix("").parts)
                names.append(".".join(parts).removesuffix(".__init__"))
    return names


def exports(name):
    module = importlib.import_module(f"sagesync.{name}")
    return {each: getattr(module, each) for each in module.__all__}


def describe_module(name):
    return {each: describe(value) for each, value in exports(name).items()}


def _found(folder):
    np.save(folder / "recording.npy", _PILOTS.sum(axis=0))
    return vectors.open_recording(folder / "recording.npy").find(_PILOTS, cfo_range=0.1)


RESULTS = {
    "fading.estimate": lambda _: fading.estimate(_PILOTS.sum(axis=0), _PILOTS, cfo_range=0.1),
    "multipath.estimate": lambda _: multipath.estimate(_PILOTS[0], _PILOTS[:1], taps=1),
    "OfdmCoreModel.process": lambda _: OfdmCoreModel(vectors.load_config("wifi")).process([[0]]),
    "Recording.find": _found,
}
"""Calls whose result has a type that the first release did not export."""


def describe_result(name, folder):
    """What a caller can read from a result, whatever its type is called."""
    record = _class(type(RESULTS[name](folder)))
    return {key: record[key] for key in ("attributes", "unpacks as") if key in record}


def describe(value):
    if inspect.isclass(value):
        return _class(value)
    if callable(value):
        return {CALL: _signature(value)}
    if isinstance(value, np.dtype):
        return str(value.descr)
    if isinstance(value, np.ndarray):
        return str(value.round(9).tolist())
    if isinstance(value, Mapping | tuple):
        return list(value)
    return _literal(value)


def _is_ours(kind):
    return kind.__module__.startswith("sagesync.")


def _class(kind):
    if issubclass(kind, enum.Enum):
        return {"values": {name: each.value for name, each in kind.__members__.items()}}
    record = {}
    ours = [base for base in kind.__mro__ if _is_ours(base)]
    if any("__init__" in vars(base) or "__new__" in vars(base) for base in ours):
        record[CALL] = _signature(kind)
    if issubclass(kind, BaseException):
        record["caught as"] = [base.__name__ for base in kind.__mro__[1:-2]]
    if issubclass(kind, tuple):
        # One more field would break `a, b = result`, so this is a value and not a set.
        record["unpacks as"] = ", ".join(kind._fields)
    names = {name for base in ours for name in (*vars(base), *inspect.get_annotations(base))}
    names = sorted(name for name in names if name[0] != "_" or name in _PROTOCOLS)
    methods = [name for name in names if _is_method(kind, name)]
    # A field may become a property, or the reverse: a caller cannot tell.
    if attributes := [name for name in names if name not in methods]:
        record["attributes"] = attributes
    for name in methods:
        parameters = _signature(getattr(kind, name))
        record[f".{name}"] = {CALL: [each for each in parameters if each != "self"]}
    return record


def _is_method(kind, name):
    member = inspect.getattr_static(kind, name, None)
    return inspect.isfunction(member) or isinstance(member, classmethod | staticmethod)


def _signature(function):
    """The parameters as Python writes them, without annotations."""
    # Amaranth's metaclass hides a component's own parameters.
    is_component = inspect.isclass(function) and hasattr(function, "elaborate")
    parameters = inspect.signature(function.__init__ if is_component else function).parameters
    words = []
    for name, each in list(parameters.items())[is_component:]:
        if each.kind is each.KEYWORD_ONLY and not any(word[0] == "*" for word in words):
            words.append("*")
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            words.append("*args" if each.kind is each.VAR_POSITIONAL else "**keywords")
        elif name[0] != "_":
            mark = " (by position)" * (each.kind is each.POSITIONAL_ONLY)
            default = "" if each.default is each.empty else f"={_literal(each.default)}"
            words.append(name + default + mark)
    return words


def _literal(value):
    """A default, in words that depend neither on its module nor on fields added later."""
    if dataclasses.is_dataclass(value) and not inspect.isclass(value):
        fields = dataclasses.fields(value)
        given = [(f.name, getattr(value, f.name), f.default) for f in fields]
        shown = [f"{name}={_literal(each)}" for name, each, default in given if each != default]
        return f"{type(value).__name__}({', '.join(shown)})"
    return value.__name__ if callable(value) else repr(value)
