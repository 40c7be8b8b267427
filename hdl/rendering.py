"""The text files made from ``templates/``."""

import json
from collections.abc import Mapping
from functools import cache
from pathlib import Path

import jinja2

from ..model.util.hertz import format_hertz, format_rate
from .verilog import printable


def render(template: str, facts: Mapping[str, object]) -> str:
    return _environment().get_template(f"{template}.j2").render(facts)


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters |= {"printable": printable, "quoted": json.dumps}
    environment.filters |= {"hertz": format_hertz, "rate": format_rate}
    return environment
