from dataclasses import replace
from threading import Event

import numpy as np
import pytest

from phylograft.engine.core.alignment import Alignment
from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.core.placement import CHIMERA, TIED, WEAK, Placement, Rejection
from phylograft.engine.core.reference import Reference, Tag
from phylograft.engine.core.runs import NO_COLUMN
from phylograft.engine.core.tree import Tree
from phylograft.engine.extension.job import extend
from phylograft.engine.extension.settings import ExtendSettings
from phylograft.engine.simulation.reads import cut_reads
from tests.engine.extension.made import accuracy, columns_of, extended, held_out, noise, queries_of


def run_reads(held, reads, reference=None):
    return extended(reference or held.reference, [read.query for read in reads]).outcomes


@pytest.mark.parametrize(("protein", "length"), [(False, 150), (True, 60)])
def test_fragments_are_aligned_and_placed_with_honest_weights(protein, length):
    held = held_out(protein=protein, height=0.6)
    reads = cut_reads(held.sequences, 150, length, both_strands=not protein, alphabet=held.reference.alignment.alphabet)
    outcomes = run_reads(held, reads)
    assert min(accuracy(held, reads, outcomes)) > 0.97
    best = [(outcomes[read.query.id].candidates[0], held.nodes[read.source]) for read in reads]
    exact = np.mean([candidate.node == true for candidate, true in best])
    assert exact > 0.7
    assert np.mean([candidate.weight for candidate, _ in best]) == pytest.approx(exact, abs=0.12)


@pytest.mark.parametrize("factor", [0.5, 2, 1e6])
def test_the_trees_scale_changes_only_the_units(factor):
    held = held_out()
    reads, tree = cut_reads(held.sequences, 30, 100), held.reference.tree
    plain = run_reads(held, reads)
    scaled = run_reads(held, reads, replace(held.reference, tree=replace(tree, length=tree.length * factor)))
    assert accuracy(held, reads, scaled) == pytest.approx(accuracy(held, reads, plain), abs=0.002)
    assert scaled[0].candidates[0].pendant_length == pytest.approx(
        plain[0].candidates[0].pendant_length * factor, rel=0.01
    )


def test_partial_rows_and_runs_of_n_are_missing_data_not_deletions():
    held = held_out()
    alignment, rng = held.reference.alignment, np.random.default_rng(1)
    letters = alignment.letters.copy()
    for row in letters[::2]:
        row[: rng.integers(300)] = ord("-")
        row[rng.integers(400, 500) :][:60] = ord("N")
    reads = cut_reads(held.sequences, 60, 120)
    outcomes = run_reads(held, reads, replace(held.reference, alignment=replace(alignment, letters=letters)))
    assert min(accuracy(held, reads, outcomes)) > 0.98


def test_unrelated_flanks_stay_unaligned_and_do_not_move_the_query():
    held = held_out()
    core = held.sequences["t2"][150:400]
    extension = extended(held.reference, queries_of(core, noise(80, 1) + core + noise(200, 2)))
    bare, flanked = extension.outcomes.values()
    columns = columns_of(flanked)
    assert (columns[:72] == NO_COLUMN).all() and (columns[338:] == NO_COLUMN).all()
    assert np.array_equal(columns[88:322], columns_of(bare)[8:-8])
    assert flanked.row.node == bare.row.node
    assert flanked.candidates[0].pendant_length == pytest.approx(bare.candidates[0].pendant_length, abs=0.02)


def test_only_a_query_of_two_distant_halves_is_called_a_chimera():
    held = held_out()
    alignment, half = held.reference.alignment, held.reference.alignment.width // 2
    joined = (alignment.row(0)[:half] + alignment.row(len(alignment) - 1)[half:]).replace(b"-", b"")
    outcomes = extended(held.reference, queries_of(joined, *held.sequences.values())).outcomes
    assert [CHIMERA in outcome.flags for outcome in outcomes.values()] == [True, False, False, False]


@pytest.mark.parametrize("kept", [40, 150])
def test_a_missing_exon_is_one_long_deletion(kept):
    held = held_out(length=1500)
    sequence, true = held.sequences["t5"], held.columns["t5"]
    columns = columns_of(
        extended(held.reference, queries_of(sequence[100:250] + sequence[900 : 900 + kept])).outcomes[0]
    )
    assert np.mean(columns == np.r_[true[100:250], true[900 : 900 + kept]]) > 0.9


@pytest.mark.parametrize("gap", ["insertion", "deletion"])
def test_a_gap_of_any_length_costs_no_residue_its_place(gap):
    """Some length always puts the path on the edge of the band."""
    held = held_out()
    sequence, true, sizes = held.sequences["t9"], held.columns["t9"], range(2, 130, 3)
    cut = [
        sequence[50:130] + (noise(size) + sequence[130:210] if gap == "insertion" else sequence[130 + size :][:80])
        for size in sizes
    ]
    for size, outcome in zip(sizes, extended(held.reference, queries_of(*cut)).outcomes.values()):
        columns, shift = columns_of(outcome), size * (gap == "deletion")
        assert np.mean(np.r_[columns[:70] == true[50:120], columns[-70:] == true[140 + shift :][:70]]) > 0.85, size


