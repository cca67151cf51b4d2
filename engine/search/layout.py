"""A genome alignment as one matrix, and the way back from its columns to each species' coordinates.

Blocks that follow each other in the reference genome are joined into a stretch, which a match may run along.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from phylograft.engine.core import limits
from phylograft.engine.core.alignment import Alignment
from phylograft.engine.core.alphabet import GAP, IS_GAP, reverse_complement
from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.core.wording import counted, listed, quoted
from phylograft.engine.formats.maf import ABSENT, MafBlock, MafRow
from phylograft.engine.formats.source import Source

JOINED = 30  # blocks with at most this many of the reference's bases between them are adjacent
SPACER = 3  # columns before and after each stretch, in which every species is absent
BLOCK, ROW, CONTIG, START, STRAND, SOURCE_SIZE = range(6)
_CHECKPOINT = 512


@dataclass(frozen=True, eq=False)
class Layout:
    species: tuple[str, ...]
    letters: np.ndarray  # uint8 [species, column]; ABSENT where a block lacks the species
    stretches: np.ndarray  # int64 [stretch, 2]: its first column, and the one after its last
    blocks: np.ndarray  # int64 [block, 2], likewise
    lines: np.ndarray  # int64 [line, BLOCK to SOURCE_SIZE], by block; a block's first line gives its coordinates
    contigs: tuple[str, ...]  # as the file names them: "hg18.chr6"

    @property
    def width(self) -> int:
        return self.letters.shape[1]

    @property
    def has_capitals(self) -> bool:
        return any(has_capitals(row.tobytes()) for row in self.letters)

    def stretch_at(self, column: int) -> tuple[int, int]:
        first, stop = self.stretches[self._stretch_starts.searchsorted(column, "right") - 1].tolist()
        return first, stop

    def locus(self, column: int) -> tuple[int, str, int]:
        """The row that gives a column its coordinates, its contig, and how many bases that has before the column."""
        block = self._block_at(column)
        _, row, contig, start, _, _ = self.lines[self._first_line[block]].tolist()
        first = int(self.blocks[block, 0])
        return row, self.contigs[contig], start + int(self._bases_before(column, row) - self._bases_before(first, row))

    def cut(self, first: int, stop: int) -> Iterator[tuple[int, list[MafRow]]]:
        """The parts of blocks between two columns: each one's first column, and its rows that hold a base there."""
        for block in range(self._block_at(first), self._block_at(stop - 1) + 1):
            start, end = self.blocks[block].tolist()
            low, high = max(first, start), min(stop, end)
            if low >= high:
                continue
            skipped = (self._bases_before(low) - self._bases_before(start)).tolist()
            rows = []
            for _, row, contig, at, strand, total in self.lines[slice(*self._first_line[block : block + 2])].tolist():
                letters = self.letters[row, low:high].tobytes().replace(b"?", b"-")
                if size := len(letters) - letters.count(b"-"):
                    name = self.contigs[contig]
                    rows.append(MafRow(name, self.species[row], at + skipped[row], size, strand, total, letters))
            yield low, rows

    def _block_at(self, column: int) -> int:
        return int(self._block_starts.searchsorted(column, "right")) - 1

    def _bases_before(self, column: int, rows: int | slice = slice(None)) -> np.ndarray:
        rest = self.letters[rows, column - column % _CHECKPOINT : column]
        return self._checkpoints[rows, column // _CHECKPOINT] + is_base(rest).sum(axis=-1)

    @cached_property
    def _checkpoints(self) -> np.ndarray:
        whole = self.width // _CHECKPOINT
        counts = np.zeros((len(self.letters), whole + 1), np.int64)
        for row, letters in enumerate(self.letters):
            counts[row, 1:] = is_base(letters[: whole * _CHECKPOINT]).reshape(whole, _CHECKPOINT).sum(axis=1).cumsum()
        return counts

    @cached_property
    def _first_line(self) -> np.ndarray:
        return self.lines[:, BLOCK].searchsorted(np.arange(len(self.blocks) + 1))

    @cached_property
    def _block_starts(self) -> np.ndarray:
        return self.blocks[:, 0].copy()

    @cached_property
    def _stretch_starts(self) -> np.ndarray:
        return self.stretches[:, 0].copy()


def is_base(letters: np.ndarray) -> np.ndarray:
    return (letters != GAP) & (letters != ABSENT)


def is_lower(letters: np.ndarray) -> np.ndarray:
    return letters >= ord("a")


def has_capitals(letters: bytes) -> bool:
    """Without any, lower case is a habit of the file, and masks nothing."""
    return any(base in letters for base in b"ACGTU")


def lay_out_alignment(alignment: Alignment, genome: str = "", file: str = "") -> Layout:
    """One block, in the coordinates of the row called GENOME, or of the first."""
    first = alignment.names.index(_checked(genome, alignment.names, file) or alignment.names[0])
    letters = np.full((len(alignment), alignment.width + 2 * SPACER), ABSENT, np.uint8)
    letters[:, SPACER:-SPACER] = np.where(IS_GAP[alignment.letters], GAP, alignment.letters)
    order = [first, *(row for row in range(len(alignment)) if row != first)]
    lines = [(0, row, row, 0, 1, int(is_base(letters[row]).sum())) for row in order]
    span = np.array([[SPACER, SPACER + alignment.width]])
    return Layout(alignment.names, letters, span, span, np.array(lines), alignment.names)


def lay_out_blocks(source: Source, blocks: Sequence[MafBlock], genome: str = "") -> Layout:
    """GENOME is the reference; by default, the species that most blocks start with."""
    species = tuple(dict.fromkeys(row.species for block in blocks for row in block.rows))
    leading = Counter(block.rows[0].species for block in blocks).most_common(1)[0][0]
    genome = _checked(genome, species, source.path) or leading
    layers = sorted(
        (
            (depth, rows[0].species != genome, rows[0].name, rows[0].start, rows)
            for block in blocks
            for depth, rows in enumerate(_layers(block, genome))
        ),
        key=lambda layer: layer[:4],
    )
    _note_odd_blocks(source, blocks, genome)

    spans, stretches, fillers, column = [], [], [], 0
    for before, (depth, _, name, start, rows) in zip([None, *layers], layers):
        apart = start - before[3] - before[4][0].size if before and (before[0], before[2]) == (depth, name) else -1
        if 0 <= apart <= JOINED:
            fillers.append((rows[0].species, column, apart))
            column += apart
        else:
            column += SPACER
            stretches.append([column, column])
        spans.append((column, column + len(rows[0].letters)))
        column = stretches[-1][1] = spans[-1][1]
    width = column + SPACER
    limits.COLUMNS.check(width, source.path)
    limits.CELLS.check(width * len(species), source.path)
    limits.require_memory(width * len(species), "Joining these blocks", file=source.path)

    letters, row_of = np.full((len(species), width), ABSENT, np.uint8), {name: at for at, name in enumerate(species)}
    contigs: dict[str, int] = {}
    lines = []
    for block, ((first, stop), layer) in enumerate(zip(spans, layers)):
        for row in layer[4]:
            letters[row_of[row.species], first:stop] = np.frombuffer(row.letters.replace(b"?", b"N"), np.uint8)
            contig = contigs.setdefault(row.name, len(contigs))
            lines.append((block, row_of[row.species], contig, row.start, row.strand, row.source_size))
    for name, first, size in fillers:  # bases that the file leaves out, so that coordinates run on
        letters[row_of[name], first : first + size] = ord("N")
    return Layout(species, letters, np.array(stretches), np.array(spans), np.array(lines), tuple(contigs))


def _checked(genome: str, species: Sequence[str], file: str) -> str:
    if genome and genome not in species:
        problem = f"There is no species called {quoted(genome)}."
        raise PhylograftError(problem, file=file, remedy=f"Give --genome one of {listed(species, 20)}.")
    return genome


def _layers(block: MafBlock, genome: str) -> Iterator[list[MafRow]]:
    """The block with each species once, GENOME first and forwards; then again with any second copies, and so on."""
    copies: dict[str, list[MafRow]] = {}
    for row in block.rows:
        copies.setdefault(row.species, []).append(row)
    for depth in range(max(map(len, copies.values()))):
        rows = [own[min(depth, len(own) - 1)] for own in copies.values()]
        rows.sort(key=lambda row: row.species != genome)
        yield rows if rows[0].strand > 0 else [_turned(row) for row in rows]


def _turned(row: MafRow) -> MafRow:
    start = row.source_size - row.start - row.size
    return row._replace(start=start, strand=-row.strand, letters=reverse_complement(row.letters))


def _note_odd_blocks(source: Source, blocks: Sequence[MafBlock], genome: str) -> None:
    held = [Counter(row.species for row in block.rows) for block in blocks]
    if twice := sum(max(counts.values()) > 1 for counts in held):
        source.note(f"{counted(twice, 'block has', 'blocks have')} a species twice; each copy is searched.")
    if without := sum(genome not in counts for counts in held):
        source.note(
            f"{counted(without, 'block lacks', 'blocks lack')} {quoted(genome)}; "
            "hits there are in the coordinates of the block's first row."
        )
