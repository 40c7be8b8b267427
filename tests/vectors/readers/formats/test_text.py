import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sagesync.model import InputError, SagesyncWarning, hadamard_pilots
from sagesync.vectors import open_recording, read_pilots

I, Q = [1.5, -2.25, 0.0, 1200.5, -0.125, 7.0], [-0.5, 3.0, 4.75, -8.0, 0.0, -1.5]  # noqa: E741
EXPECTED = np.array([I]) + 1j * np.array([Q])


def rows(pattern, head="", joint="\n"):
    return head + joint.join(pattern.format(n=n, i=I[n], q=Q[n]) for n in range(6)) + "\n"


def saved(array, **settings):
    text = io.StringIO()
    np.savetxt(text, array, **settings)
    return text.getvalue()


@pytest.fixture
def read(tmp_path):
    def run(text, name="x.txt", reader=None, **settings):
        path = tmp_path / name
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return reader(path, **settings) if reader else open_recording(path, **settings).read()

    return run


SPELLINGS = {
    "spaces": rows("  {i}   {q}"),
    "index": rows("{n},{i},{q}"),
    "time": rows("{n}e-6\t{i}\t{q}", "t (s)\tI (V)\tQ (V)\n"),
    "q first": rows("{q},{i}", "Q,I\n"),
    "index called i": rows("{n},{i},{q}", "i,re,im\n"),
    "index called i, beside I": rows("{n},{i},{q}", "i,I,Q\n"),
    "other columns": rows("2024-01-01 12:00:0{n},{q},{i},9", "stamp,rx_imag,rx_real,gain\n"),
    "row of units": rows("{q},{i}", "Quadrature,In-phase\nmV,mV\n"),
    "data frame": rows("{n},{i},{q}", ",0,1\n"),
    "data frame without index": rows("{i},{q}", "0,1\n"),
    "R": rows('"{n}" {q} {i}', '"Q" "I"\n'),
    "quoted": rows('"{i}","{q}"', '"I","Q"\n'),
    "titles": rows("{i},{q},", "Capture 7 of 2024\nRate,20000000\n\n,,\nI,Q,\n", "\n,,\n"),
    "dated title": rows("{i} {q}", "2024-01-05 capture\nRate: 1e6\n"),
    "comments": rows("{i} {q}  # sample", "% made by hand\n// 1 2\n"),
    "heading in a comment": saved(np.c_[Q, I], header="Q I"),
    "decimal commas": rows("{i};{q}", "sep=;\nI;Q\n").replace(".", ","),
    "decimal commas and spaces": rows("{i} {q}").replace(".", ","),
    "quoted decimal commas": rows('"{i}"|"{q}"').replace(".", ",").replace("|", ","),
    "thousands": rows('"{i:,}","{q:,}"'),
    "thousands with points": rows("{i:_};{q:_}").replace(".", ",").replace("_", "."),
    "one line": rows("{i}, {q}, ", joint=""),
    "list": "y = [" + rows("{i}, {q}", joint=", ").strip() + "];\n",
    "two rows": f"Q,{','.join(map(str, Q))}\nI,{','.join(map(str, I))}\n",
    "C++": rows("({i},{q})"),
    "MATLAB": rows("{i}{q:+}i", joint=","),
    "MATLAB display": rows("   {i:.4f} + {q:.4f}i", "y =\n\n").replace("+ -", "- "),
    "Python": rows("{n},({i}{q:+}j)", "n,sample\n"),
    "savetxt": saved(EXPECTED.T),
    "unit first": rows("{i} + j{q}").replace("+ j-", "- j"),
    "Fortran": rows("{i:e} {q:e}").replace("e", "D"),
    "typeset minus": rows("{i}\u00a0{q}").replace("-", "\u2212"),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_spellings(read, name):
    assert np.array_equal(read(SPELLINGS[name]), EXPECTED)


@given(
    values=st.lists(st.complex_numbers(max_magnitude=1e30), min_size=3, max_size=12),
    separator=st.sampled_from([",", ", ", ";", "\t", " ", "|"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r", "\r\r\n", "\n\n"]),
    title=st.sampled_from(["", "# Messung für Köln", "Capture"]),
    index=st.booleans(),
    commas=st.booleans(),
)
def test_any_dialect_round_trips(
    tmp_path_factory, values, separator, encoding, line_end, title, index, commas
):
    lines = [title, separator.join(["n"] * index + ["I", "Q"])]
    for n, value in enumerate(values):
        line = separator.join([str(n)] * index + [f"{value.real:.17e}", f"{value.imag:.17e}"])
        lines.append(line.replace(".", ",") if commas and "," not in separator else line)
    path = tmp_path_factory.getbasetemp() / "dialect.dat"
    path.write_bytes(line_end.join(lines).encode(encoding))
    assert open_recording(path).read().tolist() == [values]


def test_several_antennas(read):
    both = np.concatenate([EXPECTED, 1j * EXPECTED.conj()])
    assert np.array_equal(read(rows("{i},{q},{q},{i}", "I0,I1,Q0,Q1\n")), both)
    assert np.array_equal(read(saved(both)), both)
    with pytest.raises(InputError, match="--columns 2,3, or --layout iq-columns"):
        read(rows("{i},{q},{q},{i}"))
    assert np.array_equal(read(rows("{i},{q},{q},{i}"), layout="iq-columns"), both)
    assert np.array_equal(read(rows("{i},{q},{q},{i}", "a,b,c,d\n"), columns="d,2"), EXPECTED)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (rows("{i},{q}") + "3.5", "line 7.*truncated"),
        (rows("{i},{q}").replace("4.75", "4.7S"), "line 3.*'4.7S'"),
        (rows("{i},{q}").replace("1.5,", "about 1.5,"), "line 1.*not a number"),
        (rows("{i},{q}").replace("-2.25", "(2.25)"), "line 2.*not a number"),
        (rows("{i},{q}").replace("0.0,4.75", "lost,lost"), "line 3.*not a row of numbers"),
        ("0,126\n-0,040\n1,5\n", "real-valued"),
        (rows("{i},{q}", "magnitude,phase\n"), "convert the samples"),
        (rows("{n},{i}"), "real-valued"),
        (rows("{i}"), "--layout interleaved"),
        (rows("{i}{q:+}i", "1.0e+03 *\n"), "scales rounded values"),
        ("1, 2, 3, 4, 5", "5 values do not make I/Q pairs"),
        ("1,2,x,4,5,6,7,8,9,10", "'x' is not a number"),
        ("1,234;987\n-2,001;15\n", "--decimal point or --decimal comma"),
        ("0012 ffe3\n00a1 0003\n0001 0002\n", "--hex-bits"),
        ("I,Q\n", "no rows of numbers"),
        (bytes(range(256)), "not text"),
        ("\n" * 4_000_001, "the limit is 4,000,000"),
    ],
    ids=lambda value: value if len(value) < 45 and isinstance(value, str) else "",
)
def test_refusals_name_the_cause(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_the_flags_settle_what_was_ambiguous(read):
    assert read("1,234;987\n1;2\n", decimal="comma")[0, 0] == 1.234 + 987j
    assert read("1,234;987\n1;2\n", decimal="point")[0, 0] == 1234 + 987j
    wrapped = "1.5 -0.5 -2.25 3 0\n4.75 1200.5 -8 -0.125 0\n7 -1.5\n"
    assert np.array_equal(read(wrapped, layout="interleaved"), EXPECTED)
    printed = np.array2string(EXPECTED[0], max_line_width=50)
    assert np.array_equal(read(printed, layout="interleaved"), EXPECTED)


def test_a_missing_value_keeps_its_place(read):
    with pytest.warns(SagesyncWarning, match="line 2.*NaN"):
        samples = read(rows("{i},{q}").replace("-2.25", "").replace(",4.75", ",#N/A"))
    assert np.isnan(samples[0]).tolist() == [False, True, True, False, False, False]


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        (rows("{n},{i},{q}").replace("5,7.0", "9,7.0"), "rows are missing"),
        (rows("{n},{i},{q}", "n,I,Q\n") * 2, "out of order"),
        (rows("{i},{q}") + "End of capture\n", "from line 7 on"),
        (rows("{i},{q}", "6\n"), "line 1 is taken for a title"),
        (rows("{i},{q}", "lost,3\n"), "line 1 is taken for a title"),
    ],
    ids=lambda value: value if "\n" not in value else "",
)
def test_doubts_are_voiced(read, text, doubt):
    with pytest.warns(SagesyncWarning, match=doubt):
        read(text)


