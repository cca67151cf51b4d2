"""The kernel against a list of every path, and the paper's own cases."""

from dataclasses import replace
from math import exp, log

import numpy as np
import pytest

from phylograft.engine.core.alphabet import DNA, PROTEIN
from phylograft.engine.core.graph import Graph
from phylograft.engine.kernels.graph_pairs import BOTH, LEFT, RIGHT, SKIPPED
from phylograft.engine.models.substitution import empirical_model, nucleotide_model
from phylograft.engine.progressive.aligner import Aligner
from phylograft.engine.progressive.rules import Rules
from phylograft.engine.progressive.scorers import Likelihood, Parsimony
from phylograft.engine.progressive.settings import PaganSettings

MODEL = nucleotide_model("tn93", [2.0, 3.0], [0.3, 0.2, 0.24, 0.26])
# The paper's sequences are so short that cheap end gaps would win; flanks keep the gap inside.
HEAD, TAIL = b"GATTCGGCATCA", b"GTCATGCCTAGA"


def pagan(**settings):
    return Aligner(Parsimony(MODEL, DNA), Rules.of(PaganSettings(**settings), DNA))


def joined(aligner, left, right, length=0.1):
    left, right = (aligner.leaf(DNA.encode(HEAD + x + TAIL)) if isinstance(x, bytes) else x for x in (left, right))
    moves = aligner.align(left, right, length, length).moves
    return aligner.merge(left, right, moves, length, length), moves[len(HEAD) : -len(TAIL)].tolist()


def weights(clade):
    """By vertex, numbered as in Supplementary Figure 3."""
    return {(a - len(HEAD), b - len(HEAD)): round(weight, 3) for a, b, weight in clade.graph.edges()}


def random_graph(rng, sites):
    edges = {(v, v + 1) for v in range(sites + 1)} | {tuple(sorted(rng.choice(sites + 2, 2, False))) for _ in range(3)}
    profile = np.eye(4)[rng.integers(4, size=sites)]
    return Graph.from_edges(profile, *zip(*edges), rng.uniform(0.1, 1, len(edges)))


def every_path(left, right, matrix, i=0, j=0, last=BOTH):
    """The score and the moves of each way on from cell (i, j)."""
    ends = len(left) + 1, len(right) + 1
    from_i, from_j = ([(b, log(w)) for a, b, w in graph.edges() if a == at] for graph, at in ((left, i), (right, j)))
    steps = [(BOTH, a, b, v + w + matrix.scores[a, b]) for a, v in from_i for b, w in from_j]
    steps += [
        (LEFT, a, j, v + (matrix.right.extension if last == LEFT else matrix.right.opening)[j]) for a, v in from_i
    ]
    steps += [
        (RIGHT, i, b, w + (matrix.left.extension if last == RIGHT else matrix.left.opening)[i]) for b, w in from_j
    ]
    for move, a, b, score in steps:
        skipped = [LEFT | SKIPPED] * (a - i - 1) + [RIGHT | SKIPPED] * (b - j - 1)
        if (a, b) == ends:
            yield score, skipped
        elif a < ends[0] and b < ends[1]:
            for rest, moves in every_path(left, right, matrix, a, b, move):
                yield score + rest, [*skipped, move, *moves]


@pytest.mark.parametrize("scorer", [Parsimony, Likelihood])
def test_the_path_is_the_best_of_all(scorer):
    rng = np.random.default_rng(1)
    aligner = Aligner(scorer(MODEL, DNA), Rules(0.5, 0.6, 0.5))
    for _ in range(40):
        left, right = (aligner.leaf(random_graph(rng, rng.integers(5))) for _ in range(2))
        paths = list(every_path(left.graph, right.graph, aligner.matrix(left, right, 0.2, 0.3)))
        best, found = max(score for score, _ in paths), aligner.align(left, right, 0.2, 0.3)
        assert found.score == pytest.approx(best, abs=1e-4)
        assert found.moves.tolist() in [moves for score, moves in paths if score > best - 0.01]


def test_a_match_scores_by_equation_1():
    aligner, q = pagan(), MODEL.frequencies
    a, g = (aligner.leaf(DNA.encode(letter)) for letter in (b"A", b"G"))
    expected = log((q[0] + q[2]) / 2 * MODEL.transitions(0.3)[0, 2] / (q[0] * q[2]))
    assert aligner.matrix(a, g, 0.1, 0.2).scores[1, 1] == pytest.approx(expected, abs=1e-5)
    assert aligner.rules.opening(0.3) == pytest.approx(log(1 - exp(-0.01 * 0.3)))


