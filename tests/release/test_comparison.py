"""The surface test fails on each kind of break, made in the product, and passes on additions."""

import argparse
import inspect

import pytest

from sagesync import hdl, model
from sagesync.vectors import load_config

from . import commands, flags, library, presets, words
from .comparison import CALL, breaks
from .record import recorded


def first_release(part, name):
    return recorded(part)[name]["d8092bd"]


def test_a_removed_keyword_is_a_break(monkeypatch):
    signature = inspect.signature(model.estimate)
    kept = [each for name, each in signature.parameters.items() if name != "max_sweeps"]
    monkeypatch.setattr(
        model.estimate, "__signature__", signature.replace(parameters=kept), raising=False
    )
    assert breaks(library.describe_module("model"), first_release("library", "model")) == [
        "/estimate(max_sweeps=200) is gone"
    ]


def test_a_name_that_is_no_longer_exported_is_a_break(monkeypatch):
    monkeypatch.setattr(hdl, "__all__", [name for name in hdl.__all__ if name != "build"])
    found = breaks(library.describe_module("hdl"), first_release("library", "hdl"))
    assert found == ["/build is gone"]


def test_a_removed_flag_is_a_break(monkeypatch):
    add = argparse.ArgumentParser.add_argument

    def add_all_but_seed(parser, *names, **settings):
        return None if "--seed" in names else add(parser, *names, **settings)

    monkeypatch.setattr(argparse.ArgumentParser, "add_argument", add_all_but_seed)
    found = breaks(flags.describe_command("vectors"), first_release("flags", "vectors"))
    assert found == ["/--seed is gone"]


def test_a_removed_json_key_is_a_break(monkeypatch, tmp_path):
    status, document = 0, dict.fromkeys(first_release("commands", "inspect main.npy")["keys"])
    del document["rms"]
    monkeypatch.setattr(commands, "run", lambda *_: (status, document))
    later = commands.describe_run("inspect main.npy", tmp_path)
    assert breaks(later, first_release("commands", "inspect main.npy")) == ["/keys/rms is gone"]


@pytest.mark.parametrize(("name", "point"), [("paper-2x1", "product"), ("wifi", "correlation")])
def test_another_rounding_at_one_point_changes_the_words(name, point):
    config = load_config(name)
    other = "floor" if config.formats[point].rounding != "floor" else "half-up"
    changed = config.with_formats({point: {"rounding": other}})
    assert breaks(words.output_words(changed), first_release("presets", name)["words"])


def test_a_narrower_port_is_a_break():
    verilog = hdl.core_verilog(load_config("paper-2x1"))
    later = presets.ports(verilog.replace("[7:0] s_axis_tid", "[3:0] s_axis_tid"))
    assert breaks(later, first_release("presets", "paper-2x1")["ports"]) == [
        "/s_axis_tid was 'input 8' and is 'input 4'"
    ]


@pytest.mark.parametrize(
    ("later", "is_break"),
    [
        (lambda a, b=1, *, c=2, d=3: None, False),
        (lambda a, b=1, *, d=3, new=0, c=2: None, False),
        (lambda a, b=1, c=2, *, d=3: None, False),
        (lambda a, b=1, *, c=2, d=3, new: None, True),
        (lambda a, new=0, b=1, *, c=2, d=3: None, True),
        (lambda a, *, b=1, c=2, d=3: None, True),
        (lambda a, /, b=1, *, c=2, d=3: None, True),
        (lambda a, b=1, *, c=None, d=3: None, True),
        (lambda x, b=1, *, c=2, d=3: None, True),
    ],
)
def test_a_signature_may_only_gain_optional_parameters(later, is_break):
    earlier = {CALL: ["a", "b=1", "*", "c=2", "d=3"]}
    assert bool(breaks(library.describe(later), earlier)) == is_break


def test_new_keys_and_keys_that_gain_a_content_are_no_break():
    earlier = {"keys": presets.key_paths({"a": None, "b": [{"c": 1}]})}
    later = {"keys": presets.key_paths({"a": {"x": 1}, "b": [{"c": 1, "d": 2}]}), "more": 1}
    assert not breaks(later, earlier)
    assert breaks(earlier, later)
