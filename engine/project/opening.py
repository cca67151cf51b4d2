"""Opens users' files as a project. The window, the command line and scripts all come this way."""

from collections import Counter
from collections.abc import Generator, Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path
from threading import Event
from typing import Any

from phylograft.engine.core.alphabet import PROTEIN, detect_alphabet
from phylograft.engine.core.errors import Notice, PhylograftError
from phylograft.engine.core.jobs import Job, Update, finish
from phylograft.engine.core.query import Query
from phylograft.engine.core.reference import Reference
from phylograft.engine.core.screening import why_unusable
from phylograft.engine.core.wording import counted, listed
from phylograft.engine.formats.contents import Contents
from phylograft.engine.formats.options import DEFAULT_OPTIONS, OpenOptions
from phylograft.engine.formats.queries import make_queries
from phylograft.engine.formats.reading import read_file, within_memory
from phylograft.engine.formats.residues import note_foreign_letters
from phylograft.engine.formats.source import FilePath, Source, notices_of
from phylograft.engine.project.assembling import assemble_reference, reference_without_rows
from phylograft.engine.project.roles import Paths, Roles, as_list, guessed_roles, input_file, named_roles, read_any
from phylograft.engine.project.splicing import with_junctions
from phylograft.engine.project.state import Project
from phylograft.engine.reads.loading import prepared_queries
from phylograft.engine.reads.settings import AS_THEY_ARE, ReadOptions

__all__ = [
    "OpenOptions",
    "add_queries",
    "add_reads",
    "open_files",
    "open_files_job",
    "open_reference",
    "open_reference_job",
]


def open_files(paths: Paths, options: OpenOptions = DEFAULT_OPTIONS) -> Project:
    """Tells by their content which files are the alignment, the tree and the queries."""
    return finish(open_files_job(paths, options))


def open_reference(
    alignment_path: FilePath, tree_path: FilePath | None = None, options: OpenOptions = DEFAULT_OPTIONS
) -> Project:
    """Without TREE_PATH, the tree is the one in the alignment's file or package, or else it is built."""
    return finish(open_reference_job(alignment_path, tree_path, options))


def add_queries(project: Project, paths: Paths, tag: str = "", options: OpenOptions = DEFAULT_OPTIONS) -> Project:
    """TAG goes to all their sequences, in place of any TID in the headers."""
    for path in as_list(paths):
        contents = read_file(path, options)
        project = add_sequences(project, contents, tag)
    return project


def add_reads(
    project: Project,
    path: FilePath,
    mates: FilePath | None = None,
    tag: str = "",
    reads: ReadOptions = AS_THEY_ARE,
    options: OpenOptions = DEFAULT_OPTIONS,
) -> Project:
    """As `add_queries`, with the file of their MATES, and trimmed or masked as READS asks."""
    return add_sequences(project, read_file(path, options), tag, read_file(mates, options) if mates else None, reads)


def open_reference_job(
    alignment_path: FilePath,
    tree_path: FilePath | None = None,
    options: OpenOptions = DEFAULT_OPTIONS,
    stop: Event | None = None,
) -> Job[Project]:
    yield Update("Reading the reference")
    project = yield from _new_project(named_roles(alignment_path, tree_path, options), options, stop)
    yield Update("Opened", result=project)


def open_files_job(paths: Paths, options: OpenOptions = DEFAULT_OPTIONS, stop: Event | None = None) -> Job[Project]:
    listed_paths = as_list(paths)
    if not listed_paths:
        raise PhylograftError("No file was given.", remedy="Give an alignment and its tree.")
    files: list[Contents] = []
    for done, path in enumerate(listed_paths):
        if stop and stop.is_set():
            return
        yield Update(f"Reading {Path(path).name}", done, len(listed_paths))
        files += read_any(path, options)

    roles = guessed_roles(files, options)
    if roles.guide and roles.guide.file.placements is not None:
        from phylograft.engine.project.foreign import ForeignPlacements

        foreign = ForeignPlacements(files, roles)
        project = foreign.added_to((yield from _new_project(foreign.roles, options, stop)))
    else:
        if roles.rows and roles.others:
            names = listed([file.source.name for file in roles.others])
            roles.rows.file.source.note(f"This is the reference; {names} gave the queries.")
        project = yield from _new_project(roles, options, stop)
        for file in roles.others:
            project = add_sequences(project, file)
    yield Update("Opened", result=project)


