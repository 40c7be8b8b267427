"""The one list of named waveforms, with their arguments."""

import difflib
import re
from collections.abc import Callable
from typing import NamedTuple

from . import arguments as read
from . import signals
from .arguments import Parameter
from .sequences import GPS_DELAYS
from .shaping import Signal


class Kind(NamedTuple):
    """A family of waveforms."""

    form: str
    """Its name and the arguments that may be given by place; those in brackets are optional."""
    summary: str
    build: Callable[..., Signal]
    parameters: tuple[Parameter, ...]
    aliases: tuple[str, ...] = ()
    keywords: str = ""
    """The other arguments, each with its default or an example."""

    @property
    def name(self) -> str:
        return re.split(r"[:\[]", self.form)[0]

    @property
    def usage(self) -> str:
        return self.form + f", then any of {self.keywords}" * bool(self.keywords)


_LONGEST = 1 << 20
_SPACINGS = ("15k", "30k", "60k", "120k", "240k", "480k", "960k")
_RATE = Parameter("rate", read.HERTZ, None, ("symbolrate", "chiprate", "bitrate", "baud"))
_SPS = Parameter("sps", read.number(1, 1e6), None, ("samplespersymbol", "oversampling"))
_ROLLOFF = Parameter("rolloff", read.number(0, 1), None, ("beta", "alpha", "rrc"))
_SPAN = Parameter("span", read.whole(2, 64), 12)
_REPEAT = Parameter("repeat", read.whole(1, 4096), 1, ("periods", "repetitions"))
_CHIPS = (Parameter("shift", read.wholes(0, _LONGEST), 0), _REPEAT, _RATE, _SPS, _ROLLOFF, _SPAN)
_CHIP_KEYWORDS = "shift=0 repeat=1 rate=HZ sps=1 rolloff=X span=12"
_DEGREE = Parameter("degree", read.DEGREE, aliases=("length", "order", "nbits", "n"))
_TAPS = Parameter("taps", read.TAPS, None, ("poly", "taps1", "poly1"))
_SECTOR = Parameter("sector", read.wholes(0, 2), aliases=("nid2",))
_SYMBOLS = Parameter("symbols", read.SYMBOLS, None, ("bits", "file"))
_WIDTH = Parameter("width", read.one_rate_of(1e6, "5M", "10M", "20M"), 20e6, ("bandwidth", "bw"))

