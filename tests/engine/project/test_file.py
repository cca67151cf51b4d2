"""Whatever goes wrong, the last good file stays whole and the user is told what happened."""

import errno
import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest

from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.core.files import remove_partials
from phylograft.engine.project.checking import check_project
from phylograft.engine.project.deciding import decide
from phylograft.engine.project.file import load_project, save_project
from phylograft.engine.project.locking import Claim
from phylograft.engine.project.recovery import leftovers
from tests.engine.project.made import made_project, plain, texts

ROOT = Path(__file__).parents[3]
posix_only = pytest.mark.skipif(os.name != "posix", reason="it needs signals and resource limits")


@pytest.fixture
def saved(tmp_path):
    (tmp_path / "work").mkdir()
    save_project(made_project(), path := tmp_path / "work" / "good.phylograft")
    return path


def in_another_process(code, *arguments):
    start = "import os, sys; from phylograft.engine.project import file; path = sys.argv[1]\n"
    start += "project = file.load_project(path)\n"
    command = [sys.executable, "-c", start + code, *map(str, arguments)]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=120)


def repacked(path, change):
    """CHANGE edits a dict of the members."""
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    change(members)
    with zipfile.ZipFile(copy := path.with_name("changed.phylograft"), "w") as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return copy


def with_manifest(**values):
    return lambda members: members.update({"manifest.json": json.dumps(json.loads(members["manifest.json"]) | values)})


def test_a_project_of_format_version_1_opens():
    """The file was written once, by the first release. It must never be written again."""
    project = load_project(Path(__file__).with_name("version-1.phylograft"))
    assert texts(project) == {
        "a": "--ACGTACGT",
        "b": "--ACG--CGT",
        "c": "--ACGTACGA",
        "d": "--ACGTACGA",
        "q": "---C--GCG-",
        "r": "ttACGTAC--",
    }
    curation = project.curation
    assert [(one.verdict, one.author) for one in curation.decisions.values()] == [("accepted", "Ada")]
    assert [(one.text, one.queries, one.columns) for one in curation.notes] == [
        ("Checked against the trace", (1,), (0, 3))
    ]
    assert (curation.edited, curation.masked) == ({0}, {7})
    assert [(tag.name, tag.colour) for tag in project.reference.tags] == [("apes", "#aa0000")]
    assert project.outcomes[0].candidates[0] == (0, 1.0, 20.0, 0.05, 0.01)
    assert (project.settings.guided, project.queries[2].qualities) == (True, bytes([2, 20, 30, 40]))
    assert project.outcomes[2].reason == "not related to the reference"
    assert all(check.passed for check in check_project(project))


@posix_only
def test_a_save_that_is_killed_leaves_the_old_file(saved):
    before = saved.read_bytes()
    code = (
        "def dying():\n    yield os.urandom(1 << 20)\n    os.kill(os.getpid(), 9)\n"
        "file._analysis_members = lambda project: [('last', dying())]\nfile.save_project(project, path)"
    )
    assert in_another_process(code, saved).returncode == -9
    assert saved.read_bytes() == before
    assert remove_partials(saved)
    assert list(saved.parent.iterdir()) == [saved]


@posix_only
def test_a_full_disk_leaves_the_old_file(saved):
    before = saved.read_bytes()
    code = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (900, 900)); file.save_project(project, path)"
    assert "The disk is full. The file that was there is unchanged." in in_another_process(code, saved).stderr
    assert saved.read_bytes() == before
    assert list(saved.parent.iterdir()) == [saved]


@posix_only
def test_a_read_only_folder_leaves_the_old_file(saved, monkeypatch):
    before = saved.read_bytes()
    saved.parent.chmod(0o555)
    if os.access(saved.parent, os.W_OK):  # permissions do not bind the superuser

        def refuse(*_):
            raise OSError(errno.EROFS, "Read-only file system")

        monkeypatch.setattr(Path, "open", refuse)
    with pytest.raises(PhylograftError, match=r"not allowed\. The file that was there is unchanged"):
        save_project(decide(made_project(), [0], "accepted"), saved)
    monkeypatch.undo()
    saved.parent.chmod(0o755)
    assert saved.read_bytes() == before


@posix_only
def test_a_killed_program_leaves_its_autosave_and_no_lock(saved):
    code = (
        "from phylograft.engine.project import deciding, locking, recovery\n"
        "claim, copy = locking.Claim(path), recovery.Autosave()\nassert claim.take()\n"
        "copy.write(deciding.decide(project, [0], 'accepted'), 'good', path)\n"
        "assert not recovery.leftovers()\nos.kill(os.getpid(), 9)"
    )
    assert in_another_process(code, saved).returncode == -9
    (leftover,) = leftovers()
    assert (leftover.name, leftover.original) == ("good", saved)
    assert list(load_project(leftover.file).curation.decisions) == [0]
    claim = Claim(saved)
    assert claim.take()
    claim.release()


def test_a_file_that_is_cut_or_corrupted_anywhere_is_called_damaged_or_opens_unharmed(saved):
    whole, rng, copy, refused = saved.read_bytes(), np.random.default_rng(0), saved.with_stem("copy"), 0
    for trial, at in enumerate(rng.integers(len(whole), size=150).tolist()):
        copy.write_bytes(whole[:at] + (bytes([whole[at] ^ 0x55]) + whole[at + 1 :]) * (trial % 5 > 0))
        try:
            assert plain(load_project(copy)) == plain(made_project())
        except PhylograftError as error:
            assert error.file == str(copy)
            refused += "damaged" in error.problem
    assert refused > 100


@pytest.mark.parametrize(
    ("member", "text"),
    [
        ("columns.json", "[0, 1]"),
        ("rows.jsonl", '["a", "", "AC"]'),
        ("queries.jsonl", ""),
        ("placements.jsonl", '[0, [[0, 90000, ""]], false, [[0, 1, 0, 0, 0]], 0, 0, 0, 1, 1]'),
        ("curation.json", '{"masked": [99999]}'),
        ("reference.json", "{}"),
        ("runs.jsonl", ""),
        ("runs.jsonl", "[0, 5, x]"),
        ("runs.jsonl", str([0, 5, 9000] * 500)),
    ],
)
def test_members_that_do_not_fit_together_are_damage(saved, member, text):
    with pytest.raises(PhylograftError, match="damaged"):
        load_project(repacked(saved, lambda members: members.update({member: text})))


def test_a_newer_file_is_not_called_damaged(saved):
    with pytest.raises(PhylograftError, match=r"newer Phylograft \(9\.0\).*Update"):
        load_project(repacked(saved, with_manifest(format_version=2, program_version="9.0", alphabet=None)))


def test_an_analysis_of_a_later_release_is_saved_again_as_it_came(saved):
    def add(members):
        with_manifest(analyses=["future"], a_later_field=1)(members)
        members["analyses/future/result.txt"] = "42"

    save_project(load_project(repacked(saved, add)), saved)
    assert load_project(saved).analyses["future"].members == {"result.txt": b"42"}


@pytest.mark.parametrize(
    ("member", "failing"), [("rows.jsonl", "Reference intact"), ("queries.jsonl", "No residue lost")]
)
def test_letters_changed_outside_fail_the_check_even_after_another_save(saved, member, failing):
    changed = repacked(saved, lambda members: members.update({member: members[member].replace(b"AC", b"CA", 1)}))
    save_project(load_project(changed), changed)
    assert [check.title for check in check_project(load_project(changed))[:2] if not check.passed] == [failing]
