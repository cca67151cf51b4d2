"""Queries as the kernels take them: the graph of each strand, end to end."""

from collections.abc import Sequence

import numpy as np

from phylograft.engine.core.alphabet import Alphabet, reverse_complement
from phylograft.engine.core.arrays import offsets
from phylograft.engine.core.query import Query
from phylograft.engine.kernels.paths import Read
from phylograft.engine.kernels.placing import Readings
from phylograft.engine.reads.graphs import read_graphs
from phylograft.engine.reads.settings import ReadSettings


def forward_readings(queries: Sequence[Query], alphabet: Alphabet, settings: ReadSettings) -> Readings:
    """One for each query, as it is written."""
    graphs = read_graphs(queries, alphabet, settings)
    joined = Read(graphs.codes, graphs.trust, graphs.step, graphs.spacer, graphs.skips, graphs.skip_weights)
    return Readings(graphs.start, graphs.first_skip, joined)


def with_reverse_strands(forward: Readings, alphabet: Alphabet) -> Readings:
    """Twice as many: the last is the reverse complement of the first, and so on inwards."""
    read, lengths, skip_counts = forward.joined, np.diff(forward.start), np.diff(forward.first_skip)
    complement = alphabet.encode(reverse_complement(alphabet.symbols.encode(), alphabet)[::-1])
    turned = Read(
        complement[read.codes[::-1]],
        read.trust[::-1],
        np.roll(read.step[::-1], 1),  # an edge belongs to the residue after it
        np.roll(read.spacer[::-1], 1),
        (np.repeat(lengths, skip_counts)[:, None] - 1 - read.skips)[::-1, ::-1].astype(np.int32),
        read.skip_weights[::-1],
    )
    return Readings(
        offsets(np.r_[lengths, lengths[::-1]]),
        offsets(np.r_[skip_counts, skip_counts[::-1]]),
        Read(*(np.ascontiguousarray(np.concatenate(pair)) for pair in zip(read, turned))),
    )
