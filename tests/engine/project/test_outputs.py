import json
import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.core.grafting import Graft, graft
from phylograft.engine.core.placement import Candidate, Extension, Placement, Row
from phylograft.engine.core.query import Query
from phylograft.engine.core.runs import NO_COLUMN, runs_from_columns
from phylograft.engine.formats.newick import parse_newick
from phylograft.engine.project import outputs
from phylograft.engine.project.opening import open_reference
from phylograft.engine.project.outputs import OutputSettings, size_warning, write_outputs
from phylograft.engine.project.rows import aligned_letters, extended_alignment, named_rows
from phylograft.engine.project.tagging import tag_nodes
from phylograft.engine.simulation.trees import random_tree
from tests.engine.project.made import made_project, read_fasta, read_table

N = NO_COLUMN


@pytest.fixture
def tiny(tmp_path):
    """An unrooted tree, and three queries: with flanks, with an insertion that has a column, and with one without."""
    (tmp_path / "ref.fa").write_text(">a\nACGT\n>b\nAC-T\n>c\nac.t\n>d\nACGA\n")
    (tmp_path / "ref.nwk").write_text("(a:0.1,b:0.2,(c:0.1,d:0.1)95:1.0);")
    project = open_reference(tmp_path / "ref.fa", tmp_path / "ref.nwk")
    tree = project.reference.tree
    halves = [Candidate(int(tree.ids[node]), 0.3, -2.0, 0.1, 0.05) for node in tree.children[tree.root]]
    found = (Candidate(int(tree.ids[tree.labels.index("a")]), 0.4, -1.0, 0.04, 0.05), *halves)
    rows = {"flanked": (b"ggCGTa", [N, N, 1, 2, 3, N]), "=SUM(A1)": (b"ACttG", [0, 1, 4, 5, 2])}
    rows["loose"] = (b"tAaT", [N, 0, N, 3])
    queries, outcomes = {}, {}
    for id_, (name, (letters, columns)) in enumerate(rows.items()):
        queries[id_] = Query(id_, name, letters)
        row = Row(found[0].node, runs_from_columns(np.array(columns)), bytes([255] * len(letters)))
        outcomes[id_] = Placement(id_, (row,), False, found, 1.5, 0.2, found[0].node, 1.0, 20.0)
    queries[3] = Query(3, "late", b"ACGT")
    return replace(project, queries=queries, extension=Extension(outcomes, np.array([0, 1, 4, 5, 2, 3], np.int32)))


def test_flanks_share_margins_outside_the_reference(tiny, tmp_path):
    write_outputs(tiny, tmp_path)
    assert read_fasta(tmp_path / "alignment.fasta") == {
        "a": "--A-C--GT-",
        "b": "--A-C---T-",
        "c": "--a-c--.t-",
        "d": "--A-C--GA-",
        "flanked": "gg--C--GTa",
        "=SUM(A1)": "--A-CttG--",
        "loose": "-tAa----T-",
    }
    assert [line["query"] for line in read_table(tmp_path / "rejected.tsv")] == ["late"]
    flanked, formula, _ = read_table(tmp_path / "placements.tsv")
    assert [flanked[key] for key in ("first_column", "last_column", "left_flank", "right_flank")] == list("2421")
    assert formula["query"] == "'=SUM(A1)"


def test_jplace_is_on_the_tree_as_given_and_pools_the_halves_of_a_cut_branch(tiny, tmp_path):
    write_outputs(tiny, tmp_path)
    jplace = json.loads((tmp_path / "placements.jplace").read_text())
    assert re.sub(r"\.0\b", "", jplace["tree"]) == "(a:0.1{0},b:0.2{1},(c:0.1{2},d:0.1{3})95:1{4}){5};"
    assert jplace["fields"] == ["edge_num", "likelihood", "like_weight_ratio", "distal_length", "pendant_length"]
    first, second = jplace["placements"][0]["p"]
    assert (first[0], first[2]) == (4, pytest.approx(0.6))
    assert second == [0, -1.0, 0.4, pytest.approx(0.04), 0.05]


