"""`verify --rtl`, on a stub whose faults are known and on altered copies of the core."""

import re
import shlex
import xml.etree.ElementTree as ET

import pytest

from sagesync.cosim import PortMap, verify
from sagesync.cosim.verify import sequencers
from sagesync.hdl import core_verilog


def on_stub(config, file, sim, **more):
    options = {"top": "stub", "case": "tracking", "statistical": True, "patience": 200} | more
    return verify(config, sim=sim, rtl=[file], **options)


def cause(result):
    assert not result.passed
    return result.failures[0].message


def test_sound_framing_passes_and_wrong_words_do_not(config, stub, sim):
    assert on_stub(config, stub(), sim, case="framing").passed
    exact = on_stub(config, stub(), sim, statistical=False)
    assert exact.mismatches == exact.frames > 0
    assert re.match(
        r"m_axis frame 0, beat 0, cycle \d+: offset expected -?\d+, actual", cause(exact)
    )


@pytest.mark.parametrize(
    ("fault", "named"),
    [
        ("HANG", "hang at cycle .* s_axis_tready stays low"),
        ("DROPS_VALID", "handshake violation .* m_axis_tvalid fell before"),
        ("CHANGES_DATA", "handshake violation .* payload of m_axis changed"),
        ("WAITS_FOR_READY", "m_axis_tvalid waits for m_axis_tready"),
        ("X_DATA", r"X or Z on m_axis_tdata \(gain_re\)"),
        ("X_READY", "X or Z on s_axis_tready"),
        ("EXTRA_BEAT", "a beat that no input asked for|link expected 1, actual 0"),
        ("FINISH", "ended early|simulator stopped"),
    ],
)
def test_each_fault_fails_with_its_cause(config, stub, icarus, fault, named):
    assert re.search(named, cause(on_stub(config, stub(fault), "icarus")))


def test_a_zero_delay_loop_is_a_hang(config, stub, icarus, monkeypatch):
    monkeypatch.setattr(sequencers, "FROZEN_SECONDS", 1)
    assert "simulated time stood still" in cause(on_stub(config, stub("LOOP"), "icarus"))


def test_an_x_is_named_on_verilator_too(config, stub):
    result = on_stub(config, stub("X_DATA"), "verilator", statistical=False)
    assert cause(result).startswith("X in m_axis_tdata (gain_re)")


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("endmodule", "end", r"cannot compile the design:\n.*mine\.v:\d+"),
        ("module stub", "module other", "no module stub"),
        ("s_axis_tuser", "user", r"(?s)s_axis_tuser.*--port"),
        ("[191:0]", "[127:0]", "m_axis_tdata.* expects 128 bits"),
    ],
)
def test_what_does_not_compile_or_fit_fails(config, stub, sim, tmp_path, old, new, named):
    (tmp_path / "mine.v").write_text(stub().read_text().replace(old, new))
    result = on_stub(config, tmp_path / "mine.v", sim)
    assert [check.name for check in result.failures] == ["compile"]
    assert re.search(named, cause(result))


def test_other_port_names_and_reset_polarity(config, stub, icarus, tmp_path):
    text = stub().read_text().replace("m_axis", "out").replace("clk", "aclk")
    text = text.replace("input rst", "input [3:0] mode, input aresetn")
    text = text.replace("(rst)", "(!aresetn || mode != 5)")
    (tmp_path / "mine.v").write_text(text + "`default_nettype none\n`timescale 1us / 1us\n")
    names = {"m_axis": "out", "clk": "aclk", "rst": "aresetn"}

    def passes(low, mode):
        ports = PortMap(names, low, {"mode": mode})
        return on_stub(config, tmp_path / "mine.v", "icarus", ports=ports).passed

    assert [passes(True, 5), passes(False, 5), passes(True, 4)] == [True, False, False]


