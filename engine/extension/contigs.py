"""One contig for each cluster of placed reads."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from phylograft.engine.core.arrays import inverse
from phylograft.engine.core.placement import Contig, Placement
from phylograft.engine.core.query import Query
from phylograft.engine.core.reference import Reference
from phylograft.engine.core.runs import NO_COLUMN, runs_from_columns
from phylograft.engine.extension.settings import ExtendSettings
from phylograft.engine.reads.branches import BranchWeights
from phylograft.engine.reads.consensus import Ancestor, Consensus, Polisher, bridged, spelled
from phylograft.engine.reads.graphs import platform_of
from phylograft.engine.reads.parsimony import parsimony_of
from phylograft.engine.reads.pile import placed_pile
from phylograft.engine.reads.pooling import Cluster, Columns, Pooling, clusters_by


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
    columns = Columns(pile, column_at, len(position), alphabet.size)
    polisher = Polisher(pile, np.empty_like(pile.position), alphabet, platform_of(settings, alphabet))
    tags = [queries[one.query].tag if settings.guided else "" for one in placed]
    clusters = _clusters(reference, columns, placed, tags, settings.pool, draft)

    found, numbers, ids = [], Counter[int](), np.array([one.query for one in placed])
    column_ids = np.append(column_order, NO_COLUMN)
    for cluster in sorted(clusters, key=lambda one: (one.node, -len(one.reads), one.reads[0])):
        codes = parsimony_of(reference).codes(cluster.node)
        consensus = _consensus(polisher, columns, cluster.reads, position, codes, settings.contig_depth, draft)
        if len(consensus.codes):
            numbers[cluster.node] += 1
            name = f"contig_{tree.names[cluster.node]}" + f"_{numbers[cluster.node]}" * (numbers[cluster.node] > 1)
            letters, mixed = spelled(consensus, alphabet, settings.bridge)
            runs, coverage = runs_from_columns(column_ids[consensus.position]), tuple(consensus.coverage.tolist())
            reads = tuple(ids[cluster.reads].tolist())
            found.append(Contig(name, int(tree.ids[cluster.node]), reads, letters, runs, coverage, mixed))
    return tuple(_with_distinct_names(found))


def _clusters(
    reference: Reference, columns: Columns, placed: Sequence[Placement], tags: list[str], pool: bool, draft: bool
) -> Iterator[Cluster]:
    """Reads with different TAGS stay apart."""
    weights = BranchWeights.of(placed, reference.tree)
    nodes, numbers = weights.pooled() if pool else weights.target, {tag: n for n, tag in enumerate(dict.fromkeys(tags))}
    for _, reads in clusters_by(np.array([numbers[tag] for tag in tags])):
        first = [Cluster(node, reads[own]) for node, own in clusters_by(nodes[reads])]
        if pool and not draft:
            yield from Pooling(columns, weights, reference.tree, parsimony_of(reference).codes).clusters(first)
        else:
            yield from first


def _consensus(
    polisher: Polisher,
    columns: Columns,
    reads: np.ndarray,
    position: np.ndarray,
    ancestor_codes: np.ndarray,
    least_reads: int,
    draft: bool,
) -> Consensus:
    """The first draft has the reference's columns that most reads hold, and a break for each hole."""
    _, counts = columns.tally(reads, 0)
    held, depth = counts[:-1, :-1].sum(axis=1), np.cumsum(counts[:-1, -1])
    in_ancestor, is_held = ancestor_codes < columns.size, (held > 0) & (2 * held >= depth)
    chosen = np.flatnonzero(is_held | (in_ancestor & (depth == 0)))
    chosen = chosen[is_held[chosen] | np.r_[False, is_held[chosen[:-1]]]]
    site_at = np.full(len(columns.column_at) - 1, -1)
    site_at[position[chosen]] = np.arange(len(chosen))
    polisher.move(reads, site_at, polisher.pile.position)
    ancestor = Ancestor(ancestor_codes[in_ancestor], position[in_ancestor])
    return bridged(polisher.consensus(reads, len(chosen), ancestor, polish=not draft), ancestor, least_reads)


def _with_distinct_names(found: list[Contig]) -> Iterator[Contig]:
    """The second contig of node `a` would be named like the first of node `a_2`."""
    taken: set[str] = set()
    for contig in found:
        name = "_".join(contig.name.split())
        while name in taken:
            name += "_"
        taken.add(name)
        yield contig if name == contig.name else replace(contig, name=name)
