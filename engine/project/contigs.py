"""What can be done with a project's contigs: promoting one to a row, and writing them with their mixed sites."""

from collections.abc import Iterable
from dataclasses import replace
from statistics import fmean

import numpy as np

from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.core.files import PathLike
from phylograft.engine.core.placement import Candidate, Contig, Placement, Row
from phylograft.engine.core.query import Query
from phylograft.engine.core.runs import NO_COLUMN, columns_from_runs
from phylograft.engine.core.wording import counted, quoted
from phylograft.engine.formats.tables import text_cell, write_table
from phylograft.engine.project.columns import Widening, reference_numbers, without_unused_columns
from phylograft.engine.project.edits.changing import with_curation, with_outcomes
from phylograft.engine.project.edits.rows import remove_queries
from phylograft.engine.project.rows import candidate_at, names_in_use
from phylograft.engine.project.state import STALE_CONTIGS, Project


def promote_contig(project: Project, name: str) -> Project:
    """Makes the contig a query with a row, and removes its reads. What was bridged is unknown in that row."""
    contig = next((one for one in project.contigs if one.name == name), None)
    if contig is None:
        raise PhylograftError(f"There is no contig called {quoted(name)}.", remedy="Give a name from contigs.fasta.")
    if STALE_CONTIGS in project.stale:
        problem = f"The contigs are out of date: {project.stale[STALE_CONTIGS]}."
        raise PhylograftError(problem, remedy="Wait until they are drawn up again, or run the extension.")
    alphabet, taken = project.reference.alignment.alphabet, names_in_use(project)
    while name in taken:
        name += "_"
    letters = np.frombuffer(contig.letters, np.uint8).copy()
    letters[np.array(contig.coverage) == 0] = ord(alphabet.symbols[alphabet.unknown])
    tags = {project.queries[query].tag for query in contig.queries}
    about, tag = f"consensus of {counted(len(contig.queries), 'read')}", tags.pop() if len(tags) == 1 else ""
    query = Query(max(project.queries) + 1, name, letters.tobytes(), description=about, tag=tag)

    reads = [one for read in contig.queries if isinstance(one := project.outcomes.get(read), Placement)]
    points = [candidate_at(read, contig.node) for read in reads]
    distal, pendant = fmean(one.distal_length for one in points), fmean(one.pendant_length for one in points)
    where = Candidate(contig.node, 1.0, max(one.log_likelihood for one in points), distal, pendant)
    widening = Widening(project.column_order)
    row = Row(contig.node, widening.settled(columns_from_runs(contig.runs, len(letters))), b"\xff" * len(letters))
    identity, score = fmean(read.identity for read in reads), max(read.score for read in reads)
    placement = Placement(query.id, (row,), False, (where,), 0.0, 0.0, contig.node, identity, score)
    project = with_outcomes(replace(project, queries={**project.queries, query.id: query}), [placement], widening.order)
    project = with_curation(project, stale={**project.curation.stale, query.id: "it was promoted from a contig"})
    return without_unused_columns(remove_queries(project, contig.queries))


def write_mixed_sites(project: Project, path: PathLike, contigs: Iterable[Contig] | None = None) -> None:
    """Where a contig's reads disagree more than errors explain."""
    numbers, lines = reference_numbers(project), []
    for contig in project.contigs if contigs is None else contigs:
        columns = columns_from_runs(contig.runs, len(contig.letters)) if contig.mixed else np.empty(0, int)
        for site, rival, share in contig.mixed:
            column = "" if columns[site] == NO_COLUMN else numbers[project.position_of_column[columns[site]]]
            letters = f"{chr(contig.letters[site])}\t{'gap' if rival == '-' else rival}"
            lines.append(f"{text_cell(contig.name)}\t{site + 1}\t{column}\t{letters}\t{share}\t{contig.coverage[site]}")
    write_table(path, ("contig", "position", "column", "letter", "rival", "rival_share", "reads"), lines)