def test_a_failure_can_be_replayed_with_waves(sagesync, stub, icarus, tmp_path):
    ran = sagesync(
        "verify", "paper-2x1", "--sim", "icarus", "--rtl", stub("CHANGES_DATA"), "--top", "stub",
        "--statistical", "--seed", 5, "--out", "first run", "--json",
    )  # fmt: skip
    assert (ran.status, ran.json["passed"]) == (1, False)
    suite = ET.parse(ran.json["junit"]).find("testsuite")
    (failure,) = suite.iter("failure")
    assert suite.get("failures") == "1"
    assert "payload of m_axis changed" in failure.get("message")
    assert "payload of m_axis changed" in (tmp_path / "first run" / "report.html").read_text()

    again = sagesync(*shlex.split(ran.json["replay"])[1:])
    assert again.status == 1
    assert "payload of m_axis changed" in again.out
    assert (tmp_path / "first run" / "waves.fst").stat().st_size > 0


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (["--rtl", "absent.v"], "no Verilog file absent.v"),
        (["--top", "mine"], "give it with --rtl"),
        (["--rtl", "fault.hex", "--top", "a b"], "plain Verilog identifier"),
        (["--rtl", "fault.hex", "--port", "clock=c"], "did you mean 'clk'"),
        (["--rtl", "fault.hex", "--port", "clk"], "NAME=VALUE"),
        (["--rtl", "fault.hex", "--case", "traking"], "did you mean 'tracking'"),
        (["--frames", 0], "frames must be"),
        (["--seed", -1], "seed must be"),
    ],
)
def test_bad_usage_is_refused(sagesync, stub, arguments, named):
    stub()
    ran = sagesync("verify", "paper-2x1", *arguments)
    assert ran.status == 2
    assert named in ran.err


def test_missing_icarus_says_how_to_install_it(sagesync, monkeypatch):
    monkeypatch.setenv("PATH", "")
    ran = sagesync("verify", "paper-2x1", "--sim", "icarus")
    assert ran.status == 2
    assert "apt-get install iverilog" in ran.err


def test_one_wrong_bit_in_the_exported_core_fails(sagesync, with_results_changed, icarus, tmp_path):
    def check(expression):
        file = with_results_changed(tmp_path / "core.v", expression)
        return sagesync(
            "verify", "paper-2x1", "--sim", "icarus", "--rtl", file, "--case", "framing"
        )

    assert check("word").status == 0
    # Only misframed frames have bit 107, and they lose the residual's last bit.
    wrong = check("word ^ {word[107], 128'd0}")
    assert wrong.status == 1
    assert re.search(r"frame 0, beat 0, cycle \d+: residual expected \d+, actual \d+", wrong.out)


@pytest.mark.long
def test_other_word_lengths_pass_only_statistically(config, tmp_path):
    narrower = {"sample": 13, "phasor": 13, "replica": 15, "gain": 16, "offset": 19}
    other = config.with_formats({point: {"width": width} for point, width in narrower.items()})
    (tmp_path / "other.v").write_text(core_verilog(other))
    exact = verify(config, rtl=[tmp_path / "other.v"])
    assert not exact.passed
    assert exact.mismatches > exact.frames / 2
    statistical = verify(config, rtl=[tmp_path / "other.v"], statistical=True)
    assert statistical.passed
    assert min(row["frames"] for row in statistical.accuracy) >= 2000


@pytest.mark.long
def test_a_biased_offset_fails_both_ways(config, with_results_changed, tmp_path):
    # 2**-14 cycles per sample, less than the bound's standard deviation at 30 dB.
    file = with_results_changed(tmp_path / "biased.v", "{word[191:32], word[31:0] + 32'h40000}")
    assert verify(config, rtl=[file]).first_mismatches[0].field == "offset"
    statistical = verify(config, rtl=[file], statistical=True)
    assert statistical.mismatches == 0
    assert "accuracy.bias" in [check.name for check in statistical.failures]
