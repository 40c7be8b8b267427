import json
from itertools import product

import numpy as np
import pytest

from sagesync.cosim import run_ofdm, verify
from sagesync.cosim.ofdm.adapter import OfdmEngine
from sagesync.cosim.sim.harness import own_harness
from sagesync.cosim.verify.sequencers import play_in_bulk
from sagesync.hdl import build, core_verilog
from sagesync.hdl.adapter import hardware_of
from sagesync.model import pack_iq
from sagesync.model.arrays import complex_normal
from sagesync.model.ofdm import PRESETS, OfdmConfig, OfdmScenario, Preamble, preset, timing
from sagesync.model.ofdm.fixed import OfdmCoreModel
from sagesync.model.ofdm.scoring import at_port
from sagesync.vectors import open_recording
from sagesync.vectors.adapter import stimulus_of
from sagesync.vectors.ofdm.captures import Burst, wifi_capture
from sagesync.vectors.sequence import StreamSequence

WIFI = preset("wifi")
_INVERTED = {"start": 0, "length": 100, "period": 20, "inverted": True}
BLIND = OfdmConfig.from_dict(
    {"preamble": {"fields": [_INVERTED]}, "antennas": 3, "method": "moose"}
)

_NOISE = np.random.default_rng(0).standard_normal((60, 2)).tolist()
ODD = {
    "short-tail": {"preamble": {"waveform": _NOISE[:24] * 6 + _NOISE[24:]}, "dc_window": 0},
    "external-dc": {
        "preamble": {"period": 5, "repetitions": 40}, "timing": "external", "dc_window": 4,
        "antennas": 8,
    },
    "oversampled": {"preamble": Preamble.wifi(2).to_dict(), "antennas": 2},
    "rough": {
        "method": "moose",
        "formats": {
            "sample": {"width": 8, "rounding": "trunc", "overflow": "wrap"},
            "filtered": {"width": 7, "fraction": 7},
            "correlation": {"width": 24, "rounding": "half-up"},
            "angle": {"width": 20},
            "offset": {"width": 16, "rounding": "trunc"},
        },
    },
}  # fmt: skip


def play(config, harness, case, pace=(0, 0)):
    stimulus, rng = stimulus_of(config), np.random.default_rng(1)
    sequence = StreamSequence(stimulus.streams, stimulus.predictor())
    sequence.reset()
    stimulus.begin_work(sequence, rng)
    sequence.idle(stimulus.frame_cycles)
    sequence.reset()
    sequence.pace(*pace)
    stimulus.cases[case](sequence, rng, 16)
    sequence.drain()
    return play_in_bulk(harness, stimulus, sequence.steps, exact=True), sequence.hits


@pytest.mark.parametrize(
    "config",
    [
        pytest.param(WIFI, id="wifi"),
        pytest.param(preset("wifi-robust"), id="wifi-robust"),
        pytest.param(BLIND, id="blind"),
        *(
            pytest.param(OfdmConfig.from_dict(table), id=name, marks=pytest.mark.long)
            for name, table in ODD.items()
        ),
    ],
)
def test_the_core_equals_the_model_in_every_case_and_at_every_pace(config):
    stimulus, harness, covered = stimulus_of(config), own_harness(config), set()
    for case in stimulus.cases:
        for pace in ((0, 0), (0.8, 0.1), (0.1, 0.6)):
            played, hits = play(config, harness, case, pace)
            assert played.passed, (case, pace, played.fault, played.score.mismatches[:1])
            covered |= set(hits)
    assert set(stimulus.cover_points) - covered == set()


