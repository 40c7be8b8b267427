"""Workers cannot import a test module, so the functions that they run are made in closures."""

import os
import signal
import socket
import sqlite3
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import psutil
import pytest

from sagesync.model import InputError, MissingToolError, SagesyncError, SagesyncWarning, preset
from sagesync.study import Chunk, Job, Runner, read_report, simulate
from sagesync.study.runner import jobs, workers
from sagesync.study.runner.runner import FILE_NAME


def noise_job(*, scale=1.0, frames=1050, seed=0, fatal=None, once=None):
    """The worker that takes chunk ``fatal`` dies, unless the file ``once`` shows that one did."""

    def trial(chunk, scale):
        if chunk.position == fatal and not (once and once.exists()):
            if once:
                once.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        draws = scale * chunk.rng().standard_normal((chunk.frames, 3))
        return {"sum": draws.sum(axis=0), "count": chunk.frames}

    return Job(trial, {"scale": scale}, frames=frames, chunk_frames=100, seed=seed)


def totals(job, **settings):
    with Runner(**settings) as runner:
        (sums,) = runner.run([job])
    return {key: value.tolist() for key, value in sums.items()}


def accuracy(**settings):
    with Runner(**settings) as runner:
        options = {"snr_db": (5, 30), "frames": 4200, "engines": ("float", "fixed")}
        return simulate(preset("fading-2x1"), runner=runner, **options).to_dict()


@pytest.fixture(scope="module")
def cluster():
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        silence_logs=100,
    ) as running:
        yield running.scheduler_address


def test_sums_cover_every_frame_once():
    sizes = [100] * 10 + [50]
    draws = [Chunk((0,), index, n).rng().standard_normal((n, 3)) for index, n in enumerate(sizes)]
    result = totals(noise_job(), workers=1)
    assert result["count"] == 1050
    np.testing.assert_allclose(result["sum"], np.concatenate(draws).sum(axis=0))


def test_no_two_seeds_or_chunks_share_draws():
    places = [((1,), 0), ((1,), 1), ((1, 0), 0), ((1, 0), 1), ((1, 1), 0), ((2,), 0)]
    assert len({Chunk(seed, position, 1).rng().random() for seed, position in places}) == 6


def test_one_process_a_pool_and_dask_give_identical_reports(cluster):
    assert accuracy(workers=1) == accuracy(workers=2) == accuracy(scheduler=cluster)


@pytest.mark.parametrize("place", ["pool", "dask"])
def test_a_worker_killed_midway_changes_nothing(place, tmp_path, request):
    where = {"workers": 2} if place == "pool" else {"scheduler": request.getfixturevalue("cluster")}
    died = tmp_path / "died"
    assert totals(noise_job(fatal=5, once=died), **where) == totals(noise_job(), workers=1)
    assert died.exists()


def test_a_chunk_that_kills_every_worker_ends_in_an_error(monkeypatch):
    monkeypatch.setattr("sagesync.study.runner.runner._ATTEMPTS", 2)
    with pytest.raises(SagesyncError, match="workers died 2 times"):
        totals(noise_job(fatal=0), workers=2)


def test_an_error_in_a_worker_reaches_the_caller():
    def refuse(chunk):
        raise InputError("no good")

    with pytest.raises(InputError, match="no good"):
        totals(Job(refuse, {}, frames=1), workers=2)


def test_a_longer_study_reuses_the_whole_chunks_of_a_shorter(tmp_path):
    totals(noise_job(frames=450), workers=1, checkpoint=tmp_path)
    with Runner(workers=1, checkpoint=tmp_path) as runner:
        (sums,) = runner.run([noise_job()])
    assert (runner.chunks_resumed, runner.chunks_run) == (4, 7)
    assert sums["sum"].tolist() == totals(noise_job(), workers=1)["sum"]


@pytest.mark.parametrize("change", [{"scale": 2.0}, {"seed": 1}, {"fatal": 99}, "source"])
def test_chunks_of_other_work_are_never_mixed_in(change, tmp_path, monkeypatch):
    totals(noise_job(), workers=1, checkpoint=tmp_path)
    if change == "source":
        monkeypatch.setattr(jobs, "code_digest", lambda: "another version")
    with Runner(workers=1, checkpoint=tmp_path) as runner:
        runner.run([noise_job(**{} if change == "source" else change)])
    assert runner.chunks_resumed == 0


