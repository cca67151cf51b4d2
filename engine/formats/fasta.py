"""Reads FASTA, and its relatives A2M, A3M and PIR."""

import re
import string

import numpy as np

from phylograft.engine.core import limits
from phylograft.engine.core.wording import counted, listed, quoted
from phylograft.engine.formats.contents import Contents, Sequences
from phylograft.engine.formats.residues import clean_rows
from phylograft.engine.formats.source import Source

_COMMENT_LINE = re.compile(rb"^[ \t]*[;#].*\n?", re.MULTILINE)
_PIR_HEADER = re.compile(rb"(?:P1|F1|D[LC]|R[LC]|N[13]|XX);(?![^;]*=)")  # not P1;size=20, as USEARCH counts reads
_INSERTED = string.ascii_lowercase.encode() + b"."
_HHSUITE_TRACKS = {"ss_pred", "ss_conf", "ss_dssp", "sa_dssp"}
BYTES_A_RECORD = 500  # of Python objects, beside the letters


def read_fasta(source: Source, start: int) -> Contents:
    """START is the offset of the first '>'."""
    data = source.data
    check_record_count(source, data.count(b">"))
    records = data[start + 1 :].split(b"\n>")
    headers, bodies = _cut(records)
    if any(62 in body for body in bodies):  # '>': an indented header, or two files joined without a line end
        records = [part for record in records for part in _split_inner_headers(record)]
        source.note(f"Found {counted(len(records) - len(headers), 'header')} that did not start a line.")
        headers, bodies = _cut(records)
    del records
    if all(map(_PIR_HEADER.match, headers)):
        return _read_pir(source, headers, bodies)
    commented = [index for index, body in enumerate(bodies) if 59 in body or 35 in body]  # ';' or '#'
    comments = 0
    for index in commented:
        bodies[index], found = _COMMENT_LINE.subn(b"", bodies[index])
        comments += found
    if comments:
        source.note(f"Skipped {counted(comments, 'comment line')}.")

    names, descriptions = split_headers(source, headers)
    if tracks := [name for name in names[:8] if name in _HHSUITE_TRACKS]:
        source.note(f"Skipped {listed(tracks)}: these rows describe structure, and are not sequences.")
        kept = [index for index, name in enumerate(names) if name not in tracks]
        if not kept:
            raise source.error("This file holds no sequences.", "Check that it is complete.")
        names, descriptions = [names[index] for index in kept], [descriptions[index] for index in kept]
        bodies = [bodies[index] for index in kept]
    return Contents(source, "FASTA", [Sequences(names, clean_rows(source, names, bodies), descriptions)])


def _read_pir(source: Source, headers: list[bytes], bodies: list[bytes]) -> Contents:
    """The line under each header is a description, and a star ends the residues."""
    names, _ = split_headers(source, [header[3:] for header in headers])
    descriptions, texts = _cut(bodies)
    for name, text in zip(names, texts):
        if b"*" not in text:
            raise source.error(
                f"The PIR record {quoted(name)} has no final *.", "Check that the file is not cut short."
            )
    rows = clean_rows(source, names, [text.rpartition(b"*")[0] for text in texts])
    return Contents(source, "PIR", [Sequences(names, rows, [text.decode().strip() for text in descriptions])])


def check_record_count(source: Source, count: int) -> None:
    limits.QUERIES.check(count, source.path)
    limits.require_memory(count * BYTES_A_RECORD, f"Reading {counted(count, 'sequence')}", file=source.path)


def _cut(records: list[bytes]) -> tuple[list[bytes], list[bytes]]:
    parts = [record.partition(b"\n") for record in records]
    return [part[0] for part in parts], [part[2] for part in parts]


def _split_inner_headers(record: bytes) -> list[bytes]:
    starts, at = [0], 0
    while (end := record.find(b"\n", at)) >= 0 and (at := record.find(b">", end)) >= 0:
        starts.append(at + 1)
    return [record[start : end - 1] for start, end in zip(starts, [*starts[1:], len(record) + 1])]


def split_headers(source: Source, headers: list[bytes]) -> tuple[list[str], list[str]]:
    """Each header's first word, and the rest of it."""
    words = [header.split(None, 1) for header in b"\n".join(headers).decode().split("\n")]
    names = [pair[0] if pair else "" for pair in words]
    if "" in names:
        source.note(f"Named {counted(names.count(''), 'sequence')} without a name by position, as unnamed_N.")
        names = [name or f"unnamed_{number}" for number, name in enumerate(names, 1)]
    return names, [pair[1].rstrip() if len(pair) == 2 else "" for pair in words]


def expand_a3m(source: Source, rows: list[bytes]) -> list[bytes] | None:
    """The rows with dots opposite each other's lower-case insertions; None if they are not A3M."""
    matches = len(rows[0].translate(None, _INSERTED))
    if not matches or any(len(row.translate(None, _INSERTED)) != matches for row in rows):
        return None
    arrays = [np.frombuffer(row.replace(b".", b""), np.uint8) for row in rows]
    widest = np.zeros(matches + 1, np.int64)  # of the insertions before each match column, and after the last
    for letters in arrays:
        np.maximum(widest, np.diff(_match_places(letters), prepend=-1, append=len(letters)) - 1, out=widest)
    width = matches + int(widest.sum())
    check_alignment_size(source, len(rows), width)
    slot_start = np.cumsum(widest + 1) - widest - 1
    expanded = []
    for letters in arrays:
        places = _match_places(letters)
        slot = np.searchsorted(places, np.arange(len(letters)))
        columns = slot_start[slot] + np.arange(len(letters)) - np.append(0, places + 1)[slot]
        columns[places] = (slot_start + widest)[:-1]
        row = np.full(width, ord("."), np.uint8)
        row[columns] = letters
        expanded.append(row.tobytes())
    source.note(f"Read as A3M: lower-case insertions were given {counted(width - matches, 'column')} of their own.")
    return expanded


def _match_places(letters: np.ndarray) -> np.ndarray:
    return np.flatnonzero((letters < ord("a")) | (letters > ord("z")))


def check_alignment_size(source: Source, rows: int, columns: int) -> None:
    limits.ROWS.check(rows, source.path)
    limits.COLUMNS.check(columns, source.path)
    limits.CELLS.check(rows * columns, source.path)
    limits.require_memory(3 * rows * columns, f"An alignment of {rows:,} × {columns:,}", file=source.path)
