import pytest

from phylograft.engine.cli.main import main
from phylograft.engine.formats.reading import read_alignment, read_tree
from phylograft.engine.project.file import load_project
from phylograft.engine.simulation.scoring import homology_scores


@pytest.fixture(autouse=True)
def truth(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["simulate", "--leaves", "6", "--length", "150", "--height", "0.15", "--out", "truth"]) == 0
    return tmp_path / "truth"


def align(*words):
    return main(["align", "--sequences", "truth/sequences.fasta", *words, "--out", "out"])


def test_a_simulated_family_is_aligned_and_can_be_extended_at_once(truth):
    assert align("--tree", "truth/tree.nwk") == 0
    assert (
        min(homology_scores(read_alignment(truth / "true_alignment.fasta"), read_alignment("out/alignment.fasta")))
        > 0.97
    )
    assert read_tree("out/tree.nwk").labels == read_tree(truth / "tree.nwk").labels
    (truth / "read.fa").write_bytes(b">read\n" + read_alignment("out/alignment.fasta").ungapped(0)[20:100])
    assert main(["extend", "--project", "out/project.phylograft", "--queries", "truth/read.fa", "--out", "out"]) == 0
    assert len(list(load_project("out/project.phylograft").placements())) == 1


def test_a_built_tree_is_rooted_on_the_outgroup_and_a_second_run_replaces_the_first():
    for leaf in ("t2", "t4"):
        assert align("--outgroup", leaf) == 0
        tree = read_tree("out/tree.nwk")
        assert tree.parent[tree.labels.index(leaf)] == tree.root


def test_a_bare_unrooted_tree_gets_lengths_and_keeps_its_tags(truth, capsys):
    (truth / "bare.nwk").write_text("((t1,t2)[&&NHX:TID=x],(t3,T4),(t5,t6));")
    assert align("--tree", "truth/bare.nwk") == 0
    reference = load_project("out/project.phylograft").reference
    assert 0.1 < reference.tree.length.sum() < 3
    assert [tag.name for tag in reference.tags] == ["x"]
    assert "midpoint" in capsys.readouterr().err


def test_the_true_events_are_those_of_the_true_ancestors(truth):
    rows, tree = read_alignment(truth / "true_ancestors.fasta"), read_tree(truth / "tree.nwk")
    lines = (truth / "true_events.tsv").read_text().splitlines()[1:]
    assert len(lines) > 2
    for branch, kind, first, last, length in (line.split("\t") for line in lines):
        node = tree.labels.index(branch)
        own, above = (
            len(rows.row(each)[int(first) - 1 : int(last)].replace(b"-", b"")) for each in (node, tree.parent[node])
        )
        assert (own, above) == ((int(length), 0) if kind == "insertion" else (0, int(length)))


@pytest.mark.parametrize(
    ("text", "words", "message"),
    [
        (">a\n>b\n", ["align", "--sequences", "bad"], "bad"),
        (">a\nMEEPQ\n>b\nMEPQ\n", ["align", "--codons", "--sequences", "bad"], "bad: These sequences are protein"),
        ("(a,b);", ["simulate", "--tree", "bad"], "bad: Every branch needs a length"),
        ("(a:1,a:1);", ["simulate", "--tree", "bad"], "a name of its own"),
        ("", ["simulate", "--insertion-rate", "1", "--indel-length", "30", "--height", "5"], "memory"),
    ],
)
def test_bad_input_gets_one_message(tmp_path, capsys, text, words, message):
    (tmp_path / "bad").write_text(text)
    assert main([*words, "--out", "out"]) == 2
    assert message in capsys.readouterr().err
