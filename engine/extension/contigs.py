"""One contig for each cluster of placed reads."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import starmap

import numpy as np

from phylograft.engine.core.arrays import inverse
from phylograft.engine.core.jobs import in_threads, thread_count
from phylograft.engine.core.placement import Contig, Placement
from phylograft.engine.core.query import Query
from phylograft.engine.core.reference import Reference
from phylograft.engine.core.runs import NO_COLUMN, runs_from_columns
from phylograft.engine.extension.settings import ExtendSettings
from phylograft.engine.kernels.polishing import first_draft
from phylograft.engine.reads.branches import BranchWeights
from phylograft.engine.reads.consensus import Ancestor, Polisher, bridged, spelled
from phylograft.engine.reads.graphs import platform_of
from phylograft.engine.reads.parsimony import parsimony_of
from phylograft.engine.reads.pile import placed_pile
from phylograft.engine.reads.pooling import Evidence, groups_of, pooled

_WORTH_THREADS = 500_000  # residues


def contigs(
    reference: Reference,
    queries: Mapping[int, Query],
    placements: Iterable[Placement],
    column_order: np.ndarray,
    settings: ExtendSettings,
    *,
    draft: bool = False,
) -> tuple[Contig, ...]:
    """In the tree's order, the largest first on each branch. Splice graphs are no reads, and join none.

    A DRAFT is quick, for a job that still runs: it looks at no overlaps and holds no insertions.
    """
    placed = [one for one in placements if one.rows[0].runs and not queries[one.query].edges]
    if not placed:
        return ()
    placed.sort(key=lambda one: one.query)
    alphabet, tree, position_of = reference.alignment.alphabet, reference.tree, inverse(column_order)
    pile = placed_pile(placed, queries, position_of, alphabet, settings)
    position = position_of[reference.column_ids]
    column_at = np.full(len(column_order) + 1, -1, np.int32)
    column_at[position] = np.arange(len(position))
    parsimony, weights = parsimony_of(reference), BranchWeights.of(placed, tree)
    threads = thread_count(settings.threads) if len(pile.codes) > _WORTH_THREADS else 1
    evidence = Evidence(pile, weights, tree, column_at, parsimony.codes, alphabet.size, threads)
    tags = [queries[one.query].tag if settings.guided else "" for one in placed]
    clusters = sorted(
        _clusters(evidence, tags, settings.pool, draft), key=lambda one: (one[0], -len(one[1]), one[1][0])
    )
    polisher = Polisher(pile, np.empty_like(pile.position), alphabet, platform_of(settings, alphabet))
    ids, column_ids = np.array([one.query for one in placed]), np.append(column_order, NO_COLUMN)

    def contig_of(node: int, reads: np.ndarray) -> Contig:
        codes = parsimony.codes(node)
        has_residue = codes < alphabet.size
        ancestor = Ancestor.of(codes[has_residue], position[has_residue], len(column_order))
        count = first_draft(pile, reads, column_at, codes, alphabet.size, polisher.sites)
        consensus = bridged(
            polisher.consensus(reads, count, ancestor, not draft), ancestor, settings.contig_depth, alphabet.unknown
        )
        letters, mixed = spelled(consensus, alphabet, settings.bridge)
        runs, coverage = runs_from_columns(column_ids[consensus.position]), tuple(consensus.coverage.tolist())
        name = "_".join(["contig", *tree.names[node].split()])
        return Contig(name, int(tree.ids[node]), tuple(ids[reads].tolist()), letters, runs, coverage, mixed)

    # A small cluster's work is mostly the interpreter's, which threads would only fight over.
    are_deep = threads > 1 and len(pile.codes) > _WORTH_THREADS / 50 * len(clusters)
    found = in_threads(lambda one: contig_of(*one), clusters, threads) if are_deep else starmap(contig_of, clusters)
    return tuple(_with_distinct_names(contig for contig in found if contig.letters))


def _clusters(evidence: Evidence, tags: list[str], pool: bool, draft: bool) -> Iterator[tuple[int, np.ndarray]]:
    """The branch and the reads of each. Reads with different TAGS stay apart."""
    nodes = evidence.weights.pooled() if pool else evidence.weights.target
    numbers = {tag: number for number, tag in enumerate(dict.fromkeys(tags))}
    for reads in groups_of(np.array([numbers[tag] for tag in tags])):
        if pool and not draft:
            label = np.full(len(tags), -1)
            label[reads] = nodes[reads]
            clusters = pooled(evidence, label)
            yield from ((node, clusters.reads_of(at)) for at, node in enumerate(clusters.nodes.tolist()))
        else:
            yield from ((int(nodes[reads[own[0]]]), reads[own]) for own in groups_of(nodes[reads]))


def _with_distinct_names(found: Iterable[Contig]) -> Iterator[Contig]:
    """A branch's further contigs are numbered from 2."""
    taken: set[str] = set()
    for contig in found:
        name, number = contig.name, 1
        while name in taken:
            number += 1
            name = f"{contig.name}_{number}"
        taken.add(name)
        yield contig if number == 1 else replace(contig, name=name)
