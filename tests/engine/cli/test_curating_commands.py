"""From extend to a release, by commands alone."""

import json
import shlex
import shutil
import subprocess
import sys

import pytest

from phylograft.engine.cli.main import main
from phylograft.engine.project.file import load_project
from phylograft.engine.project.locking import Claim
from phylograft.engine.project.rows import candidate_at
from tests.engine.project.made import read_fasta, read_table, write_inputs

OUTPUTS = {"alignment.fasta", "tree.nhx", "placements.jplace", "placements.tsv", "contigs.fasta", "rejected.tsv"}


def run(*words):
    return main([str(word) for word in words])


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    words = write_inputs(folder)
    assert run("extend", *words, "--out", folder / "out", "--quiet") == 0
    return folder, words


@pytest.fixture
def path(inputs, tmp_path):
    return shutil.copy(inputs[0] / "out" / "project.phylograft", tmp_path)


def placed_names(path):
    project = load_project(path)
    return [project.queries[one.query].name for one in project.placements()]


def test_extend_writes_everything_accounts_for_each_query_and_breaks_no_homology(inputs):
    folder, out = inputs[0], inputs[0] / "out"
    assert {file.name for file in out.iterdir()} >= OUTPUTS | {"project.phylograft"}
    named = [line["query"] for file in ("placements.tsv", "rejected.tsv") for line in read_table(out / file)]
    assert sorted(named) == sorted(read_fasta(folder / "queries.fa"))
    assert run("diff", folder / "reference.fa", out / "alignment.fasta") == 0
    assert run("diff", out / "alignment.fasta", folder / "reference.fa") == 1


def test_the_command_line_in_the_jplace_repeats_the_run(inputs, tmp_path, monkeypatch):
    invocation = json.loads((inputs[0] / "out" / "placements.jplace").read_text())["metadata"]["invocation"]
    monkeypatch.chdir(tmp_path)
    assert main(shlex.split(invocation)[1:]) == 0
    assert all((tmp_path / "out" / name).read_bytes() == (inputs[0] / "out" / name).read_bytes() for name in OUTPUTS)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["extend", "--out", "out"], "--reference is missing"),
        (["extend", "--reference", "gone.fa", "--queries", "gone.fq", "--out", "out"], "gone.fa"),
        (["extend", "--scoring", "best", "--out", "out"], "Use one of posterior, pagan"),
        (["extnd"], "Did you mean `phylograft extend`"),
        (["check", __file__], "not a Phylograft project"),
        (["report", "PROJECT", "--out", "PROJECT"], "would be replaced"),
        (["release", "PROJECT", "--out", "release"], "No row has been accepted"),
        (["review", "PROJECT", "nobody", "--decide", "accept"], "no query called 'nobody'"),
        (["edit", "PROJECT", "--mask", "1-5", "--prune", "t1"], "The reference is locked"),
    ],
)
def test_bad_input_exits_with_2_and_one_message_and_changes_nothing(
    words, message, path, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    assert run(*(path if word == "PROJECT" else word for word in words)) == 2
    (error,) = [line for line in capsys.readouterr().err.splitlines() if line.startswith("Error")]
    assert message in error
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


def test_export_writes_what_extend_did(inputs, path, tmp_path):
    assert run("export", path, "--out", tmp_path / "again") == 0
    assert run("export", path, "--only", "tree", "--out", tmp_path / "again" / "tree.nhx") == 0
    assert all((tmp_path / "again" / name).read_bytes() == (inputs[0] / "out" / name).read_bytes() for name in OUTPUTS)


def test_review_check_and_release(path, tmp_path, capsys):
    first, *others = placed_names(path)
    assert run("review", path, first, "--decide", "flag", "--note", "Odd", "--author", "Ada") == 0
    assert run("check", path) == 1
    capsys.readouterr()
    assert run("review", path, "--status", "flagged") == 0
    assert capsys.readouterr().out.splitlines()[1].startswith(f"{first}\tflagged")
    assert run("review", path, "--status", "all", "--decide", "accept") == 0
    assert run("review", path, first, "--decide", "reject") == run("check", path) == 0
    assert run("release", path, "--out", tmp_path / "release") == 0
    reference = load_project(path).reference.alignment.names
    assert list(read_fasta(tmp_path / "release" / "alignment.fasta")) == [*reference, *others]
    assert "Every check passes" in (tmp_path / "release" / "report.html").read_text(encoding="utf-8")

    following = tmp_path / "next"
    assert run("release", path, "--as-reference", "--out", following) == 0
    assert run("diff", path, following / "project.phylograft", "--ignore-removed") == 0
    assert run("extend", "--project", following / "project.phylograft", "--out", following) == 0


def test_a_move_is_realigned_costed_and_kept_through_a_rerun(path, tmp_path, capsys):
    before = load_project(path)
    placement, tree = next(before.placements()), before.reference.tree
    name, home = before.queries[placement.query].name, int(tree.index_of[placement.row.node])
    far = max(tree.leaves.tolist(), key=lambda leaf: tree.distance(home, leaf))
    assert run("edit", path, "--move", name, "--to", tree.labels[far], "--mask", "1-3") == 0
    moved = load_project(path).outcomes[placement.query]
    assert moved.row.node == tree.ids[far]
    assert candidate_at(moved, moved.row.node).log_likelihood < moved.candidates[0].log_likelihood - 2
    assert "below the best branch's" in capsys.readouterr().err
    assert not load_project(path).stale

    assert run("extend", "--project", path, "--out", tmp_path) == 0
    again = load_project(path)
    assert again.outcomes[placement.query].row.node == tree.ids[far]
    assert "You moved it" in again.curation.conflicts[placement.query]
    assert run("check", path) == 1


def test_the_tree_is_edited_only_when_unlocked_and_the_check_then_says_so(path, capsys):
    assert run("edit", path, "--unlock", "--prune", "t1", "--reroot", "t3", "--ladderise", "--rename", "t4=four") == 0
    project = load_project(path)
    assert {"t1", "t4", "four"} & set(project.reference.alignment.names) == {"four"}
    assert not project.curation.unlocked
    assert run("check", path, "--json") == 1
    assert "Pruned 't1'" in json.loads(capsys.readouterr().out)[0]["detail"]


def test_curated_and_open_projects_are_not_written_over(inputs, path, tmp_path, capsys):
    assert run("review", path, "--status", "all", "--decide", "accept") == 0
    assert run("extend", *inputs[1], "--out", tmp_path) == 2
    assert "decisions or edits" in capsys.readouterr().err
    claim = Claim(path)
    assert claim.take()
    assert run("extend", *inputs[1], "--out", tmp_path, "--force") == run("edit", path, "--mask", "1") == 2
    assert capsys.readouterr().err.count("open in another Phylograft") == 2
    claim.release()
    assert load_project(path).curation.decisions


@pytest.mark.skipif(sys.platform == "win32", reason="it needs signals")
def test_a_run_that_is_killed_leaves_the_project_whole_and_free(path, tmp_path):
    before = (tmp_path / "project.phylograft").read_bytes()
    words = [sys.executable, "-m", "phylograft.engine.cli", "extend", "--project", path, "--out", tmp_path]
    with subprocess.Popen(words, stderr=subprocess.PIPE) as process:
        assert process.stderr.readline()  # its first stage
        process.kill()
    assert process.returncode == -9
    assert (tmp_path / "project.phylograft").read_bytes() == before
    assert run("review", path, "--status", "all", "--decide", "accept") == 0
