import numpy as np
import pytest

from sagesync.model import InputError, SagesyncWarning
from sagesync.vectors import measure_levels, open_recording

WORDS = np.random.default_rng(0).normal(0, 400, (40, 2)).round().astype(int)
WORDS[:2] = [[-2048, 2047], [-1, 0]]
EXPECTED = (WORDS @ [1, 1j])[None]
RADIXES = {
    "UNSIGNED": lambda word: f"{word % 4096}",
    "SIGNED": str,
    "HEX": lambda word: f"{word % 4096:03x}",
    "OCTAL": lambda word: f"{word % 4096:04o}",
    "BINARY": lambda word: f"{word % 4096:012b}",
}


@pytest.fixture
def read(tmp_path):
    def run(lines, **settings):
        (tmp_path / "x.csv").write_text("\n".join(lines) + "\n")
        return open_recording(tmp_path / "x.csv", **settings)

    return run


def ila(names, radixes, rows, window=1024):
    return [
        f"Sample in Buffer,Sample in Window,TRIGGER,{names}",
        f"Radix - UNSIGNED,UNSIGNED,UNSIGNED,{radixes}",
        *(f"{n},{n % window},{int(n == 3)},{row}" for n, row in enumerate(rows)),
    ]


def unsigned(words=WORDS):
    return [f"{i % 4096},{q % 4096}" for i, q in words]


@pytest.mark.parametrize("radix", RADIXES)
@pytest.mark.parametrize("columns", [None, "5,4", "rx_i,design_1_i/rx_q[11:0]"])
def test_an_ila_export_needs_no_flags_in_any_radix(read, radix, columns):
    rows = [f"{RADIXES[radix](q)},{RADIXES['HEX'](i)},IDLE" for i, q in WORDS]
    names = "design_1_i/rx_q[11:0],design_1_i/rx_i[11:0],state[2:0]"
    recording = read(ila(names, f"{radix},HEX,ASCII", rows), columns=columns)
    assert np.array_equal(recording.read(), EXPECTED)
    assert (recording.full_scale, measure_levels(recording).clipped) == (2048, 1)


def test_the_width_comes_from_a_heading_or_a_flag(read):
    assert np.array_equal(read(["a[11:0],b[0:11]", *unsigned()]).read(), EXPECTED)
    assert np.array_equal(read(unsigned(), signed_bits=12).read(), EXPECTED)
    assert np.array_equal(read(["i[15:0],q[15:0]", *unsigned()], signed_bits=12).read(), EXPECTED)
    with pytest.raises(InputError, match="written as unsigned; pass --signed-bits 12"):
        read(unsigned())
    with pytest.raises(InputError, match="2048 does not fit in 10 bits; check --signed-bits"):
        read(unsigned(), signed_bits=10)
    with pytest.raises(InputError, match="exclude each other"):
        read(unsigned(), signed_bits=12, hex_bits=12)


def test_offset_binary_is_not_taken_for_signed(read):
    lines = ["i[11:0],q[11:0]", *unsigned(WORDS + 2048)]
    with pytest.warns(SagesyncWarning, match="as they stand.*--unsigned-bits 12"):
        assert np.array_equal(read(lines).read(), EXPECTED + 2048 + 2048j)
    recording = read(lines, unsigned_bits=12)
    assert np.array_equal(recording.read(), EXPECTED + 0.5 + 0.5j)
    assert measure_levels(recording).clipped == 1


@pytest.mark.parametrize("radix", ["HEX", "UNSIGNED", "SIGNED"])
def test_a_handshake_picks_the_rows_of_a_packed_bus(read, radix):
    rows = []
    for word in WORDS.astype("<i2").view("<i4" if radix == "SIGNED" else "<u4").ravel():
        cell = f"{word:08x}" if radix == "HEX" else word
        rows += ["XXXXXXXX,0,1,1", f"{cell},1,0,0", f"{cell},1,1,0"]
    lines = ila("s_tdata[31:0],s_tvalid,s_tready,m_tvalid", f"{radix},HEX,HEX,HEX", rows)
    with pytest.warns(SagesyncWarning, match="40 of its 120 rows that have s_tvalid,s_tready"):
        assert np.array_equal(read(lines, columns="low,high").read(), EXPECTED)
    named = read(lines, columns="high,low", valid="s_tvalid,s_tready")
    assert np.array_equal(named.read(), 1j * EXPECTED.conj())
    assert read(lines, columns="low,high", valid="none").samples == 120


def test_valid_rows_have_their_own_rate(read):
    rows = [f"{i},{q},{int(n % 4 == 1)},0" for n, (i, q) in enumerate(WORDS)]
    lines = ["# sample rate = 80 MHz", "I,Q,strobe,never", *rows]
    recording = read(lines, valid="strobe")
    assert (recording.sample_rate, read(lines).sample_rate) == (20e6, 80e6)
    assert np.array_equal(recording.read(), EXPECTED[:, 1::4])
    assert read([*lines, "1,1,1,0"], valid="3").sample_rate is None
    with pytest.raises(InputError, match="no row has never set"):
        read(lines, valid="never")
    with pytest.raises(InputError, match="any of a_valid, b_valid"):
        read(["I,Q,a_valid,b_valid", *rows])


def test_a_damaged_or_joined_export_is_noticed(read):
    lines = ila("i[11:0],q[11:0]", "UNSIGNED,UNSIGNED", unsigned(), window=20)
    with pytest.warns(SagesyncWarning, match="2 windows, the second from row 20"):
        read(lines)
    for last in ("40,0,0,17", "40,0,0,17,1f"):
        with pytest.raises(InputError, match=r"line 43.*truncated or damaged"):
            read([*lines, last])
    with pytest.raises(InputError, match="6 headings for 5 columns"):
        read([f"{lines[0]},valid", *lines[1:]])
    with pytest.raises(InputError, match="no rows of numbers"):
        read(["i,q", "Radix - ASCII,ASCII", "a,b"])


@pytest.mark.parametrize(
    ("labels", "stated", "rate"),
    [("V DC,V DC", "20 MHz", 20e6), ("Q,I", "1.92 MHz", 1.92e6), ("", "500 kHz", 500e3)],
)
def test_a_sigrok_export_states_its_rate_and_its_channels(read, labels, stated, rate):
    head = [
        "; CSV generated by libsigrok 0.5.2",
        "; from Demo driver and pattern generator on Tue Mar  5 10:00:00 2024",
        "; Channels (2/13): Q, I",
        f"; Samplerate: {stated}",
    ]
    recording = read([*head, labels, *(f"{q / 8},{i / 8}" for i, q in WORDS)])
    assert recording.sample_rate == rate
    assert np.array_equal(recording.read(), EXPECTED / 8)


@pytest.mark.parametrize(
    ("title", "rate"),
    [("META samplerate: 1000000", 1e6), ("Sample Rate,2.5e6,", 2.5e6), ("# sample_rate = 20", None),
     ("Sampling rate: 2,4 MS/s", 2.4e6), ("# sample rate: 20 MHz before decimation", None)],
)  # fmt: skip
@pytest.mark.filterwarnings("ignore:.*taken for a title")
def test_only_an_unmistakable_rate_is_taken_from_a_title(read, title, rate):
    assert read([title, "I,Q", *(f"{i},{q}" for i, q in WORDS)]).sample_rate == rate
