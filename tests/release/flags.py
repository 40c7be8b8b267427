"""The command line's surface: each command's arguments, with their choices and defaults."""

import argparse
from unittest import mock

from sagesync.cli import main


class _Parsing(BaseException):
    """Carries the parser out of ``main``, before any command runs."""


def _parser(*argv):
    def stop(parser, *_arguments, **_keywords):
        raise _Parsing(parser)

    with mock.patch.object(argparse.ArgumentParser, "parse_known_args", stop):
        try:
            main(argv)
        except _Parsing as parsing:
            return parsing.args[0]
    raise AssertionError("main() parsed no arguments")


def _commands(parser):
    return next(each.choices for each in parser._actions if each.nargs == argparse.PARSER)


def command_names():
    return list(_commands(_parser()))


def describe_command(name):
    """Flags by name, and positional arguments by their place."""
    record, places = {}, 0
    for action in _commands(_parser(name))[name]._actions:
        places += not action.option_strings
        for key in action.option_strings or [f"argument {places}"]:
            record[key] = _argument(action)
    return record


def _argument(action):
    """What a script may rely on, as things that a later release can only add to."""
    record = {}
    if action.choices is not None:
        record["choices"] = list(action.choices)
    if action.default not in (None, argparse.SUPPRESS):
        record["default"] = str(action.default)
    uses = {
        "left out": not action.required,
        "alone": action.nargs in (0, "?", "*"),
        "with a value": action.nargs != 0,
        "with several": action.nargs in ("+", "*"),
        "repeated": isinstance(action, argparse._AppendAction),
    }
    return record | {"may be": [use for use, allowed in uses.items() if allowed]}
