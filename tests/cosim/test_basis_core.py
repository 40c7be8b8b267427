import numpy as np
import pytest

from sagesync.cosim import run_receiver, verify
from sagesync.cosim.signoff.comparison import compare
from sagesync.cosim.signoff.configurations import random_basis_config
from sagesync.hdl import export_core
from sagesync.model import BasisConfig, Scenario
from sagesync.model.basis.bursts import draw_bursts
from sagesync.model.basis.presets import PRESETS
from sagesync.vectors import load_config

FRAMED = BasisConfig(
    name="small",
    pilots=np.exp(0.5j * np.pi * np.random.default_rng(0).integers(4, size=(2, 40))),
    cfo_range=0.01,
    max_delay=9,
    taps=2,
    correlators=6,
    max_sweeps=4,
    scenario=Scenario(channel=(1, 1j)),
)
# Noise alone would set off so short a detector at the usual rise.
RECEIVER = FRAMED.changed(timing="detect", detector_window=8, detector_rise=3, correlators=9)


def test_the_framed_core_equals_its_model():
    run = compare(FRAMED)
    assert run.failure is None and run.result.frames > 50


def test_the_receiver_equals_its_model_and_runs_a_long_stream_as_an_engine():
    result = verify(RECEIVER, frames=1)
    assert result.passed and result.frames > 100
    samples = draw_bursts(RECEIVER, 200, 15, np.random.default_rng(0)).stream
    outputs = {"fixed": [], "rtl": []}
    fixed, rtl = (
        run_receiver(k, samples, RECEIVER, corrected=v.append) for k, v in outputs.items()
    )
    assert len(fixed.starts) == 200 and np.array_equal(fixed.starts, rtl.starts)
    assert np.array_equal(fixed.estimate.cfo, rtl.estimate.cfo)
    assert np.array_equal(*map(np.concatenate, outputs.values()))


def test_a_core_built_otherwise_fails_on_icarus(tmp_path, icarus):
    other = FRAMED.with_formats({"weighted": {"rounding": "floor"}})
    path = export_core(other, tmp_path)["verilog"]
    assert verify(other, rtl=[path], sim="icarus", case="latency").passed
    assert not verify(FRAMED, rtl=[path], sim="icarus", case="latency").passed


@pytest.mark.long
def test_a_receiver_that_is_slower_than_declared_is_caught_stalling(monkeypatch):
    from sagesync.model.basis import timing

    monkeypatch.setattr(timing, "worst_latency", lambda config, tracking=False: 300)
    result = verify(RECEIVER.replace(cycles_per_sample=11), case="latency")
    assert any("cycles_between_samples is" in check.message for check in result.checks)


@pytest.mark.long
@pytest.mark.parametrize("number", range(6))
def test_a_random_configuration_equals_its_model(number):
    assert compare(random_basis_config(number)).failure is None


@pytest.mark.long
@pytest.mark.parametrize("sim", ["verilator", "icarus"])
@pytest.mark.parametrize("name", PRESETS)
def test_a_preset_passes(name, sim):
    assert verify(load_config(name), sim=sim).passed
