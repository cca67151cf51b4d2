"""Reads the sequences of GenBank and EMBL records; their features are passed over."""

import re

from phylograft.engine.core.wording import quoted
from phylograft.engine.formats.contents import Contents, Sequences
from phylograft.engine.formats.fasta import check_record_count
from phylograft.engine.formats.residues import FILLER, clean_rows
from phylograft.engine.formats.source import Source

_START = re.compile(rb"^[ \t]*(LOCUS|ID)  +([^\s;]+)", re.MULTILINE)
_VERSION = re.compile(rb"^VERSION +(\S+)", re.MULTILINE)
_DEFINITION = re.compile(rb"^(?:DEFINITION|DE) +(.*(?:\n+ {10,}.*)*)", re.MULTILINE)
_RESIDUES = re.compile(rb"^[ \t]*(?:ORIGIN|SQ  ).*\n", re.MULTILINE)
_END = re.compile(rb"^[ \t]*//", re.MULTILINE)


def read_genbank(source: Source, start: int) -> Contents:
    """START is the offset of the first LOCUS or ID line."""
    data, names, descriptions, texts = source.data, [], [], []
    check_record_count(source, data.count(b"\n//"))
    found = first = _START.search(data, data.rfind(b"\n", 0, start) + 1)
    while found:
        end = _END.search(data, found.end())
        residues = end and _RESIDUES.search(data, found.end(), end.start())
        if not (end and residues):
            problem = f"Record {quoted(found[2].decode())} has no {'sequence' if end else 'closing //'}."
            raise source.error(problem, "Download the full record again.", source.line_at(found.start()))
        version = _VERSION.search(data, found.end(), residues.start())
        definition = _DEFINITION.search(data, found.end(), residues.start())
        names.append((version[1] if version else found[2]).decode())
        descriptions.append(" ".join(definition[1].decode().split()) if definition else "")
        texts.append(data[residues.end() : end.start()].translate(None, FILLER))
        found = _START.search(data, end.end())
    if not first:
        raise source.error("This record has no name.", "Download the full record again.", source.line_at(start))
    sequences = Sequences(names, clean_rows(source, names, texts), descriptions)
    return Contents(source, "GenBank" if first[1] == b"LOCUS" else "EMBL", [sequences])