def test_a_long_query_is_aligned_whole():
    held = held_out(leaves=5, length=12_000)
    reads = cut_reads(held.sequences, 1, 12_000, seed=3, both_strands=True)
    assert min(accuracy(held, reads, run_reads(held, reads))) > 0.97


def test_what_cannot_be_placed_is_rejected_by_itself_with_its_reason():
    held = held_out()
    junk = {b"": "empty", b"NNNN": "all N", b"AC": "too short", noise(150): "chance", b"A" * 200: "chance"}
    junk[b"MKLEEFQPILMKW"] = "protein"
    *rejected, placed = extended(held.reference, queries_of(*junk, held.sequences["t2"])).outcomes.values()
    assert isinstance(placed, Placement)
    assert [word in outcome.reason for outcome, word in zip(rejected, junk.values())] == [True] * len(junk)


def test_doubtful_short_queries_are_kept_only_in_good_company():
    held = held_out()
    good, junk = [read.query.letters for read in cut_reads(held.sequences, 200, 30)], [noise(30, n) for n in range(20)]
    alone = extended(held.reference, queries_of(*junk)).outcomes
    among = extended(held.reference, queries_of(*junk, *good)).outcomes
    kept = [among[number] for number in range(20) if isinstance(among[number], Placement)]
    assert sum(isinstance(outcome, Rejection) for outcome in alone.values()) >= 19
    assert len(kept) > 3
    assert all(WEAK in outcome.flags and outcome.entropy > 0.5 for outcome in kept if outcome.score <= 0)


def test_reads_that_share_an_insertion_share_its_columns_even_if_they_end_in_it():
    held = held_out()
    leaf = held.reference.alignment.ungapped(0)
    gene, tag = leaf[:300] + noise(24, 5) + leaf[300:], Tag("here", frozenset({int(held.reference.node_of_row[0])}))
    spans = [(220, 420), (250, 400), (180, 316), (306, 450)]
    queries = queries_of(*(gene[a:b] for a, b in spans), tag="here")
    extension = extended(replace(held.reference, tags=(tag,)), queries, guided=True)
    assert len(extension.column_order) == held.reference.alignment.width + 24
    whole = np.full(len(gene), NO_COLUMN)
    whole[220:420] = columns_of(extension.outcomes[0])
    for (a, b), outcome in zip(spans, extension.outcomes.values()):
        assert np.array_equal(columns_of(outcome)[max(a, 290) - a : min(b, 330) - a], whole[max(a, 290) : min(b, 330)])


def test_insertions_at_different_targets_get_columns_of_their_own():
    alignment = held_out().reference.alignment
    rows = [
        (alignment.row(row)[:400] + b"GGCCGGTTAACC" + alignment.row(row)[400:]).replace(b"-", b"") for row in (0, 15)
    ]
    assert len(extended(held_out().reference, queries_of(*rows)).column_order) == alignment.width + 24


def test_guided_queries_go_only_to_their_tags_the_root_too():
    held = held_out()
    root, letters = held.reference.tree.root, held.sequences["t2"][:200]
    reference = replace(held.reference, tags=(Tag("top", frozenset({root})), Tag("two", frozenset({0, 30}))))
    queries = [replace(query, tag=tag) for query, tag in zip(queries_of(*[letters] * 4), ["top", "two", "", "lost"])]
    extension = extended(reference, queries, guided=True)
    top, two, free, lost = ({each.node for each in outcome.candidates} for outcome in extension.outcomes.values())
    assert top == {root} and two <= {0, 30} and free == lost and held.nodes["t2"] in free
    assert ["no tag" in str(extension.notices[0]), "'lost'" in str(extension.notices[1])] == [True, True]


def test_a_tie_is_flagged_and_can_be_added_at_each_branch():
    same, tree = noise(200), Tree.from_parents([3, 3, 4, 4, -1], [0.05, 0.05, 0.3, 0.1, 0], ["a", "b", "c", "", ""])
    reference = Reference.matching(Alignment.from_rows({"a": same, "b": same, "c": same[:120] + noise(80, 1)}), tree)
    first, every = (extended(reference, queries_of(same[50:]), ties=ties).outcomes[0] for ties in ("first", "all"))
    assert TIED in first.flags and len(first.rows) == 1
    assert {tree.labels[row.node] for row in every.rows} == {"a", "b"}


def test_a_reference_of_one_row_will_do_and_an_empty_one_is_refused():
    tree = Tree.from_parents([-1], [0], ["a"])
    placed = extended(Reference.matching(Alignment.from_rows({"a": noise(200)}), tree), queries_of(noise(200)[20:90]))
    assert columns_of(placed.outcomes[0]).tolist() == list(range(20, 90))
    with pytest.raises(PhylograftError, match="no residues"):
        extended(Reference.matching(Alignment.from_rows({"a": "---"}), tree), queries_of(b"ACGT"))


def test_stopping_keeps_what_is_finished():
    held, stop = held_out(), Event()
    queries, seen = [read.query for read in cut_reads(held.sequences, 3000, (80, 200))], set()
    for update in extend(held.reference, queries, ExtendSettings(threads=1), stop):
        if update.batch:
            seen |= {outcome.query for outcome in update.batch.outcomes}
            stop.set()
    assert set(update.result.outcomes) == seen and 0 < len(seen) < 1500
