"""A real Dask scheduler and workers on loopback, writing to PostgreSQL."""

import json
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest
import sqlalchemy as sa

from benchmarks.postgresql_server import PASSWORD
from isoline.simulator import Sinus, simulate
from isoline_storage import queries
from isoline_storage.schema import tables

on_a_server = pytest.mark.parametrize("database_url", ["postgresql"], indirect=True)

# The first worker to get five hours into a recording dies, with a part of it committed.
DYING = """
import os, pathlib, time
import isoline

class Dying(isoline.Detector):
    name = "dying"

    def detect(self, view, report):
        mark = pathlib.Path(__file__).with_name("died")
        if view.end_s > 5 * 3600 and not mark.exists():
            mark.touch()
            time.sleep(3)
            os.kill(os.getpid(), 9)

@isoline.hookimpl
def isoline_detectors():
    return [Dying]
"""


@pytest.fixture
def scheduler(tmp_path):
    """The address of a cluster of two workers, which run in another folder."""
    folder = tmp_path / "cluster"
    folder.mkdir()
    with ExitStack() as stack, (folder / "log").open("w") as log:

        def run(*arguments):
            places = "--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"
            command = [
                sys.executable,
                "-m",
                "dask",
                *arguments,
                *places,
                "--scheduler-file",
                "s.json",
            ]
            process = stack.enter_context(subprocess.Popen(command, cwd=folder, stderr=log))
            stack.callback(process.kill)

        run("scheduler", "--port", "0")
        for _ in range(2):
            run("worker", "--nthreads", "1", "--no-nanny", "--local-directory", ".")
        deadline_s = time.monotonic() + 120
        while not (folder / "s.json").exists() or not (folder / "s.json").read_text().endswith("}"):
            assert time.monotonic() < deadline_s
            time.sleep(0.1)
        yield json.loads((folder / "s.json").read_text())["address"]


def count(database, table):
    with database.reading() as connection:
        return connection.scalar(sa.select(sa.func.count()).select_from(table))


@on_a_server
def test_a_killed_worker_loses_and_doubles_nothing(
    scheduler, start, record, database, database_url, tmp_path
):
    ecg = simulate([Sinus(56), "NVNN"], leads=1, rate_hz=128)
    for name in ("archive/a", "archive/b", "twin/a"):
        record(name, ecg)
    signal = record("archive/long", ecg).with_suffix(".dat")
    signal.write_bytes(signal.read_bytes() * 420)
    (tmp_path / "archive/broken.hea").write_text("broken 1 250\nbroken.dat 16\n")
    (tmp_path / "dying.py").write_text(DYING)
    (tmp_path / "mine.toml").write_text('plugins = ["dying.py"]')
    command = "analyze", "archive", "twin", "--scheduler", scheduler, "--db", database_url
    command += "--config", "mine.toml", "--annotations", "marks"

    errors = start(*command).communicate()[1]
    assert (tmp_path / "died").exists()
    assert "1 of 5 files failed" in errors
    recordings = {row["name"]: row for row in queries.list_recordings(database)}
    assert [row["status"] for row in recordings.values()] == ["finished"] * 3
    assert recordings["long"]["duration_s"] == pytest.approx(420 * ecg.duration_s)
    assert queries.count_events(database, recording_id=recordings["long"]["id"], kinds="pvc") == 420
    assert count(database, tables.analyses) == 3
    assert count(database, tables.events) == queries.count_events(database)

    (tmp_path / "marks/b.iso").unlink()
    assert "Passed over 4 files" in start(*command).communicate()[1]
    assert count(database, tables.analyses) == 3
    assert (tmp_path / "marks/b.iso").exists()
    assert PASSWORD not in errors + (tmp_path / "cluster/log").read_text()


def test_resuming_passes_over_what_has_the_same_settings(isoline, record, database, database_url):
    command = "analyze", record("a", simulate([Sinus(10)])), "--resume", "--db", database_url
    assert "Passed over" not in isoline(*command).err
    assert "Passed over 1 file" in isoline(*command).err
    isoline(*command, "--set", "detectors.pauses.pause_s=3")
    assert "Passed over" not in isoline(*command).err
    assert count(database, tables.analyses) == 3


def test_a_cluster_needs_a_database_server(isoline, record):
    run = isoline("analyze", record("a", simulate([Sinus(10)])), "--scheduler", "127.0.0.1:8786")
    assert (run.status, "PostgreSQL URL" in run.err) == (2, True)
