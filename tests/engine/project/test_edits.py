from dataclasses import replace

import numpy as np
import pytest

from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.core.placement import Rejection
from phylograft.engine.project import deciding
from phylograft.engine.project.edits import rows, trees
from phylograft.engine.project.edits.changing import ReferenceLocked, unlock_reference, with_outcomes
from phylograft.engine.project.edits.gaps import Block, insert_gaps, remove_empty_columns, remove_gaps, slide
from phylograft.engine.project.extending import reference_for_scoring
from phylograft.engine.project.finding import find_columns, find_node, find_queries
from phylograft.engine.project.rerun import after_rerun
from phylograft.engine.project.review import Review
from phylograft.engine.project.rows import grafted_tree
from phylograft.engine.project.state import STALE_WEIGHTS
from tests.engine.project.made import drawn, made_project, texts

REFERENCE = {"a": "ACGTACGT", "b": "ACG--CGT", "c": "ACGTACGA", "d": "ACGTACGA"}


@pytest.fixture
def project():
    return drawn(REFERENCE, {"q": "-CG--CG-", "r": "ACGTAC--"})


@pytest.mark.parametrize(
    ("edit", "expected"),
    [
        (lambda project: insert_gaps(project, Block(2, 2, (0,))), "-C-G--CG"),
        (lambda project: remove_gaps(project, Block(3, 4, (0,))), "-CGCG---"),
        (lambda project: slide(project, Block(2, 2, (0,)), 2), "-C--GCG-"),
        (lambda project: slide(project, Block(2, 2, (0,)), 3), "-C---GCG"),
        (lambda project: slide(project, Block(5, 6, (0,)), -3), "CGCG----"),
    ],
)
def test_gap_edits_move_one_row_and_mark_it(project, edit, expected):
    edited = edit(project)
    assert texts(edited) == texts(project) | {"q": expected}
    assert edited.curation.edited == edited.curation.stale.keys() == {0}
    assert edited.reference is project.reference


def test_residues_pushed_past_the_end_get_columns_which_go_when_they_return(project):
    pushed = insert_gaps(project, Block(5, 7, (0,)))
    assert (texts(pushed)["q"], texts(pushed)["a"]) == ("-CG-----CG", "ACGTACGT--")
    back = remove_empty_columns(remove_gaps(pushed, Block(5, 7, (0,))))
    assert texts(back) == texts(project)
    assert len(back.column_order) == 8


def test_only_gaps_can_be_removed(project):
    with pytest.raises(PhylograftError, match="only gaps"):
        remove_gaps(project, Block(2, 3, (0,)))


@pytest.mark.parametrize(
    "edit",
    [
        lambda project, b: slide(project, Block(2, 2, (), (b,)), 1),
        lambda project, b: rows.rename_node(project, b, "bee"),
        lambda project, b: trees.reroot(project, b),
        lambda project, b: trees.prune(project, [b]),
    ],
)
def test_the_reference_is_locked_until_it_is_unlocked(project, edit):
    with pytest.raises(ReferenceLocked):
        edit(project, find_node(project, "b"))
    assert len(edit(unlock_reference(project), find_node(project, "b")).curation.reference_changes) == 1


def test_editing_the_reference_makes_the_results_stale(project):
    edited = slide(unlock_reference(project), Block(2, 2, (), (find_node(project, "b"),)), 1)
    assert texts(edited)["b"] == "AC-G-CGT"
    assert edited.stale.keys() == {"weights", "alignments", "contigs"}


@pytest.mark.parametrize("seed", range(6))
def test_queries_keep_their_distance_to_every_leaf_through_a_reroot(seed):
    def distances(project):
        tree = grafted_tree(project)
        leaves = {tree.labels[leaf]: leaf for leaf in tree.leaves.tolist() if "_tie" not in tree.labels[leaf]}
        names = [project.queries[one.query].name for one in project.placements()]
        return [tree.distance(leaves[a], leaves[b]) for a in names for b in project.reference.alignment.names]

    project = unlock_reference(made_project(seed=seed, candidates=1))
    assert distances(trees.reroot(project, seed)) == pytest.approx(distances(project))


