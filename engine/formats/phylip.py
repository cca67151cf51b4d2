"""Reads PHYLIP: strict or relaxed names, interleaved or sequential rows, and PAML's variety.

A file does not say which it is, so each is tried, and the header's two numbers decide.
"""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from phylograft.engine.core.wording import counted, quoted
from phylograft.engine.formats.blocks import check_declared_size
from phylograft.engine.formats.contents import Contents, Sequences
from phylograft.engine.formats.fasta import check_alignment_size
from phylograft.engine.formats.newick import parse_trees
from phylograft.engine.formats.recognising import SIGNATURES
from phylograft.engine.formats.residues import FILLER, SEQUENCE_LETTERS, clean_rows
from phylograft.engine.formats.source import Source

NAME_WIDTH = 10
_HEADER = re.compile(rf"[ \t]*{SIGNATURES['phylip']}".encode())
_TREES = re.compile(rb"\s*\(.*[);]\s*")
_WIDE_SPACE = re.compile(rb"  |\t")

_Split = Callable[[bytes], tuple[bytes, bytes]]  # a row's first line, into name and residues


class _Reading(NamedTuple):
    names: list[bytes]
    texts: list[bytes]
    used: int  # lines
    layout: str = ""


def _at_first_space(line: bytes) -> tuple[bytes, bytes]:
    name, *rest = line.split(None, 1)
    return name, b"".join(rest)


def _at_two_spaces(line: bytes) -> tuple[bytes, bytes]:
    name, *rest = _WIDE_SPACE.split(line.strip(), 1)
    return name.strip(), b"".join(rest)


def _after_ten_letters(line: bytes) -> tuple[bytes, bytes]:
    text = line.decode()
    return text[:NAME_WIDTH].strip().encode(), text[NAME_WIDTH:].encode()


def _after_ten_bytes(line: bytes) -> tuple[bytes, bytes]:
    return line[:NAME_WIDTH].decode(errors="ignore").strip().encode(), line[NAME_WIDTH:]


_SPLITS: dict[_Split, str] = {
    _at_two_spaces: "names that end at two spaces",
    _at_first_space: "names that end at a space",
    _after_ten_letters: "names of 10 letters",
    _after_ten_bytes: "names of 10 letters",
}


def read_phylip(source: Source, start: int) -> Contents:
    """START is the offset of the first header. Each further header starts another alignment."""
    numbered = enumerate(source.data[start:].split(b"\n"), source.line_at(start))
    numbers, lines = map(list, zip(*((number, line) for number, line in numbered if line.strip())))
    headers = [(at, line.split()) for at, line in enumerate(lines) if _HEADER.match(line)]
    contents = Contents(source, "PHYLIP")
    for (at, header), end in zip(headers, [*(at for at, _ in headers[1:]), len(lines)]):
        body, used = lines[at + 1 : end], 0
        if body and not _TREES.fullmatch(body[0][:100] + body[-1][-100:]):  # PAML puts the same header above trees
            sequences, used = _read_alignment(source, body, int(header[0]), int(header[1]), numbers[at])
            contents.alignments.append(sequences)
        for offset, line in enumerate(body[used:], used):
            if line.lstrip().startswith(b"("):
                contents.trees += parse_trees(source, b"\n".join(body[offset:]).decode(), numbers[at + 1 + offset])
                break
            if not line.strip().isdigit():  # the number of trees
                source.note_trailer(line.decode(), numbers[at + 1 + offset])
    if not (contents.alignments or contents.trees):
        raise source.error("Nothing follows the header.", "Check that the file is not cut short.", numbers[0])
    return contents


