"""Reads GCG's MSF."""

from phylograft.engine.formats.blocks import Blocks, check_declared_size
from phylograft.engine.formats.contents import Contents
from phylograft.engine.formats.source import Source


def read_msf(source: Source, start: int) -> Contents:
    """START is the offset of the line with `MSF:`."""
    first_line = source.line_at(start)
    header, divider, body = source.data[start:].partition(b"\n//")
    if not divider:
        raise source.error("No line with // ends the header.", "Check that the file is not cut short.", first_line)
    blocks, first_name = Blocks(source), None
    for number, line in enumerate(body.split(b"\n"), first_line + header.count(b"\n") + 1):
        name, *groups = line.split() or [b""]
        if line.strip(b"0123456789 \t"):  # not a ruler
            first_name = first_name or name
            if name == first_name:
                blocks.end_block()
            blocks.add_line(b" ".join([name, b"".join(groups)]), number)
    sequences = blocks.sequences(first_line)
    check_declared_size(source, sequences, header.count(b"Name:") or None, None, first_line)
    return Contents(source, "MSF", [sequences])
