"""A real scheduler and real workers, each a process, on the loopback address."""

import json
import socket
import subprocess
import sys
import time

import pytest

from phylograft.engine.batch import cluster
from phylograft.engine.batch.job import run_batch
from phylograft.engine.batch.overview import DONE, FAILED, Standing
from phylograft.engine.batch.settings import BatchSettings
from phylograft.engine.cli.main import main
from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.core.jobs import finish
from phylograft.engine.project.file import load_project
from tests.engine.batch.families import write_families, write_manifest

ON_LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
# The worker halts in its first family, with the results half written, and says so.
HALTING = """
import pathlib, time
from phylograft.engine.project import outputs
outputs.write_rejected = lambda *_: (pathlib.Path("halted").touch(), time.sleep(600))
"""


def wait_for(condition):
    deadline = time.monotonic() + 600  # a first run compiles
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.fixture
def dask(tmp_path):
    started = []

    def start(role, *words):
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *ON_LOOPBACK, *words]
        with (tmp_path / "dask.log").open("ab") as log:
            started.append(subprocess.Popen(command, cwd=tmp_path, stdout=log, stderr=log))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.wait()


@pytest.fixture
def scheduler(dask, tmp_path):
    file = tmp_path / "scheduler.json"
    process = dask("scheduler", "--port", "0", "--scheduler-file", file)
    wait_for(lambda: file.exists() and file.read_text().endswith("}"))
    return process, json.loads(file.read_text())["address"]


def test_a_killed_workers_families_go_to_the_other_and_a_lost_scheduler_is_told(dask, scheduler, tmp_path):
    from distributed import Client

    process, address = scheduler
    words = (address, "--nthreads", "1", "--no-nanny", "--local-directory", tmp_path)
    doomed, survivor = dask("worker", *words, "--preload", HALTING), dask("worker", *words)
    with Client(address) as client:
        client.wait_for_workers(2, timeout=600)
    rows = write_families(tmp_path, 8)
    rows[3][1] = rows[3][2]
    manifest, out, half_written = write_manifest(tmp_path, rows), tmp_path / "out", []

    def kill_when_halted(update):
        if isinstance(update.batch, Standing) and doomed.poll() is None:
            wait_for((tmp_path / "halted").exists)
            doomed.kill()
            doomed.wait()
            half_written.extend(path for path in out.glob(".unfinished/*/tree.nhx"))
            assert all((folder / "rejected.tsv").exists() for folder in out.glob("fam?"))

    batch = finish(run_batch(manifest, out, settings=BatchSettings(scheduler=address)), kill_when_halted)
    assert half_written
    assert [one.state for one in batch.families] == [DONE] * 3 + [FAILED] + [DONE] * 4
    assert not (out / ".unfinished").exists()
    for one in batch.families[:3] + batch.families[4:]:
        assert len(load_project(batch.project_of(one)).outcomes) == 6
        assert all((out / one.name / name).stat().st_size == size for name, size in one.record.files.items())

    def kill_when_waiting(update):
        if update.stage.startswith("Waiting for the cluster"):
            process.kill()

    survivor.kill()
    with pytest.raises(PhylograftError, match="The cluster failed"):
        finish(run_batch(manifest, out, settings=BatchSettings(scheduler=address)), kill_when_waiting)
    assert (out / "families.tsv").read_text().count("\tdone\t") == 7


def test_an_address_that_does_not_answer_is_an_error(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(cluster, "_PATIENCE", 0.3)
    manifest = write_manifest(tmp_path, write_families(tmp_path, 1))
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        assert main(["batch", str(manifest), "--out", str(tmp_path / "out"), "--scheduler", address]) == 2
    assert f"No Dask scheduler answers at '{address}'" in capsys.readouterr().err
