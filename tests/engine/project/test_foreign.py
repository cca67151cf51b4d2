"""Other programs' jplace files, opened to look at."""

import json

import pytest

from phylograft.engine.project.file import load_project, save_project
from phylograft.engine.project.opening import open_files
from phylograft.engine.project.outputs import write_placements
from phylograft.engine.project.review import Review
from phylograft.engine.project.rows import extended_alignment
from tests.engine.formats.samples import ALIGNMENTS, TREES, refusal, told, written

JPLACE = TREES["jplace"]


def test_the_spread_of_a_placement(tmp_path):
    project = open_files(written(tmp_path, JPLACE))
    (placement,) = project.placements()
    tree = project.reference.tree
    assert [tree.labels[tree.index_of[each.node]] for each in placement.candidates] == ["shrew", "mouse"]
    assert placement.entropy == pytest.approx(0.8113, abs=1e-4)
    assert placement.expected_distance == pytest.approx(2 * 0.25 * 0.75 * (0.2 + 0.1))
    assert tree.leaf_count[tree.index_of[placement.clade]] == 2
    assert Review(project).kinds_of(placement.query) == ["entropy"]  # with no residues, no identity is low
    save_project(project, tmp_path / "saved")
    assert [one.candidates for one in load_project(tmp_path / "saved").placements()] == [placement.candidates]


@pytest.mark.parametrize("together", [True, False])
def test_an_alignment_gives_the_residues(together, tmp_path):
    rows, read = ALIGNMENTS["fasta"], ">read\n----ACGAAC--GT------\n"
    project = open_files(written(tmp_path, JPLACE, *([rows + read] if together else [read, rows])))
    assert extended_alignment(project).row(4) == b"----ACGAAC--GT------"
    assert "To see the residues" not in told(project)


def test_places_on_an_unrooted_tree_come_back_as_they_were(tmp_path):
    lines = [[[edge, -5.0, 1.0, distal, 0.5]] for edge, distal in ((0, 0.25), (3, 1.0), (3, 8.0), (4, 0.5))]
    document = {
        "tree": "(a:1{0},b:2{1},(c:3{2},d:9{3}):1{4}){5};",
        "fields": ["edge_num", "likelihood", "like_weight_ratio", "distal_length", "pendant_length"],
        "placements": [{"p": own, "n": ["q"]} for own in lines],
    }
    write_placements(open_files(written(tmp_path, json.dumps(document))), tmp_path / "back")
    back = json.loads((tmp_path / "back").read_text())
    assert back["tree"] == document["tree"]
    assert [one["p"][0] for one in back["placements"]] == [pytest.approx(own[0]) for own in lines]


def test_several_samples_need_one_tree(tmp_path):
    project = open_files(written(tmp_path, JPLACE, JPLACE))
    assert [(query.name, query.source) for query in project.queries.values()] == [
        ("read", "file 0"),
        ("read_2", "file 1"),
    ]
    assert "another tree" in refusal(open_files, written(tmp_path, JPLACE, JPLACE.replace("human", "lemur")))
