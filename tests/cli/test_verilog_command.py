from pathlib import Path

import pytest

from sagesync.hdl import core_verilog
from sagesync.vectors import load_config


@pytest.mark.parametrize("name", ["paper-2x1", "wifi"])
def test_it_writes_the_core_and_its_companions(sagesync, tmp_path, name):
    ran = sagesync("verilog", name, "--out", tmp_path / "new", "--json")
    assert (ran.status, ran.err) == (0, "")
    assert Path(ran.json["verilog"]) == tmp_path / "new" / "sagesync_core.v"
    assert Path(ran.json["verilog"]).read_text() == core_verilog(load_config(name))
    suffixes = {path.suffix for path in (tmp_path / "new").iterdir()}
    assert suffixes == {".v", ".core", ".vlt", ".h", ".md"}


def test_an_output_folder_that_is_a_file_is_refused(sagesync, tmp_path):
    (tmp_path / "taken").touch()
    ran = sagesync("verilog", "paper-2x1", "--out", tmp_path / "taken")
    assert ran.status == 2
    assert "cannot create the folder" in ran.err


def test_the_banner_names_a_preset_only_if_it_is_unchanged(sagesync, tmp_path):
    source = tmp_path / "mine.toml"
    source.write_text('preset = "paper-2x1"\nclock_mhz = 50\n')
    assert sagesync("verilog", source, "--out", tmp_path).status == 0
    banners = [(tmp_path / "sagesync_core.v").read_text()]
    banners += [core_verilog(load_config(each)) for each in (source, "paper-2x1")]
    assert [text.partition("\n")[0] for text in banners] == [
        f"// Made by: sagesync verilog {each}" for each in ("mine.toml", "CONFIG.toml", "paper-2x1")
    ]
