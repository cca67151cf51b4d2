import os
import shutil
import subprocess
import sys
from threading import Event

import pytest

from phylograft.engine.batch import job, processes
from phylograft.engine.batch.job import run_batch
from phylograft.engine.batch.overview import DONE, FAILED, WAITING, Standing, open_batch
from phylograft.engine.batch.settings import BatchSettings, FamilySettings
from phylograft.engine.batch.working import work
from phylograft.engine.cli.main import main
from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.core.jobs import finish
from phylograft.engine.project.file import load_project
from phylograft.engine.project.locking import claimed
from tests.engine.batch.families import COLUMNS, write_families, write_manifest


@pytest.fixture
def here(monkeypatch):
    """Runs the families in this process, which saves starting one. Gives the names of those that were run."""
    ran = []

    def in_turn(orders, workers):
        for order in orders:
            ran.append(order.family.name)
            yield order, work(order)

    monkeypatch.setattr(job, "on_processes", in_turn)
    return ran


@pytest.fixture
def manifest(tmp_path):
    return write_manifest(tmp_path, write_families(tmp_path, 3))


@pytest.fixture
def out(manifest, here):
    finish(run_batch(manifest, manifest.parent / "out"))
    here.clear()
    return manifest.parent / "out"


def accept_all(project):
    assert main(["review", str(project), "--decide", "accept", "--author", "Ada"]) == 0


