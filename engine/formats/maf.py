"""Reads and writes MAF, the blocks of a multi-genome alignment."""

import io
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from phylograft.engine.core import limits
from phylograft.engine.core.arrays import offsets
from phylograft.engine.core.errors import Notice
from phylograft.engine.core.files import PathLike, atomic_write
from phylograft.engine.core.wording import counted, listed, quoted
from phylograft.engine.formats.contents import Contents, Sequences
from phylograft.engine.formats.recognising import recognise, signature_in
from phylograft.engine.formats.residues import SEQUENCE_LETTERS
from phylograft.engine.formats.source import FilePath, Source, load_source

ABSENT = ord("?")  # fills a species' row through the blocks that lack it

_BLOCK_START = re.compile(rb"^[ \t]*a(?:[ \t].*)?$", re.MULTILINE)
_STRAY_ROW = re.compile(rb"^[ \t]*s[ \t]+\S+[ \t]+\d", re.MULTILINE)
_ROW_SHAPE = "A row is: s, name, start, size, strand (+ or -), the source's length, and the letters."
_MEND = "Mend or remove the block, or download the file again."


class MafRow(NamedTuple):
    name: str  # as written: "hg18.chr6"
    species: str  # "hg18"
    start: int  # from 0, counted on the row's own strand
    size: int  # residues
    strand: int  # 1 or -1
    source_size: int  # of the whole chromosome
    letters: bytes  # as aligned; lower case is soft-masked

    @property
    def contig(self) -> str:
        return self.name[len(self.species) + 1 :] or self.name


class MafBlock(NamedTuple):
    rows: tuple[MafRow, ...]  # the first is the reference genome's
    line: int  # of the file, where the block starts

    @property
    def width(self) -> int:
        return len(self.rows[0].letters)

    def by_species(self) -> dict[str, MafRow]:
        """One row for each species: the first, where it has several."""
        rows: dict[str, MafRow] = {}
        for row in self.rows:
            rows.setdefault(row.species, row)
        return rows


def is_maf(source: Source) -> bool:
    """Also notes any title above the blocks."""
    found = signature_in(source.data)
    return bool(found and found[0] == "maf" and recognise(source))


def load_blocks(path: FilePath, species: Collection[str] = (), notices: list[Notice] | None = None) -> list[MafBlock]:
    """The blocks of a file, which may be packed. Repairs are added to NOTICES."""
    source = load_source(path)
    blocks = list(blocks_in(source, species))
    if notices is not None:
        notices += source.notices
    return blocks


def blocks_in(source: Source, species: Collection[str] = ()) -> Iterator[MafBlock]:
    """A row's species is the longest of SPECIES that its name starts with, or else what precedes its first dot."""
    data, known = source.data, frozenset(species)
    starts = [found.start() for found in _BLOCK_START.finditer(data)]
    if stray := _STRAY_ROW.search(data, 0, starts[0] if starts else len(data)):
        raise source.error("This row is in no block.", "Put a line 'a' before it.", source.line_at(stray.start()))
    line, empty = source.line_at(starts[0]) if starts else 0, 0
    for start, stop in zip(starts, [*starts[1:], len(data)]):
        lines = data[start:stop].decode().split("\n")
        if rows := _rows(source, lines, line, known):
            yield MafBlock(rows, line)
        empty += not rows
        line += len(lines) - 1
    if empty == len(starts):
        raise source.error("This file holds no MAF block.", "Check that it is the right file, and complete.")
    if empty:
        source.note(f"Skipped {counted(empty, 'block')} with no rows.")


def _rows(source: Source, lines: list[str], first_line: int, known: frozenset[str]) -> tuple[MafRow, ...]:
    # Biopython passes over some damage in silence, and names no line for the rest, so the lines are checked first.
    from Bio.AlignIO.MafIO import MafIterator

    kept: list[str] = []
    width, ended = 0, False
    for number, line in enumerate(lines[1:], first_line + 1):
        words = line.split()
        ended = ended or not words
        if not words or words[0] in ("i", "e", "q", "r", "track") or words[0][0] == "#":
            continue
        if words[0] != "s":
            raise source.error(f"This line is not MAF: {quoted(line, 40)}.", _MEND, number)
        if ended:
            raise source.error("This row is in no block.", "Remove the empty line above, or add a line 'a'.", number)
        _check_row(source, words, width, number)
        width = len(words[6])
        kept.append(line.strip())
    if not kept:
        return ()
    rows = []
    for record in next(MafIterator(io.StringIO("\n".join(["a", *kept])))):
        place = (record.annotations[key] for key in ("start", "size", "strand", "srcSize"))
        rows.append(MafRow(record.id, _species_of(record.id, known), *place, bytes(record.seq)))  # type: ignore[call-arg]
    return tuple(rows)