def test_a3m_sam_and_keep_length(tiny, tmp_path):
    write_outputs(tiny, tmp_path, OutputSettings(format="a3m"))
    assert list(read_fasta(tmp_path / "alignment.a3m").values())[2:] == ["AC-T", "ACGA", "gg-CGTa", "ACttG-", "tA--aT"]
    write_outputs(tiny, tmp_path, OutputSettings(format="sam"))
    records = [line.split("\t") for line in (tmp_path / "alignment.sam").read_text().splitlines() if line[0] != "@"]
    assert [(record[3], record[5]) for record in records] == [("2", "2S3M1S"), ("1", "2M2I1M"), ("1", "1S1M1I2D1M")]
    assert read_fasta(tmp_path / "consensus.fasta") == {"consensus": "ACGT"}
    written = write_outputs(tiny, tmp_path, OutputSettings(keep_length=True))
    assert list(read_fasta(tmp_path / "alignment.fasta").values())[4:] == ["-CGT", "ACG-", "A--T"]
    assert tmp_path / "dropped.tsv" in written
    assert [line["residues"] for line in read_table(tmp_path / "dropped.tsv")] == ["gg", "a", "tt", "t", "a"]


@given(st.integers(0, 40))
def test_no_residue_is_lost_and_the_reference_is_intact(seed):
    project = made_project(seed=seed)
    dense, reference = extended_alignment(project), project.reference.alignment
    own = dense.letters[: len(reference)]
    assert np.array_equal(own[:, (own != ord("-")).any(axis=0)], reference.letters)
    wanted = {name: aligned_letters(project, placement) for name, placement, _ in named_rows(project)}
    assert {dense.names[row]: dense.ungapped(row) for row in range(len(reference), len(dense))} == wanted


def test_the_grafted_tree_has_every_row_and_the_tags(tmp_path):
    project = tag_nodes(made_project(), [0], "great apes", "#aa0000")
    write_outputs(project, tmp_path)
    tree = parse_newick((tmp_path / "tree.nhx").read_text())
    assert {tree.labels[leaf] for leaf in tree.leaves} == set(read_fasta(tmp_path / "alignment.fasta"))
    assert {"TID": "great apes", "TCOL": "aa0000"} in tree.annotations


@given(st.integers(0, 1000))
def test_grafts_hang_where_they_were_placed(seed):
    rng, tree = np.random.default_rng(seed), random_tree(5, seed=seed)
    nodes = rng.integers(len(tree), size=12).tolist()
    grafts = [Graft(f"q{i}", node, rng.choice([0, 0.5, 1]) * tree.length[node], 0.25) for i, node in enumerate(nodes)]
    grown = graft(tree, grafts)
    assert grown.is_binary
    assert [label for label in grown.labels if label.startswith("t")] == [label for label in tree.labels if label]
    assert grown.distance(*grown.index_of[[0, tree.root]]) == pytest.approx(tree.distance(0, tree.root))
    for one in grafts:
        away = grown.distance(grown.labels.index(one.name), grown.index_of[one.node])
        assert away == pytest.approx(one.distal_length + 0.25)


def test_identical_reads_do_not_make_a_ladder():
    grown = graft(random_tree(3), [Graft(f"q{number}", 0, 0.0, 0.0) for number in range(4096)])
    assert replace(grown, length=np.ones(len(grown))).depth.max() < 16


def test_a_project_without_results_is_written(tiny, tmp_path):
    write_outputs(replace(tiny, extension=None), tmp_path)
    assert json.loads((tmp_path / "placements.jplace").read_text())["placements"] == []
    assert len(read_table(tmp_path / "rejected.tsv")) == 4


def test_a_huge_alignment_is_announced(tiny, monkeypatch):
    assert not size_warning(tiny)
    monkeypatch.setattr(outputs, "HUGE_CELLS", 40)
    assert "--format a3m" in size_warning(tiny)


def test_keep_length_is_for_fasta_only():
    with pytest.raises(PhylograftError, match="one of the two"):
        OutputSettings(format="sam", keep_length=True)
