"""Writes jplace, version 3 (Matsen et al. 2012)."""

from collections.abc import Mapping, Sequence

import msgspec
import numpy as np

from phylograft.engine.core.arrays import offsets
from phylograft.engine.core.files import PathLike, atomic_write

FIELDS = ("edge_num", "likelihood", "like_weight_ratio", "distal_length", "pendant_length")
_BLOCK = 2048


def write_jplace(
    path: PathLike,
    newick: str,
    names: Sequence[str],
    counts: np.ndarray,
    table: np.ndarray,
    metadata: Mapping[str, str],
) -> None:
    """TABLE is float64 [candidate, FIELDS]; each of NAMES has the next COUNTS of its lines."""
    encoder, starts = msgspec.json.Encoder(), offsets(counts)
    table = np.nan_to_num(table, posinf=1e9, neginf=-1e9)
    with atomic_write(path) as file:
        file.write(b'{\n"version": 3,\n"metadata": %s,\n' % encoder.encode(metadata))
        file.write(b'"fields": %s,\n"tree": %s,\n"placements": [' % (encoder.encode(FIELDS), encoder.encode(newick)))
        for first in range(0, len(names), _BLOCK):
            bounds = (starts[first : first + _BLOCK + 1] - starts[first]).tolist()
            edges, likelihood, weight, distal, pendant = table[starts[first] : starts[first] + bounds[-1]].T
            columns = (edges.astype(int), likelihood.round(6), weight.round(10), distal, pendant)
            lines = list(zip(*(column.tolist() for column in columns)))
            records = [
                {"p": lines[start:end], "n": (name,)}
                for name, start, end in zip(names[first : first + _BLOCK], bounds, bounds[1:])
            ]
            file.write((b",\n" if first else b"\n") + encoder.encode_lines(records)[:-1].replace(b"\n", b",\n"))
        file.write(b"\n]\n}\n")
