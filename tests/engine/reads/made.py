"""Families with reads, and measures of contigs against their sources."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np
from Bio.Align import PairwiseAligner

from phylograft.engine.core.jobs import finish
from phylograft.engine.core.query import Query
from phylograft.engine.extension.settings import ExtendSettings
from phylograft.engine.models.substitution import codon_model, empirical_model
from phylograft.engine.project.extending import extend_project
from phylograft.engine.project.state import Project
from phylograft.engine.simulation.evolve import Indels, evolve
from phylograft.engine.simulation.reads import hold_out
from phylograft.engine.simulation.trees import random_tree

_ALIGNER = PairwiseAligner(match_score=2, mismatch_score=-3, open_gap_score=-4, extend_gap_score=-1, wildcard="N")
_ALIGNER.end_gap_score = 0


def coding_family(leaves=16, sources=1, codons=200, height=0.6, seed=1, indels=0.02):
    """Held-out leaves are spread over the tree. HEIGHT is in substitutions per codon."""
    tree = random_tree(leaves + sources, height, seed=seed)
    model = codon_model([0.5, 0.3, 0.15], empirical_model("ecm").frequencies)
    family = evolve(tree, model, codons, Indels(indels, indels, power=1.7, longest=15), seed=seed)
    chosen = tree.leaves[((np.arange(sources) + 0.5) * len(tree.leaves) / sources).astype(int)]
    return hold_out(family, [tree.names[leaf] for leaf in chosen])


def random_bases(length, seed=0):
    return np.random.default_rng(seed).choice(np.frombuffer(b"ACGT", np.uint8), length).tobytes()


def changed(letters, sites):
    other = bytearray(letters)
    for site in sites:
        other[site] = b"CGTA"[b"ACGT".index(other[site])]
    return bytes(other)


def tiles(letters, length=80, step=10):
    return [letters[start : start + length] for start in range(0, len(letters) - length + 1, step)]


def numbered(sequences):
    """Queries from letters, or from other queries."""
    queries = (one if isinstance(one, Query) else Query(0, "", one) for one in sequences)
    return [replace(query, id=number, name=query.name or f"q{number}") for number, query in enumerate(queries)]


def extended(reference, sequences, **settings):
    project = Project(reference, {query.id: query for query in numbered(sequences)})
    return finish(extend_project(project, ExtendSettings(threads=1, **settings)))


def main_source(contig, reads):
    """And the share of the contig's reads that come from it."""
    source, count = Counter(reads[query].source for query in contig.queries).most_common(1)[0]
    return source, count / len(contig.queries)


def faults(contig, source, least_reads=1):
    """Sites compared, sites wrong, and frameshifts, in the stretches that enough reads cover."""
    deep = bytes(b" x"[depth >= least_reads] for depth in contig.coverage)
    compared = wrong = shifts = 0
    for stretch in re.finditer(rb"x+(?: {1,2}x+)*", deep):
        letters = contig.letters[slice(*stretch.span())].decode().upper()
        alignment = _ALIGNER.align(source.decode(), letters)[0]
        gaps = np.abs(np.subtract(*np.diff(alignment.coordinates)))[1:-1]
        inner = gaps[gaps > 0]
        same = sum(a == b or (b == "N" and a != "-") for a, b in zip(*alignment))
        missed = len(re.findall("-", alignment[1].strip("-")))
        compared, wrong, shifts = (
            compared + len(letters),
            wrong + len(letters) - same + missed,
            shifts + np.count_nonzero(inner % 3),
        )
    return np.array([compared, wrong, shifts])