def test_hexadecimal(read):
    expected = [[18 - 29j, -2048 + 2047j, 1 + 2j]]
    assert read("012 fe3\n800 7ff\n001 002\n", hex_bits=12).tolist() == expected
    assert read("I,Q\n0x012,0xFE3\n12'h800,7FFh\n1,2\n", hex_bits=12).tolist() == expected
    analyser = "Sample,TRIGGER,i[11:0],q[11:0]\nRadix - UNSIGNED,UNSIGNED,HEX,HEX\n"
    assert (
        read(analyser + "0,1,012,fe3\n1,0,800,7ff\n2,0,001,002\n", hex_bits=12).tolist() == expected
    )
    words = "// stimulus\n@0\nfe3012\n7ff800\n002001\n"
    assert read(words, hex_bits=12, columns="low,high").tolist() == expected
    assert read(words, hex_bits=12, columns="high,low")[0, 0] == -29 + 18j
    with pytest.raises(InputError, match="--columns low,high or high,low"):
        read(words, hex_bits=12)
    with pytest.raises(InputError, match="--hex-bits"):
        read("0012 0013\n", "x.hex")


def test_pilots(read):
    signs = hadamard_pilots(4, 32).real
    for text in (saved(signs, fmt="%d"), saved(signs.T, fmt="%d", header="t0 t1 t2 t3")):
        assert np.array_equal(read(text, reader=read_pilots), signs)
    assert np.array_equal(read(rows("{i} {q}"), reader=read_pilots), EXPECTED)
    assert np.array_equal(read(SPELLINGS["one line"], reader=read_pilots), EXPECTED)
    with pytest.warns(SagesyncWarning, match="--pilots-layout interleaved"):
        assert np.array_equal(read(saved(signs[1:2]), reader=read_pilots), signs[1:2])
