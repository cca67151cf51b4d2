from dataclasses import replace

import numpy as np
import pytest

from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.formats.options import OpenOptions
from phylograft.engine.models.ancestry import Ancestry, presence_edges
from phylograft.engine.models.fitting import fit_branch_lengths, fit_model
from phylograft.engine.models.gamma import gamma_rates
from phylograft.engine.models.pruning import log_likelihood
from phylograft.engine.models.substitution import empirical_model, nucleotide_model
from phylograft.engine.project.opening import open_reference
from phylograft.engine.simulation.evolve import NO_INDELS, Indels, evolve
from phylograft.engine.simulation.trees import random_tree

HIV = nucleotide_model(
    "gtr", [1.17728, 3.08642, 0.60698, 0.92672, 4.74366], [0.42597, 0.15878, 0.18676, 0.22849], 0.771
)


@pytest.mark.parametrize(
    ("folder", "model", "published"),
    [
        ("gtr", HIV, -1752.42340),
        ("jtt", empirical_model("jtt", shape=0.288), -2326.22075),
        ("wag", empirical_model("wag", shape=0.289), -2334.79151),
    ],
)
def test_likelihoods_match_phyml(real, folder, model, published):
    files = real / "pplacer_likelihood_checks" / folder
    reference = open_reference(next(files.glob("*.fasta")), next(files.glob("*_tree.txt")), OpenOptions()).reference
    assert log_likelihood(reference, model) == pytest.approx(published, abs=0.01)


def test_gamma_rates_match_yangs_table():
    assert gamma_rates(0.5, 4) == pytest.approx([0.0334, 0.2519, 0.8203, 2.8944], abs=1e-4)


@pytest.mark.parametrize("units", [1, 1e6, 1e-3])
def test_the_model_and_the_scale_are_recovered_whatever_the_trees_units(units):
    truth = nucleotide_model("hky", [5.0], [0.3, 0.2, 0.2, 0.3], shape=0.7)
    reference = evolve(random_tree(40, 0.5, 1), truth, 1000, NO_INDELS, 1).reference()
    fit = fit_model(replace(reference, tree=replace(reference.tree, length=reference.tree.length * units)), "hky")
    assert (fit.scale * units, fit.model.shape, fit.model.exchange[0, 2]) == pytest.approx((1, 0.7, 5), rel=0.15)


@pytest.mark.parametrize("name", ["lg", "jtt"])
def test_the_true_protein_matrix_is_chosen(name):
    family = evolve(random_tree(16, 0.8, 1), empirical_model(name, shape=1), 400, NO_INDELS, 1)
    assert fit_model(family.reference()).model.name == name


def test_a_model_of_the_wrong_alphabet_is_named():
    with pytest.raises(PhylograftError, match="WAG model does not apply"):
        fit_model(evolve(random_tree(4), length=30).reference(), "wag")


def test_branch_lengths_are_recovered():
    reference = evolve(random_tree(12, 0.3, 3), length=4000, indels=NO_INDELS, seed=3).reference()
    leaves = reference.tree.leaves
    assert fit_branch_lengths(reference).length[leaves] == pytest.approx(
        reference.tree.length[leaves], rel=0.25, abs=0.005
    )


def test_gap_rates_and_the_codon_phase_are_learnt():
    tree, indels = random_tree(40, 0.4, 1), Indels(0.03, 0.03)
    plain = Ancestry(evolve(tree, length=900, indels=indels, seed=1).reference())
    coding = Ancestry(evolve(tree, empirical_model("ecm"), 300, indels, 1).reference())
    assert plain.indels.rate == pytest.approx(0.03, rel=0.3)
    assert plain.gap_phases == pytest.approx([1, 1, 1], abs=0.2)
    assert coding.gap_phases[0] > 2.5 and coding.indels.second > 0.95


def test_edges_from_presence_keep_every_sites_probability():
    presence = np.random.default_rng(1).choice([1, 0.9, 0.5, 0.2], 40)
    reached = np.zeros(42)
    reached[0] = 1
    for source, target, weight in zip(*presence_edges(presence)):
        reached[target] += reached[source] * weight
    assert reached == pytest.approx([1, *presence, 1])
