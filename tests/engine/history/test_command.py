import csv
import zipfile
from dataclasses import replace

import numpy as np
import pytest

from phylograft.engine.cli.main import main
from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.core.query import Query
from phylograft.engine.extension import job as extension_job
from phylograft.engine.formats.newick import format_newick
from phylograft.engine.formats.reading import read_alignment, read_file, read_tree
from phylograft.engine.project import extending
from phylograft.engine.project.analyses import with_stale_analyses
from phylograft.engine.project.curation import Curation
from phylograft.engine.project.file import load_project, save_project
from phylograft.engine.project.histories import history_command, history_of, with_history
from phylograft.engine.project.opening import open_reference
from phylograft.engine.project.state import Project
from tests.engine.history.made import FOUR, LEFT, RIGHT, family, family_history, flanked, runs_of


def fasta(path, rows):
    path.write_text(
        "".join(f">{name}\n{row if isinstance(row, str) else row.decode()}\n" for name, row in rows.items())
    )
    return path


def run(folder, flag, path, newick, *more):
    (folder / "tree.nwk").write_text(newick)
    return main(["history", flag, str(path), "--tree", str(folder / "tree.nwk"), "--out", str(folder / "out"), *more])


def table(path):
    with path.open() as file:
        return list(csv.DictReader(file, delimiter="\t"))


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("history")
    sequences = fasta(folder / "sequences.fa", family().sequences())
    assert run(folder, "--sequences", sequences, format_newick(family().tree), "-q") == 0
    return folder / "out"


def rows_in(path):
    rows = read_file(path).alignments[0]
    return dict(zip(rows.names, rows.rows))


def test_the_files_agree_with_one_another(out):
    tree, rows = read_tree(out / "tree.nwk"), rows_in(out / "ancestors.fasta")
    assert set(rows) == set(tree.labels)
    assert rows_in(out / "ancestors.emf") == rows
    assert rows_in(out / "alignment.fasta") == {name: rows[name] for name in family().sequences()}
    present = np.array([np.frombuffer(rows[name], np.uint8) != ord("-") for name in tree.labels])
    events = table(out / "events.tsv")
    listed = [
        (int(one["first_column"]) - 1, int(one["last_column"]) - 1, one["branch"], int(one["length"])) for one in events
    ]
    assert listed == [
        (first, last, tree.labels[node], size) for first, last, node, _, size in runs_of(present, tree.parent)
    ]
    overall, *branches = table(out / "rates.tsv")
    assert [one["branch"] for one in branches] == list(tree.labels[:-1])
    assert int(overall["deletions"]) == sum(one["kind"] == "deletion" for one in events)
    assert float(overall["deletion_rate"]) == pytest.approx(0.08, rel=0.5)
    for one in table(out / "origins.tsv"):
        columns = present[:, int(one["first_column"]) - 1 : int(one["last_column"])]
        assert {tree.labels[np.flatnonzero(column)[-1]] for column in columns.T} == {one["origin"]}
    doubtful = table(out / "doubtful.tsv")
    assert len(doubtful) > 10
    for one in doubtful:
        assert (
            chr(rows[one["ancestor"]].replace(b"-", b"")[int(one["position"]) - 1]) == one["residue"] != one["second"]
        )
        assert float(one["probability"]) >= float(one["second_probability"]) - 0.011


def test_the_project_holds_the_history(out):
    project = load_project(out / "project.phylograft")
    values = {one["name"]: one["value"] for one in table(out / "model.tsv")}
    assert history_of(project).reference is project.reference
    assert history_of(project).log_likelihood == pytest.approx(float(values["log_likelihood"]))
    assert np.array_equal(project.reference.alignment.letters, read_alignment(out / "alignment.fasta").letters)


def test_a_history_is_saved_whole_even_when_stale(tmp_path):
    history = family_history()
    project = with_history(Project(history.reference), history)
    stale = replace(with_stale_analyses(project, "it was edited"), reference=family(100, 4).reference())
    for one in (project, stale):
        save_project(one, tmp_path / "p.phylograft")
        loaded = load_project(tmp_path / "p.phylograft")
        assert (history_of(loaded) is None) == (one is stale)
        for name in ("letters", "confidence", "presence", "unread", "events", "jumps", "rates", "settings", "scale"):
            assert np.array_equal(getattr(loaded.analyses["history"], name), getattr(history, name)), name


