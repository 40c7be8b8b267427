"""`verify` and the RTL engine on sagesync's own Verilog."""

import xml.etree.ElementTree as ET

import numpy as np
import pytest

from sagesync.cosim import run_engine, verify
from sagesync.hdl import worst_latency
from sagesync.model import Config, InputError, preset
from sagesync.model.sage.timing import worst_interval
from sagesync.study import read_report
from sagesync.vectors import load_config

SHAPES = {
    "one": {"transmitters": 1, "length": 8},
    "three-odd": {"transmitters": 3, "length": 37, "lanes": 2, "max_sweeps": 12},
    "eight": {"transmitters": 8, "length": 64, "search_sweeps": 3, "max_sweeps": 10},
    "long": {"transmitters": 2, "length": 1600, "search_sweeps": 1, "max_sweeps": 4},
    "published": {"transmitters": 2, "length": 24, "method": "sage-ecm", "max_sweeps": 40},
}


def without_headroom(config):
    """The same with the range taken from the three points that no input can saturate."""
    spare = {"residual": 1, "slope": 1, "curvature": 3}
    formats = {point: config.formats[point] for point in spare}
    return config.with_formats(
        {p: {"width": f.width - spare[p], "fraction": f.fraction} for p, f in formats.items()}
    )


def test_the_default_run_passes_and_reports(sagesync, config, tmp_path):
    ran = sagesync("verify", "paper-2x1", "--out", tmp_path, "--json")
    found = ran.json
    assert (ran.status, found["passed"], found["mismatches"]) == (0, True, 0)
    assert found["frames"] > 4000
    assert {check["status"] for check in found["checks"]} == {"passed"}
    assert 0.9 * worst_latency(config) < found["latency_cycles"] <= worst_latency(config)
    assert 0.9 * worst_interval(config) < found["interval_cycles"] <= worst_interval(config)

    missed = {name for name, hits in found["coverage"].items() if not hits}
    assert missed <= {f"saturation.{p}" for p in ("residual", "slope", "curvature", "channel")}
    assert found["coverage"]["reset.framer.padding"]
    assert 0.98 < found["line_coverage"]["hit"] / found["line_coverage"]["total"] < 1

    assert len([*ET.parse(tmp_path / "junit.xml").iter("testcase")]) == len(found["checks"])
    report = read_report(tmp_path)
    assert len(report.table("functional_coverage").rows) == len(found["coverage"])
    assert [panel.title for panel in report.figure("excess").panels] == ["Gain", "Offset"]


def test_the_engines_agree(config):
    frames = config.draw(40, 30, antennas=2)
    fixed, rtl = (run_engine(e, frames.samples, config, track=True) for e in ("fixed", "rtl"))
    for name in ("cfo", "channel", "sweeps", "status", "residual_power"):
        assert np.array_equal(getattr(fixed, name), getattr(rtl, name))
    reference = run_engine("float", frames.samples, config)
    assert (np.abs(rtl.cfo - reference.cfo) < 0.3 * np.sqrt(frames.bound.cfo)).all()


def test_another_method_brings_its_own_sweep_limits(config):
    samples = config.draw(5, 30).samples
    for engine in ("float", "fixed"):
        assert run_engine(engine, samples, config).sweeps.max() <= config.max_sweeps
        assert (
            run_engine(engine, samples, config, method="sage-ecm").sweeps.min() > config.max_sweeps
        )


@pytest.mark.parametrize(
    ("engine", "options", "named"),
    [
        ("vhdl", {}, "engine must be one of"),
        ("rtl", {"method": "ml"}, "px-sage, sage-ecm"),
        ("board", {}, "--port"),
        ("float", {"track": True}, "tracking is done by the core"),
    ],
)
def test_an_engine_refuses_what_it_cannot_do(config, engine, options, named):
    with pytest.raises(InputError, match=named):
        run_engine(engine, np.ones(32), config, **options)


@pytest.mark.long
@pytest.mark.parametrize("name", ["paper-2x1", "wifi"])
def test_every_coverage_point_is_hit(name):
    config = without_headroom(preset(name)) if name == "paper-2x1" else load_config(name)
    result = verify(config, frames=10_000)
    assert result.passed
    assert [name for name, point in result.coverage.items() if not point.hits] == []


@pytest.mark.long
@pytest.mark.parametrize("shape", SHAPES)
def test_shapes_agree_in_every_bit(shape, sim):
    result = verify(Config.from_dict(SHAPES[shape]), sim=sim)
    assert (result.failures, result.mismatches) == ([], 0)
    assert result.passed


@pytest.mark.long
def test_a_hundred_thousand_frames(config):
    result = verify(config, frames=100_000)
    assert result.passed
    assert result.frames >= 100_000