def _read_alignment(source: Source, lines: list[bytes], rows: int, columns: int, line: int) -> tuple[Sequences, int]:
    if not rows or len(lines) < rows:
        problem = (
            f"The header declares {counted(rows, 'row')}, but {counted(len(lines), 'line follows', 'lines follow')}."
        )
        raise source.error(problem, "Check that the file is not cut short, or correct the number.", line)
    check_alignment_size(source, rows, min(columns, max(1, sum(map(len, lines)) // rows)))
    readings = sorted(_readings(lines, rows, columns), key=lambda one: _merit(one, rows, columns, lines), reverse=True)
    best = readings[0]
    names = [name.decode() for name in best.names]
    sequences = Sequences(names, clean_rows(source, names, [text.translate(None, b" \t") for text in best.texts]))
    check_declared_size(source, sequences, rows, columns, line)
    if extra := [text for text in lines[best.used :] if _looks_like_row(text, best)]:
        problem = f"The header declares {counted(rows, 'row')}, but more follow: {quoted(extra[0].decode(), 30)}."
        raise source.error(problem, "Correct the number.", line)
    merit = _merit(best, rows, columns, lines)
    rivals = [one for one in readings[1:] if one.names != best.names and _merit(one, rows, columns, lines) == merit]
    if rivals and sequences.is_rectangular:
        source.note(f"Read as {best.layout}. The header would also fit {rivals[0].layout}; check the names.")
    return sequences, best.used


def _size(text: bytes) -> int:
    return len(text.translate(None, FILLER))


def _readings(lines: list[bytes], rows: int, columns: int) -> Iterator[_Reading]:
    seen = set()
    for split, naming in _SPLITS.items():
        heads = tuple(split(line)[0] for line in lines[:2000])
        if heads not in seen:
            seen.add(heads)
            yield _interleaved(lines, rows, columns, split)._replace(layout=f"interleaved, with {naming}")
            if len(lines) > rows:
                yield _sequential(lines, rows, columns, split)._replace(layout=f"sequential, with {naming}")
    if len(lines) >= 2 * rows:  # PAML may list all the names first
        names = [line.strip() for line in lines[:rows]]
        rest = _interleaved([line for line in lines[rows:] if _size(line)], rows, columns, lambda line: (b"", line))
        yield _Reading(names[: len(rest.texts)], rest.texts, rows + rest.used, "interleaved, under a list of names")


def _sequential(lines: list[bytes], rows: int, columns: int, split: _Split) -> _Reading:
    names, texts, at = list[bytes](), [], 0
    while at < len(lines) and len(names) < rows:
        name, first = split(lines[at])
        pieces, size, at = [first], _size(first), at + 1
        # A line that would overfill the row, and is no part of any, starts the next: this row is too short.
        while size < columns and at < len(lines) and size + (more := _size(lines[at])) <= columns + 3:
            pieces.append(lines[at])
            size, at = size + more, at + 1
        names.append(name)
        texts.append(b"".join(pieces))
    return _Reading(names, texts, at)


def _interleaved(lines: list[bytes], rows: int, columns: int, split: _Split) -> _Reading:
    heads = [split(line) for line in lines[:rows]]
    names, pieces = [name for name, _ in heads], [[first] for _, first in heads]
    size, at = max((_size(first) for _, first in heads), default=columns), rows
    while size < columns and (block := lines[at : at + rows]):
        if all(split(line)[0] == name for line, name in zip(block, names)) and all(split(line)[1] for line in block):
            block = [split(line)[1] for line in block]  # some programs repeat the names
        for own, line in zip(pieces, block):
            own.append(line)
        size, at = size + max(map(_size, block)), at + len(block)
    return _Reading(names, [b"".join(own) for own in pieces], at)


def _merit(reading: _Reading, rows: int, columns: int, lines: list[bytes]) -> tuple[int, ...]:
    """First, how well it fits the header. Then, how unlikely it is that names and residues have been confused."""
    sizes = list(map(_size, reading.texts))
    foreign = sum(len(text.translate(None, SEQUENCE_LETTERS + b" \t")) for text in reading.texts)
    sample = b"".join(reading.texts[:50]).translate(None, FILLER)
    mixed_case = sample != sample.upper() and sample != sample.lower()
    return (
        sizes.count(columns),
        len(sizes) == rows,
        len(set(sizes)) == 1 and sizes[0] > 0,
        all(reading.names),
        -sum(abs(size - columns) for size in sizes),
        reading.used == len(lines),
        -foreign,
        -mixed_case,
        -len(set(sample.upper())),
    )


def _looks_like_row(line: bytes, reading: _Reading) -> bool:
    """Most of it is letters that the rows above have, without the spaces of a sentence."""
    tail = line.strip()[NAME_WIDTH:] if len(line.split()) == 1 else _at_first_space(line)[1]
    letters = tail.translate(None, b" \t")
    known = bytes(set(b"".join(reading.texts[:50])))
    return len(letters) >= min(10, _size(reading.texts[0])) > 0 and not letters.translate(None, known)