def test_the_defaults_are_pagans():
    assert Rules.of(PaganSettings(), DNA) == Rules(0.01, 0.8, 0.95, 0.9)
    assert Rules.of(PaganSettings(), PROTEIN) == Rules(0.05, 0.5, 0.75, 0.9)


def test_two_sequences_leave_the_choice_open():
    x, moves = joined(pagan(), b"ACGGTA", b"ACCA")
    assert moves == [BOTH, BOTH, LEFT, LEFT, BOTH, BOTH]
    assert weights(x)[2, 5] == weights(x)[4, 5] == weights(x)[2, 3] == 1
    assert x.graph.profile[len(HEAD) + 4].tolist() == [0, 0.5, 0, 0.5]  # Y


def test_supplementary_figure_3_ends_as_an_insertion():
    y, moves = joined(pagan(), joined(pagan(), b"ACGGTA", b"ACCA")[0], b"ACTA")
    assert moves == [BOTH, BOTH, LEFT | SKIPPED, LEFT | SKIPPED, BOTH, BOTH]
    assert [weights(y)[edge] for edge in ((2, 5), (2, 3), (3, 4), (4, 5))] == [1, 0.9, 1, 0.9]


def test_supplementary_figure_3_ends_as_a_deletion():
    z, moves = joined(pagan(), joined(pagan(), b"ACGGTA", b"ACCA")[0], b"ACGGTA")
    assert moves == [BOTH] * 6
    assert [weights(z)[edge] for edge in ((2, 5), (2, 3), (3, 4), (4, 5))] == [0.9, 1, 1, 1]


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, [0.9, 0.81, 0.729]),
        ({"edge_weights": "distance"}, [0.81, 0.656, 0.531]),
        ({"drop_edges_after": 2}, [0.9, None, None]),
        ({"drop_edges_beyond": 0.5}, [0.9, 0.81, None]),
    ],
)
def test_an_unused_edge_weakens_until_it_is_dropped(settings, expected):
    aligner, found = pagan(**settings), []
    clade = joined(aligner, b"ACGGTA", b"ACCA")[0]
    for _ in range(3):
        clade = joined(aligner, clade, b"ACTA", 0.2)[0]
        found.append(weights(clade).get((2, 3)))
    assert found == expected


def test_later_evidence_renews_an_edge():
    clade = b"ACGGTA"
    for sister in (b"ACCA", b"ACTA", b"ACGGTA"):
        clade = joined(pagan(), clade, sister)[0]
    assert (weights(clade)[2, 3], weights(clade)[2, 5]) == (1, 0.9)


def test_missing_ends_and_spacers_are_cheap_and_get_no_edge():
    aligner = pagan()
    whole = aligner.leaf(DNA.encode(b"CCGT" + HEAD + b"ACGGTA" + TAIL + b"TTG"))
    pair = aligner.leaf(DNA.encode(HEAD + TAIL), [len(HEAD)])
    path = aligner.align(whole, pair, 0.05, 0.05)
    assert path.moves.tolist() == [LEFT] * 4 + [BOTH] * 12 + [LEFT] * 6 + [BOTH] * 12 + [LEFT] * 3
    assert path.score > aligner.align(whole, replace(pair, spacers=()), 0.05, 0.05).score + 5
    assert all(b == a + 1 for a, b, _ in aligner.merge(whole, pair, path.moves, 0.05, 0.05).graph.edges())
    as_indels = pagan(end_gaps="indels").merge(whole, pair, path.moves, 0.05, 0.05)
    assert (0, 5, 1.0) in set(as_indels.graph.edges())


def test_an_amino_acid_state_holds_at_most_two():
    scorer = Parsimony(empirical_model("wag"), PROTEIN)
    w, i, d, v = (scorer.states(Graph.linear(PROTEIN.encode(x), PROTEIN).profile) for x in (b"W", b"I", b"D", b"V"))
    top = scorer.joined(scorer.joined(w, i, 0.2), scorer.joined(d, v, 0.2), 0.2)
    assert top == i | v
    assert scorer.resolved(w | i, top) == i
