import numpy as np
import pytest
from matplotlib.image import imread


@pytest.fixture
def path(tmp_path):
    pairs = np.array([[3, 4], [3, -4], [127, 0], [3, 0]], "i1")
    pairs.tofile(tmp_path / "x.cs8")
    return tmp_path / "x.cs8"


def test_the_document(sagesync, path):
    found = sagesync("inspect", path, "--rate", "2.4M", "--json").json
    expected = {"format": "ci8", "samples": 4, "antennas": 1, "sample_rate": 2.4e6, "clipped": 1}
    assert expected.items() <= found.items()
    assert (found["peak"], found["dc"], found["full_scale"]) == (127, [34, 0], 128)
    assert found["rms"] == pytest.approx(np.sqrt((25 + 25 + 127**2 + 9) / 4))


def test_the_text_points_out_dc_and_removing_it_hides_no_clipping(sagesync, path):
    assert "29% of the power: see --remove-dc" in sagesync("inspect", path).out
    found = sagesync("inspect", path, "--remove-dc", "--json").json
    assert (found["dc"], found["clipped"]) == ([0, 0], 1)


@pytest.mark.parametrize("values", [np.zeros(1), np.full((3, 2, 9), np.nan), np.ones((2, 900))])
def test_the_plot(sagesync, tmp_path, values):
    np.save(tmp_path / "x.npy", values.astype(complex))
    ran = sagesync("inspect", tmp_path / "x.npy", "--plot", tmp_path / "x.png")
    assert (ran.status, ran.err) == (0, "")
    assert imread(tmp_path / "x.png").std() > 0


def test_the_plot_cannot_replace_the_recording(sagesync, path):
    named = path.rename(path.with_suffix(".png"))
    ran = sagesync("inspect", named, "--format", "ci8", "--plot", named)
    assert (ran.status, named.stat().st_size) == (2, 8)
