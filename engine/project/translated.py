"""The results of translated queries as DNA: their rows, and their contigs."""

from collections.abc import Iterator

import numpy as np

from phylograft.engine.core.alphabet import DNA, GAP, reverse_complement
from phylograft.engine.core.files import PathLike, atomic_write
from phylograft.engine.core.placement import Contig, Placement
from phylograft.engine.core.query import Query
from phylograft.engine.core.run_table import spans
from phylograft.engine.formats.extended import fasta_header
from phylograft.engine.project.rows import dense_layout, named_rows
from phylograft.engine.project.state import Project


def has_translations(project: Project) -> bool:
    return not project.reference.alignment.alphabet.is_nucleotide and any(
        one.translation for one in project.placements()
    )


def write_coding_rows(project: Project, path: PathLike) -> None:
    """Each translated row with its codons in place of their amino acids, so three times as wide.

    A part of a codon at an end of the read is written in lower case, where there is room.
    """
    rows = (row for block in dense_layout(project).added() for row in block)
    with atomic_write(path) as file:
        for (name, placement, _), row in zip(named_rows(project), rows):
            if placement.translation:
                query = project.queries[placement.query]
                letters = np.frombuffer(_coding_strand(query, placement), np.uint8)
                places, is_coded = _places(query, placement, np.flatnonzero(row != GAP))
                cells, fits = np.full(3 * len(row), GAP, np.uint8), (places >= 0) & (places < 3 * len(row))
                cells[places[fits & ~is_coded]] = letters[fits & ~is_coded] | 0x20
                cells[places[is_coded]] = letters[is_coded]
                file.write(fasta_header(name, query.description) + cells.tobytes() + b"\n")


def write_coding_contigs(project: Project, path: PathLike) -> None:
    with atomic_write(path) as file:
        for contig in project.contigs:
            for letters in _coding_contig(project, contig):
                file.write(fasta_header(contig.name) + letters + b"\n")


def _coding_strand(query: Query, placement: Placement) -> bytes:
    return reverse_complement(query.letters) if placement.reverse else query.letters


def _places(query: Query, placement: Placement, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each base, three times its letter's position plus its place in the codon; and whether it has a letter."""
    from phylograft.engine.extension.coding import pieces_in, reading_of

    bases, sizes, _, _ = np.array(pieces_in(query, reading_of(placement), with_ends=False)).T
    coded, places = spans(bases, sizes), spans(3 * positions, sizes)
    every = np.arange(len(query.letters))
    after = np.searchsorted(coded, every).clip(max=len(coded) - 1)
    cut = len(every) - query.spacer if placement.reverse else query.spacer
    nearest = np.where((every < cut) & (coded[after] >= cut) & (after > 0), after - 1, after)
    return places[nearest] + every - coded[nearest], coded[nearest] == every


def _coding_contig(project: Project, contig: Contig) -> Iterator[bytes]:
    """The reads vote on three bases for each of the contig's letters, which keeps its frame."""
    from phylograft.engine.reads.consensus import Polisher
    from phylograft.engine.reads.graphs import platform_of
    from phylograft.engine.reads.layout import lay_out
    from phylograft.engine.reads.pile import pile_of

    reads = [
        one for id_ in contig.queries if isinstance(one := project.outcomes.get(id_), Placement) and one.translation
    ]
    if not reads:
        return
    alphabet, settings = project.reference.alignment.alphabet, project.settings
    layout = lay_out(contig, reads, project.queries, project.position_of_column, alphabet, settings)
    queries = [project.queries[one.query] for one in reads]
    pile = pile_of(list(map(_coding_strand, queries, reads)), queries, [one.reverse for one in reads], DNA, settings)
    sites = []
    for read, (query, placement) in enumerate(zip(queries, reads)):
        places, is_coded = _places(query, placement, layout.sites[layout.residues(read)])
        sites.append(np.where(is_coded & (places >= 0), places, -1))
    polisher = Polisher(pile, np.concatenate(sites).astype(np.int32), DNA, platform_of(settings, DNA))
    codes = polisher.letters(polisher.votes(np.arange(len(reads)), 3 * len(contig.letters)))[0]
    yield DNA.decode(np.minimum(codes, DNA.unknown)).tobytes()
