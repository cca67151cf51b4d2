import numpy as np
import pytest

from phylograft.engine.core.tree import Tree
from phylograft.engine.models.substitution import empirical_model, nucleotide_model
from phylograft.engine.simulation.evolve import NO_INDELS, Indels, evolve
from phylograft.engine.simulation.family import DELETION, INSERTION, implied_indels
from phylograft.engine.simulation.trees import random_tree

PAIR = Tree.from_parents([2, 2, -1], [0.2, 0.0, 0.0], ["a", "b", ""])


def test_a_seed_fixes_the_family():
    tree = random_tree(8, seed=1)
    assert evolve(tree, seed=3).sequences() == evolve(tree, seed=3).sequences() != evolve(tree, seed=4).sequences()


def test_substitutions_follow_the_model():
    model = nucleotide_model("hky", [5.0], [0.4, 0.1, 0.2, 0.3], shape=0.5)
    codes = evolve(PAIR, model, 100_000, NO_INDELS).alignment().codes
    seen = np.bincount(codes[1] * 4 + codes[0]).reshape(4, 4) / 100_000
    expected = model.frequencies[:, None] * model.transitions(0.2 * model.rates).mean(axis=0)
    assert seen == pytest.approx(expected, abs=0.004)


def test_indels_have_the_chosen_rates_and_lengths():
    indels = evolve(PAIR, length=200_000, indels=Indels(0.01, 0.03, mean_length=4)).indels
    for kind, expected in ((INSERTION, 400), (DELETION, 1200)):
        lengths = [len(indel.columns) for indel in indels if indel.kind == kind]
        assert len(lengths) == pytest.approx(expected, rel=0.15)
        assert np.mean(lengths) == pytest.approx(4, rel=0.15)


@pytest.mark.parametrize("model", [None, empirical_model("wag", shape=1), empirical_model("ecm")])
def test_the_true_alignment_holds_every_sequence_and_each_column_is_born_once(model):
    family = evolve(random_tree(12, 1.0, seed=2), model, 60, Indels(0.2, 0.2, power=1.7, longest=10))
    alignment = family.alignment(ancestors=True)
    assert [alignment.ungapped(node) for node in range(23)] == [family.sequence(node) for node in range(23)]
    born = [column for indel in family.indels if indel.kind == INSERTION for column in indel.columns]
    assert sorted([*born, *family.columns[-1]]) == list(range(family.width))


def test_another_lineages_insertion_does_not_split_an_event():
    columns = [np.array([0, 4]), np.array([0, 1, 2, 3, 4]), np.array([0, 1, 3, 4])]
    assert implied_indels(PAIR, columns) == ((0, DELETION, (1, 3)), (1, INSERTION, (2,)))


def test_a_clocklike_random_tree_has_the_chosen_height():
    tree = random_tree(50, 0.7, unevenness=1)
    assert tree.is_binary
    assert tree.depth[tree.leaves] == pytest.approx(0.7)
