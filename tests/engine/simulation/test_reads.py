import numpy as np
import pytest

from phylograft.engine.core.alphabet import reverse_complement
from phylograft.engine.simulation.demo import demo_project_parts, demo_truth
from phylograft.engine.simulation.evolve import evolve
from phylograft.engine.simulation.reads import DECOY, cut_reads, hold_out
from phylograft.engine.simulation.trees import random_tree

FAMILY = evolve(random_tree(12, seed=5), length=400, seed=5)


def test_holding_out_keeps_distances_and_homologies():
    held = hold_out(FAMILY, ["t1", "t2", "t7"])
    whole, rest = FAMILY.tree, held.reference.tree
    assert rest.is_binary
    assert rest.distance(0, rest.labels.index("t12")) == pytest.approx(
        whole.distance(whole.labels.index("t3"), whole.labels.index("t12"))
    )
    true, reference = FAMILY.alignment(), held.reference.alignment
    beside_t7 = true.letters[true.names.index("t8")][true.letters[true.names.index("t7")] != ord("-")]
    columns = held.columns["t7"]
    assert (reference.letters[reference.names.index("t8"), columns] == beside_t7)[columns >= 0].all()


def test_errors_are_as_frequent_as_the_qualities_say():
    sequences = FAMILY.sequences()
    reads = cut_reads(sequences, 1500, (80, 120), noisy=True, both_strands=True, decoys=0.1)
    real = [read for read in reads if read.source != DECOY]
    wrong = stated = 0
    for query, source, start, reverse in real:
        letters = reverse_complement(query.letters) if reverse else query.letters
        wrong += sum(a != b for a, b in zip(letters, sequences[source][start:]))
        stated += np.sum(0.1 ** (np.frombuffer(query.qualities, np.uint8) / 10))
    assert wrong == pytest.approx(stated, rel=0.15)
    assert len(real) == pytest.approx(1350, abs=40)
    assert sum(read.reverse for read in real) == pytest.approx(675, abs=60)


def test_the_demo_has_paralogues_tags_and_an_insertion_that_only_reads_show():
    reference, queries = demo_project_parts()
    assert {"Human_A", "Human_B", "Mouse"} <= set(reference.alignment.names)
    tags = {tag.name: {reference.tree.names[node] for node in tag.nodes} for tag in reference.tags}
    assert tags == {"gibbon": {"Great_apes_A", "Great_apes_B"}, "vole": {"Hamster"}, "fox": {"Dog"}}
    assert len({query.name for query in queries}) == len({query.id for query in queries}) == 300
    assert any((columns < 0).any() for columns in demo_truth()[0].columns.values())
