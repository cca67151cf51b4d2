"""Reads FASTQ, with qualities as Phred+33, Phred+64 or Solexa."""

import math

import numpy as np

from phylograft.engine.core.wording import quoted
from phylograft.engine.formats.contents import Contents, Sequences
from phylograft.engine.formats.fasta import check_record_count, split_headers
from phylograft.engine.formats.residues import FILLER, clean_rows
from phylograft.engine.formats.source import Source

_ENCODINGS = {  # the name for people, the lowest sign, and the Phred score of each sign
    "phred33": ("Phred+33", 33, bytes(max(0, sign - 33) for sign in range(256))),
    "phred64": ("Phred+64", 64, bytes(max(0, sign - 64) for sign in range(256))),
    "solexa": ("Solexa", 59, bytes(round(10 * math.log10(10 ** ((sign - 64) / 10) + 1)) for sign in range(256))),
}
_Records = tuple[list[bytes], list[bytes], list[bytes]]  # headers, letters and quality signs


def read_fastq(source: Source, start: int, encoding: str) -> Contents:
    """START is the offset of the first '@'."""
    check_record_count(source, source.data.count(b"\n") // 4)
    lines = source.data[start:].rstrip().split(b"\n")
    headers, texts, signs = _four_lines_each(lines) or _any_layout(source, lines, source.line_at(start))
    del lines
    names, descriptions = split_headers(source, headers)
    rows = clean_rows(source, names, texts)
    for name, row, quality in zip(names, rows, signs):
        if len(row) != len(quality):
            problem = f"Read {quoted(name)} has {len(row):,} bases but {len(quality):,} qualities."
            raise source.error(problem, "Mend or remove this read.", _line_of(source, name))
    table = _score_table(source, names, signs, encoding)
    qualities = [quality.translate(table) for quality in signs]
    return Contents(source, "FASTQ", [Sequences(names, rows, descriptions, qualities)])


def _line_of(source: Source, name: str) -> int:
    return source.line_at(max(0, source.data.find(b"@" + name.encode())))


def _four_lines_each(lines: list[bytes]) -> _Records | None:
    """The layout that sequencers write."""
    headers, texts, pluses, signs = (lines[offset::4] for offset in range(4))
    if list(map(len, texts)) != list(map(len, signs)) or len(lines) % 4 or 32 in b"".join(signs):
        return None
    if {line[:1] for line in headers} != {b"@"} or {line[:1] for line in pluses} != {b"+"}:
        return None
    return [header[1:] for header in headers], texts, signs


def _any_layout(source: Source, lines: list[bytes], first_line: int) -> _Records:
    """Wrapped, padded or with blank lines. Qualities may start with '@' or '+', so they are read by their number."""
    headers, texts, signs = [], [], []
    numbered = ((number, stripped) for number, line in enumerate(lines, first_line) if (stripped := line.strip()))
    for number, header in numbered:
        if header.startswith(b"#"):
            source.note(f"Skipped the comment on line {number}.")
            continue
        if not header.startswith(b"@"):
            problem = f"A read should start here with '@', not with {quoted(header.decode(), 30)}."
            raise source.error(problem, "Check that the read above has one quality for each base.", number)
        name = quoted(header[1:].decode(), 60)
        parts = []
        for _, line in numbered:
            if line.startswith((b"+", b"@")):
                break
            parts.append(line)
        else:
            line = b""
        if not line.startswith(b"+"):
            raise source.error(f"Read {name} has no '+' line.", "Check that the file is not cut short.", number)
        text, quality = b"".join(parts), bytearray()
        bases = len(text.translate(None, FILLER))
        while len(quality) < bases and (line := next(numbered, (0, b""))[1]):
            if quality and line.startswith(b"@") and len(quality) + len(line.replace(b" ", b"")) > bases:
                break
            quality += line.translate(None, b" \t")
        if len(quality) != bases:
            problem = f"Read {name} has {bases:,} bases but {len(quality):,} qualities."
            raise source.error(problem, "Mend or remove this read, and check that the file is not cut short.", number)
        headers.append(header[1:])
        texts.append(text)
        signs.append(bytes(quality))
    return headers, texts, signs


def _score_table(source: Source, names: list[str], signs: list[bytes], asked: str) -> bytes:
    values = np.frombuffer(b"".join(signs), np.uint8)
    lowest, highest = int(values.min(initial=255)), int(values.max(initial=0))
    encoding = _guess_encoding(source, lowest, highest) if asked == "auto" and len(values) else asked
    title, least, table = _ENCODINGS.get(encoding, _ENCODINGS["phred33"])
    if lowest < least or highest > 126:
        sign = lowest if lowest < least else highest
        name = next(name for name, quality in zip(names, signs) if sign in quality)
        problem = f"Read {quoted(name)} has the quality {quoted(chr(sign))}, which {title} does not have."
        raise source.error(problem, "Check --quality-encoding, or mend the read.", _line_of(source, name))
    return table


def _guess_encoding(source: Source, lowest: int, highest: int) -> str:
    if lowest < ord(";"):
        return "phred33"
    # Short-read Phred+33 ends near K. Long reads reach ~, which a +64 instrument never did.
    if highest <= ord("K") or (highest > ord("j") and lowest > ord("B")):
        encoding = "phred33"
    else:
        encoding = "solexa" if lowest < ord("@") else "phred64"
    if not ord("F") <= highest <= ord("K"):
        source.note(
            f"Qualities run from {chr(lowest)} to {chr(highest)}, and were read as {_ENCODINGS[encoding][0]}. "
            "If that is wrong, use --quality-encoding."
        )
    return encoding
