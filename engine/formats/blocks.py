"""What the formats that write an alignment in blocks have in common."""

import re
from collections.abc import Iterable
from itertools import pairwise

from phylograft.engine.core.wording import counted, quoted
from phylograft.engine.formats.contents import Sequences
from phylograft.engine.formats.residues import clean_rows
from phylograft.engine.formats.source import Source

_SPACED_NAME = re.compile(rb"(\S+(?: \S+)+) {2,}(\S+)")


class Blocks:
    """Gathers the pieces of each row. A name that comes twice in one block is two rows, never one long row."""

    def __init__(self, source: Source, gap_sign: bytes = b"-") -> None:
        self._source, self._gap_sign = source, gap_sign
        self._names: list[str] = []
        self._pieces: list[list[bytes]] = []
        self._rows_of: dict[str, list[int]] = {}
        self._block: list[tuple[str, bytes]] = []

    def __bool__(self) -> bool:
        return bool(self._names or self._block)

    def add(self, name: str, piece: bytes) -> None:
        self._block.append((name, piece))

    def add_line(self, line: bytes, number: int) -> None:
        """A name and residues. The name may hold single spaces, if wider ones set it off from unbroken residues."""
        name, *rest = line.split(None, 1)
        if not rest:
            problem = "This line should have a name, a space and residues."
            raise self._source.error(problem, "Check that the file is not cut short or wrapped.", number)
        residues = rest[0].rstrip()
        if b"  " in residues and (spaced := _SPACED_NAME.fullmatch(line.strip())):
            name, residues = spaced.groups()
        self.add(name.decode(), residues.replace(self._gap_sign, b"-"))

    def end_block(self) -> None:
        block, self._block = self._block, []
        period = _period([name for name, _ in block])
        for start in range(0, len(block), period):
            self._take(block[start : start + period])

    def _take(self, block: Iterable[tuple[str, bytes]]) -> None:
        seen: dict[str, int] = {}
        for name, piece in block:
            rows, turn = self._rows_of.setdefault(name, []), seen.get(name, 0)
            seen[name] = turn + 1
            if turn == len(rows):
                rows.append(len(self._names))
                self._names.append(name)
                self._pieces.append([])
            self._pieces[rows[turn]].append(piece)

    def sequences(self, line: int, title: str = "") -> Sequences:
        """LINE is where the alignment starts."""
        self.end_block()
        if not self._names:
            raise self._source.error("This alignment has no rows.", "Check that the file is not cut short.", line)
        rows = clean_rows(self._source, self._names, [b"".join(pieces) for pieces in self._pieces])
        return Sequences(self._names, rows, title=title)


def _period(names: list[str]) -> int:
    """The number of rows, where several blocks follow each other without a blank line."""
    if len(set(names)) in (1, len(names)):
        return max(1, len(names))
    period = names.index(names[0], 1) if names.count(names[0]) > 1 else len(names)
    repeats = period > 1 and len(names) % period == 0 and names[period:] == names[:-period]
    return period if repeats else len(names)


def is_double_spaced_text(lines: list[bytes]) -> bool:
    """Then a blank line ends no block."""
    return not any(a.strip() and b.strip() for a, b in pairwise(lines))


def check_declared_size(source: Source, sequences: Sequences, rows: int | None, columns: int | None, line: int) -> None:
    """Rows that differ from each other pass, so that the user hears which ones, and may have them aligned."""
    remedy = "Check that the file is not cut short, or correct the number."
    if rows is not None and rows != len(sequences.rows):
        problem = f"The file declares {counted(rows, 'row')}, but has {len(sequences.rows):,}"
        raise source.error(f"{problem}; the last is {quoted(sequences.names[-1], 40)}.", remedy, line)
    if columns is not None and sequences.is_rectangular and len(sequences.rows[0]) != columns:
        problem = f"The file declares {counted(columns, 'column')}, but its rows have {len(sequences.rows[0]):,}."
        raise source.error(problem, remedy, line)