def test_one_changed_format_resumes_nothing(tmp_path):
    config = preset("paper-2x1")
    with Runner(workers=1, checkpoint=tmp_path) as runner:
        for each, resumed in (
            (config, 0),
            (config.with_formats({"gain": {"width": 9}}), 0),
            (config, 1),
        ):
            simulate(each, snr_db=20, frames=10, runner=runner)
            assert runner.chunks_resumed == resumed


def test_a_folder_takes_one_study_at_a_time(tmp_path, sagesync):
    def another():
        arguments = ("simulate", "paper-2x1", "--snr", 20, "--frames", 10, "--workers", 1)
        with ThreadPoolExecutor(1) as thread:
            return thread.submit(sagesync, *arguments, "--out", tmp_path).result()

    with Runner(workers=1, checkpoint=tmp_path) as runner:
        runner.run([noise_job()])
        totals(noise_job(), workers=1, checkpoint=tmp_path)  # the same thread cannot collide
        refused = another()
    assert refused.status == 2 and "another study is running in" in refused.err
    assert not (tmp_path / "report.json").exists()
    assert another().status == 0


def test_a_damaged_checkpoint_is_started_anew(tmp_path):
    (tmp_path / FILE_NAME).write_bytes(b"not a database" * 100)
    with pytest.warns(SagesyncWarning, match="damaged"):
        assert totals(noise_job(), workers=1, checkpoint=tmp_path) == totals(noise_job(), workers=1)


def saved_chunks(folder):
    try:
        with closing(sqlite3.connect(f"file:{folder / FILE_NAME}?mode=rw", uri=True)) as database:
            return database.execute("SELECT count(*) FROM chunks").fetchone()[0]
    except sqlite3.OperationalError:
        return 0


def test_a_killed_study_leaves_no_worker_and_resumes_to_the_same_numbers(tmp_path, sagesync):
    arguments = ["simulate", "paper-2x1", "--snr", "20", "--frames", "49152", "--out"]
    command = [sys.executable, "-m", "sagesync.cli", *arguments, tmp_path / "a", "--workers", "2"]
    process = psutil.Popen(command, stderr=subprocess.DEVNULL)
    while saved_chunks(tmp_path / "a") < 2:
        assert process.poll() is None
        time.sleep(0.01)
    children = process.children()
    process.kill()
    process.wait()
    assert children and 2 <= saved_chunks(tmp_path / "a") < 12
    for folder in "ab":
        assert sagesync(*arguments, tmp_path / folder, "--workers", 1).status == 0
    assert read_report(tmp_path / "a") == read_report(tmp_path / "b")
    alive = psutil.wait_procs(children, timeout=2)[1]
    assert all(each.status() == psutil.STATUS_ZOMBIE for each in alive)


def test_a_script_needs_no_main_guard(tmp_path):
    script = tmp_path / "plain.py"
    script.write_text(
        "from sagesync.study import Job, Runner\n"
        "def count(chunk):\n"
        "    return {'frames': chunk.frames}\n"
        "with Runner(workers=2) as runner:\n"
        "    print(runner.run([Job(count, {}, frames=2500)])[0]['frames'])\n"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    assert done.stdout == "2500.0\n"


def test_a_worker_of_another_version_is_refused(cluster, monkeypatch):
    monkeypatch.setattr(workers, "code_digest", lambda: "another version")
    with pytest.raises(InputError, match="another version"):
        totals(noise_job(), scheduler=cluster)


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(workers, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="no Dask scheduler answers"):
            totals(noise_job(), scheduler=f"tcp://127.0.0.1:{deaf.getsockname()[1]}")


@pytest.mark.parametrize("address", ["foo://127.0.0.1:1", "127.0.0.1", "tcp://127.0.0.1:port"])
def test_a_malformed_address_is_refused_before_connecting(address, monkeypatch):
    monkeypatch.setattr(pytest.importorskip("distributed"), "Client", pytest.fail)
    with pytest.raises(InputError, match="tcp://HOST:PORT"):
        totals(noise_job(), scheduler=address)


def test_missing_dask_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(MissingToolError, match=r"sagesync\[cluster\]"):
        totals(noise_job(), scheduler="unused")


@pytest.mark.parametrize(
    "make",
    [
        lambda: Runner(workers=0),
        lambda: Runner(scheduler=" "),
        lambda: Runner(workers=2, scheduler="unused"),
        lambda: noise_job(frames=0),
        lambda: noise_job(seed=-1),
        lambda: noise_job(scale=object()).digest(),
    ],
)
def test_bad_settings_are_refused(make):
    with pytest.raises(InputError):
        make()
