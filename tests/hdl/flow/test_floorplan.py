import itertools
import json

import pytest

from sagesync.hdl.flow.floorplan import ECP5_85F_ROWS, assign_sites, floorplanned


@pytest.mark.parametrize("count", [29, 52, 53, 88, 105, 156])
def test_every_block_gets_a_site_of_its_own_near_its_neighbours(count):
    sites = assign_sites([f"dsp{k:03}" for k in range(count)], ECP5_85F_ROWS)
    places = [[int(part[1:]) for part in site.split("/")[:2]] for site in sites.values()]
    assert len(set(sites.values())) == count
    assert max(abs(a[0] - b[0]) + abs(a[1] - b[1]) for a, b in itertools.pairwise(places)) <= 24


@pytest.mark.parametrize(("count", "placed"), [(28, 0), (40, 40), (157, 0)])
def test_only_a_large_design_that_fits_is_placed(count, placed, tmp_path):
    cells = {f"m{k}": {"type": "MULT18X18D", "attributes": {}} for k in range(count)}
    cells["lut"] = {"type": "LUT4", "attributes": {}}
    (tmp_path / "top.json").write_text(json.dumps({"modules": {"top": {"cells": cells}}}))
    result = floorplanned(tmp_path / "top.json", ECP5_85F_ROWS)
    assert (result if isinstance(result, str) else result.read_text()).count("BEL") == placed
