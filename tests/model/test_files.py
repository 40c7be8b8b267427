import pytest

from sagesync.model import InputError
from sagesync.model.util.files import atomic_path, write_atomic


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = write_atomic(tmp_path / "a.txt", "old")
    with pytest.raises(RuntimeError), atomic_path(path) as scratch:
        scratch.write_text("half")
        raise RuntimeError
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]


def test_an_unwritable_place_is_named(tmp_path):
    blocker = write_atomic(tmp_path / "file", "")
    with pytest.raises(InputError, match=r"cannot write .*inside"):
        write_atomic(blocker / "inside", "")
