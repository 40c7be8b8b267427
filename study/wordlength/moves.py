"""Changes to formats, within what a configuration allows to be built."""

from collections.abc import Callable, Mapping
from dataclasses import replace

from ...model.cores import AnyConfig
from ...model.errors import InputError
from ...model.formats import Format

Key = tuple[Format, ...]


def total_bits(config: AnyConfig) -> int:
    """The widths of all quantisation points, added up."""
    return sum(each.width for each in config.formats.values())


def key_of(config: AnyConfig) -> Key:
    """A hashable key of a candidate: its formats, in which alone candidates differ."""
    return tuple(config.formats.values())


def changed(config: AnyConfig, point: str, **changes: int | str) -> AnyConfig | None:
    """``config`` with those fields of one format changed, or ``None`` if it cannot be built."""
    try:
        return config.with_formats({point: replace(config.formats[point], **changes)})
    except InputError:
        return None


def with_width(config: AnyConfig, point: str, width: int) -> AnyConfig | None:
    """``config`` with one point's range kept, in ``width`` bits."""
    return changed(config, point, width=width, fraction=width - config.formats[point].integer)


def with_integer(config: AnyConfig, point: str, integer: int) -> AnyConfig | None:
    """``config`` with one point's resolution kept, and ``integer`` bits above the point."""
    return changed(config, point, width=integer + config.formats[point].fraction)


def toward(config: AnyConfig, width: Callable[[str], int]) -> AnyConfig:
    """``config`` with each point as near to ``width(point)`` as can be built.

    Limits are shared, as by the two factors of a product, so all points move a bit at a time.
    """
    targets: Mapping[str, int] = {point: width(point) for point in config.formats}
    moved = True
    while moved:
        moved = False
        for point, target in targets.items():
            now = config.formats[point].width
            if now != target and (step := with_width(config, point, now + (now < target) * 2 - 1)):
                config, moved = step, True
    return config


def widened(config: AnyConfig, bits: int) -> AnyConfig:
    """``config`` with up to ``bits`` more fraction bits at every point."""
    return toward(config, lambda point: config.formats[point].width + bits)
