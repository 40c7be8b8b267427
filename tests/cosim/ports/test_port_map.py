"""A port map's file, and its fit to a design."""

from pathlib import Path

import pytest

from sagesync.cosim import PortMap, run_cocotb, verify
from sagesync.model import InputError, ofdm


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("version = 1", "", "begins with version = 1"),
        ("version = 1", "version = 2\nnovel = 1", "needs a newer sagesync"),
        ("clock =", "clok =", "unknown key 'clok' in the port map; did you mean 'clock'"),
        ("start =", "strat =", "unknown key 'strat' in samples; did you mean 'start'"),
        ("unit =", "units =", "unknown key 'units' in results.offset"),
        ('"radians"', '"turns"', "results.offset.unit must be one of cycles, radians, degrees"),
        (", fraction = 24, scale = -1", "", "results.offset needs a fraction or a scale"),
        ("scale = -1", "scale = 0", "scale cannot be 0"),
        ("scale = -1", "scale = nan", "scale must be a number"),
        ('"iq[11:0]"', '"iq); $finish; ("', "samples.i must name a port"),
        ('"iq[11:0]"', '"!iq"', "cannot be inverted"),
        ('q = "iq[27:16]"', "", "samples.q is missing"),
        ('valid = "have"', "", "either a valid or a fixed latency"),
        ('valid = "have"', "latency = 3", "results.ready needs a valid"),
        ('"h_re"', '["h_re", "h_im"]', "equally many ports"),
        ("fraction = 4", "idle = -1", "samples.idle must be a whole number"),
        ("fraction = 4", 'signed = "no"', "true or false"),
        ("tie.enable = 1", "tie.enable = -1", "tie.enable must be a whole number"),
        ("tie.enable = 1", 'rename.m_axis = "out"', "rename is for"),
        ('"aclk"', '"!aclk"', "only a reset takes a !"),
        ("[results]", "[results", "not valid TOML"),
    ],
)
def test_a_bad_file_is_refused(map_file, old, new, named):
    with pytest.raises(InputError, match=rf"map\.toml.*{named}"):
        PortMap.load(map_file("serial", old, new))


@pytest.mark.parametrize(
    ("top", "old", "new", "named"),
    [
        ("serial", '"push"', '"pusher"', "samples.valid: serial has no port 'pusher'; did you"),
        ("serial", '"pop"', '"eof"', "results.ready needs an input, and eof is an output"),
        ("serial", "tie.enable = 1", "", "nothing drives enable of serial"),
        ("serial", "tie.enable = 1", "tie.enable = 2", "2 does not fit the port enable"),
        ("serial", "27:16", "33:22", r"samples.q: iq has only the bits \[31:0\]"),
        ("serial", "27:16", "22:11", "samples.q: another key already names those bits"),
        ("serial", "27:16", "31:16", "samples.q has 16 bits, and a sample has 12"),
        ("serial", '"have"', '"h_re"', "results.valid takes at most 1 bit, and h_re has 32"),
        ("serial", '"sof"', '"enable"', "enable is the clock or is tied"),
        ("parallel", "[14:1]", "[13:0]", r"adc_i has only the bits \[14:1\]"),
        ("spaced", '"turn[31:0]"', '"turn[9:0]", "turn[19:10]"', "3 ports each.* has 2 links"),
    ],
)
def test_a_map_that_does_not_fit_the_design_is_refused(judge, top, old, new, named):
    with pytest.raises(InputError, match=named):
        judge(top, old, new)


def test_a_design_that_does_not_compile_is_a_failed_check(config, estimators, map_file, tmp_path):
    result = verify(config, rtl=[estimators], ports=PortMap.load(map_file("serial")), out=tmp_path)
    assert [check.name for check in result.failures] == ["compile"]
    assert "Name the module with --top" in (tmp_path / "junit.xml").read_text()


def test_the_stored_map_of_version_1_keeps_its_meaning():
    ports = PortMap.load(Path(__file__).parents[2] / "stored" / "port-map-v1.toml")
    samples, results = ports.interface.samples, ports.interface.results
    assert (ports.ties, ports.interface.reset[1:]) == ({"enable": 1}, ("aresetn", None, True))
    assert (samples.q[0].bits, samples.lsb, samples.width) == ((16, 27), 1 / 8, 10)
    assert (samples.start_lead, samples.idle, samples.frame_idle) == (2, 1, 9)
    scales = [(each.lsb, each.signed) for each in results.numbers.values()]
    assert scales == [(-(2**-10), False), (2**-12, True), (-(2**-12), True)]
    assert (results.gain_at, results.link.port) == (7.5, "who")


def test_a_map_may_only_rename(tmp_path):
    text = 'version = 1\nclock = "aclk"\nreset = "!aresetn"\nrename.m_axis = "out"\ntie.mode = 5'
    (tmp_path / "map.toml").write_text(text)
    names = {"clk": "aclk", "rst": "aresetn", "m_axis": "out"}
    assert PortMap.load(tmp_path / "map.toml") == PortMap(names, True, {"mode": 5})


def test_own_ports_are_refused_where_they_cannot_serve(config, estimators, map_file):
    design = {"rtl": [estimators], "top": "serial", "ports": PortMap.load(map_file("serial"))}
    with pytest.raises(InputError, match="configuration of the main core"):
        verify(ofdm.preset("wifi"), **design)
    with pytest.raises(InputError, match="only `verify` takes"):
        run_cocotb(__file__, config, **design)
    with pytest.raises(InputError, match="give it with --rtl"):
        verify(config, ports=design["ports"])
