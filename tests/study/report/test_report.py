import csv
import json
import math
from html.parser import HTMLParser

import numpy as np
import pytest
from matplotlib.image import imread

from sagesync.model import InputError
from sagesync.study import Column, Curve, Figure, Panel, Report, Section, Table, read_report

AWKWARD = '=<b>"a" & $\\frac$</b>'


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    curves = [
        Curve(AWKWARD, [0, 10, 20], [1.0, 0.0, math.nan], [0.5, 0, 0], [2, math.inf, 0]),
        Curve("bound", [0, 20], 0.1, style="reference"),
    ]
    panels = [
        Panel("x", "y", curves, AWKWARD, log_y=True),
        Panel("", "bits", [Curve("bars", ["a", "b"], [1, 2], style="bars")]),
    ]
    rows = [{"name": AWKWARD, "value": np.float64(-1.256)}, {"name": "none", "value": math.nan}]
    report = Report(
        kind="test",
        title=AWKWARD,
        summary=[AWKWARD],
        settings={"name": AWKWARD},
        items=[
            Section(AWKWARD, "One.\n\nTwo."),
            Figure("figure", AWKWARD, panels),
            Table("table", "Table", [Column("name", "name"), Column("value", "v", ".2f")], rows),
        ],
    )
    return report, report.write(tmp_path_factory.mktemp("report")).parent


def test_the_json_is_strict_and_reads_back(written):
    report, folder = written
    json.loads((folder / "report.json").read_text(), parse_constant=pytest.fail)
    assert read_report(folder).to_dict() == report.to_dict()
    assert read_report(folder / "report.json").table("table").rows[0]["value"] == -1.256


def test_the_page_needs_no_other_file_and_keeps_text_as_text(written):
    tags, links, text = set(), [], []

    class Reader(HTMLParser):
        def handle_starttag(self, tag, attributes):
            tags.add(tag)
            links.extend(value for key, value in attributes if key in ("src", "href"))

        def handle_data(self, data):
            text.append(data)

    Reader().feed((written[1] / "report.html").read_text())
    assert "img" in tags and not tags & {"b", "script"}
    assert all(link.startswith(("data:", "#")) for link in links)
    assert AWKWARD in text and "-1.26" in text


def test_csv_holds_full_numbers_and_no_formula(written):
    def rows(name):
        return list(csv.reader((written[1] / name).read_text().splitlines()))

    assert rows("table.csv") == [["name", "value"], ["'" + AWKWARD, "-1.256"], ["none", ""]]
    assert rows("figure.csv")[1][2:] == ["0", "1.0", "0.5", "2.0"]


def test_the_picture_shows_the_curves(written):
    pixels = imread(written[1] / "figure.png")
    assert (pixels[..., 2] - pixels[..., 0] > 0.5).sum() > 1000


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "cannot read"),
        ("{", "not JSON"),
        ("[]", "not a sagesync report"),
        ('{"format": "sagesync-report", "version": 2}', "newer sagesync"),
        ('{"format": "sagesync-report", "version": 1}', "damaged"),
    ],
)
def test_the_reader_refuses_what_it_cannot_trust(content, message, tmp_path):
    if content:
        (tmp_path / "report.json").write_text(content)
    with pytest.raises(InputError, match=message):
        read_report(tmp_path)


def test_names_are_checked(written):
    table = written[0].table("table")
    with pytest.raises(InputError, match="did you mean 'table'"):
        written[0].table("tabel")
    with pytest.raises(InputError, match="share the file name"):
        Report(kind="test", title="", items=[table, table])
    with pytest.raises(InputError, match="cannot name a file"):
        Table("a/b", "", [], [])
