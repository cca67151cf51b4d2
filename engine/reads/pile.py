"""Lays reads end to end, as the kernels of contigs take them."""

from collections.abc import Mapping, Sequence

import numpy as np

from phylograft.engine.core.alphabet import Alphabet
from phylograft.engine.core.arrays import offsets
from phylograft.engine.core.placement import Placement
from phylograft.engine.core.query import Query
from phylograft.engine.core.run_table import RunTable
from phylograft.engine.kernels.piles import Pile, fill_positions
from phylograft.engine.reads.graphs import CERTAIN, qualities_of
from phylograft.engine.reads.settings import PileupSettings

WEIGHT_OVER_QUALITY = 5  # an error is one of three letters
_ROWS_AT_ONCE = 4000  # the runs of all rows would take much memory, and keep other threads waiting
_USUAL_QUALITY, _BEST_QUALITY = 30, 40
_WEIGHTS = bytes(
    (_USUAL_QUALITY if quality == CERTAIN else min(quality, _BEST_QUALITY)) + WEIGHT_OVER_QUALITY
    for quality in range(256)
)


def pile_of(
    letters: Sequence[bytes],
    queries: Sequence[Query],
    reverse: Sequence[bool],
    alphabet: Alphabet,
    settings: PileupSettings,
) -> Pile:
    """LETTERS are those of the QUERIES, turned where REVERSE says so, or their translations. None has a column."""
    start, qualities, spacers = offsets([len(one) for one in letters]), [], []
    for own, query, turned in zip(letters, queries, reverse):
        is_translated = len(own) != len(query.letters)
        scores = bytes([CERTAIN]) * len(own) if is_translated else qualities_of(query, settings)
        qualities.append(scores[::-1] if turned else scores)
        spacer = len(query.letters) - query.spacer if turned else query.spacer
        spacers.append(spacer * len(own) // len(query.letters) if query.spacer else len(own))
    return Pile(
        start,
        start[:-1] + np.array(spacers, np.int64),
        alphabet.encode(b"".join(letters)),
        np.frombuffer(bytearray().join(qualities).translate(_WEIGHTS), np.uint8),
        np.full(start[-1], 255, np.uint8),
        np.full(start[-1], -1, np.int32),
    )


def placed_pile(
    placements: Sequence[Placement],
    queries: Mapping[int, Query],
    position_of_column: np.ndarray,
    alphabet: Alphabet,
    settings: PileupSettings,
) -> Pile:
    """Each placement's first row."""
    own, rows = [queries[one.query] for one in placements], [one.rows[0] for one in placements]
    letters = [one.letters(query, alphabet) for one, query in zip(placements, own)]
    pile = pile_of(letters, own, [one.reverse for one in placements], alphabet, settings)
    for start in range(0, len(rows), _ROWS_AT_ONCE):
        runs = RunTable.of([row.runs for row in rows[start : start + _ROWS_AT_ONCE]])
        first = pile.start[start + runs.row] + runs.residue
        fill_positions(first, runs.column.copy(), runs.length.copy(), position_of_column.copy(), pile.position)
    confidence = bytearray().join([row.confidence or b"\xff" * len(held) for row, held in zip(rows, letters)])
    return pile._replace(confidence=np.frombuffer(confidence, np.uint8))
