"""Tests of the manual: its examples, the output that it shows, its links and its paths.

The words after a block's opening fence say what happens to it:

    python, sh             It runs in every test run.
    text output            It is what the block before it prints; ``...`` stands for any text.
    console, python long   It takes minutes. It is parsed in every test run, and runs under `long`.
    console parse-only     It needs a board or a cluster, or installs or benchmarks. It is parsed.
    text, toml, verilog    It is a listing, and must hold no command.

A page's examples run in order, in one empty folder. Any other kind of block fails.
"""

import argparse
import doctest
import importlib
import os
import re
import runpy
import shlex
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import pytest

from sagesync.cli import main

ROOT = Path(__file__).parent.parent
PAGES = {
    page.name: page for page in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))
}  # fmt: skip
FENCE = re.compile(r"^ *(```+|~~~+)([^\n]*)\n(.*?)^ *\1$", re.MULTILINE | re.DOTALL)
QUICK, LONG = {"python", "sh"}, {"console", "python long"}
LISTINGS = {"text", "text output", "toml", "verilog"}
SEPARATOR = "\n--- end of block ---\n"


class Block(NamedTuple):
    kind: str
    code: str


def read(name):
    return PAGES[name].read_text(encoding="utf-8")


def blocks(text):
    return [Block(kind.strip(), code) for _, kind, code in FENCE.findall(text)]


def pages_with(kinds):
    return [name for name in PAGES if any(block.kind in kinds for block in blocks(read(name)))]


def commands(console):
    lines = console.replace("\\\n", " ").splitlines()
    assert all(line.startswith("$ ") for line in lines), f"a line has no prompt in:\n{console}"
    return [line.removeprefix("$ ") for line in lines]


def as_python(block):
    if block.kind.startswith("python"):
        return block.code
    code = block.code if block.kind == "sh" else "\n".join(commands(block.code))
    return f"_subprocess.run(['bash', '-euo', 'pipefail', '-c', {code!r}], check=True)"


def run_page(text, folder, kinds=QUICK):
    """Run a page's blocks of these kinds from one Python process, and check their shown output."""
    found = blocks(text)
    chosen = [index for index, block in enumerate(found) if block.kind in kinds]
    program = ["import subprocess as _subprocess"]
    for index in chosen:
        program += [as_python(found[index]), f"print(end={SEPARATOR!r}, flush=True)"]
    (folder / "page_examples.py").write_text("\n".join(program), encoding="utf-8")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    ran = subprocess.run(
        [sys.executable, "page_examples.py"],
        cwd=folder,
        env=os.environ | {"PATH": path},
        capture_output=True,
        encoding="utf-8",
    )
    assert ran.returncode == 0, ran.stdout + ran.stderr
    shown = {index - 1: b.code for index, b in enumerate(found) if b.kind == "text output"}
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    for index, printed in zip(chosen, ran.stdout.split(SEPARATOR)[:-1], strict=True):
        same = doctest.OutputChecker().check_output(shown.get(index, printed), printed, flags)
        assert same, f"{found[index].code}\nprints\n{printed}\nand not\n{shown[index]}"


class Parsed(BaseException):
    """Raised in place of a program's work, once its arguments have been accepted."""


def parse_only(program, arguments):
    """Start a program that uses argparse, and stop it as soon as it has parsed its arguments."""
    parse_args = argparse.ArgumentParser.parse_args

    def parse_and_stop(*args):
        parse_args(*args)
        raise Parsed

    with mock.patch.object(argparse.ArgumentParser, "parse_args", parse_and_stop):
        with mock.patch.object(sys, "argv", ["program", *arguments]), pytest.raises(Parsed):
            program()


def parse(command):
    """Check a command without running it. Returns False for a program that has no check here."""
    match shlex.split(command.removeprefix(".venv/bin/"), comments=True):
        case ["sagesync", *arguments]:
            parse_only(main, arguments)
        case ["python", "-m", module]:
            assert find_spec(module)
        case ["python" | "bash", file]:
            assert (ROOT / file).is_file()
        case ["python", file, *arguments]:
            assert "argparse" in (ROOT / file).read_text(encoding="utf-8")
            with mock.patch.object(sys, "path", [str((ROOT / file).parent), *sys.path]):
                parse_only(lambda: runpy.run_path(str(ROOT / file), run_name="__main__"), arguments)
        case ["dask", tool, *arguments]:
            importlib.import_module(f"distributed.cli.dask_{tool}").main.make_context("", arguments)
        case ["make", target]:
            assert re.search(rf"(?m)^{target}:", (ROOT / "Makefile").read_text(encoding="utf-8"))
        case ["pytest", "-m", "long", *paths]:
            assert all((ROOT / path).exists() for path in paths)
        case [".", ".venv/bin/activate"]:
            pass
        case _:
            return False
    return True