def test_a_query_on_a_pruned_leaf_goes_to_where_it_hung(project):
    pruned = trees.prune(unlock_reference(project), [find_node(project, "a")])
    assert list(texts(pruned)) == ["b", "c", "d", "q", "r"]
    assert pruned.outcomes[0].row.node == find_node(pruned, "b")


def test_masked_columns_are_unknown_to_the_scoring_but_stay_in_the_alignment(project):
    masked = rows.mask_columns(project, *find_columns(project, "3-4"))
    assert reference_for_scoring(masked).alignment.row(1) == b"ACN--CGT"
    assert texts(masked) == texts(project)
    assert STALE_WEIGHTS in masked.stale


@pytest.mark.parametrize("name", ["", "two words", "a", "r", "new\nline"])
def test_a_name_must_be_new_and_fit_in_fasta(project, name):
    with pytest.raises(PhylograftError):
        rows.rename_query(project, 0, name)


def run_that_prefers_c(project, weight):
    old, c = project.outcomes[1], find_node(project, "c")
    candidates = (old.candidates[0]._replace(node=c, weight=weight), old.candidates[0]._replace(weight=1 - weight))
    return with_outcomes(project, [old._replace(rows=(old.row._replace(node=c),), candidates=candidates)]).extension


def test_an_accepted_row_stays_without_a_conflict_when_a_near_tie_flips(project):
    again = after_rerun(deciding.decide(project, [1], "accepted"), run_that_prefers_c(project, 0.55))
    assert (again.outcomes[1].row.node, again.curation.conflicts) == (find_node(project, "a"), {})


def test_a_rerun_keeps_edits_and_decisions_and_says_where_it_disagrees(project):
    curated = deciding.decide(slide(project, Block(2, 2, (0,)), 2), [1], "accepted", "Ada")
    again = after_rerun(curated, run_that_prefers_c(project, 0.9))
    assert texts(again)["q"] == "-C--GCG-"
    assert again.curation.decisions == curated.curation.decisions
    assert again.curation.conflicts == {
        0: "Your alignment is kept; the run puts 1 residue elsewhere, around column 5.",
        1: "It was accepted on 'a', and the run has moved it to 'c'.",
    }
    assert sorted(Review(again).queue()) == [0, 1]
    assert list(Review(deciding.decide(again, [1], "accepted")).queue()) == [0]


def test_an_accepted_row_outlives_a_run_that_rejects_it_or_is_stopped(project):
    accepted = deciding.decide(project, [0], "accepted")
    again = after_rerun(accepted, replace(project.extension, outcomes={0: Rejection(0, "unrelated")}))
    assert texts(again) == texts(project)
    assert again.curation.conflicts == {0: "The run rejects it (unrelated); your row is kept."}


def test_a_kept_row_brings_its_own_columns_through_a_rerun(project):
    pushed = insert_gaps(project, Block(5, 7, (0,)))
    other = drawn(REFERENCE, {"q": "-CG--CG-", "r": "-ACGTAC-"}).extension
    again = after_rerun(pushed, replace(other, column_order=np.array([8, *range(8)], np.int32)))
    assert (texts(again)["q"], texts(again)["r"]) == ("-CG-----CG", "-ACGTAC---")


def test_names_patterns_and_ancestors_are_found(project):
    assert find_queries(project, ["r", "*"]) == [1, 0]
    assert find_node(project, "a+c") == project.reference.tree.ids[-1]
    for find, wrong in ((find_queries, ["s"]), (find_node, "a+z"), (find_columns, "0-3"), (find_columns, "2-9")):
        with pytest.raises(PhylograftError):
            find(project, wrong)
