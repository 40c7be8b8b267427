import json

import numpy as np
import pytest

from sagesync.hdl.sage.adapter import SageHardware
from sagesync.model import Config, InputError, SagesyncWarning, Scenario, preset
from sagesync.study import Runner, read_report, simulate, wordlength
from sagesync.vectors import write_vectors

LATE = preset("paper-2x1").replace(scenario=Scenario(delay=(0, 2.5), echoes=(0.5,)))


def scene(transmitters=2, pilots="designed", **air):
    table = {"transmitters": transmitters, "pilots": pilots, "length": 87, "cfo_range": 0.02}
    scenario = {"channel": [1] * transmitters, "rolloff": 0.35} | air
    return Config.from_dict(table | {"scenario": scenario})


def run(config, frames, **options):
    return simulate(config, snr_db=30, frames=frames, runner=Runner(workers=1), **options)


def test_links_under_a_sample_apart_are_on_the_bound_unless_taken_as_aligned(tmp_path):
    report = run(scene(delay_range=[0, 1]), 40, engines=["float", "fixed"])
    links, aligned, fixed = rows = report.table("results").rows
    assert [row["method"] for row in rows] == ["px-sage", "px-sage aligned", "px-sage"]
    for quantity in ("cfo", "channel", "delay"):
        assert abs(links[f"{quantity}_excess_db"]) < 0.3 + links[f"{quantity}_excess_db_margin"]
        assert links[f"{quantity}_outliers"] == 0
    assert (links["wrong"], links["vouched"]) == (0, 1) and 0.8 < links["scatter"] < 1.25
    assert aligned["cfo_mse"] > 30 * aligned["cfo_bound"] and aligned["delay_outliers"] > 0.8
    assert fixed["cfo_mse"] == pytest.approx(aligned["cfo_mse"], rel=0.1)
    assert [panel.title for panel in report.figure("excess").panels] == ["Offset", "Gain", "Delay"]
    stored = tmp_path / "report.json"
    stored.write_text(json.dumps(report.to_dict()))
    assert read_report(stored).table("link_status").rows[0]["vouched"] == 1


def test_filtered_noise_passes_for_an_absent_link_only_with_the_aligned_estimator():
    air = {"absent_share": [0, 1], "noise_bandwidth": 0.1}
    table = {"transmitters": 2, "length": 151, "pilots": "designed", "cfo_range": 0.02}
    config = Config.from_dict(
        table
        | {
            "scenario": air
            | {"channel": [1, 1], "rolloff": 0.35, "samples_per_symbol": 6, "pulse_span": 4}
        }
    )
    links, aligned = run(config, 10).table("results").rows
    assert links["wrong"] == 0 and links["vouched"] > 0.9 and aligned["wrong"] > 0.1
    assert "delay_excess_db" not in links


def test_links_that_share_a_pilot_are_matched_to_the_truth():
    pilots = scene(1).pilots.repeat(2, axis=0)
    links, _ = run(scene(pilots=pilots, delay=[20, 4.5]), 4).table("results").rows
    assert links["cfo_outliers"] == links["delay_outliers"] == 0


def test_pilots_that_lack_the_pulse_are_refused():
    with pytest.raises(InputError, match="not symbols under"):
        run(scene(pilots=np.exp(1j * np.arange(174) ** 2).reshape(2, 87)), 1)


def test_the_word_length_search_refuses_real_links():
    with pytest.raises(InputError, match="take delay, echoes out of the scenario"):
        wordlength(LATE)


def test_vectors_and_the_self_test_use_the_links_aligned(tmp_path):
    aligned = LATE.replace(scenario=Scenario())
    with pytest.warns(SagesyncWarning, match="leave out the scenario's delay, echoes"):
        write_vectors(LATE, tmp_path / "late", frames=2, corner_frames=0)
    write_vectors(aligned, tmp_path / "aligned", frames=2, corner_frames=0)
    late, plain = (sorted((tmp_path / name).glob("*.hex")) for name in ("late", "aligned"))
    assert late and [each.read_text() for each in late] == [each.read_text() for each in plain]
    assert repr(SageHardware(LATE).golden()) == repr(SageHardware(aligned).golden())


@pytest.mark.parametrize(
    ("air", "flags", "frames"),
    [
        ("", [], 2000),
        ("delay = [0, 1]", [], 200),
        ("echoes = [0.5]", [], 50),
        ("delay = [0, 1]", ["--frames", 2000], 2000),
    ],
)
def test_the_command_takes_fewer_frames_unless_told(
    sagesync, tmp_path, monkeypatch, air, flags, frames
):
    def stop(_, jobs):
        raise InputError(f"{jobs[0].frames} frames")

    monkeypatch.setattr(Runner, "run", stop)
    (tmp_path / "air.toml").write_text(f'preset = "paper-2x1"\n[scenario]\n{air}')
    ran = sagesync("simulate", tmp_path / "air.toml", *flags, "--workers", 1, "--out", tmp_path)
    assert f"error: {frames} frames" in ran.err