def _check_row(source: Source, words: list[str], width: int, line: int) -> None:
    """WIDTH is that of the rows above; 0 for a block's first."""
    if len(words) != 7:
        raise source.error(f"This row has {len(words)} fields, not 7; the file may be cut short.", _ROW_SHAPE, line)
    _, name, start, size, strand, total, letters = words
    if not all(word.isascii() and word.isdigit() and len(word) < 19 for word in (start, size, total)):
        problem = "has a start, size or length that is not a whole number"
    elif strand not in ("+", "-"):
        problem = f"has the strand {quoted(strand, 10)}, not + or -"
    elif foreign := letters.encode().translate(None, SEQUENCE_LETTERS):
        problem = f"has {quoted(foreign.decode()[0])}, which is neither a base nor a gap"
    elif width and len(letters) != width:
        problem = f"has {counted(len(letters), 'column')}, but the rows above it have {width:,}"
    elif not width and "." in letters:
        problem = "has dots, which stand for the first row's letters, but it is the first"
    elif (held := len(letters) - letters.count("-")) != int(size) and "." not in letters:
        problem = f"has {counted(held, 'base')}, but its size is given as {int(size):,}"
    elif int(start) + int(size) > int(total):
        problem = f"ends at {int(start) + int(size):,}, past its source's length of {int(total):,}"
    else:
        return
    raise source.error(f"The row of {quoted(name)} {problem}.", _MEND, line)


def _species_of(name: str, known: frozenset[str]) -> str:
    prefix = name
    while prefix not in known and "." in prefix:
        prefix = prefix.rpartition(".")[0]
    return prefix or name


def join_blocks(source: Source, blocks: Sequence[MafBlock]) -> tuple[Sequences, np.ndarray]:
    """The blocks end to end, a row for each species, and the column where each starts (the last entry is the width)."""
    names = list(dict.fromkeys(row.species for block in blocks for row in block.rows))
    starts = offsets([block.width for block in blocks])
    limits.COLUMNS.check(int(starts[-1]), source.path)
    limits.CELLS.check(int(starts[-1]) * len(names), source.path)
    rows = {name: bytearray([ABSENT]) * int(starts[-1]) for name in names}
    repeated: list[str] = []
    for block, start in zip(blocks, starts.tolist()):
        chosen = block.by_species()
        repeated += [row.species for row in block.rows if chosen[row.species] is not row]
        for name, row in chosen.items():
            rows[name][start : start + block.width] = row.letters
    if repeated:
        source.note(
            f"Left out {counted(len(repeated), 'row')} of {listed(list(dict.fromkeys(repeated)))}: "
            "where a block has a species twice, its first row is used."
        )
    return Sequences(names, [bytes(row) for row in rows.values()]), starts


def read_maf(source: Source, start: int) -> Contents:
    blocks = list(blocks_in(source))
    sequences, _ = join_blocks(source, blocks)
    if len(blocks) > 1:
        source.note(f"Joined {len(blocks):,} blocks end to end, with ? for a species that a block lacks.")
    return Contents(source, "MAF", [sequences])


def write_maf(path: PathLike, blocks: Iterable[tuple[float, Sequence[MafRow]]]) -> None:
    """Each of BLOCKS is a score and its rows. Spaces in a name become underscores."""
    with atomic_write(path) as file:
        file.write(b"##maf version=1 program=phylograft\n")
        for score, rows in blocks:
            heads = [
                f"s {'_'.join(row.name.split())} {row.start} {row.size} {'+-'[row.strand < 0]} {row.source_size} "
                for row in rows
            ]
            widest = max(map(len, heads))
            lines = [head.ljust(widest).encode(errors="replace") + row.letters for head, row in zip(heads, rows)]
            file.write(b"\n".join([b"", b"a score=%.1f" % score, *lines, b""]))
        file.write(b"\n")
