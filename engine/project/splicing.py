"""Gives a project's reference rows and queries their splice graphs."""

from dataclasses import replace

import numpy as np

from phylograft.engine.core.reference import Reference
from phylograft.engine.core.screening import is_dna
from phylograft.engine.core.wording import counted, listed
from phylograft.engine.formats.gfa import Edges
from phylograft.engine.formats.options import DEFAULT_OPTIONS, OpenOptions
from phylograft.engine.formats.source import FilePath, load_source
from phylograft.engine.project.roles import input_file
from phylograft.engine.project.state import STALE_ALIGNMENTS, Project
from phylograft.engine.reads.splicing import Splicing


def add_exons(project: Project, path: FilePath, options: OpenOptions = DEFAULT_OPTIONS) -> Project:
    """From GFF or GTF, to the rows and queries with its transcripts' names; from GFA, to those that spell a graph."""
    source = load_source(path, options.encoding)
    splicing, alignment = Splicing(source), project.reference.alignment
    is_protein = not alignment.alphabet.is_nucleotide
    rows = {
        row: edges
        for row, name in enumerate(alignment.names)
        if (edges := splicing.edges(name, alignment.ungapped(row), is_protein)) is not None
    }
    queries = {
        query.id: replace(query, edges=edges)
        for query in project.queries.values()
        if (edges := splicing.edges(query.name, query.letters, is_protein and not is_dna(query.letters))) is not None
    }
    if not rows and not queries:
        if splicing.is_graph:
            remedy = "Give the graph as the queries or the reference; `phylograft convert` writes its letters as a row."
            raise source.error("No row or query has the letters of this graph, segment after segment.", remedy)
        problem = f"No row or query is named like a transcript of this file, which has {listed(splicing.names, 3)}."
        raise source.error(problem, "Name each sequence by its transcript's ID or Name.")
    names = [*(alignment.names[row] for row in rows), *(query.name for query in queries.values())]
    given = f"{counted(len(rows), 'reference row')} and {counted(len(queries), 'query', 'queries')}"
    source.note(f"Gave splice graphs to {given}: {listed(names, 3)}.")
    return replace(
        project,
        reference=with_junctions(project.reference, rows),
        queries={**project.queries, **queries},
        inputs=(*project.inputs, input_file("exons", source)),
        notices=(*project.notices, *source.notices),
        stale={**project.stale, STALE_ALIGNMENTS: "exons were added"} if project.outcomes else project.stale,
    )


def with_junctions(reference: Reference, edges_of_row: dict[int, Edges]) -> Reference:
    """In place of any that those rows had."""
    if not edges_of_row:
        return reference
    leaves = reference.tree.ids[reference.node_of_row[np.array(list(edges_of_row))]].tolist()
    kept = [junction for junction in reference.junctions if junction[0] not in leaves]
    added = [(leaf, a, b) for leaf, edges in zip(leaves, edges_of_row.values()) for a, b, _ in edges if b > a + 1]
    return replace(reference, junctions=(*kept, *added))
