from dataclasses import replace
from itertools import combinations

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from phylograft.engine.core.alignment import Alignment
from phylograft.engine.project.comparing.comparison import compare
from phylograft.engine.project.comparing.wording import differences
from phylograft.engine.project.edits import trees
from phylograft.engine.project.edits.changing import unlock_reference, with_outcomes
from phylograft.engine.project.rows import extended_alignment
from tests.engine.project.made import drawn, made_project


def between(old, new):
    return compare(Alignment.from_rows(old), Alignment.from_rows(new))


def homologies(rows):
    """The slow twin: every pair of residues that share a column."""
    columns = zip(
        *([(name, len(row[:at].replace("-", ""))) * (row[at] != "-") for at in range(12)] for name, row in rows.items())
    )
    return {pair for column in columns for pair in combinations(filter(None, column), 2)}


@given(st.integers(0, 10**6))
def test_lost_and_gained_pairs_are_those_of_a_full_listing(seed):
    rng = np.random.default_rng(seed)
    old = {name: "".join(rng.permutation(list("AAAAAAAA----"))) for name in "abcde"}
    new = {name: "".join(rng.permutation(list(row))) if rng.random() < 0.3 else row for name, row in old.items()}
    found, before, after = between(old, new), homologies(old), homologies(new)
    assert found.homologies[:3] == (len(before), len(before - after), len(after - before))
    assert found.holds() == (before <= after)


def test_the_row_that_moved_is_named_with_its_columns():
    old = {"a": "ACGT", "b": "ACGT", "c": "AG-T"}
    (one,) = differences(between(old, old | {"c": "A-GT"}))
    assert one[:4] == ("realigned", "c", "residue 2: column 2 → column 3", True)


def test_reads_that_outnumber_the_reference_are_still_the_ones_that_moved():
    old, new = (drawn(dict.fromkeys("abcd", "AAAA"), dict.fromkeys("pqrstu", row)) for row in ("AA--", "A-A-"))
    assert {one.row for one in differences(compare(old, new))} == set("pqrstu")


def test_new_rows_new_columns_and_new_names_break_nothing():
    found = between({"a": "ACGT", "b": "A-GT"}, {"new": "AACGT", "bee": "A--GT", "a": "a.cgt"})
    assert (found.holds(), found.added, found.renamed) == (True, ["new"], {"b": "bee"})


def test_removed_and_altered_rows_take_their_homologies_with_them():
    old = {"a": "ACGT", "b": "ACGA", "c": "AC-T"}
    removed = between(old, {"a": "ACGT", "b": "ACGA"})
    assert (removed.holds(), removed.holds(ignore_removed=True), removed.lost_with_removed) == (False, True, 6)
    assert not between(old, old | {"c": "AC--"}).holds(ignore_removed=True)


def test_a_name_that_took_more_of_its_header_is_the_same_row():
    alone = replace(Alignment.from_rows({"Homo": "ACGT", "Pan": "ACGT"}), descriptions=("sapiens BRCA2", "paniscus"))
    assert not list(differences(compare(alone, Alignment.from_rows({"Homo sapiens": "ACGT", "Pan paniscus": "ACGT"}))))


def test_a_project_and_its_own_fasta_agree_both_ways():
    project = made_project()
    for pair in ((project, extended_alignment(project)), (extended_alignment(project), project)):
        assert not list(differences(compare(*pair)))


def test_a_reroot_moves_no_placement_but_a_move_does():
    project = made_project()
    rerooted = compare(project, trees.reroot(unlock_reference(project), 0))
    assert (rerooted.moved, rerooted.trees[1:]) == ([], (0, 0, 0, True))
    first = next(project.placements())
    moved = with_outcomes(project, [first._replace(rows=(first.row._replace(node=int(first.row.node == 0)),))])
    assert [change.row for change in compare(project, moved).moved] == [project.queries[first.query].name]
