"""Stand-ins for the system's tools, so that the flow's own logic is tested in seconds."""

import json
import sys

import pytest

_TOOL = """\
import json, pathlib, sys
here = pathlib.Path(__file__)
plan = json.loads(here.with_name("plan.json").read_text())
if "--version" in sys.argv:
    sys.exit(print(here.name, plan["release"]))
with here.with_name("calls.txt").open("a") as calls:
    print(here.name, *sys.argv[1:], file=calls)
seed = sys.argv[sys.argv.index("--seed") + 1] if "--seed" in sys.argv else ""
step = plan[here.name]
print(step.get("log", ""))
for name, content in step.get("files", {}).items():
    content = content.replace('"FMAX"', str(plan["fmax"].get(seed, plan["fmax"][""])))
    pathlib.Path(name).write_text(content + " " * len(" ".join(sys.argv[1:])))
sys.exit(step.get("status", 0))
"""


def _hop(kind, delay, cell, net=None):
    return {"type": kind, "delay": delay, "net": net, "to": {"cell": cell}}


class FakeTools:
    """Programs with the names, and in outline the outputs, of the ECP5 tools."""

    def __init__(self, folder):
        self.folder = folder
        for name in ("yosys", "nextpnr-ecp5", "ecppack", "openFPGALoader"):
            (folder / name).write_text(f"#!{sys.executable} -S\n{_TOOL}")
            (folder / name).chmod(0o755)
        self.plan()

    def plan(self, *, fmax=123.4, by_seed=(), dsp=20, release="1.0", **steps):
        used = {"TRELLIS_COMB": (7000, 24288), "TRELLIS_FF": (5000, 24288)}
        used |= {"MULT18X18D": (dsp, 28), "DP16KD": (9, 56), "EHXPLLL": (1, 2)}
        log = "".join(
            f"Info: \t{k:>20}: {a:7}/{b:7} {100 * a // b:5}%\n" for k, (a, b) in used.items()
        )
        path = [
            _hop("clk-to-q", 0.5, "design.core.bridge.core.sum_TRELLIS_FF_Q"),
            _hop("routing", 2.0, "adder", "design.core.bridge.core.sum[3]"),
            _hop("logic", 1.0, "adder"),
            _hop("routing", 3.0, "end", "design.core.bridge.core.step_LUT4_Z_A[1]"),
            _hop("setup", 0.25, "design.core.bridge.core.step_TRELLIS_FF_Q_4"),
        ]
        timing = {
            "fmax": {"clk": {"achieved": "FMAX"}},
            "critical_paths": [
                {"from": "<async>", "to": "posedge clk", "path": [_hop("routing", 9, "rx", "rx")]},
                {"from": "posedge clk", "to": "posedge clk", "path": path},
            ],
        }
        statistics = {"design": {"num_cells_by_type": {"LUT4": 1}}}
        routed = {"top.config": "routed", "timing.json": json.dumps(timing)}
        plan = {
            "release": release,
            "fmax": {"": fmax, **dict(by_seed)},
            "yosys": {"files": {"top.json": "{}", "stat.json": json.dumps(statistics)}},
            "nextpnr-ecp5": {"log": log, "files": routed, "status": int(dsp > 28)},
            "ecppack": {"files": {"top.bit": "bits"}},
            "openFPGALoader": {},
        }
        (self.folder / "plan.json").write_text(json.dumps(plan | steps))

    def calls(self):
        """The command lines since the last call."""
        record = self.folder / "calls.txt"
        lines = record.read_text().splitlines() if record.exists() else []
        record.unlink(missing_ok=True)
        return [line.split() for line in lines]


@pytest.fixture
def fake_tools(tmp_path, monkeypatch):
    folder = tmp_path / "tools"
    folder.mkdir()
    monkeypatch.setenv("PATH", str(folder))
    monkeypatch.setattr("sagesync.hdl.flow.tools.cache_folder", lambda _name: tmp_path)
    for variable in ("YOSYS", "NEXTPNR_ECP5", "ECPPACK", "OPENFPGALOADER"):
        monkeypatch.delenv(variable, raising=False)
    return FakeTools(folder)
