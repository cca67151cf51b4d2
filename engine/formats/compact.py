"""Added rows told against the reference's columns alone, which keeps a file small: A3M, SAM and `--keep-length`."""

import re
from collections.abc import Iterator, Sequence
from typing import BinaryIO, NamedTuple

import numpy as np

from phylograft.engine.core.alphabet import GAP, GAP_LETTERS
from phylograft.engine.core.reference import Reference
from phylograft.engine.core.run_table import RunTable
from phylograft.engine.core.runs import Run
from phylograft.engine.core.version import VERSION
from phylograft.engine.formats.extended import AddedRow, fasta_header

CONSENSUS = "consensus"

_BLOCK_ROWS = 1024
_AS_MATCH = bytes.maketrans(GAP_LETTERS, b"-" * len(GAP_LETTERS))
_AS_SAM = bytes.maketrans(b"Uu?*Xx", b"TtNNNn")
_PHRED_33 = bytes(min(score, 93) + 33 for score in range(256))


def in_reference_columns(reference: Reference, rows: Sequence[AddedRow]) -> Iterator[tuple[AddedRow, list[Run]]]:
    """Each row, and its runs in the reference's columns, by column index."""
    index_of = np.append(reference.column_of_id, -1)
    for first in range(0, len(rows), _BLOCK_ROWS):
        block = rows[first : first + _BLOCK_ROWS]
        row, residue, ids = RunTable.of([added.runs for added in block]).cells()
        column = index_of[np.minimum(ids, len(index_of) - 1)]
        row, residue, column = row[column >= 0], residue[column >= 0], column[column >= 0]
        breaks = (
            (np.diff(row, prepend=-1) != 0) | (np.diff(residue, prepend=0) != 1) | (np.diff(column, prepend=0) != 1)
        )
        starts = np.flatnonzero(breaks)
        runs = list(zip(residue[starts].tolist(), column[starts].tolist(), np.diff(starts, append=len(row)).tolist()))
        bounds = np.searchsorted(row[starts], np.arange(len(block) + 1)).tolist()
        for added, start, end in zip(block, bounds, bounds[1:]):
            yield added, runs[start:end]


def write_a3m(file: BinaryIO, reference: Reference, rows: Sequence[AddedRow]) -> None:
    """Every column of the reference is a match column; all other residues are in lower case."""
    alignment = reference.alignment
    for index, title in enumerate(zip(alignment.names, alignment.descriptions)):
        file.write(fasta_header(*title) + alignment.row(index).upper().translate(_AS_MATCH) + b"\n")
    unknown = alignment.alphabet.symbols[alignment.alphabet.unknown].encode()
    as_letter = bytes.maketrans(b"*?", unknown * 2)  # a sign has no lower case, so it would count as a match
    for row, runs in in_reference_columns(reference, rows):
        upper, lower = row.letters.upper(), row.letters.translate(as_letter).lower()
        done, next_column = runs[0][0] if runs else 0, 0
        pieces = [fasta_header(row.name, row.description), lower[:done]]  # flanks go outside all columns
        for residue, column, length in runs:
            pieces += (b"-" * (column - next_column), lower[done:residue], upper[residue : residue + length])
            done, next_column = residue + length, column + length
        file.write(b"".join((*pieces, b"-" * (alignment.width - next_column), lower[done:], b"\n")))


class Dropped(NamedTuple):
    row: AddedRow
    start: int  # residues start to end - 1, along the strand that was aligned
    end: int
    after_column: int  # how many of the reference's columns lie to its left


def write_same_length(file: BinaryIO, reference: Reference, rows: Sequence[AddedRow]) -> list[Dropped]:
    """FASTA with the reference's columns only. Returns what that leaves out."""
    alignment, dropped = reference.alignment, []
    for index, title in enumerate(zip(alignment.names, alignment.descriptions)):
        file.write(fasta_header(*title) + alignment.row(index) + b"\n")
    for row, runs in in_reference_columns(reference, rows):
        cells, done, next_column = bytearray([GAP]) * alignment.width, 0, runs[0][1] if runs else 0
        for residue, column, length in (*runs, (len(row.letters), 0, 0)):
            if residue > done:
                dropped.append(Dropped(row, done, residue, next_column))
            cells[column : column + length] = row.letters[residue : residue + length]
            done, next_column = residue + length, column + length
        file.write(fasta_header(row.name, row.description) + cells + b"\n")
    return dropped


def consensus(reference: Reference) -> bytes:
    """The commonest residue of each column, which is what SAM's positions count."""
    alphabet, codes = reference.alignment.alphabet, reference.alignment.codes
    counts = np.array([np.count_nonzero(codes == code, axis=0) for code in range(alphabet.size)])
    commonest = np.where(counts.any(axis=0), counts.argmax(axis=0), alphabet.unknown)
    return alphabet.decode(commonest).tobytes().translate(_AS_SAM)


class SamFields(NamedTuple):
    reverse: bool
    is_copy: bool  # at a tied branch
    weight: float
    node: str
    qualities: bytes  # along the strand that was aligned


def write_sam(file: BinaryIO, reference: Reference, rows: Sequence[AddedRow], fields: Sequence[SamFields]) -> None:
    file.write(f"@HD\tVN:1.6\tSO:unsorted\n@SQ\tSN:{CONSENSUS}\tLN:{reference.alignment.width}\n".encode())
    file.write(f"@PG\tID:phylograft\tPN:phylograft\tVN:{VERSION}\n".encode())
    for (row, runs), about in zip(in_reference_columns(reference, rows), fields):
        if runs:
            flag = 16 * about.reverse + 256 * about.is_copy
            where = f"{flag}\t{CONSENSUS}\t{runs[0][1] + 1}\t255\t{_cigar(runs, len(row.letters))}"
        else:
            where = f"{4 + 16 * about.reverse}\t*\t0\t0\t*"
        name, node = re.sub(r"[\s@]", "_", row.name), re.sub(r"\s", " ", about.node)
        letters, qualities = row.letters.translate(_AS_SAM).decode(), about.qualities.translate(_PHRED_33).decode()
        line = f"{name}\t{where}\t*\t0\t0\t{letters}\t{qualities or '*'}\tXN:Z:{node}\tXW:f:{about.weight:.4f}\n"
        file.write(line.encode(errors="replace"))


def _cigar(runs: list[Run], residues: int) -> str:
    steps: list[tuple[int, str]] = []
    done, next_column = 0, runs[0][1]
    for residue, column, length in runs:
        steps += ((residue - done, "I" if done else "S"), (column - next_column, "D"), (length, "M"))
        done, next_column = residue + length, column + length
    steps.append((residues - done, "S"))
    return "".join(f"{count}{kind}" for count, kind in steps if count)
