"""Cases, their steps and calls, the quiz, and the truth laid over a call."""

from dataclasses import replace

import numpy as np
import pytest

from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.formats.newick import format_newick
from phylograft.engine.simulation.demo import demo_project_parts
from phylograft.engine.simulation.job import simulate
from phylograft.engine.simulation.settings import SimulateSettings
from phylograft.engine.teaching.calling import METHODS, Call, call, events_in
from phylograft.engine.teaching.case import Case
from phylograft.engine.teaching.quiz import Answer, Score, question
from phylograft.engine.teaching.region import region_case
from phylograft.engine.teaching.reveal import compare, truth_of
from phylograft.engine.teaching.stepping import walk

LONG, SHORT = "GACTCAGGTCCATGA", "GACTCACCATGA"
FOUR = Case.of("(((A:0.1,B:0.1):0.1,C:0.2):0.1,D:0.3);", A=LONG, B=SHORT, C=SHORT, D=SHORT)


def family(seed, **settings):
    return simulate(
        SimulateSettings(leaves=5, length=20, insertion_rate=0.15, deletion_rate=0.15, seed=seed, **settings)
    )


def known(case, *rows):
    """A history from a row for each node, in the tree's order."""
    letters = np.array([list(row.encode()) for row in rows], np.uint8)
    return Call(case, "", letters, events_in(case, letters))


def test_tree_edits_do_what_their_buttons_say():
    def shape(case):
        return format_newick(replace(case.tree, length=case.tree.length.round(2)))

    assert shape(FOUR.swapped(FOUR.node("B"), FOUR.node("D"))).startswith("(((A:0.1,D:0.1):0.1,C:0.2):0.1,B:0.3)")
    assert FOUR.swapped(FOUR.node("A+B"), FOUR.node("D")).leaves_under(2) == ["D", "C"]
    assert FOUR.rooted_above(0).describe(FOUR.rooted_above(0).sister(0)) == "Y (B + C + D)"
    assert shape(FOUR.with_outgroup().without(7)) == shape(FOUR)
    assert FOUR.with_length(0, -3).tree.length[0] == 0.01
    assert FOUR.with_sequence("A", "ac-g t").sequences["A"] == "ACGT"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda: FOUR.with_sequence("A", "AC3"), "no residue"),
        (lambda: FOUR.with_sequence("A", "--"), "0 residues"),
        (lambda: FOUR.without(FOUR.node("A+C")), "needs two"),
        (lambda: FOUR.swapped(0, 2), "one holds the other"),
        (lambda: Case.from_text(">a\nACGT\n>a\nAC", ""), "Several sequences"),
        (lambda: Case.from_text(">a\nACGT\n>b\nAC", "(a,c);"), "'b', 'c'"),
    ],
)
def test_a_change_that_makes_no_sense_is_refused(change, message):
    with pytest.raises(PhylograftError, match=message):
        change()


@pytest.mark.parametrize("method", ["classical", "greedy", "weighted"])
def test_the_arithmetic_shown_for_a_cell_is_the_kernels(method):
    for step in walk(truth_of(family(3)).case, method)[-2:]:
        best = step.matrix.values.max(axis=0)
        for i, j in list(np.ndindex(best[:-1, :-1].shape))[1::3]:
            moves = step.moves_into(i, j)
            assert (moves[0].total if moves else -np.inf) == pytest.approx(best[i, j], abs=1e-4)
        steps = zip(step.cells, step.cells[1:])
        ways = [next(m for m in step.moves_into(b.i, b.j) if m.source == a and m.state == b.state) for a, b in steps]
        assert sum(way.edges + way.cost for way in ways) == pytest.approx(step.path.score, abs=1e-3)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_keeps_the_sequences_and_explains_every_gap(method):
    odd = Case.of("((a,b),c);", a="A", b="NNNNNNNN", c="ACGTRYACGTAAC")
    for case in (odd, truth_of(family(1)).case, truth_of(family(2, alphabet="protein")).case):
        found = call(case, method)
        for leaf in case.tree.leaves:
            assert found.letters[leaf].tobytes().decode().replace("-", "") == case.sequences[case.names[leaf]]
            assert all(found.cause_of_gap(leaf, column) for column in np.flatnonzero(~found.present[leaf]))


def test_the_truth_marks_each_kind_of_error():
    found, gapped = call(FOUR), "GACTCA---CCATGA"
    right = compare(known(FOUR, LONG, *[gapped] * 6), found)
    assert ([each.outcome for each in right.verdicts], right.recall) == (["right"], 1)

    lost_thrice = compare(known(FOUR, LONG, gapped, LONG, gapped, LONG, gapped, LONG), found)
    assert sorted(each.outcome for each in lost_thrice.verdicts) == ["missed", "missed", "wrong"]

    at_the_end = compare(known(FOUR, LONG, *["GACTCACCATGA---"] * 6), found)
    assert at_the_end.recall < 1
    assert at_the_end.misplaced[0].sum() == 6
    assert not at_the_end.misplaced[1:].any()


def test_a_quiz_is_repeatable_and_has_just_one_right_answer():
    kinds = set()
    for number in range(1, 13):
        asked = question(1, number)
        kinds.add(asked.event.kind)
        branches = range(len(asked.call.case.tree) - 1)
        answers = [
            Answer("undecided"),
            *(Answer(kind, node) for kind in ("insertion", "deletion") for node in branches),
        ]
        assert sum(map(asked.is_right, answers)) == 1
        fitting = sum("fits, but" in asked.why(answer) for answer in answers)
        assert fitting == (2 if asked.event.kind == "undecided" else 0)
    assert kinds == {"insertion", "deletion", "undecided"}
    assert (
        question(1, 2).call.case.sequences == question(1, 2).call.case.sequences != question(2, 2).call.case.sequences
    )
    assert str(Score().after(False).after(True).after(True)) == "2 right of 3 questions, 2 in a row"


def test_a_region_of_a_project_keeps_its_row_and_a_relative_that_differs():
    reference = demo_project_parts()[0]
    letters = reference.alignment.letters
    row, column = np.argwhere((letters == ord("-")) & ((letters == ord("-")).mean(axis=0) < 0.2))[0]
    case = region_case(reference, letters, column, column + 2, [reference.node_of_row[row]])
    own = case.sequences[reference.alignment.names[row]]
    assert own.encode() in reference.alignment.ungapped(row)
    assert len(case.sequences) == 6
    assert max(map(len, case.sequences.values())) > len(own)
    with pytest.raises(PhylograftError, match="too wide"):
        region_case(reference, letters, 0, 300, [])
