import numpy as np
import pytest


@pytest.fixture
def estimate(sagesync, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    pilot, samples = 1j ** rng.integers(0, 4, 64), rng.normal(0, 0.01, (200, 2)) @ [1, 1j]
    samples[57:121] += pilot * np.exp(0.2j * np.arange(64))
    np.save("pilots.npy", pilot)
    samples.astype("<c8").tofile("in.cf32")
    return lambda *flags: sagesync("estimate", "in.cf32", "--pilots", "pilots.npy", *flags)


def test_the_plot_and_the_residual_are_written(estimate, tmp_path):
    ran = estimate("--start", 50, "--max-delay", 9, "--plot", "a.png", "--residual", "a.cf32")
    assert ran.status == 0 and "Wrote a.cf32.\nWrote a.png." in ran.out
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    residual = np.fromfile("a.cf32", "<c8")
    assert len(residual) == 200 and np.abs(residual).max() < 0.05


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--residual in.cf32", "would overwrite an input"),
        ("--residual pilots.npy", "would overwrite an input"),
        ("--residual a.wav", "end a.wav in .cf32"),
        ("--residual a.sigmf-data --output a.sigmf-meta", "would both write"),
        ("--plot a.pdf", "end a.pdf in .png"),
        ("--plot a.png --plot-frame 1", "from 0 to 0"),
        ("--plot-frame 1", "needs --plot"),
    ],
)
def test_a_bad_output_is_refused_before_the_work(estimate, monkeypatch, tmp_path, flags, message):
    monkeypatch.setattr("sagesync.cosim.estimate_recording", None)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    ran = estimate(*flags.split())
    assert ran.status == 2 and message in ran.err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_the_collision_cancels_where_both_pilots_are_known(sagesync, recordings, tmp_path):
    folder, output = recordings / "collision", tmp_path / "residual.cf32"
    flags = "--pilots", folder / "pilots_apart.npy", "--start", 4870, "--max-delay", 250
    sagesync("estimate", folder / "ble_802154.cf32", *flags, "--residual", output)
    before, after = (np.fromfile(each, "<c8") for each in (folder / "ble_802154.cf32", output))
    assert len(after) == len(before)
    assert np.var(after[5100:6250]) < np.var(before[5100:6250]) / 100
