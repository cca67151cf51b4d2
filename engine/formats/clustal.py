"""Reads Clustal, as Clustal, MUSCLE, MAFFT, T-Coffee and others write it."""

import re

from phylograft.engine.formats.blocks import Blocks, is_double_spaced_text
from phylograft.engine.formats.contents import Contents, Sequences
from phylograft.engine.formats.source import Source

HEADER = r"CLUSTAL|(?i:(?:muscle|probcons|msaprobs|kalign|t-coffee|biopython).*(?:alignment|version))"
_HEADER = re.compile(rf"(?:{HEADER})".encode())
_CONSERVATION = b"*:.+ \t"


def read_clustal(source: Source, start: int) -> Contents:
    """START is the offset of the header line."""
    first_line = source.line_at(start)
    header, *lines = source.data[start:].split(b"\n")
    alignments: list[Sequences] = []
    blocks, began = Blocks(source), first_line
    indent = min((len(line) - len(line.lstrip()) for line in lines[:50] if line.strip(_CONSERVATION)), default=0)
    is_double_spaced = is_double_spaced_text(lines)
    for number, line in enumerate(lines, first_line + 1):
        words = line.split()
        if not line.strip(_CONSERVATION) or _is_ruler(line, indent):
            if words or not is_double_spaced:
                blocks.end_block()
        elif line == header or (_HEADER.match(line) and b"alignment" in words):
            alignments.append(blocks.sequences(began))
            blocks, began = Blocks(source), number
        elif len(words) > 1:
            name, *pieces = words
            if len(pieces) > 1 and pieces[-1].isdigit():  # the number of residues so far
                pieces.pop()
            blocks.add(name.decode(), b" ".join(pieces))
        elif words != [b"//"]:
            problem = "This line should have a name, a space and residues."
            raise source.error(problem, "Check that the file is not cut short or wrapped.", number)
    return Contents(source, "Clustal", [*alignments, blocks.sequences(began)])


def _is_ruler(line: bytes, indent: int) -> bool:
    return line[: indent + 1].isspace() and not line.strip(b"0123456789|" + _CONSERVATION)
