"""Reads with the faults of real sequencers: pairs, and miscounted runs of one base."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from phylograft.engine.core.alphabet import DNA, reverse_complement
from phylograft.engine.core.query import Query
from phylograft.engine.simulation.reads import sequenced


def as_pairs(fragments: Sequence[Query], length: int, seed: int = 0) -> tuple[list[Query], list[Query]]:
    """The first and the second mates, read inwards from each fragment's ends."""
    rng, sides = np.random.default_rng(seed), (list[Query](), list[Query]())
    for fragment in fragments:
        for number, letters in enumerate((fragment.letters, reverse_complement(fragment.letters))):
            letters, qualities = sequenced(letters[:length], DNA, rng)
            name = f"{fragment.name}/{number + 1}"
            sides[number].append(replace(fragment, name=name, letters=letters, qualities=qualities))
    return sides


def with_miscounted_runs(reads: Sequence[Query], rate: float, seed: int = 0) -> list[Query]:
    """A run of n bases is miscounted with the chance RATE × (n / 3)³, up to 0.4, and twice as often too long as too
    short. Qualities are dropped: they say little about these errors."""
    rng, found = np.random.default_rng(seed), []
    for read in reads:
        runs = [(base, len(list(run))) for base, run in groupby(read.letters)]
        sizes = np.array([size for _, size in runs])
        is_wrong = rng.random(len(runs)) < np.minimum(rate * (sizes / 3) ** 3, 0.4)
        sizes += is_wrong * rng.choice((1, 1, -1), len(runs))
        letters = b"".join(bytes([base]) * size for (base, _), size in zip(runs, sizes.tolist()))
        found.append(replace(read, letters=letters, qualities=b""))
    return found


def fastq_text(reads: Sequence[Query]) -> bytes:
    signs = bytes((score + 33) % 256 for score in range(256))
    return b"".join(
        b"@%s\n%s\n+\n%s\n" % (one.name.encode(), one.letters, one.qualities.translate(signs)) for one in reads
    )
