"""What holds for every extension, however odd its input."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from phylograft.engine.core.alignment import Alignment
from phylograft.engine.core.alphabet import reverse_complement
from phylograft.engine.core.placement import Placement
from phylograft.engine.core.reference import Reference
from phylograft.engine.extension.settings import ExtendSettings
from phylograft.engine.project.extending import with_extension
from phylograft.engine.project.outputs import write_extended
from phylograft.engine.project.state import Project
from phylograft.engine.simulation.evolve import Indels, evolve
from phylograft.engine.simulation.reads import cut_reads
from phylograft.engine.simulation.trees import random_tree
from tests.engine.extension.made import extended, held_out, noise, queries_of


@st.composite
def cases(draw):
    seed, height = draw(st.integers(0, 999)), draw(st.sampled_from([0.0001, 0.2, 2.0]))
    tree = random_tree(draw(st.integers(2, 9)), height, seed)
    family = evolve(tree, length=draw(st.sampled_from([12, 90, 400])), indels=Indels(0.08, 0.05), seed=seed)
    alignment = family.alignment()
    letters = alignment.letters.copy()
    letters[0, : draw(st.integers(0, 8))] = draw(st.sampled_from(list(b"-Nn")))
    reference = Reference.matching(Alignment(alignment.names, letters, alignment.alphabet), tree)
    sequences = []
    for _ in range(draw(st.integers(1, 8))):
        source = family.sequence(draw(st.integers(0, tree.root)))
        start, cut, stop = sorted(draw(st.integers(0, len(source))) for _ in range(3))
        middle = draw(st.sampled_from([b"", b"G", b"TTAGC", b"nnry", noise(45)]))
        piece = draw(st.sampled_from([b"", noise(30, 1)])) + source[start:cut] + middle + source[cut:stop]
        sequences += [draw(st.sampled_from([piece, piece.lower(), reverse_complement(piece), piece[3:]]))]
        sequences += [piece[1:]] * draw(st.integers(0, 2))
    return reference, queries_of(*sequences), draw(st.sampled_from(["first", "all"]))


@given(case=cases(), scoring=st.sampled_from(["posterior", "posterior", "pagan"]))
def test_the_reference_is_intact_and_no_query_or_residue_is_lost(tmp_path_factory, case, scoring):
    reference, queries, ties = case
    extension = extended(reference, queries, ties=ties, scoring=scoring)
    project = Project(reference, {query.id: query for query in queries})
    path = tmp_path_factory.mktemp("always") / "alignment.fasta"
    write_extended(with_extension(project, extension, ExtendSettings()), path)
    records = [record.split(b"\n", 1) for record in path.read_bytes().split(b">")[1:]]
    rows = {name.split()[0].decode(): row.replace(b"\n", b"") for name, row in records}

    own = np.array([list(rows[name]) for name in reference.alignment.names], np.uint8)
    came = reference.alignment.letters
    assert np.array_equal(own[:, (own != ord("-")).any(axis=0)], came[:, (came != ord("-")).any(axis=0)])
    assert np.array_equal(extension.column_order[extension.column_order < came.shape[1]], reference.column_ids)
    assert {len(row) for row in rows.values()} == {own.shape[1]}
    assert set(extension.outcomes) == {query.id for query in queries}
    for query in queries:
        outcome = extension.outcomes[query.id]
        if isinstance(outcome, Placement):
            letters = reverse_complement(query.letters) if outcome.reverse else query.letters
            assert rows[query.name].replace(b"-", b"") == letters
            assert np.isfinite([outcome.entropy, outcome.expected_distance, *np.ravel(outcome.candidates)]).all()
            assert 0 < sum(candidate.weight for candidate in outcome.candidates) < 1.0001
        else:
            assert outcome.reason and query.name not in rows


def test_threads_and_company_change_nothing():
    held = held_out()
    queries = [
        read.query for read in cut_reads(held.sequences, 300, (40, 200), noisy=True, both_strands=True, decoys=0.1)
    ]
    one, three = (extended(held.reference, queries, threads=threads) for threads in (1, 3))
    assert (one.outcomes, one.contigs) == (three.outcomes, three.contigs)
    assert np.array_equal(one.column_order, three.column_order)
    alone = extended(held.reference, queries[7:8]).outcomes[7]
    assert alone.candidates == one.outcomes[7].candidates
