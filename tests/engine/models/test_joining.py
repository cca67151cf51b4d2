import numpy as np
import pytest

from phylograft.engine.core.alignment import Alignment
from phylograft.engine.core.alphabet import DNA
from phylograft.engine.models.joining import (
    aligned_distances,
    neighbour_joining,
    tree_from_alignment,
    tree_from_sequences,
)
from phylograft.engine.models.substitution import empirical_model
from phylograft.engine.simulation.evolve import evolve
from phylograft.engine.simulation.trees import random_tree


def splits(tree):
    everything = frozenset(tree.labels[leaf] for leaf in tree.leaves)
    clades = (frozenset(filter(None, tree.labels[tree.first[node] : node + 1])) for node in range(len(tree) - 1))
    return {clade if "t1" in clade else everything - clade for clade in clades}


def leaf_distances(tree):
    leaves = sorted(tree.leaves.tolist(), key=tree.labels.__getitem__)
    return np.array([[tree.distance(a, b) for b in leaves] for a in leaves]), [tree.labels[leaf] for leaf in leaves]


@pytest.mark.parametrize("leaves", [1, 2, 3, 4, 25, 340])
def test_additive_distances_give_back_their_tree(leaves):
    true = random_tree(leaves, seed=leaves)
    distances, names = leaf_distances(true)
    tree = neighbour_joining(distances, names)
    assert tree.is_binary
    assert splits(tree) == splits(true)
    assert leaf_distances(tree)[0] == pytest.approx(distances, abs=1e-9)


@pytest.mark.parametrize("model", [None, empirical_model("lg", shape=1.0)])
def test_most_splits_are_found_from_rows_and_from_words(model):
    family = evolve(random_tree(16, 0.2, seed=2), model, 2000, seed=2)
    true = splits(family.tree)
    assert len(true - splits(tree_from_alignment(family.alignment()))) <= 2
    assert len(true - splits(tree_from_sequences(family.sequences(), family.alphabet))) <= 4


def test_fragments_that_do_not_overlap_are_compared_through_a_third_row():
    whole, other = "ACGTTGCAAGCTTAGGCATC" * 2, "ACCTAGCTAGGTTACGCTTC" * 2
    rows = {"whole": whole, "head": whole[:20] + "-" * 20, "tail": "-" * 20 + whole[20:], "other": other}
    distances = aligned_distances(Alignment.from_rows(rows))
    assert distances[1, 2] == 0
    assert distances[0, 3] > 0.3


def test_empty_and_identical_sequences_still_give_a_tree():
    tree = tree_from_sequences({"a": b"", "b": b"ACGT", "c": b"ACGT", "d": b"NNNNNN"}, DNA)
    assert sorted(filter(None, tree.labels)) == ["a", "b", "c", "d"]
    assert np.isfinite(tree.length).all()
