"""Reads Clustal, as Clustal, MUSCLE, MAFFT, T-Coffee and others write it."""

import re

from phylograft.engine.formats.blocks import Blocks, is_double_spaced_text
from phylograft.engine.formats.contents import Contents, Sequences
from phylograft.engine.formats.recognising import SIGNATURES
from phylograft.engine.formats.source import Source

_HEADER = re.compile(SIGNATURES["clustal"].encode())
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
        elif words != [b"//"]:
            is_counted = len(words) > 2 and words[-1].isdigit()  # by the number of residues so far
            blocks.add_line(line.rstrip(b"0123456789 \t") if is_counted else line, number)
    return Contents(source, "Clustal", [*alignments, blocks.sequences(began)])


def _is_ruler(line: bytes, indent: int) -> bool:
    return line[: indent + 1].isspace() and not line.strip(b"0123456789|" + _CONSERVATION)
