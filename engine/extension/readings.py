"""Queries as the kernels take them: the graph of each strand, end to end."""

from collections.abc import Callable, Sequence

import numpy as np

from phylograft.engine.core.alphabet import Alphabet, reverse_complement
from phylograft.engine.core.arrays import offsets
from phylograft.engine.core.query import Query
from phylograft.engine.kernels.paths import Read
from phylograft.engine.kernels.placing import Readings

# Gives a batch's forward readings other edges than a plain sequence's.
Shaper = Callable[[Sequence[Query], Readings], Readings]

_TRUST = np.clip(1 - 4 / 3 * 10 ** (np.arange(256) / -10), 0, 1).astype(np.float32)  # by Phred score


def plain_readings(queries: Sequence[Query], alphabet: Alphabet) -> Readings:
    """One for each query, as it is written."""
    codes = alphabet.encode(b"".join(query.letters for query in queries))
    trust = np.ones(len(codes), np.float32)
    if alphabet.is_nucleotide and any(query.qualities for query in queries):
        qualities = b"".join(query.qualities or b"\xff" * len(query.letters) for query in queries)
        trust = _TRUST[np.frombuffer(qualities, np.uint8)]
    edges = np.ones_like(trust), np.zeros_like(trust), np.empty((0, 2), np.int32), np.empty(0, np.float32)
    start = offsets([len(query.letters) for query in queries])
    return Readings(start, np.zeros_like(start), Read(codes, trust, *edges))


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
