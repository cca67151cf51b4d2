"""The recursions against a list of every history."""

from itertools import product

import numpy as np
import pytest

from phylograft.engine.history import job
from phylograft.engine.history.transducer import DELETE, END, INSERT, MATCH, IndelRates, branch_moves
from tests.engine.history import listing
from tests.engine.history.made import FOUR, MODEL, flanked, reconstructed

TWO, THREE = "(a:0.3,b:0.1);", "((a:0.3,b:0.1):0.2,c:0.4);"
BALANCED = "((a:0.3,b:0.1):0.2,(c:0.4,d:0.2):0.1);"
OFTEN = {"insertion_rate": 0.5, "deletion_rate": 0.8, "end_gaps": "indels"}


def weigher(result):
    return listing.Weigher(result.tree, MODEL, result.reference.alignment.alphabet, result.rates, result.root_length)


def padded(sequences):
    return {name: letters.ljust(max(map(len, sequences.values())), "-") for name, letters in sequences.items()}


@pytest.mark.parametrize(
    ("newick", "letters"),
    [(TWO, "ACG TG"), (TWO, "AC "), (THREE, "AC G CR"), (THREE, "A  GT"), (BALANCED, "A C G A"), (FOUR, "A C  TG")],
)
def test_the_likelihood_is_the_sum_over_every_history(newick, letters, monkeypatch):
    monkeypatch.setattr(job, "DRAWS", 4000)
    sequences = dict(zip("abcd", letters.split(" ")))
    result = reconstructed(padded(sequences), newick, **OFTEN)
    histories = listing.every_history(result.tree, sequences, result.tree.root)
    weights = list(map(weigher(result).probability, histories))
    assert result.log_likelihood == pytest.approx(np.log(sum(weights)), abs=1e-5)
    for name, action in (("insertions", "I"), ("deletions", "D")):
        assert result.tally[name] == pytest.approx(listing.expected_events(histories, weights, action), abs=0.05)


@pytest.mark.parametrize("rows", ["AC-G A-TG -CTG A--G", "A--C- -G-C- --T-A A-TC-", "-A-- C--- --G- ---T"])
@pytest.mark.parametrize("newick", [FOUR, BALANCED])
def test_with_the_alignment_fixed_it_is_the_sum_over_the_columns_births(rows, newick):
    rows = dict(zip("abcd", rows.split()))
    result = reconstructed(rows, newick, relax=0, **OFTEN)
    total = sum(map(weigher(result).probability, listing.every_history_of_columns(result.tree, rows)))
    assert result.log_likelihood == pytest.approx(np.log(total), abs=1e-5)


def test_a_sample_comes_close_to_the_whole_sum_from_below():
    rows = flanked(a="AC--GT", b="AC--G-", c="ACTTGT", d="--TTGT")
    result = reconstructed(rows, relax=0)
    histories = listing.every_history_of_columns(result.tree, rows)
    total = np.log(sum(map(weigher(result).probability, histories)))
    assert total - 0.05 < result.log_likelihood < total + 1e-4


@pytest.mark.parametrize("parent", [0, 1, 3])
def test_a_branch_gives_its_children_a_total_probability_of_one(parent):
    moves = branch_moves(IndelRates(0.3, 0.5, 1.2, 2.0), 0.7)
    total = 0
    for child in range(9):
        for actions in listing.action_strings(child, parent):
            states = [listing.ACTIONS[action] for action in actions]
            total += np.prod(moves[[MATCH, *states], [*states, END]])
    assert total == pytest.approx(1, abs=2e-3)


def test_no_move_is_impossible_on_any_branch():
    for length, before, after in product((1e-4, 20.0), *[(MATCH, DELETE, INSERT)] * 2):
        assert 0 < branch_moves(IndelRates(1, 1, 1.1, 1000), length)[before, after] < 1


def test_the_true_tree_is_likelier_than_another():
    rows = flanked(a="ACCGTA----", b="ACCGTA----", c="GTTGTACCAT", d="GTTGCACCAT")
    wrong = FOUR.replace("b:", "x:", 1).replace("c:0.1", "b:0.1").replace("x:", "c:")
    assert reconstructed(rows).log_likelihood > reconstructed(rows, wrong).log_likelihood + 5
