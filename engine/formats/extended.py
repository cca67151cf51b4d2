"""An extended alignment made dense, a block of rows at a time.

Every residue gets a cell. Unaligned flanks share a margin on each side of all other columns, and inner residues that
have no column get columns of their own.
"""

from collections.abc import Iterator, Sequence
from typing import BinaryIO, NamedTuple

import numpy as np

from phylograft.engine.core.alignment import Alignment
from phylograft.engine.core.alphabet import GAP
from phylograft.engine.core.arrays import inverse, offsets
from phylograft.engine.core.reference import Reference
from phylograft.engine.core.run_table import RunTable, spans
from phylograft.engine.core.runs import Runs

_BLOCK_CELLS = 1 << 22  # small enough to stay in the processor's cache


class AddedRow(NamedTuple):
    name: str
    description: str
    letters: bytes  # along the strand that was aligned
    runs: Runs


class DenseLayout:
    """Where each residue goes. A "place" is a column of the dense alignment."""

    def __init__(self, reference: Reference, column_order: np.ndarray, rows: Sequence[AddedRow], unit: int = 1) -> None:
        """Margins and new columns come in whole UNITs, so that an alignment of codons keeps its frame."""
        self.reference, self.rows = reference, rows
        self._runs = runs = RunTable.of([row.runs for row in rows])
        sizes = np.fromiter((len(row.letters) for row in rows), np.int64, len(rows))
        used = runs.columns_in_use(int(column_order.max(initial=-1)) + 1)
        used[reference.column_ids] = True
        is_kept = used[column_order]  # edits may have emptied some
        if len(is_kept) % unit == 0:
            is_kept = is_kept.reshape(-1, unit).any(axis=1).repeat(unit)
        column_order = column_order[is_kept]
        position_of_id = inverse(column_order)
        opens, closes = np.diff(runs.row, prepend=-1) != 0, np.diff(runs.row, append=len(rows)) != 0
        run_end = runs.residue + runs.length

        # A row without any run is all right flank.
        left, right = np.zeros_like(sizes), sizes.copy()
        left[runs.row[opens]] = runs.residue[opens]
        right[runs.row[closes]] -= run_end[closes]
        self.left_flank, self.right_flank = left, right
        margin = -(-int(left.max(initial=0)) // unit) * unit

        loose = np.flatnonzero(~closes & (np.roll(runs.residue, -1) > run_end))  # runs that inner residues follow
        loose_length = runs.residue[loose + 1] - run_end[loose]
        anchor = position_of_id[runs.column[loose] + runs.length[loose] - 1]
        added_before = offsets(np.bincount(anchor, loose_length, len(column_order)).astype(np.int64))
        order = np.argsort(anchor, kind="stable")
        loose_place = np.empty_like(loose)
        loose_place[order] = margin + anchor[order] + 1 + offsets(loose_length[order])[:-1]

        self.place_of_id = np.where(position_of_id >= 0, margin + position_of_id + added_before[position_of_id], -1)
        right_margin = margin + len(column_order) + int(added_before[-1])
        self.width = right_margin - (-int(right.max(initial=0)) // unit) * unit
        self.reference_places = self.place_of_id[reference.column_ids]
        self.first_place, self.last_place = np.full((2, len(rows)), right_margin)
        self.first_place[runs.row[opens]] = self.place_of_id[runs.column[opens]]
        self.last_place[runs.row[closes]] = self.place_of_id[(runs.column + runs.length - 1)[closes]]

        # The residues without a column, as runs whose "columns" are places.
        every = np.arange(len(rows))
        pieces = np.concatenate(
            [
                (every, np.zeros_like(left), margin - left, left),
                (runs.row[loose], run_end[loose], loose_place, loose_length),
                (every, sizes - right, np.full_like(right, right_margin), right),
            ],
            axis=1,
        )
        pieces = pieces[:, pieces[3] > 0]
        self._unaligned = RunTable(*pieces[:, np.argsort(pieces[0], kind="stable")])

    @property
    def cells(self) -> int:
        return (len(self.reference.alignment) + len(self.rows)) * self.width

    def widened(self, alignment: Alignment) -> Iterator[np.ndarray]:
        """Blocks of rows that have the reference's columns, with gaps in all the others."""
        source = np.zeros(self.width, np.intp)
        source[self.reference_places] = np.arange(1, alignment.width + 1)
        for first in range(0, len(alignment), self._block_rows):
            letters = alignment.letters[first : first + self._block_rows]
            yield np.pad(letters, ((0, 0), (1, 0)), constant_values=GAP).take(source, axis=1)

    def added(self) -> Iterator[np.ndarray]:
        """Blocks of the added rows, uint8 [row, place]."""
        for first in range(0, len(self.rows), self._block_rows):
            texts = [row.letters for row in self.rows[first : first + self._block_rows]]
            letters, starts = np.frombuffer(b"".join(texts), np.uint8), offsets([len(text) for text in texts])
            block = np.full(len(texts) * self.width, GAP, np.uint8)
            for table in (self._runs, self._unaligned):
                runs = table.between(first, first + len(texts))
                places = spans(runs.column, runs.length)
                if table is self._runs:
                    places = self.place_of_id[places]
                places += np.repeat(runs.row * self.width, runs.length)
                block[places] = letters[spans(starts[runs.row] + runs.residue, runs.length)]
            yield block.reshape(len(texts), self.width)

    def blocks(self) -> Iterator[np.ndarray]:
        yield from self.widened(self.reference.alignment)
        yield from self.added()

    def titles(self) -> list[tuple[str, str]]:
        """Name and description of every row."""
        alignment = self.reference.alignment
        return [*zip(alignment.names, alignment.descriptions), *(row[:2] for row in self.rows)]

    def alignment(self) -> Alignment:
        names, descriptions = zip(*self.titles())
        letters, done = np.empty((len(names), self.width), np.uint8), 0
        for block in self.blocks():
            letters[done : done + len(block)] = block
            done += len(block)
        return Alignment(names, letters, self.reference.alignment.alphabet, descriptions)

    @property
    def _block_rows(self) -> int:
        return max(1, _BLOCK_CELLS // max(1, self.width))


def fasta_header(name: str, description: str = "") -> bytes:
    title = f"{name} {description}" if description else name
    return b">%s\n" % title.replace("\n", " ").replace("\r", " ").encode(errors="replace")


def write_blocks(file: BinaryIO, titles: Sequence[tuple[str, str]], blocks: Iterator[np.ndarray]) -> None:
    """As FASTA, a row to a line."""
    remaining = iter(titles)
    for block in blocks:
        pieces: list[bytes | memoryview] = []
        for row, title in zip(block, remaining):
            pieces += (fasta_header(*title), row.data, b"\n")
        file.write(b"".join(pieces))
