"""One pass over the reference, off the GUI thread: each gap's kind, and each column's entropy and consensus."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from phylograft.engine.core.alphabet import IS_GAP
from phylograft.engine.core.reference import Reference
from phylograft.engine.models import gaps

# A cell is a letter's ASCII value, or one of these.
MISSING, DELETED, ELSEWHERE, UNCALLED, COVERED = range(5)
FIRST_LETTER = 32

GAP_WORDS = {
    MISSING: "not sequenced",
    DELETED: "deleted",
    ELSEWHERE: "inserted elsewhere",
    UNCALLED: "gap",
    COVERED: "covered by queries",
}
CELL_OF_LETTER = np.where(IS_GAP, UNCALLED, np.arange(256).clip(FIRST_LETTER, 126)).astype(np.uint8)

_CELL_OF_KIND = np.full(256, UNCALLED, np.uint8)
_CELL_OF_KIND[[gaps.MISSING, gaps.DELETED, gaps.INSERTED_ELSEWHERE]] = MISSING, DELETED, ELSEWHERE
_CELLS_AT_ONCE = 1_000_000


def translate(values: np.ndarray, table: np.ndarray) -> np.ndarray:
    """`table[values]` for bytes, several times faster."""
    return np.frombuffer(bytearray(values.data).translate(table.tobytes()), np.uint8).reshape(values.shape)


def with_gap_kinds(letters: np.ndarray, calls: Any, nodes: np.ndarray) -> np.ndarray:
    """The cells of whole rows of LETTERS, one for each of NODES."""
    cells = translate(letters, CELL_OF_LETTER)
    kinds = np.ascontiguousarray(calls.kinds(nodes, np.arange(letters.shape[1])), np.uint8)
    np.copyto(cells, translate(kinds, _CELL_OF_KIND), where=cells == UNCALLED)
    return cells


@dataclass(frozen=True, eq=False)
class Survey:
    calls: Any  # like models.gaps.GapCalls
    cells: np.ndarray  # uint8 [reference row, column]
    entropy: np.ndarray  # [column], in bits, of its residues
    consensus: np.ndarray  # uint8 [column]: the code of its commonest residue

    @classmethod
    def of(cls, reference: Reference, calls: Any = None) -> "Survey":
        calls = calls or gaps.GapCalls(reference)
        alignment, alphabet = reference.alignment, reference.alignment.alphabet
        cells = np.empty_like(alignment.letters)
        counts = np.zeros((alphabet.size, alignment.width))
        step = min(255, max(1, _CELLS_AT_ONCE // max(1, alignment.width)))  # counted in bytes, hence 255
        for start in range(0, len(alignment), step):
            part = slice(start, start + step)
            cells[part] = with_gap_kinds(alignment.letters[part], calls, reference.node_of_row[part])
            codes = alphabet.encode(alignment.letters[part])
            for residue in range(alphabet.size):
                counts[residue] += (codes == residue).sum(axis=0, dtype=np.uint8)
        shares = counts / np.maximum(counts.sum(axis=0), 1)
        entropy = np.abs((shares * np.log2(np.maximum(shares, 1e-12))).sum(axis=0))
        return cls(calls, cells, entropy, counts.argmax(axis=0).astype(np.uint8))
