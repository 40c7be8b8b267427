from pathlib import Path

import pytest

from sagesync.cosim import PortMap, verify
from sagesync.model import Config

# The port map of each module in estimators.sv.
MAPS = {
    "serial": """
        clock = "aclk"
        reset = "areset"
        tie.enable = 1
        [samples]
        valid = "push"
        ready = "!full"
        start = "sof"
        i = "iq[11:0]"
        q = "iq[27:16]"
        fraction = 4
        [results]
        valid = "have"
        ready = "pop"
        last = "eof"
        link = "who"
        offset = { port = "correction", unit = "radians", fraction = 24, scale = -1 }
        gain = { re = "h_re", im = "h_im", fraction = 12, at = 7.5 }
    """,
    "parallel": """
        [samples]
        start = "go"
        start_lead = 2
        idle = 2
        i = "adc_i[14:1]"
        q = "adc_q"
        signed = false
        [results]
        valid = "finished"
        edge = true
        offset = { port = ["turns[31:0]", "turns[63:32]"], unit = "degrees", scale = 3.415095e-6 }
    """,
    "timed": """
        reset = "!rst_n"
        [samples]
        valid = "!strobe_n"
        i = "i"
        q = "q"
        width = 13
        level_db = -3
        [results]
        latency = 3
        offset = { port = ["f0", "f1"], unit = "radians", fraction = 24 }
        [results.gain]
        re = ["re0", "re1"]
        im = ["im0", "im1"]
        fraction = 20
        conjugate = true
        at = 7.5
    """,
    "spaced": """
        [samples]
        valid = "valid"
        i = "i"
        q = "q"
        frame_idle = 5
        [results]
        valid = "done"
        offset = { port = ["turn[31:0]", "turn[63:32]"], unit = "radians", fraction = 24 }
    """,
}


@pytest.fixture(scope="session")
def config():
    table = {"transmitters": 2, "length": 16, "pilots": "hadamard", "cfo_range": 0.012}
    return Config.from_dict(table | {"scenario": {"channel": [[0.8, 0.6], [-0.3, 0.7]]}})


@pytest.fixture(scope="session")
def estimators():
    return Path(__file__).with_name("estimators.sv")


@pytest.fixture
def map_file(tmp_path):
    """``map_file("serial", old, new)`` writes that module's map with one thing changed."""

    def write(top, old="", new=""):
        text = "version = 1\n" + MAPS[top]
        assert old in text
        (tmp_path / "map.toml").write_text(text.replace(old, new, 1))
        return tmp_path / "map.toml"

    return write


@pytest.fixture
def judge(config, estimators, map_file):
    def run(top, old="", new="", **options):
        ports = PortMap.load(map_file(top, old, new))
        options = {"rtl": [estimators], "top": top, "snr_db": [30], "patience": 300} | options
        return verify(config, ports=ports, **options)

    return run
