"""Gives sequences the edges of their splice graphs, from a GFF, GTF or GFA file."""

import re
from itertools import accumulate

from phylograft.engine.core.wording import quoted
from phylograft.engine.formats.gfa import Edges, read_gfa
from phylograft.engine.formats.gff import Transcript, read_transcripts
from phylograft.engine.formats.source import Source

_MOST_SKIPPED = 12  # exons in a row
_VERSION = re.compile(r"\.\d+$")


class Splicing:
    """A transcript is known by its name, and a graph by its letters."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._graphs: dict[bytes, Edges] = {}
        self._transcripts: dict[str, Transcript] = {}
        if re.search(rb"^S\s", source.data, re.MULTILINE):
            graphs = read_gfa(source, 0).alignments[0]
            self._graphs = {_plain(row): edges for row, edges in zip(graphs.rows, graphs.edges)}
            self.names = graphs.names
        else:
            transcripts = read_transcripts(source)
            for spell in (lambda name: name, _unversioned):
                for transcript in transcripts:
                    for name in transcript.names:
                        self._transcripts.setdefault(spell(name), transcript)
            self.names = [min(transcript.names) for transcript in transcripts]

    @property
    def is_graph(self) -> bool:
        return bool(self._graphs)

    def edges(self, name: str, letters: bytes, is_protein: bool) -> Edges | None:
        """None if the file does not describe this sequence."""
        if self._graphs:
            return self._graphs.get(_plain(letters))
        transcript = self._transcripts.get(name) or self._transcripts.get(_unversioned(name))
        if transcript is None:
            return None
        unit = 3 if is_protein else 1
        for lengths in (transcript.exons, transcript.coding):
            # Annotations differ on whether the stop codon is part of the coding sequence.
            if lengths and abs(sum(lengths) - unit * len(letters)) <= 3 + 2 * is_protein:
                return exon_edges([round(end / unit) for end in accumulate(lengths[:-1])], len(letters))
        sizes = [
            f"{sum(lengths):,} in its {what}" for what, lengths in zip(("exons", "CDS"), transcript[1:3]) if lengths
        ]
        problem = f"{quoted(name)} has {unit * len(letters):,} bases, but this file gives it {' and '.join(sizes)}."
        raise self._source.error(problem, "Use the annotation that the sequence came from.", transcript.line)


def exon_edges(starts: list[int], length: int) -> Edges:
    """Free edges over any inner exons, given the letter at which each exon but the first STARTS."""
    starts = sorted({start for start in starts if 0 < start < length})
    return tuple(
        (start - 1, later, 1.0)
        for index, start in enumerate(starts)
        for later in starts[index + 1 : index + 1 + _MOST_SKIPPED]
    )


def _plain(letters: bytes) -> bytes:
    return letters.upper().replace(b"U", b"T")


def _unversioned(name: str) -> str:
    return _VERSION.sub("", name)