def test_results_are_those_of_the_single_commands_and_a_bad_family_stops_no_other(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    rows = write_families(tmp_path, 3)
    rows[1][2] = "in/absent.nwk"
    rows[2][3:] = ["", "history"]
    write_manifest(tmp_path, rows, (*COLUMNS, "job"))
    assert main(["batch", "manifest.tsv", "--out", "out", "--workers", "2", "--model", "hky", "--samples", "5"]) == 1
    said = capsys.readouterr().err
    assert "Error in the family 'fam1'" in said
    assert "absent.nwk: There is no such file" in said
    assert sorted(os.listdir("out")) == ["batch.json", "fam0", "fam2", "families.tsv"]  # noqa: PTH208
    assert (tmp_path / "out/families.tsv").read_text().splitlines()[1].startswith("fam1\textend\tfailed")

    alone = {
        "fam0": "extend --reference in/fam0.fa --tree in/fam0.nwk --queries in/fam0.reads.fa",
        "fam2": "history --alignment in/fam2.fa --tree in/fam2.nwk --samples 5",
    }
    for name, words in alone.items():
        assert main([*words.split(), "--model", "hky", "--out", name]) == 0
        tables = [path for path in (tmp_path / name).iterdir() if path.suffix in (".fasta", ".tsv")]
        assert len(tables) >= 4
        assert all(path.read_bytes() == (tmp_path / "out" / name / path.name).read_bytes() for path in tables)


def test_a_rerun_does_only_what_is_missing_or_changed(manifest, out, here):
    def rerun(**settings):
        here.clear()
        assert finish(run_batch(manifest, out, FamilySettings(**settings))).count(DONE) == 3
        return sorted(here)

    reads = manifest.parent / "in/fam1.reads.fa"
    reads.write_bytes(reads.read_bytes())
    assert rerun(threads=1, samples=3) == []
    before = reads.stat()
    reads.write_text(reads.read_text().replace("AC", "CA", 1))
    os.utime(reads, ns=(before.st_atime_ns, before.st_mtime_ns))
    (out / "fam1/notes.txt").write_text("mine")
    assert rerun() == ["fam1"]
    assert (out / "fam1/notes.txt").read_text() == "mine"
    shutil.rmtree(out / "fam0")
    (out / "fam2/tree.nhx").write_text("")
    assert rerun() == ["fam0", "fam2"]
    assert len(rerun(format="a3m")) == 3
    assert [path.name for path in out.glob("fam0/alignment.*")] == ["alignment.a3m"]


def test_a_dry_run_says_why_and_writes_nothing(manifest, out, here, capsys):
    (manifest.parent / "in/fam2.nwk").write_text("(a,b);")
    assert main(["batch", str(manifest), "--out", str(out), "--dry-run"]) == 0
    assert capsys.readouterr().out == "fam2\textend\tfam2.nwk has changed\n"
    assert main(["batch", str(manifest), "--out", str(out / "new"), "--dry-run"]) == 0
    assert not here
    assert not (out / "new").exists()


def test_the_order_follows_the_review_and_a_curators_work_is_kept(manifest, out):
    batch = finish(open_batch(out))
    needs = [batch.families[index].tally.to_review for index in batch.by_need()]
    assert needs == sorted(needs, reverse=True)
    first = batch.by_need()[0]
    accept_all(project := batch.project_of(batch.families[first]))
    tally = finish(open_batch(out)).families[first].tally
    assert (tally.to_review, tally.decided >= needs[0] > 0) == (0, True)

    changed = FamilySettings(model="hky")
    kept = finish(run_batch(manifest, out, changed))
    assert (kept.ran, kept.families[first].state) == (2, FAILED)
    assert "decisions or edits" in kept.families[first].reason
    assert load_project(project).curation.decisions
    assert finish(run_batch(manifest, out, changed, BatchSettings(force=True))).ran == 1
    assert not load_project(project).curation.decisions


def test_a_family_given_anothers_queries_comes_first(tmp_path, here):
    rows = write_families(tmp_path, 2)
    batch = finish(run_batch(write_manifest(tmp_path, [*rows, ["mixed", *rows[0][1:3], rows[1][3]]]), tmp_path / "out"))
    first = batch.families[batch.by_need()[0]]
    assert (first.name, first.tally.concerns) == ("mixed", "unplaced (6)")


def test_a_running_batch_can_be_opened(manifest, here, tmp_path):
    running = run_batch(manifest, tmp_path / "out")
    next(update for update in running if isinstance(update.batch, Standing))
    assert finish(open_batch(tmp_path / "out")).count(DONE) == 1
    running.close()


def test_what_is_open_or_not_ours_is_left_alone(manifest, out):
    shutil.rmtree(out / "fam1")
    (out / "fam1").mkdir()
    (out / "fam1/alignment.fasta").write_text("mine")
    with claimed(out / "fam0/project.phylograft"):
        first, second, third = finish(run_batch(manifest, out, FamilySettings(model="hky"))).families
    assert "open in a window" in first.reason
    assert "not written by a batch" in second.reason
    assert third.state == DONE
    assert (out / "fam1/alignment.fasta").read_text() == "mine"

    running = run_batch(manifest, out)
    next(running)
    with pytest.raises(PhylograftError, match="Another batch"):
        finish(run_batch(manifest, out))
    running.close()


def test_a_manifest_is_never_replaced_by_the_table_of_results(manifest):
    named = manifest.rename(manifest.with_name("families.tsv"))
    with pytest.raises(PhylograftError, match="would be replaced"):
        finish(run_batch(named, named.parent))


def test_a_run_killed_between_two_renames_loses_nothing(manifest, out, here):
    (out / ".unfinished/replaced").mkdir(parents=True)
    (out / "fam0").rename(out / ".unfinished/replaced/fam0")
    shutil.copytree(out / "fam1", out / ".unfinished/0123")
    assert finish(run_batch(manifest, out)).count(DONE) == 3
    assert not here
    assert not (out / ".unfinished").exists()


def test_a_failure_while_writing_leaves_the_earlier_results_whole(manifest, out, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    before = {path: path.read_bytes() for path in out.glob("fam?/*")}
    monkeypatch.setattr("phylograft.engine.project.outputs.write_rejected", full)
    batch = finish(run_batch(manifest, out, FamilySettings(model="hky")))
    assert all("No space left" in one.reason for one in batch.families)
    assert {path: path.read_bytes() for path in out.glob("fam?/*")} == before


def test_a_stop_keeps_what_is_finished(manifest, here, tmp_path):
    stop = Event()
    running = run_batch(manifest, tmp_path / "out", stop=stop)
    batch = finish(running, lambda update: isinstance(update.batch, Standing) and stop.set())
    assert (batch.count(DONE), batch.count(WAITING)) == (1, 2)
    assert finish(open_batch(tmp_path / "out")).families == batch.families
    assert finish(run_batch(manifest, tmp_path / "out")).ran == 2


def test_a_family_that_kills_its_process_takes_no_other_with_it(manifest, tmp_path, monkeypatch):
    fatal = f"""
import os, {processes.__name__} as worker
worker.work = lambda order, _: os._exit(9) if order.family.name == "fam1" else worker.Report(problem="lived")
worker.serve()
"""
    start = subprocess.Popen
    monkeypatch.setattr(subprocess, "Popen", lambda _, **details: start([sys.executable, "-c", fatal], **details))
    batch = finish(run_batch(manifest, tmp_path / "out", settings=BatchSettings(workers=1)))
    assert [one.reason[:36] for one in batch.families] == ["lived", "Its process died twice (exit code 9)", "lived"]
