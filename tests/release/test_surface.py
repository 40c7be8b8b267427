"""A program written against a release keeps working. record.py says how a release is recorded."""

import pytest

from . import commands, flags, library, presets
from .comparison import breaks
from .record import recorded


def each_of(part):
    records = recorded(part)
    return pytest.mark.parametrize(("name", "releases"), records.items(), ids=list(records))


def check(later, releases):
    lost = [line for name, record in releases.items() for line in breaks(later, record, name)]
    assert not lost, "\n".join(lost)


@each_of("library")
def test_a_module_keeps_its_names_and_signatures(name, releases):
    check(library.describe_module(name), releases)


@each_of("flags")
def test_a_command_keeps_its_flags(name, releases):
    check(flags.describe_command(name), releases)


@each_of("presets")
def test_a_preset_keeps_its_keys_ports_and_words(name, releases, tmp_path):
    check(presets.describe_preset(name, tmp_path), releases)


@each_of("results")
def test_a_result_keeps_its_attributes(name, releases, tmp_path):
    check(library.describe_result(name, tmp_path), releases)


@each_of("configurations")
def test_a_users_configuration_keeps_its_digest_and_words(name, releases, tmp_path):
    check(presets.describe_file(name, tmp_path), releases)


@each_of("commands")
def test_a_command_keeps_its_json_keys_cases_and_coverage(name, releases, tmp_path):
    check(commands.describe_run(name, tmp_path), releases)


@pytest.mark.long
@each_of("long-commands")
def test_a_slow_command_keeps_its_json_keys_cases_and_coverage(name, releases, tmp_path):
    check(commands.describe_run(name, tmp_path), releases)
