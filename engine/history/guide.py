"""The alignment that a history starts from, and which parts of its rows were never sequenced."""

from dataclasses import dataclass

import numpy as np

from phylograft.engine.core.alphabet import IS_GAP
from phylograft.engine.core.reference import Reference
from phylograft.engine.models.gaps import codes_with_missing

PLACEHOLDER = ord("?")  # a run of these is no residues at all: MAF's reader puts it where a block lacks a species
_SHORT_END = 15  # columns; a row that lacks more than this at one end is partial, unless few rows have them


@dataclass(frozen=True, eq=False)
class Guide:
    """Arrays are [leaf, column], with leaves in the tree's order."""

    letters: np.ndarray  # uint8, ASCII
    held: np.ndarray  # bool: a residue
    unread: np.ndarray  # bool: a gap that is missing data, or a residue in a run of N or X

    @classmethod
    def of(cls, reference: Reference, end_gaps: str = "auto") -> "Guide":
        alignment, rows = reference.alignment, reference.row_of_node[reference.tree.leaves]
        letters = alignment.letters[rows]
        unread = (codes_with_missing(alignment) > alignment.alphabet.gap)[rows]
        held = ~IS_GAP[letters] & ~(unread & (letters == PLACEHOLDER))
        if end_gaps != "missing":
            filled = held.mean(axis=0)
            for way in (slice(None), slice(None, None, -1)):
                for row, row_unread in zip(letters[:, way], unread[:, way]):
                    _read_end(~IS_GAP[row], row_unread, filled[way], end_gaps)
        return cls(letters, held, unread)

    @property
    def width(self) -> int:
        return self.letters.shape[1]

    def part(self, start: int, stop: int) -> "Guide":
        return Guide(self.letters[:, start:stop], self.held[:, start:stop], self.unread[:, start:stop])

    def calmest(self, start: int, stop: int) -> int:
        """The column from START to STOP - 1 whose surroundings have the fewest gaps."""
        gaps = (~(self.held[:, start:stop] | self.unread[:, start:stop])).sum(axis=0)
        return start + quietest(gaps, 20)


def quietest(noise: np.ndarray, reach: int) -> int:
    """Where NOISE is least, counting it less with distance up to REACH; of equals, the nearest to the middle."""
    weights = reach + 1 - np.abs(np.arange(-reach, reach + 1))
    smooth = np.convolve(np.pad(noise, reach, "edge"), weights, "valid")
    return int(np.lexsort((np.abs(np.arange(len(noise)) - len(noise) // 2), smooth))[0])


def _read_end(written: np.ndarray, unread: np.ndarray, filled: np.ndarray, end_gaps: str) -> None:
    """Makes the gap at the start of a row a true one, unless it is long or leads up to unknown residues."""
    if not written.any():
        unread[:] = end_gaps != "indels"
        return
    first = int(written.argmax())
    is_partial = np.count_nonzero(filled[:first]) > _SHORT_END and filled[:first].sum() > _SHORT_END / 3
    if not unread[first] and (end_gaps == "indels" or not is_partial):
        unread[:first] = False
