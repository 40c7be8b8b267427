import csv
import os
from pathlib import Path

import numpy as np
import pytest
import sigmf
import soundfile
from scipy.io import savemat

from sagesync.model import Status, preset

PILOTS = preset("wide-4").pilots[:2]
CFO, CHANNEL = np.array([0.11, -0.23]), np.array([0.25 + 0.1j, -0.1 + 0.2j])
STARTS = [100, 300, 500]


def frame(pilots=PILOTS):
    return CHANNEL @ (pilots * np.exp(2j * np.pi * CFO[:, None] * np.arange(pilots.shape[1])))


@pytest.fixture(autouse=True)
def samples(tmp_path, monkeypatch):
    """A stream of three frames, which is also in y.npy beside p.npy."""
    monkeypatch.chdir(tmp_path)
    values = np.random.default_rng(0).normal(0, 0.003, (700, 2)).view(complex)[:, 0]
    for start in STARTS:
        values[start : start + 64] += frame()
    np.save("y.npy", values)
    np.save("p.npy", PILOTS)
    return values


@pytest.fixture
def estimate(sagesync):
    return lambda *flags, file="y.npy": sagesync("estimate", file, "--pilots", "p.npy", *flags)


def channel_of(document):
    return np.array(document["channel"]).view(complex)[..., 0]


def test_the_document(estimate):
    found = estimate("--start", 100, "--rate", "20MHz", "--json").json
    assert np.abs(found["cfo"] - CFO[None, None]).max() < 4 * np.max(found["cfo_std"]) < 1e-4
    assert np.allclose(found["cfo_hz"], np.array(found["cfo"]) * 20e6)
    assert np.allclose(channel_of(found), CHANNEL, atol=0.005)
    assert (found["status"], np.shape(found["sweeps"]), found["start"]) == ([[0]], (1, 1), [100])
    assert estimate("--json").json["cfo_hz"] is None


def test_the_table(estimate):
    heading, *rows = estimate("--start", 100, "--rate", "1k").out.splitlines()
    assert "offset (Hz)" in heading
    assert [round(float(row.split()[4])) for row in rows] == [110, -230]
    assert "1074 more links are not shown" in estimate("--start", "0::1").out


def save(name, values):
    """Write one of the formats, and return its unit and its quantisation step."""
    pairs = np.c_[values.real, values.imag]
    match name.partition(".")[2]:
        case "cf32" | "cf64" as kind:
            pairs.astype("<f4" if kind == "cf32" else "<f8").tofile(name)
        case "cs16" | "cs8" | "cu8" as kind:
            scale, dtype = {"cs16": (32768, "<i2"), "cs8": (128, "i1"), "cu8": (128, "u1")}[kind]
            (pairs * scale + 127.5 * (kind == "cu8")).round().astype(dtype).tofile(name)
            return scale, 1 / scale
        case "wav":
            soundfile.write(name, (pairs * 32768).round().astype("i2"), 48000)
            return 32768, 2**-15
        case "sigmf-meta" | "sigmf":
            sigmf.fromarray(values.astype("c8")).tofile(name)
        case "mat":
            savemat(name, {"y": values[:, None]})
        case "npz":
            np.savez(name, y=pairs)
        case "csv":
            np.savetxt(name, pairs, "%.6f", ",", header="I,Q", comments="")
    return 1, 1e-6


@pytest.mark.parametrize(
    "suffix",
    ["cf32", "cf64", "cs16", "cs8", "cu8", "wav", "sigmf-meta", "sigmf", "mat", "npz", "csv"],
)
def test_every_format_gives_the_same_estimate(estimate, samples, suffix):
    unit, step = save(f"x.{suffix}", samples)
    clean = estimate("--start", 300, "--json").json
    ran = estimate("--start", 300, "--json", file=f"x.{suffix}")
    assert ran.err == ""
    assert np.abs(np.subtract(ran.json["cfo"], clean["cfo"])).max() < 0.01 * step
    assert np.abs(channel_of(ran.json) / unit - channel_of(clean)).max() < 0.5 * step


