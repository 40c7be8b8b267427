from dataclasses import replace

import numpy as np
import pytest

from sagesync.model import Status, estimate, estimate_links
from sagesync.model.links.result import judged


@pytest.fixture
def answers(air):
    pilots = air.qpsk(2, 100)
    frames = air.frames(1, pilots.sum(axis=0), 20)
    return estimate(frames, pilots), estimate_links(frames, pilots)


@pytest.mark.parametrize(("deviations", "status"), [(0, 0), (2, 0), (6, Status.MISFIT)])
def test_an_answer_pays_for_its_distance_from_the_reference(answers, deviations, status):
    answer, reference = answers
    moved = replace(answer, cfo=answer.cfo + answer.cfo_std * [deviations, 0])
    found = judged(moved, reference)
    assert found.link_status.tolist() == [[[status, 0]]]
    expected = answer.cfo_std * [np.hypot(1, deviations), 1]
    np.testing.assert_allclose(found.cfo_std, expected, rtol=0.02)


@pytest.mark.parametrize(
    ("flag", "kept"), [(Status.SATURATED, True), (Status.GUARDED, False), (Status.NO_SIGNAL, False)]
)
def test_a_frames_flag_reaches_a_sound_link_only_if_it_concerns_all_links(answers, flag, kept):
    answer, reference = answers
    found = judged(replace(answer, status=answer.status | flag), reference)
    assert found.status.item() == flag and (found.link_status == flag * kept).all()
