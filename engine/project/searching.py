"""Runs a search from files, and makes a project of it: the stretches that were hit are its reference, and each hit is
a placed query."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from threading import Event

import numpy as np

from phylograft.engine.core import limits
from phylograft.engine.core.alignment import Alignment
from phylograft.engine.core.alphabet import DNA, reverse_complement
from phylograft.engine.core.arrays import offsets, runs_of
from phylograft.engine.core.errors import Notice
from phylograft.engine.core.jobs import Job, Update
from phylograft.engine.core.placement import Extension, Placement, Row
from phylograft.engine.core.query import Query
from phylograft.engine.core.reference import Reference
from phylograft.engine.core.runs import NO_COLUMN, columns_from_runs, runs_from_columns
from phylograft.engine.core.wording import counted
from phylograft.engine.formats.options import DEFAULT_OPTIONS, OpenOptions
from phylograft.engine.formats.queries import make_queries
from phylograft.engine.formats.reading import all_sequences, read_file, within_memory
from phylograft.engine.formats.source import FilePath
from phylograft.engine.project.analyses import with_analysis
from phylograft.engine.project.databases import digest_of, open_database
from phylograft.engine.project.roles import input_file
from phylograft.engine.project.state import InputFile, Project
from phylograft.engine.search.database import Database
from phylograft.engine.search.hits import Excerpt, Search
from phylograft.engine.search.job import search
from phylograft.engine.search.layout import SPACER
from phylograft.engine.search.settings import DEFAULT_SETTINGS, SearchSettings

_FLANK = 30  # columns beside a hit that the project shows
_KEPT_WHOLE = 50_000  # a database of one block and up to this many columns is in the project entire
_MOST_CELLS = 100_000_000  # of the project's reference


@dataclass(frozen=True, eq=False)
class SearchRun:
    database: Database
    search: Search
    project: Project


@dataclass(frozen=True, slots=True)
class Outset:
    """The first batch of `search_files`: what its hits will refer to."""

    database: Database
    lengths: dict[str, int]  # of the queries


def search_files(
    database_path: FilePath,
    tree_path: FilePath | None,
    query_paths: Sequence[FilePath],
    settings: SearchSettings = DEFAULT_SETTINGS,
    options: OpenOptions = DEFAULT_OPTIONS,
    index_path: FilePath | None = None,
    stop: Event | None = None,
) -> Job[SearchRun]:
    """Batches are an `Outset`, and then tuples of hits."""
    yield Update("Reading the queries")
    queries, inputs, notices = _read_queries(query_paths, options)
    database = None
    for opening in open_database(database_path, tree_path, settings, options, index_path, stop):
        database = opening.result
        yield Update(opening.stage if database is None else "Searching", opening.done, opening.total)
    if database is None:
        return
    yield Update("Searching", batch=Outset(database, {query.name: len(query.letters) for query in queries}))
    found = None
    for update in search(database, queries, settings, stop):
        found = update.result
        yield Update(update.stage if found is None else "Making the project", update.done, update.total, update.batch)
    assert found
    project = search_project(database, found, {query.name: query.source for query in queries})
    files = {"database": database_path, "tree": tree_path}
    given = [InputFile(role, str(Path(at).absolute()), digest_of(Path(at))) for role, at in files.items() if at]
    project = replace(
        project, inputs=(*given, *inputs), notices=(*notices, *project.notices), opening=tuple(options.flags())
    )
    yield Update("Searched", result=SearchRun(database, found, project))


def _read_queries(paths: Sequence[FilePath], options: OpenOptions) -> tuple[list[Query], list[InputFile], list[Notice]]:
    queries: list[Query] = []
    inputs, notices = [], []
    for path in paths:
        contents, taken = read_file(path, options), {query.name for query in queries}
        with within_memory(path):
            sequences = all_sequences(contents)
            queries += make_queries(
                contents.source, sequences, len(queries), query_names=taken, limit=limits.SEARCHED_LENGTH
            )
        inputs.append(input_file("queries", contents.source))
        notices += contents.source.notices
    return queries, inputs, notices


def search_project(database: Database, found: Search, sources: Mapping[str, str]) -> Project:
    """Its analysis "search" lists every hit. If their stretches are too many for a project, the best have rows.

    SOURCES names the file of each query.
    """
    layout, notices = database.layout, [*database.notices, *found.notices]
    shown, spans = _shown(database, found)
    if len(shown) < len(found.hits):
        text = f"The project has the alignments of the best {counted(len(shown), 'hit')}; hits.maf has all."
        notices.append(Notice(text))
    starts = offsets([stop - first + SPACER for first, stop in spans])
    leaves = database.tree.leaves[np.argsort(database.row_of_node[database.tree.leaves])]
    rows = database.row_of_node[leaves]
    letters = np.full((len(rows), starts[-1] - SPACER), ord("?"), np.uint8)
    excerpts = []
    for (first, stop), start in zip(spans, starts.tolist()):
        letters[:, start : start + stop - first] = layout.letters[rows, first:stop]
        row, contig, position = layout.locus(first)
        excerpts.append(Excerpt(start, stop - first, layout.species[row], contig, position))
    alignment = Alignment(tuple(database.tree.labels[leaf] for leaf in leaves), letters, DNA)
    reference = replace(Reference.matching(alignment, database.tree), given_tree=database.given_tree)

    firsts, paths = np.array([first for first, _ in spans]), []
    for at in shown:
        trace = found.traces[at]
        excerpt = int(firsts.searchsorted(trace.runs[0][1], "right")) - 1
        columns = columns_from_runs(trace.runs, len(trace.letters))
        paths.append(np.where(columns == NO_COLUMN, NO_COLUMN, columns + starts[excerpt] - firsts[excerpt]))
    order = _give_columns(paths, [found.hits[at].node for at in shown], alignment.width)

    queries, outcomes = {}, {}
    for at, path in zip(shown, paths):
        hit, trace = found.hits[at], found.traces[at]
        own = (reverse_complement(trace.letters), trace.qualities[::-1]) if hit.reverse else trace[:2]
        queries[at] = Query(at, found.names[at], *own, description=hit.locus.region, source=sources[hit.query])
        placed = (hit.candidates, hit.entropy, hit.expected_distance, hit.clade, trace.identity, hit.bits)
        outcomes[at] = Placement(at, (Row(hit.node, runs_from_columns(path), b""),), hit.reverse, *placed)
    extension = Extension(outcomes, order, model=str(database.fit))
    project = Project(reference, queries, extension, notices=tuple(notices))
    ids = tuple(at if at in queries else -1 for at in range(len(found.hits)))
    return with_analysis(project, "search", replace(found, traces=(), rows=ids, excerpts=tuple(excerpts)))


def _shown(database: Database, found: Search) -> tuple[list[int], list[tuple[int, int]]]:
    """The hits that get a row, and the ranges of columns that hold them."""
    layout = database.layout
    used, shown = np.zeros(layout.width, bool), list[int]()
    room = min(_MOST_CELLS // len(layout.species), limits.COLUMNS.most)
    for at in sorted(range(len(found.hits)), key=lambda at: -found.hits[at].bits):
        runs = found.traces[at].runs
        start, end = layout.stretch_at(runs[0][1])
        columns = used[max(start, runs[0][1] - _FLANK) : min(end, runs[-1][1] + runs[-1][2] + _FLANK)]
        if (more := len(columns) - int(np.count_nonzero(columns))) <= room or not shown:
            columns[:], room = True, room - more
            shown.append(at)
    start, end = layout.stretches[0]
    if len(layout.blocks) == 1 and layout.width <= _KEPT_WHOLE:
        used[start:end] = True
    elif not shown:  # a project needs some columns
        used[start : min(end, start + 2 * _FLANK)] = True
    bounds = runs_of(used)
    return sorted(shown), [(first, stop) for first, stop in bounds.tolist()]


def _give_columns(paths: list[np.ndarray], nodes: list[int], width: int) -> np.ndarray:
    """Fills in new columns for the insertions of PATHS, and returns the order of all columns. Hits on one branch
    share the columns of an insertion in one place."""
    insertions, longest = [], dict[tuple[int, int], int]()
    for path, node in zip(paths, nodes):
        for start, stop in runs_of(path < 0).tolist():
            place = (int(path[start - 1]), node)
            insertions.append((path[start:stop], place))
            longest[place] = max(longest.get(place, 0), stop - start)
    places = sorted(longest)
    sizes = np.array([longest[place] for place in places], int)
    first_id = dict(zip(places, (width + offsets(sizes)).tolist()))
    for columns, place in insertions:
        columns[:] = first_id[place] + np.arange(len(columns))
    after = np.repeat(np.array([column + 1 for column, _ in places], int), sizes)
    return np.insert(np.arange(width, dtype=np.int32), after, width + np.arange(len(after)))
