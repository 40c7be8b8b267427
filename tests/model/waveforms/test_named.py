import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sagesync.model import InputError, waveform
from sagesync.model.waveforms.catalogue import KINDS, find_kind
from sagesync.model.waveforms.named import Waveform


@pytest.mark.parametrize(
    "spellings",
    [
        "zadoff-chu:139:25 ZC:25,139 zadoff_chu:139,25 chu:root=25,length=139 zc:u=25:139",
        "zc:139:25,29 zc:25,29:139 zc:root=25,29:n=139 zc:length=139:25,29",
        "m-sequence:7 mseq:127 mls:degree=7,taps=7,1,0:state=1111111",
        "gps-l1ca:1-3 gps:1,2,3 GPS_L1CA:prn=1..3 gold:1023:5-7:rate=1.023M",
        "nr-pss:2 nr-pss:2:30k nr-pss:2,30kHz 5g:2:scs=30",
        "ble ble:0x8E89BED6 ble:8e89bed6,1M ble:phy=1",
        "802.15.4 zigbee IEEE802.15.4 802.15.4-preamble",
        "lora:7 lora:sf7 lora:7,125k LoRa:sf=7,bw=125e3 lora:7:125000:preamble=8:sync=0x12",
        "rrc:0110:1M rrc:0x6,1M,0.35 rrc:1,-1,-1,1:sps=8 rrc:0,1,1,0:beta=.35:symbol-rate=1M",
    ],
)
def test_spellings_of_one_waveform(spellings):
    first, *others = (waveform(each, 8e6) for each in spellings.split())
    for other in others:
        np.testing.assert_array_equal(other, first)


def test_every_alias_means_its_own_waveform():
    assert all(find_kind(name) is kind for kind in KINDS for name in (kind.name, *kind.aliases))


def test_lists_give_transmitters_in_their_order_padded_to_one_length():
    pilots = waveform("lora:8,7", 125e3)
    np.testing.assert_array_equal(pilots[1], np.pad(waveform("lora:7", 125e3)[0], (0, 1568)))
    assert waveform("gfsk:sps=4", symbols=[[0, 1, 1], [1, 0, 0]]).shape == (2, 12)


@pytest.mark.parametrize(
    ("name", "rate", "cause"),
    [
        ("lte-snyc:3", 2e6, "did you mean lte-sync:CELL"),
        ("dvb", 2e6, "the waveforms are zadoff-chu:LENGTH:ROOT, .*gfsk"),
        ("lte-sync", 2e6, "cell is missing; the form is lte-sync:CELL"),
        ("lte-sync:504", 2e6, "from 0 to 503"),
        ("lte-sync:1:2", 2e6, "'2' is one argument too many"),
        ("lte-sync:1:tdd=1", 2e6, "no argument 'tdd'.*subframe=0"),
        ("lte-sync:1", None, "needs a sample rate, of at least 945 kS/s"),
        ("lte-sync:1", 19.2, "too low; did you mean 19.2M"),
        ("802.11a", 10e6, "at least 16.5625 MS/s, and 10 MS/s is too low$"),
        ("gps:3-1", 2e6, "prn must be"),
        ("gps:1-32,1-32,1", 2e6, "65 transmitters"),
        ("gps:1-32", 1e9, "over the limit"),
        ("mls:20:repeat=4096", None, "the limit is"),
        ("zc:63:21", None, "share no factor"),
        ("zc:63:25:shift=63", None, "shift must be less"),
        ("zc:63:25:rate=1M:sps=2", 2e6, "either rate or sps"),
        ("mls:100", None, "degree must be"),
        ("mls:5:state=00000", None, "not all zero"),
        ("mls:5:taps=7,6", None, "must list the degree"),
        ("gold:8:1", None, "give both taps and taps2"),
        ("gold:5:31", None, "from 0 to 30"),
        ("ble:0x123456789", 2e6, "32 bits"),
        ("rrc:0110", 2e6, "rate=1M or as sps=4"),
        ("rrc:0110:4", 2e6, "with a unit or a prefix"),
        ("rrc:0110:sps=1", None, "at least 1.35"),
        ("rrc:011:sps=2:modulation=qpsk", None, "even number"),
        ("rrc:sps=2", None, "symbols are missing"),
        ("rrc:mine.npy:sps=2", None, "load_pilots"),
        ("gfsk:1,1j:sps=2", None, "real frequency levels"),
    ],
)
def test_a_wrong_waveform_is_refused_with_its_cause(name, rate, cause):
    with pytest.raises(InputError, match=cause):
        waveform(name, rate)


def test_a_windows_drive_is_part_of_a_files_name():
    assert str(Waveform.parse(r"rrc:C:\data\s.npy:1M").file) == r"C:\data\s.npy"


WORDS = ["", "0", "1", "2", "7", "31", "1-3", "0110", "0x2", "1M", "0.5", "-1", "nan", "é"]
WORDS += ["rate=1M", "sps=2", "taps=2,1"]


@given(
    st.sampled_from(KINDS),
    st.lists(st.tuples(st.sampled_from(":,"), st.sampled_from(WORDS)), max_size=4),
)
def test_any_arguments_give_pilots_or_a_refusal(kind, words):
    try:
        pilots = waveform(f"{kind.name}:{''.join(map(''.join, words))[1:]}", 2e6)
    except InputError as error:
        assert "\n" not in str(error)
    else:
        assert pilots.ndim == 2 and np.isfinite(pilots).all()
