import numpy as np
import pytest

from sagesync.model import InputError
from sagesync.vectors import read_pilots

PILOTS = np.random.default_rng(0).normal(size=(3, 12, 2)).round(3) @ [1, 1j]
PARTS = {
    **{f"I{n}": pilot.real for n, pilot in enumerate(PILOTS)},
    **{f"Q{n}": pilot.imag for n, pilot in enumerate(PILOTS)},
    **{f"C{n}": pilot for n, pilot in enumerate(PILOTS)},
    "n": np.arange(12),
    "-": [""] * 12,
}


@pytest.fixture
def table(tmp_path):
    def read(heading, content=None, separator=",", **settings):
        rows = zip(*(PARTS[name] for name in (content or heading).split(",")), strict=True)
        lines = [heading.split(","), *([str(cell) for cell in row] for row in rows)]
        (tmp_path / "p.csv").write_text("\n".join(map(separator.join, lines)))
        return read_pilots(tmp_path / "p.csv", **settings)

    return read


@pytest.mark.parametrize("separator", [",", ";", " "])
@pytest.mark.parametrize(
    ("heading", "content"),
    [
        ("Q1,I1,Q0,I0", None),
        ("I1,I0,Q0,Q1", None),
        ("i,I1,Q1,I0,Q0", "n,I1,Q1,I0,Q0"),
        ("tx10_re,tx10_im,tx9_re,tx9_im", "I1,Q1,I0,Q0"),
        ("I[1],Q[1],I[0],Q[0]", "I1,Q1,I0,Q0"),
        ("I02,Q2,I01,Q1", "I1,Q1,I0,Q0"),
        ("I,Q,I.1,Q.1", "I0,Q0,I1,Q1"),
        ("west_i,west_q,east_i,east_q", "I0,Q0,I1,Q1"),
        ("tx2,tx1", "C1,C0"),
    ],
)
def test_numbered_columns_go_by_their_numbers(table, heading, content, separator):
    assert np.array_equal(table(heading, content, separator), PILOTS[:2])


def test_an_empty_last_column_does_not_hide_the_headings(table):
    assert np.array_equal(table("Q,I,remark", "Q0,I0,-"), PILOTS[:1])


@pytest.mark.parametrize(
    ("heading", "content", "cause"),
    [
        ("I0,Q0,I1", None, "column I1 but not Q1"),
        ("I0,Q0,Q1", None, "column Q1 but not I1"),
        ("I0,Q1", None, "column I0 but not Q0"),
        ("I0,I1", None, "column I0 but not Q0"),
        ("n,aRe1,aRe2,aIm2", "n,I0,I1,Q1", "column aRe1 but not aIm1"),
        ("I0,Q0,I1,Q1", "I0,Q0,I1,-", "column Q1 is empty"),
        ("I0,Q0,I1,Q1", "I0,Q0,I1", "column Q1 is empty"),
        ("I0,Q0,I1,Q1", "I0,-,I1,Q1", "column Q0 is empty"),
        ("I0,Q0,I1,Q1", "I0,Q0,-,-", "column I1 is empty"),
    ],
)
def test_a_part_without_its_partner_is_refused_by_name(table, heading, content, cause):
    with pytest.raises(InputError, match=cause):
        table(heading, content)


def test_the_flags_choose_among_unpaired_columns(table):
    assert np.array_equal(table("I0,Q0,I1", columns="I0,Q0"), PILOTS[:1])
    assert np.array_equal(table("I0,I1", layout="columns"), PILOTS[:2].real)


def test_numbered_rows_go_by_their_numbers(tmp_path):
    def read(names):
        lines = [",".join([name, *map(str, PARTS[name])]) for name in names.split()]
        (tmp_path / "p.csv").write_text("\n".join(lines))
        return read_pilots(tmp_path / "p.csv")

    assert np.array_equal(read("Q1 I1 I0 Q0"), PILOTS[:2])
    with pytest.raises(InputError, match="row I1 but not Q1"):
        read("I0 Q0 I1")
