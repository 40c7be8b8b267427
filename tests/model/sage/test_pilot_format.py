import numpy as np
import pytest

from sagesync.model import Config, Format, InputError, fixed, preset
from sagesync.model.sage.pilot_format import rounding_error

PAPER = preset("paper-2x1")
SAVED = Config.from_dict(PAPER.to_dict())
QAM = np.random.default_rng(0).choice([-3.0, -1, 1, 3], (2, 32, 2)) @ [1, 1j] / np.sqrt(10)


def test_the_rounding_error_is_a_share_of_the_worst_pilots_power():
    pilots = np.array([[1, -1, 1, 1], [3, 1, -3, -1]], complex)
    assert rounding_error(pilots, Format(width=2, fraction=0)) == pytest.approx(0.1)


def test_a_saved_configuration_takes_other_pilots_as_its_preset_does():
    assert SAVED.replace(pilots=QAM) == PAPER.replace(pilots=QAM)
    for table in ({"pilots": QAM}, {"pilots": "hadamard", "length": 256}):
        assert Config.from_dict(table, base=SAVED) == Config.from_dict(table, base=PAPER)


def test_the_offsets_are_right_with_the_other_pilots():
    cfo = np.array([[0.01], [0.015]])
    samples = [0.6, -0.9j] @ (QAM * np.exp(2j * np.pi * cfo * np.arange(32)))
    found = fixed.estimate(samples, Config.from_dict({"pilots": QAM}, base=SAVED))
    assert found.cfo.ravel() == pytest.approx(cfo.ravel(), abs=5e-5)


def test_chosen_formats_survive_other_pilots_unless_these_do_not_fit():
    narrow = SAVED.with_formats({"sample": {"width": 12}, "pilot": {"rounding": "floor"}})
    assert narrow.replace(pilots=-PAPER.pilots).formats == narrow.formats
    changed = narrow.replace(pilots=QAM)
    assert (changed.formats["sample"].width, changed.formats["pilot"].width) == (12, 16)
    six = changed.with_formats({"pilot": {"width": 6}})
    assert six.replace(pilots=QAM[::-1]).formats["pilot"].width == 6


def test_other_pilots_beside_stored_formats_are_refused():
    with pytest.raises(InputError, match=r"formats\.pilot holds only 0 and ±1.*round_pilots"):
        Config.from_dict(PAPER.to_dict() | {"pilots": QAM})


@pytest.mark.parametrize(
    ("widths", "is_marked"),
    [({"pilot": 2}, True), ({"pilot": 4}, False), ({"pilot": 2, "sample": 5}, False)],
)
def test_pilots_that_are_rounded_on_purpose_survive_storing(widths, is_marked):
    config = Config(pilots=QAM, overrides={p: {"width": width} for p, width in widths.items()})
    again = Config.from_dict(config.to_dict())
    assert (again, again.hardware_digest) == (config, config.hardware_digest)
    assert ("round_pilots" in config.to_dict()) == is_marked


def test_the_mark_of_rounded_pilots_changes_no_digest():
    config = Config(pilots=QAM.round(6), overrides={"pilot": {"width": 2}})
    # As release 0.1.0, which has no such mark, gives them.
    assert (config.digest[:12], config.hardware_digest[:12]) == ("3d48cbabd840", "0af14cfc6281")