KINDS = (
    Kind(
        "zadoff-chu:LENGTH:ROOT", "a Zadoff-Chu sequence", signals.zadoff_chu,
        (
            Parameter("length", read.whole(2, _LONGEST), aliases=("n",)),
            Parameter("root", read.wholes(1, _LONGEST), aliases=("u", "roots")),
            *_CHIPS,
        ),
        ("zc", "chu", "zadoff"), _CHIP_KEYWORDS,
    ),
    Kind(
        "m-sequence:DEGREE", "a maximum-length sequence, as ±1", signals.m_sequence,
        (_DEGREE, _TAPS, Parameter("state", read.STATE, None, ("seed",)), *_CHIPS),
        ("mseq", "mls", "pn", "lfsr"), f"taps=A,B state=BITS {_CHIP_KEYWORDS}",
    ),
    Kind(
        "gold:DEGREE:INDEX", "a Gold sequence, as ±1", signals.gold,
        (
            _DEGREE, Parameter("index", read.wholes(0, _LONGEST)),
            _TAPS, Parameter("taps2", read.TAPS, None, ("poly2",)), *_CHIPS,
        ),
        ("gold-code", "gold-sequence"), f"taps=A,B taps2=A,B {_CHIP_KEYWORDS}",
    ),
    Kind(
        "gps-l1ca:PRN", "1 ms of a GPS satellite's C/A code", signals.gps_l1ca,
        (Parameter("prn", read.wholes(1, len(GPS_DELAYS)), aliases=("sv",)), _REPEAT),
        ("gps", "gps-ca", "gps-l1", "l1ca"), "repeat=1",
    ),
    Kind(
        "lte-sync:CELL", "LTE's SSS and PSS symbols (FDD, normal prefix)", signals.lte_sync,
        (
            Parameter("cell", read.wholes(0, 503), aliases=("pci", "cellid", "id")),
            Parameter("subframe", read.one_of({"0": 0, "5": 5}), 0),
        ),
        ("lte",), "subframe=0",
    ),
    Kind("lte-pss:SECTOR", "LTE's PSS symbol alone", signals.lte_pss, (_SECTOR,)),
    Kind(
        "nr-pss:SECTOR[:SPACING]", "5G NR's PSS symbol, by default at 30k", signals.nr_pss,
        (
            _SECTOR,
            Parameter("spacing", read.one_rate_of(1e3, *_SPACINGS), 30e3, ("scs",)),
        ),
        ("nr", "5g", "5g-pss", "5g-nr-pss"),
    ),
    Kind(
        "ble[:ADDRESS][:PHY]",
        "Bluetooth LE's preamble and access address, by default advertising at 1M", signals.ble,
        (
            Parameter("address", read.ADDRESSES, 0x8E89BED6, ("aa", "accessaddress")),
            Parameter("phy", read.one_rate_of(1e6, "1M", "2M"), 1e6),
        ),
        ("bluetooth-le", "btle", "ble-aa", "ble-access-address"),
    ),
    Kind(
        "802.15.4", "the O-QPSK preamble and SFD of 802.15.4 at 2.4 GHz", signals.ieee_802_15_4,
        (Parameter("sfd", read.one_of({"yes": True, "no": False}), True),),
        ("zigbee", "thread"), "sfd=yes",
    ),
    Kind(
        "802.11a[:WIDTH]", "Wi-Fi's short and long training fields, by default 20M wide",
        signals.ieee_802_11, (_WIDTH,),
        ("wifi", "wlan", "802.11", "802.11g", "802.11n", "802.11ac"),
    ),
    Kind("802.11p", "the same, 10M wide", signals.ieee_802_11, (_WIDTH._replace(default=10e6),)),
    Kind(
        "lora:SF[:BANDWIDTH]", "LoRa's up-chirps, sync word and down-chirps, by default 125k wide",
        signals.lora,
        (
            Parameter("sf", read.wholes(5, 12)),
            Parameter("bandwidth", read.HERTZ, 125e3, ("bw",)),
            Parameter("upchirps", read.whole(1, 4096), 8, ("preamble", "symbols", "chirps")),
            Parameter("sync", read.SYNC_WORD, 0x12, ("syncword",)),
        ),
        (), "upchirps=8 sync=0x12",
    ),
    Kind(
        "rrc:SYMBOLS[:RATE][:ROLLOFF]",
        "your symbols or bits under a root-raised cosine, by default of 0.35", signals.rrc,
        (
            _SYMBOLS, _RATE, _ROLLOFF._replace(default=0.35), _SPS, _SPAN,
            Parameter("modulation", read.one_of({"bpsk": "bpsk", "qpsk": "qpsk"}), None, ("mod",)),
        ),
        ("root-raised-cosine", "srrc"), "sps=N span=12 modulation=bpsk",
    ),
    Kind(
        "gfsk:BITS[:RATE][:BT]", "your bits under Gaussian FSK, by default with a BT of 0.5",
        signals.gfsk,
        (
            _SYMBOLS, _RATE, Parameter("bt", read.number(0.1, 100), 0.5), _SPS,
            Parameter("index", read.number(0.01, 100), 0.5, ("h", "modulationindex")),
        ),
        ("gmsk", "gaussian"), "sps=N index=0.5",
    ),
)  # fmt: skip


def _plain(name: str) -> str:
    """A name without what users may or may not write: capitals, punctuation and padding words."""
    return re.sub(r"[-_.\s]|^ieee|preamble$", "", name.lower())


_BY_NAME = {_plain(name): kind for kind in KINDS for name in (kind.name, *kind.aliases)}


def find_kind(name: str) -> Kind | None:
    return _BY_NAME.get(_plain(name))


def forms_near(name: str) -> str:
    """The form that a wrong name comes closest to, or else all of them."""
    if nearest := difflib.get_close_matches(_plain(name), _BY_NAME, n=1, cutoff=0.7):
        return f"did you mean {_BY_NAME[nearest[0]].form}? `sagesync pilots --list` shows them all"
    return f"the waveforms are {', '.join(kind.form for kind in KINDS)}"