@pytest.mark.parametrize(
    "flags",
    [
        ["--start", "100,300,500"],
        ["--start", "1e2", "--start", "300:501:200"],
        ["--start", "100::200"],
        ["--find"],
    ],
)
def test_several_frames(estimate, flags):
    found = estimate(*flags, "--json").json
    assert found["start"] == STARTS
    assert np.allclose(found["cfo"], CFO, atol=1e-4)


def test_results_return_as_annotations(estimate):
    found = estimate("--find", "--rate", "1M", "--output", "copy.sigmf-meta", "--json").json
    again = estimate("--annotations", "--json", file="copy.sigmf-data").json
    assert again["start"] == STARTS
    assert np.allclose(again["cfo_hz"], found["cfo_hz"])
    notes = sigmf.fromfile("copy.sigmf-meta").get_annotations()
    assert [note["sagesync:cfo"] for note in notes] == found["cfo"]
    assert "--annotations" in estimate(file="copy.sigmf-meta").err


def test_npz_and_csv_hold_the_documents_values(estimate):
    flags = ("--start", "100,300", "--rate", "1M", "--json", "--output")
    found = estimate(*flags, "out/r.npz").json
    with np.load("out/r.npz") as saved:
        assert np.array_equal(saved["channel"], channel_of(found))
        for key in ("cfo", "cfo_hz", "cfo_std", "sweeps", "status", "start"):
            assert saved[key].tolist() == found[key]
    estimate(*flags, "r.csv")
    with Path("r.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    assert [float(row["cfo_hz"]) for row in rows] == np.ravel(found["cfo_hz"]).tolist()
    assert [float(row["channel_im"]) for row in rows] == channel_of(found).imag.ravel().tolist()


def test_dc_spoils_the_papers_estimator_until_it_is_removed(estimate, samples):
    np.save("y.npy", samples + 2)
    published = ["--method", "ml"]
    for flags, is_right in ((published, False), ([*published, "--remove-dc"], True), ([], True)):
        found = estimate("--start", 100, "--json", *flags).json
        assert np.allclose(found["cfo"], CFO, atol=2e-4) == is_right


@pytest.mark.parametrize("engine", ["float", "fixed"])
def test_nan_is_flagged_and_spares_its_neighbours(estimate, engine):
    frames = np.tile(frame(), (3, 2, 1))
    frames[1, 0, 5], frames[2, 1, 9] = np.nan, np.inf
    np.save("y.npy", frames)
    found = estimate("--engine", engine, "--json").json
    spoilt = np.array(found["status"]) == Status.NOT_FINITE
    assert spoilt.tolist() == [[False, False], [True, False], [False, True]]
    assert np.allclose(np.array(found["cfo"])[~spoilt], CFO, atol=1e-5)


def test_fixed_point_keeps_the_units_and_takes_its_flags(estimate, samples):
    save("x.cs16", samples)
    flags = ("--engine", "fixed", "--start", "100,300,300", "--json")
    plain = estimate(*flags, file="x.cs16").json
    assert np.allclose(channel_of(plain) / 32768, CHANNEL, atol=0.005)
    Path("c.toml").write_text('pilots = "p.npy"\ntracking_sweeps = 1')
    tracked = estimate(*flags, "--track", "--config", "c.toml").json
    assert tracked["sweeps"] == [plain["sweeps"][0], [1], [1]] != plain["sweeps"]
    assert estimate(*flags, "--full-scale", 0.1).json["status"][0][0] & Status.SATURATED
    assert estimate(*flags, "--level", 20).json["status"][0][0] & Status.SATURATED


def test_only_float_goes_beyond_the_cores_limits(estimate):
    pilots = np.exp(2j * np.pi * np.random.default_rng(0).random((2, 16385)))
    np.save("p.npy", pilots)
    np.save("y.npy", frame(pilots))
    assert np.allclose(estimate("--json").json["cfo"], CFO)
    assert "from 8 to 16384" in estimate("--engine", "fixed").err


def test_a_configuration_supplies_pilots_or_only_settings(sagesync, estimate):
    frames = preset("paper-2x1").draw(2, 40)
    np.save("x.npy", frames.samples)
    ran = sagesync("estimate", "x.npy", "--config", "paper-2x1", "--method", "ecm", "--json")
    assert (ran.err, ran.json["method"]) == ("", "ecm")
    assert np.allclose(ran.json["cfo"], frames.cfo, atol=5e-4)
    assert (
        "ambiguous"
        in sagesync("estimate", "x.npy", "--config", "paper-2x1", "--cfo-range", 0.5).err
    )
    found = estimate("--config", "relay-4", "--start", 100, "--json").json
    assert np.allclose(found["cfo"], CFO, atol=1e-4)


def test_clipped_frames_are_reported(estimate, samples):
    (samples.view(float) * 1e5).clip(-32768, 32767).astype("<i2").tofile("x.ci16")
    assert "clipped" in estimate("--start", 100, file="x.ci16").err


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("empty.cf32 --pilots p.npy", "is empty"),
        ("cut.npy --pilots p.npy", "truncated"),
        ("short.npy --pilots p.npy", "too short"),
        ("y.npy --pilots zero.npy", "all zero"),
        ("y.npy", "--pilots FILE"),
        ("y.npy --config wifi", "OFDM"),
        ("y.npy --pilots p.npy --start 700", "past the end"),
        ("y.npy --pilots p.npy --start 100,637", "last possible start is 636"),
        ("y.npy --pilots p.npy --start -1", "not a sample number"),
        ("y.npy --pilots p.npy --start 0:1e12:1", "the limit is 10,000,000"),
        ("y.npy --pilots p.npy --start 5:5:1", "no start"),
        ("y.npy --pilots p.npy --annotations", "no SigMF annotations"),
        ("y.npy --pilots p.npy --find --find-threshold 1", "not found"),
        ("y.npy --pilots p.npy --output y.npy/r.csv", "cannot create"),
        ("y.npy --pilots p.npy --output r.txt", "end it in .npz"),
        ("y.npy --pilots p.npy --output link.csv", "overwrite an input"),
        ("y.npy --pilots p.npz --output ./p.npz", "overwrite an input"),
        ("y.npy --config c.toml --output p.npz", "overwrite an input"),
        ("y.npy --pilots p.npy --rate fast", "20MHz"),
        ("y.npy --pilots p.npy --cfo-range 9000", "cycles per sample"),
        ("y.npy --pilots p.npy --method sage", "--method must be one of"),
        ("y.npy --pilots p.npy --method ml --engine fixed", "px-sage, sage-ecm"),
        ("y.npy --pilots p.npy --level -6", "need --engine"),
        ("y.npy --pilots p.npy --track", "tracking is done by the core"),
        ("y.npy --pilots p.npy --engine board", "--port"),
    ],
)
def test_bad_input_exits_2_and_changes_nothing(sagesync, tmp_path, samples, line, cause):
    (tmp_path / "empty.cf32").touch()
    (tmp_path / "cut.npy").write_bytes((tmp_path / "y.npy").read_bytes()[:2000])
    np.save("short.npy", samples[:63])
    np.save("zero.npy", 0 * PILOTS)
    np.savez("p.npz", PILOTS)
    Path("c.toml").write_text('pilots = "p.npz"')
    os.link("y.npy", "link.csv")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    ran = sagesync("estimate", *line.split())
    assert (ran.status, ran.out) == (2, "")
    assert cause in ran.err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize("engine", ["float", "fixed", pytest.param("rtl", marks=pytest.mark.long)])
def test_the_real_collision(sagesync, recordings, engine):
    folder = recordings / "collision"
    where = ["--find"] if engine == "float" else ["--start", 4893]
    found = sagesync(
        "estimate", folder / "ble_802154.cf32", "--pilots", folder / "pilots.npy", *where,
        "--rate", "10e6", "--engine", engine, "--json",
    ).json  # fmt: skip
    assert found["start"] == [4893]
    assert found["cfo_hz"][0][0] == pytest.approx([8531.4, 27127.5], abs=2)