@pytest.mark.parametrize("member", ["events.txt", "letters.txt", "presence.txt", "tally.txt", "history.json"])
def test_a_damaged_history_is_an_error_not_a_crash(out, tmp_path, member):
    with zipfile.ZipFile(out / "project.phylograft") as old, zipfile.ZipFile(tmp_path / "p.phylograft", "w") as new:
        for name in old.namelist():
            text = old.read(name)
            new.writestr(name, b"99999" + text[: len(text) // 2] if name.endswith(member) else text)
    with pytest.raises(PhylograftError, match="damaged"):
        load_project(tmp_path / "p.phylograft")


def test_extend_is_given_the_sampled_graphs_unless_told_not_to(out, monkeypatch):
    given = []
    monkeypatch.setattr(extension_job, "extend", lambda *arguments, **_: given.append(arguments[4]) or [])
    project = replace(load_project(out / "project.phylograft"), queries={0: Query(0, "read", b"ACGT")})
    for use in (True, False):
        list(extending.extension_job(project, replace(project.settings, use_history=use)))
    assert given[0] * 100 == pytest.approx(history_of(project).presence, abs=0.01)
    assert given[1] is None


def test_realigning_a_project_goes_on_record_and_keeps_its_queries():
    queries = {0: Query(0, "read", b"ACGT")}
    project = Project(family().reference(), queries, curation=Curation(masked=frozenset({3})))
    after = with_history(project, family_history())
    assert (after.queries, after.curation.masked) == (queries, frozenset())
    assert after.curation.reference_changes == ("Realigned by its history",)
    assert "--project" in history_command(after, family_history().settings)


def test_maf_blocks_keep_their_places_and_a_missing_species_is_no_deletion(tmp_path):
    def block(start, rows):
        lines = (f"s {name}.chr7 {start} {len(row.replace('-', ''))} + 9999 {row}\n" for name, row in rows.items())
        return f"a score=0\n{''.join(lines)}\n"

    first, third = flanked(a="TTAA", b="----", c="TTAA", d="TTAA"), flanked(a="---", b="---", c="CTC", d="---")
    (tmp_path / "in.maf").write_text(
        "##maf\n" + block(100, first) + block(144, {"a": RIGHT, "c": RIGHT}) + block(5000, third)
    )
    assert run(tmp_path, "--alignment", tmp_path / "in.maf", FOUR, "--relax", "0") == 0
    found = [(one["branch"], one["kind"], one["position"]) for one in table(tmp_path / "out" / "events.tsv")]
    assert found == [("b", "deletion", "chr7:121"), ("c", "insertion", "chr7:5021")]


def test_users_names_stay_text(tmp_path):
    rows = {"=a": LEFT + RIGHT, "b": LEFT + "CATT" + RIGHT, "c": LEFT + "CATT" + RIGHT, "d": LEFT + "CATT" + RIGHT}
    newick = "((('=a':.1,b:.1)'my clade':.1,c:.1)95:.1,d:.1);"
    assert run(tmp_path, "--sequences", fasta(tmp_path / "in.fa", rows), newick) == 0
    assert [(one["branch"], one["parent"]) for one in table(tmp_path / "out" / "events.tsv")] == [("'=a", "my clade")]
    assert ">my clade\n" in (tmp_path / "out" / "ancestors.fasta").read_text()
    assert len(rows_in(tmp_path / "out" / "ancestors.emf")) == 7


def test_the_command_that_the_window_shows_runs(tmp_path):
    (tmp_path / "t.nwk").write_text(FOUR)
    project = open_reference(fasta(tmp_path / "in.fa", flanked(a="A", b="-", c="A", d="A")), tmp_path / "t.nwk")
    words = history_command(project, replace(family_history().settings, relax=0)).split()
    assert main([*words[1:-1], str(tmp_path / "out")]) == 0
    assert history_of(load_project(tmp_path / "out" / "project.phylograft")).settings.relax == 0


def test_wrong_options_are_refused_before_any_work(tmp_path, capsys):
    assert main(["history", "--out", str(tmp_path)]) == 2
    assert "just one of" in capsys.readouterr().err
    assert run(tmp_path, "--alignment", fasta(tmp_path / "in.fa", flanked(a="", b="")), FOUR, "--relax", "-1") == 2
    assert "--relax cannot be -1" in capsys.readouterr().err
