"""A board that holds an earlier release's bitstream still serves today's host."""

import pytest

from .board import replayed_board, talk
from .record import recorded

SESSIONS = [
    pytest.param(name, session, id=f"{release} {name}")
    for name, releases in recorded("board").items()
    for release, session in releases.items()
]


@pytest.mark.parametrize(("name", "session"), SESSIONS)
def test_the_host_sends_the_stored_requests_and_reads_the_stored_replies(name, session):
    with replayed_board(session) as port:
        assert talk(port, name) == session["beats"]
