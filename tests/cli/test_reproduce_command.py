from pathlib import Path


def test_a_paper_is_written_and_a_failed_claim_is_no_failure(sagesync, tmp_path):
    ran = sagesync(
        "reproduce", "Salari", "--frames", 100, "--workers", 1, "--out", tmp_path, "--json"
    )
    assert ran.status == 0
    assert [Path(each).read_bytes()[:4] for each in ran.json["figures"]] == [b"\x89PNG"] * 3
    failed = [row for row in ran.json["claims"] if row["verdict"] == "does not hold"]
    assert failed
    assert all(row["why_not"] for row in failed)
    assert failed[0]["measured"] in Path(ran.json["report"]).read_text("utf-8")


def test_an_unknown_paper_is_bad_usage(sagesync, tmp_path):
    ran = sagesync("reproduce", "phan", "--out", tmp_path / "out")
    assert ran.status == 2
    assert "did you mean 'pham'" in ran.err
    assert not (tmp_path / "out").exists()