def _new_project(roles: Roles, options: OpenOptions, stop: Event | None) -> Generator[Update[Any], None, Project]:
    if roles.rows:
        with within_memory(roles.rows.file.source.path):
            reference = yield from assemble_reference(roles.rows, roles.guide, options, stop)
        graphs = dict(zip(roles.rows.sequences.names, roles.rows.sequences.edges))
        rows = {row: graphs[name] for row, name in enumerate(reference.alignment.names) if name in graphs}
        reference = with_junctions(reference, rows)
    else:
        assert roles.guide
        source = roles.guide.file.source
        reference = reference_without_rows(source, roles.guide.given, options)
        source.note("There is no alignment, so this can only be looked at. To do more, open the two together.")
    return Project(
        reference,
        inputs=tuple(input_file(role, source) for role, source in roles.sources.items()),
        notices=notices_of(roles.sources.values()),
        opening=tuple(options.flags()),
    )


def add_sequences(
    project: Project, contents: Contents, tag: str = "", mates: Contents | None = None, reads: ReadOptions = AS_THEY_ARE
) -> Project:
    """For a file that has been read, or text that was pasted."""
    source, reference = contents.source, project.reference
    aside = reference.set_aside.names if reference.set_aside else ()
    with within_memory(source.path):
        make = partial(
            make_queries,
            first_id=max(project.queries, default=-1) + 1,
            tag=tag,
            reference_names={*reference.alignment.names, *reference.tree.names, *aside},
            query_names={query.name for query in project.queries.values()},
        )
        queries = prepared_queries(contents, mates, reads, make)
    inputs = [replace(input_file("queries", source, tag), options=tuple(reads.flags()))]
    inputs += [input_file("mates", mates.source)] if mates else []
    _screen(source, queries, reference)
    source.notices += unknown_tag_notices(queries, reference, source.name)
    return replace(
        project,
        queries={**project.queries, **{query.id: query for query in queries}},
        inputs=(*project.inputs, *inputs),
        notices=(*project.notices, *source.notices),
    )


def _screen(source: Source, queries: list[Query], reference: Reference) -> None:
    alphabet = reference.alignment.alphabet
    reasons: dict[str, list[str]] = {}
    # Most files hold only plain letters, which one look at all of them shows.
    plain = not alphabet.is_nucleotide or not b"".join([query.letters for query in queries]).translate(
        None, alphabet.understood
    )
    for query in queries:
        if (not plain or query.letters[:1] in b"NnXx?*") and (reason := why_unusable(query.letters, alphabet)):
            reasons.setdefault(reason, []).append(query.name)
    unusable = {name for names in reasons.values() for name in names}
    protein = sum(len(names) for reason, names in reasons.items() if "protein" in reason)
    if protein and (len(unusable) == len(queries) or protein > 0.9 * len(queries)):
        problem = f"These queries are protein, but the reference is {alphabet.name.upper()}."
        raise source.error(problem, "Give their coding sequences, or use a protein reference.")
    for reason, names in reasons.items():
        source.note(f"{counted(len(names), 'query', 'queries')} will be rejected, as {reason}: {listed(names)}.")
    if not plain:
        rest = [query for query in queries if query.name not in unusable]
        note_foreign_letters(source, [query.name for query in rest], [query.letters for query in rest], alphabet)
    elif alphabet is PROTEIN:
        sample = [query.letters for query in queries[:200] if query.name not in unusable]
        if sum(map(len, sample)) >= 20 and (found := detect_alphabet(sample)).is_nucleotide:
            source.note(
                f"These queries are {found.name.upper()}, and the reference is protein, so they will be translated."
            )


def unknown_tag_notices(queries: Iterable[Query], reference: Reference, file: str = "") -> list[Notice]:
    known = [tag.name for tag in reference.tags]
    unknown = Counter(query.tag for query in queries if query.tag)
    for name in known:
        del unknown[name]
    if not unknown:
        return []
    carried = f"The tree's tags are {listed(known, 10)}." if known else "The tree has no tags."
    what = f"the tag{'s' if len(unknown) > 1 else ''} {listed(list(unknown), 20)}"
    return [Notice(f"No node carries {what}, given to {counted(unknown.total(), 'query', 'queries')}. {carried}", file)]
