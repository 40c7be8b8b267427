"""The first word inside a design that differs from the plain model's trace."""

from collections.abc import Iterator, Sequence

from ...hdl.sage.canceller import PassInput
from ...model.arith.quantiser import wrap
from .expectations import Expectation
from .probe import GO, SOURCE, Recording
from .results import Difference

_POINT_OF = {"centroid": "gain", "power": "curvature"}
_UNSIGNED = {"exponent", "floor_shift", "denominator", "pilot_energy", "error_energy", "jump"}
_RETIMING = sorted(range(-8, 9), key=abs)
"""A signal whose words are all there, so many cycles late, has only been pipelined differently."""


def differences(
    expectations: Sequence[Expectation], recording: Recording, *, measuring: bool = False
) -> Iterator[Difference]:
    """The recorded words that are not as expected, in the model's order."""
    pilot = f"{PassInput.PILOT.value:02b}"
    marks = enumerate(zip(recording[GO], recording[SOURCE], strict=True))
    starts = [n for n, (go, source) in marks if go == "1" and (source == pilot) == measuring]

    def read(each: Expectation, late: int) -> tuple[int, ...] | None:
        cycles = recording[each.signal]
        return _words(each, cycles[min(starts[each.number] + each.cycle + late, len(cycles) - 1)])

    def agrees(group: Sequence[Expectation], late: int) -> bool:
        return all(read(each, late) == each.record.words for each in group)

    visible = [e for e in expectations if e.signal in recording and e.number < len(starts)]
    groups: dict[tuple[str, str, int], list[Expectation]] = {}
    for each in visible:
        groups.setdefault((each.record.name, each.signal, each.number), []).append(each)
    lateness, retimed = {}, False
    for each in visible:
        record, key = each.record, (each.record.name, each.signal, each.number)
        if key not in lateness:
            # A few words can agree by chance, so they are sought only in a design known to differ.
            varied = len({e.record.words for e in groups[key]}) > 3
            tried = _RETIMING if varied or retimed else [0]
            lateness[key] = next((late for late in tried if agrees(groups[key], late)), None)
            retimed |= bool(lateness[key])
        if lateness[key] is None:
            known = [n for (_, signal, _), n in lateness.items() if signal == each.signal and n]
            if (actual := read(each, known[-1] if known else 0)) != record.words:
                point = _POINT_OF.get(record.name, record.name)
                place = record.sweep, record.link, record.sample
                yield Difference(point, *place, each.signal, record.words, actual)


def _words(each: Expectation, bits: str) -> tuple[int, ...] | None:
    """A signal's bits as the trace would give them. The real part is in the lower half."""
    if set(bits) - {"0", "1"}:
        return None
    name, value, half = each.record.name, int(bits, 2), len(bits) // 2
    if len(each.record.words) == 1 and name != "centroid":
        return (value if name in _UNSIGNED or len(bits) == 1 else wrap(value, len(bits)),)
    parts = wrap(value, half), wrap(value >> half, half)
    return parts[::-1] if each.swapped else parts[: len(each.record.words)]
