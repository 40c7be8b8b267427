import numpy as np
import pytest

from sagesync.model import Status

CFO = [0.004, -0.006]


@pytest.fixture
def estimate(sagesync, tmp_path, monkeypatch):
    """Two links, at samples 300 and 307 of a recording that ends with the second."""
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    pilots = np.exp(0.5j * np.pi * rng.integers(4, size=(2, 96)))
    y = rng.normal(0, 0.04, (403, 2)).view(complex)[:, 0]
    for pilot, cfo, start in zip(pilots, CFO, (300, 307), strict=True):
        y[start : start + 96] += pilot * np.exp(2j * np.pi * cfo * np.arange(96))
    np.save("y.npy", y)
    np.save("p.npy", pilots)
    return lambda *flags: sagesync("estimate", "y.npy", "--pilots", "p.npy", *flags)


@pytest.mark.parametrize("engine", ["float", "fixed"])
def test_delays_and_responses_reach_the_json_and_the_files(estimate, engine):
    flags = "--start", 295, "--max-delay", 20, "--taps", 3, "--engine", engine
    ran = estimate(*flags, "--json", "--output", "r.npz")
    assert ran.err == "" and ran.json["link_status"] == [[[0, 0]]]
    assert ran.json["delay"][0][0] == pytest.approx([5, 12], abs=0.03)
    assert ran.json["cfo"][0][0] == pytest.approx(CFO, abs=1e-4)
    with np.load("r.npz") as saved:
        for key in ("link_status", "snr_db", "delay", "delay_std", "first_tap"):
            assert saved[key].tolist() == ran.json[key]
        taps = saved["first_tap"][0, 0, :, None] + np.arange(3)
        np.testing.assert_allclose(abs(saved["impulse_response"][0, 0]), taps == 0, atol=0.03)
    assert "delay" in estimate(*flags).out


@pytest.mark.parametrize(
    ("flags", "status", "cure"),
    [
        (["--start", 300], [0, Status.MISFIT], "give --max-delay 10"),
        (["--start", 307], [Status.MISFIT, 0], "lower --start by 7"),
        (["--start", 0], [Status.NO_SIGNAL] * 2, "--find"),
        (["--start", 300, "--max-delay", 3], [0, Status.MISFIT], "give --max-delay 10"),
        (
            ["--start", 300, "--max-delay", 3, "--engine", "fixed"],
            [0, Status.MISFIT | Status.NO_SIGNAL],
            "--max-delay",
        ),
        (["--start", 300, "--method", "ml"], [0, Status.MISFIT], "the default method"),
        (["--start", 300, "--engine", "fixed"], [0, Status.MISFIT], "--max-delay"),
    ],
)
def test_a_link_that_is_elsewhere_is_flagged_with_the_cure(estimate, flags, status, cure):
    ran = estimate(*flags, "--json")
    found = {key: np.array(ran.json[key][0][0]) for key in ("link_status", "cfo", "cfo_std")}
    assert ran.status == 0 and found["link_status"].tolist() == status
    assert (abs(found["cfo"] - CFO) < 4 * found["cfo_std"])[found["link_status"] == 0].all()
    assert cure in ran.err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--max-delay", 3, "--method", "ecm"], "px-sage"),
        (["--taps", "many"], "auto"),
        (["--taps", 1000], "256"),
        (["--taps", 13, "--engine", "fixed"], "in the core, taps"),
        (["--max-delay", 5, "--start", 350], "last possible start is 307"),
    ],
)
def test_refusals(estimate, flags, message):
    ran = estimate(*flags)
    assert ran.status == 2 and message in ran.err


def test_the_real_collision_with_its_pilots_apart(sagesync, recordings):
    folder = recordings / "collision"
    found = sagesync(
        "estimate", folder / "ble_802154.cf32", "--pilots", folder / "pilots_apart.npy", "--json",
        "--rate", "10e6", "--start", 4870, "--max-delay", 200, "--cfo-range", 0.005,
    ).json  # fmt: skip
    assert found["link_status"] == [[[0, 0]]]
    assert found["delay"][0][0] == pytest.approx([23, 193], abs=0.3)
    assert found["cfo_hz"][0][0] == pytest.approx([8543, 27170], abs=50)


@pytest.mark.parametrize("engine", ["fixed", pytest.param("rtl", marks=pytest.mark.long)])
def test_the_real_collision_in_the_core(sagesync, recordings, engine):
    folder = recordings / "collision"
    found = sagesync(
        "estimate", folder / "ble_802154.cf32", "--pilots", folder / "pilots_apart.npy", "--json",
        "--rate", "10e6", "--start", 4870, "--max-delay", 200, "--cfo-range", 0.005,
        "--engine", engine,
    ).json  # fmt: skip
    assert found["delay"][0][0] == pytest.approx([23, 193], abs=1)
    assert found["cfo_hz"][0][0] == pytest.approx([8531, 27128], abs=150)


@pytest.mark.parametrize("engine", ["float", "fixed"])
def test_a_receivers_configuration_finds_the_burst(estimate, tmp_path, engine):
    np.save("y.npy", np.pad(np.load("y.npy"), (0, 100)))
    (tmp_path / "r.toml").write_text('pilots = "p.npy"\nmax_delay = 10\ntiming = "detect"')
    ran = estimate(
        "--config", "r.toml", "--find", "--cfo-range", 0.01, "--engine", engine, "--json"
    )
    assert ran.json["link_status"] == [[[0, 0]]]
    assert ran.json["start"][0] + np.array(ran.json["delay"][0][0]) == pytest.approx(
        [300, 307], abs=0.05
    )
    assert ran.json["cfo"][0][0] == pytest.approx(CFO, abs=1e-4)