def test_weights_can_change_while_the_stream_runs():
    scenario = OfdmScenario(gap=2000, paths=0, noise_db=(15,))
    words = pack_iq(at_port(BLIND.replace(scenario=scenario).draw(2, 30)).T)
    first, second = np.split(words, [len(words) // 2 + 1500])
    packets = []
    cores = OfdmCoreModel(BLIND), OfdmEngine(BLIND, own_harness(BLIND))
    for core, weights in product(cores, ([1, 255, 90], None)):
        core.set_weights([255] * 3)
        early = core.process(first).packets
        core.set_weights(weights or [255] * 3)
        packets.append(np.concatenate([early, core.process(second, last=True).packets]).tolist())
    changed, unchanged = packets[:2]
    assert packets[2:] == packets[:2]
    assert changed[0] == unchanged[0] and changed[1] != unchanged[1]


def test_a_core_that_rounds_otherwise_is_caught():
    floored = WIFI.with_formats({"angle": {"rounding": "floor"}})
    played, _ = play(floored, own_harness(WIFI), "interval")
    assert played.score.mismatches


def test_the_shortest_packets_pass_at_one_sample_a_clock_with_the_stated_latencies():
    sample, packet, interval = hardware_of(WIFI).describe().cycles.values()
    drawn = WIFI.replace(scenario=OfdmScenario(gap=0, payload=interval - 320, paths=0)).draw(50, 30)
    harness, ports = own_harness(WIFI), stimulus_of(WIFI)
    beats = ports.sample_beats(pack_iq(at_port(drawn).T))
    harness.send("s_axis", beats, {"m_axis": len(beats)})
    trace = harness.take()
    output = ports.output({name: each.beats for name, each in trace.items()})
    taken, given, results = (trace[each].cycles for each in ("s_axis", "m_axis", "m_packet"))
    assert interval <= 400 and np.array_equal(output.packets["start"], drawn.start)
    assert set(np.diff(taken)) == {1} and set(given - taken) == {sample}
    assert set(results - taken[drawn.start]) == {packet}


def test_a_dropped_detection_stalls_the_stream_for_as_long_as_is_declared():
    # The second preamble's long field is noise, so it is estimated, found faint, and dropped.
    waveform, rng = WIFI.preamble.waveform, np.random.default_rng(0)
    decoy = waveform + np.pad(1.3 * complex_normal(rng, (160,)), (160, 0))
    words = pack_iq(0.1 * np.concatenate([waveform, decoy, np.zeros(1500)]))[:, None]
    harness, stimulus = own_harness(WIFI), stimulus_of(WIFI)
    harness.send("s_axis", stimulus.sample_beats(words), {"m_axis": len(words)})
    trace = harness.take()
    (deadline,) = stimulus.deadlines("latency", trace)
    assert len(trace["m_packet"].beats) == 1
    assert timing.sample_latency(WIFI) < deadline.declared - 2 <= deadline.cycles
    assert deadline.cycles <= deadline.declared < timing.worst_latency(WIFI)


@pytest.mark.parametrize("oversampling", [1, 1.536])
def test_the_rtl_engine_is_tuned_like_the_fixed_one(oversampling):
    bursts = [Burst(300, 0.001), Burst(1500, 0.07, lost=112), Burst(2700, -0.05)]
    samples = wifi_capture(
        bursts, oversampling=oversampling, samples=4000, snr_db=20, rng=np.random.default_rng(0)
    )
    fixed, rtl = (run_ofdm(e, samples, sample_rate=oversampling * 20e6) for e in ("fixed", "rtl"))
    assert rtl.start.tolist() == [300, 1500, 2700] and np.array_equal(rtl.cfo, fixed.cfo)


def test_the_rtl_engine_equals_the_fixed_one_over_many_blocks():
    samples, runs = WIFI.draw(250, 15).samples, []
    for engine in ("fixed", "rtl"):
        pieces = []
        found = run_ofdm(engine, samples, corrected=pieces.append)
        runs.append([found.start, found.cfo, found.snr_db, np.concatenate(pieces, axis=1)])
    assert len(runs[0][0]) == 250 and all(map(np.array_equal, *runs))


@pytest.mark.parametrize(
    ("engine", "method"), [("rtl", "yu-su"), ("float", "moose"), ("float", "em")]
)
def test_the_recordings(recordings, engine, method):
    errors = []
    for name, listed in json.loads((recordings / "wifi/reference.json").read_text()).items():
        given = "ci16_le" if name.endswith(".dat") else None
        found = run_ofdm(
            engine, open_recording(recordings / "wifi" / name, format=given), method=method
        )
        # The reference misses one packet, whose first six short symbols lie under a stronger one.
        if name == "radiated_dot11n_26mbps.dat":
            listed.insert(13, {"stf_start": 29262, "cfo_ltf_hz": -17e3})
        assert found.start == pytest.approx([each["stf_start"] for each in listed], abs=8)
        assert not found.status.any()
        assert found.cfo * 20e6 == pytest.approx([each["cfo_ltf_hz"] for each in listed], abs=5e3)
        errors += [
            cfo * 20e6 - each["cfo_pilot_slope_hz"]
            for cfo, each in zip(found.cfo, listed, strict=True)
            if name.startswith("conducted") and "cfo_pilot_slope_hz" in each
        ]
    assert len(errors) == 20 and np.sqrt(np.mean(np.square(errors))) <= 700


def test_icarus_agrees_too(icarus):
    result = verify(WIFI, sim="icarus", case="resets")
    assert result.passed and result.frames > 0


def test_the_verilog_has_the_documented_ports():
    header = core_verilog(WIFI).split("module sagesync_core(")[1].split(");")[0]
    signals = {"s_axis": "last user", "s_weight": "", "m_axis": "last user", "m_packet": ""}
    expected = {
        f"{stream}_t{signal}"
        for stream, more in signals.items()
        for signal in f"data valid ready {more}".split()
    }
    assert set(header.replace(",", " ").split()) == {"clk", "rst", *expected}


@pytest.mark.long
@pytest.mark.parametrize("sim", ["verilator", "icarus"])
@pytest.mark.parametrize("name", PRESETS)
def test_every_preset_verifies(name, sim, icarus):
    assert verify(preset(name), sim=sim).passed


@pytest.mark.long
def test_the_simulated_board_equals_the_model():
    config = preset("wifi-lite")
    samples = config.draw(3, 25).samples
    board = run_ofdm("board", samples, config, port="simulated")
    assert len(board) == 3 and np.array_equal(board.cfo, run_ofdm("fixed", samples, config).cfo)


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "board", "least_mhz"), [("wifi", "ulx3s-25f", 100), ("wifi-lite", "icebreaker", 20)]
)
def test_the_bitstreams_meet_their_clocks(name, board, least_mhz, tmp_path):
    report = build(preset(name), board, tmp_path)
    assert report.fmax_mhz >= report.clock_mhz >= least_mhz
