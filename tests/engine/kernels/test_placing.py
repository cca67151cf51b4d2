"""Seeds, sweeps, attachment and weights, each against plain numpy on a simulated family."""

import numpy as np
import pytest

from phylograft.engine.core.query import Query
from phylograft.engine.extension.job import make_placer
from phylograft.engine.extension.locating import Locus
from phylograft.engine.extension.refining import align_loci
from phylograft.engine.extension.settings import ExtendSettings
from phylograft.engine.kernels import placing as slots
from phylograft.engine.kernels.ancestors import FULL
from phylograft.engine.kernels.attachment import PENDANT_SPREAD, SHORT_PENDANT
from phylograft.engine.kernels.seeds import CHAINS, find_chains
from phylograft.engine.simulation.evolve import NO_INDELS, evolve
from phylograft.engine.simulation.reads import hold_out
from phylograft.engine.simulation.trees import random_tree

WIDTH = 200


@pytest.fixture(scope="module")
def case():
    """Seven branches, so that all are leaders."""
    held = hold_out(evolve(random_tree(5, 0.3, 2), length=WIDTH, indels=NO_INDELS, seed=2), ["t3"])
    return make_placer(held.reference, ExtendSettings(threads=1)), held.sequences["t3"]


def weighed(placer, letters, start):
    readings, columns = placer.readings([Query(0, "query", letters)]), start + np.arange(len(letters))
    prior = placer.index.prior()[None]
    return align_loci(placer.index.target, readings, [Locus(0, columns)], prior, [0, 0], realign=False)[0], columns


def log_odds(index, node, codes, columns, point, pendant):
    target, model = index.target, index.ancestry.fit.model
    known = target.sites.residues[target.sites.start[node] + columns] / FULL
    mix = [max(0, 1 - 2 * point), 1 - abs(1 - 2 * point), max(0, 2 * point - 1)]
    steps = model.transitions(target.scoring.rates[target.scoring.classes[columns]] * pendant)
    chances = np.einsum("p,rpa,ra->r", mix, known, steps[np.arange(len(codes)), :, codes])
    return np.log(chances / model.frequencies[codes])


@pytest.mark.parametrize("length", [25, 120])
def test_weights_are_integrals_over_point_and_pendant_length(case, length):
    placer, sequence = case
    index, letters = placer.index, sequence[40 : 40 + length]
    found, columns = weighed(placer, letters, 40)
    codes, branches = index.alphabet.encode(letters), index.target.branches
    nodes = found.nodes[found.nodes >= 0]
    masses = []
    for lane, node in enumerate(nodes):
        _, stated, point, pendant = found.lanes[:, lane]
        assert stated == pytest.approx(log_odds(index, node, codes, columns, point, pendant).sum(), abs=0.02)
        mass = 0
        for point in np.linspace(0.05, 0.95, 10):
            for logarithm in np.linspace(-8, 1, 37):
                away = logarithm - np.log(branches.heights[node] + branches.lengths[node] * point + SHORT_PENDANT)
                likelihood = np.exp(log_odds(index, node, codes, columns, point, np.exp(logarithm)).sum())
                mass += likelihood * (2 + (away / PENDANT_SPREAD) ** 2) ** -1.5
        masses.append(mass * np.exp(float(index.prior()[node])))
    weights = np.array(masses) / sum(masses)
    assert len(nodes) == 6
    assert found.lanes[slots.WEIGHT, :6] == pytest.approx(weights, abs=0.025)


def test_the_summary_follows_from_the_weights(case):
    placer, sequence = case
    found, _ = weighed(placer, sequence[100:118], 100)
    tree, lengths = placer.index.reference.tree, placer.index.ancestry.lengths
    nodes, (weights, _, points, _) = found.nodes[:6].tolist(), found.lanes[:, :6]

    def apart(a, b):
        up = [points[at] * lengths[nodes[at]] for at in (a, b)]
        signs = [1 if tree.contains(nodes[one], nodes[other]) else -1 for one, other in ((a, b), (b, a))]
        return tree.distance(nodes[a], nodes[b]) * placer.index.ancestry.fit.scale + np.dot(signs, up)

    distance = sum(weights[a] * weights[b] * apart(a, b) for a in range(6) for b in range(6) if a != b)
    held = [sum(w for node, w in zip(nodes, weights) if tree.contains(top, node)) for top in range(len(tree))]
    assert found.summary[slots.ENTROPY] == pytest.approx(-np.sum(weights * np.log2(weights + 1e-30)), abs=1e-4)
    assert found.summary[slots.DISTANCE] == pytest.approx(distance, abs=1e-4)
    assert found.summary[slots.CLADE] == np.flatnonzero(np.array(held) >= 0.95)[0]


def test_the_sweep_finds_the_best_split_of_a_chimera(case):
    index = case[0].index
    letters = index.reference.alignment.row(0)[:90] + index.reference.alignment.row(3)[90:180]
    found, columns = weighed(case[0], letters, 0)
    codes = index.alphabet.encode(letters)
    sums = np.cumsum([log_odds(index, node, codes, columns, 0.5, 0.1) for node in range(6)], axis=1)
    best = max(sums[:, cut].max() + (sums[:, -1] - sums[:, cut]).max() for cut in range(29, 150, 30))
    assert found.summary[slots.SPLIT_GAIN] == pytest.approx(best - sums[:, -1].max(), abs=0.8)
    assert found.summary[slots.SPLIT_GAIN] > 10


def test_a_chain_holds_exactly_the_words_that_some_node_shares(case):
    placer, sequence = case
    index, word, letters = placer.index, placer.index.seeds.word, sequence[30:170]
    rows = [index.ancestry.letters(node).tobytes() for node in range(7)]
    starts = [
        at
        for at in range(len(letters) - word + 1)
        if any(row[30 + at :].startswith(letters[at : at + word]) for row in rows)
    ]
    anchors = np.full((CHAINS, len(letters)), -1, np.int32)
    scores = find_chains(index.seeds, index.alphabet.encode(letters), np.array([0, len(letters)]), anchors)
    middles = np.array(starts) + word - 1 - word // 2
    assert np.flatnonzero(anchors[0] >= 0).tolist() == middles.tolist()
    assert anchors[0, middles].tolist() == (middles + 30).tolist()
    assert scores[0, 0] == len({at + step for at in starts for step in range(word)})