def check_blocks(text):
    """Fail on any block that is neither run, nor parsed, nor a listing free of commands."""
    assert not re.search(r"(?m)^ *(```|~~~)", FENCE.sub("", text)), "a fence is not closed"
    before = None
    for kind, code in blocks(text):
        if kind in LISTINGS:
            assert not re.search(r"(?m)^ *(\$|>>>|sagesync|python|make|pytest) ", code), code
            assert kind != "text output" or before in QUICK | LONG, f"nothing prints:\n{code}"
        elif kind in ("console", "console parse-only"):
            for command in commands(code):
                assert parse(command) or kind in LONG, f"neither run nor parsed: {command}"
        elif kind == "python long":
            compile(code, "example", "exec")
        else:
            assert kind in QUICK, f"a block of kind {kind!r} is never checked:\n{code}"
        before = kind


def broken_links(text, page):
    broken = []
    for file, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", FENCE.sub("", text)):
        target = page.parent / file if file else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(f"{file}#{anchor}")
    return broken


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", FENCE.sub("", page.read_text(encoding="utf-8")))
    return [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]


def missing_paths(text):
    folders = "benchmarks|cli|cosim|hdl|model|study|tests|vectors"
    paths = re.findall(rf"`((?:{folders})/[a-z0-9_./]*)`", text)
    return [path for path in paths if not (ROOT / path).exists()]


@pytest.mark.parametrize("name", pages_with(QUICK))
def test_the_examples_run(name, tmp_path):
    run_page(read(name), tmp_path)


@pytest.mark.long
@pytest.mark.parametrize("name", pages_with(LONG))
def test_the_long_examples_run(name, icarus, tmp_path):
    run_page(read(name), tmp_path, QUICK | LONG)


@pytest.mark.parametrize("name", PAGES)
def test_every_command_is_run_or_parsed(name):
    check_blocks(read(name))


@pytest.mark.parametrize("name", PAGES)
def test_links_and_paths_lead_somewhere(name):
    assert broken_links(read(name), PAGES[name]) + missing_paths(read(name)) == []


def test_the_readme_lists_every_page():
    assert [name for name in PAGES if f"docs/{name}" not in read("README.md")] == ["README.md"]


@pytest.mark.parametrize(
    "text",
    [
        "```sh\nfalse\ntrue\n```",
        "```python\n1 / 0\n```",
        "```console\n$ true\n$ false\n```",
        "```sh\necho 1 2\n```\n```text output\n... 3\n```",
    ],
)
def test_a_broken_example_fails(text, tmp_path):
    with pytest.raises(AssertionError):
        run_page(text, tmp_path, QUICK | LONG)


@pytest.mark.parametrize(
    "text",
    [
        "```console\n$ sagesync build paper-2x1 --board no-such-board --out x\n```",
        "```console\nsagesync demo\n```",
        "```console parse-only\n$ python benchmarks/signoff.py --no-such-flag\n```",
        "```console parse-only\n$ python benchmarks/no_such_file.py\n```",
        "```console parse-only\n$ make no-such-target\n```",
        "```console parse-only\n$ unknown-tool\n```",
        "```console parse-only\n$ sagesync demo\n```\n```text output\nunchecked\n```",
        "```python long\n1 +\n```",
        "```bash\nsagesync demo\n```",
        "```\nsagesync demo\n```",
        "```text\nsagesync demo\n```",
        "```sh\ntrue\n",
    ],
)
def test_a_command_that_is_wrong_or_unchecked_fails(text):
    with pytest.raises((AssertionError, SystemExit, SyntaxError)):
        check_blocks(text)


def test_a_broken_link_or_path_is_found():
    text = "[a](gone.md) [b](#gone) [c](#limits) [d](docs/core.md#gone) `hdl/gone.py` `hdl/`"
    assert broken_links(text, PAGES["README.md"]) == ["gone.md#", "#gone", "docs/core.md#gone"]
    assert missing_paths(text) == ["hdl/gone.py"]
