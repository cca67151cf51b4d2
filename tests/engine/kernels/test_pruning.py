from dataclasses import replace

import numpy as np
import pytest

from phylograft.engine.core.alignment import Alignment
from phylograft.engine.core.alphabet import DNA, PROTEIN
from phylograft.engine.core.reference import Reference
from phylograft.engine.kernels.ancestors import presence_table
from phylograft.engine.models.ancestry import Ancestry
from phylograft.engine.models.fitting import Fit
from phylograft.engine.models.pruning import leaves_of, log_likelihood
from phylograft.engine.models.substitution import empirical_model, nucleotide_model
from phylograft.engine.simulation.trees import random_tree
from tests.engine.kernels import twins

GTR = nucleotide_model("gtr", [1.2, 3.5, 0.6, 0.9, 4.4], [0.35, 0.15, 0.2, 0.3], shape=0.6)


def random_reference(letters, leaves, width, seed, alphabet=DNA, height=0.5):
    rng, tree = np.random.default_rng(seed), random_tree(leaves, height, seed)
    rows = {tree.labels[leaf]: "A" + "".join(rng.choice(list(letters), width - 2)) + "C" for leaf in tree.leaves}
    return Reference.matching(Alignment.from_rows(rows, alphabet), tree)


@pytest.mark.parametrize("seed", range(3))
def test_likelihood_is_the_sum_over_all_ancestors(seed):
    reference = random_reference("ACGTACGTRYN-", 4, 11, seed)
    assert log_likelihood(reference, GTR) == pytest.approx(twins.log_likelihood(reference, GTR), abs=1e-3)


def test_protein_likelihood_is_the_sum_over_all_ancestors():
    reference, model = random_reference("ARNDWYB", 3, 6, 1, PROTEIN), empirical_model("lg", shape=0.8)
    assert log_likelihood(reference, model) == pytest.approx(twins.log_likelihood(reference, model), abs=1e-3)


def test_thousands_of_unrelated_leaves_do_not_underflow():
    reference, model = random_reference("ACGT", 3000, 8, 1), nucleotide_model("hky", [1], [1, 1, 1, 1])
    far_apart = replace(reference, tree=replace(reference.tree, length=np.full(len(reference.tree), 50.0)))
    assert log_likelihood(far_apart, model) == pytest.approx(3000 * 8 * np.log(0.25), rel=1e-4)


def test_an_ancestors_residues_are_its_posterior_given_every_leaf():
    reference, model = random_reference("ACGT", 4, 9, 2), replace(GTR, shape=None)
    ancestry = Ancestry(reference, Fit(model))
    for column in range(9):
        expected = np.zeros((len(reference.tree), 4))
        for states, chance in twins.joint_states(reference, model, column, 1):
            expected[np.arange(len(states)), states] += chance
        found = [ancestry.graph(node).profile[column] for node in range(len(reference.tree))]
        assert np.allclose(found, expected / expected[0].sum(), atol=2e-4)


def test_presence_is_the_sum_over_histories_with_one_birth():
    reference = random_reference("A-", 5, 24, 3)
    tree, codes = reference.tree, reference.alignment.codes
    table = presence_table(leaves_of(reference, tree.length), 0.3) / 255
    for column in np.flatnonzero((codes != DNA.gap).any(axis=0)):
        held = {leaf: int(codes[reference.row_of_node[leaf], column] != DNA.gap) for leaf in tree.leaves}
        assert np.allclose(table[:, column], twins.presence(tree, held, 0.3), atol=0.012)
