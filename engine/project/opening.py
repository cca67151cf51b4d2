"""Opens users' files as a project. The window, the command line and scripts all come this way."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from os import PathLike
from pathlib import Path
from threading import Event

from phylograft.engine.core.alphabet import PROTEIN, detect_alphabet
from phylograft.engine.core.errors import Notice, PhylograftError
from phylograft.engine.core.jobs import Job, Update, finish
from phylograft.engine.core.query import Query
from phylograft.engine.core.reference import Reference
from phylograft.engine.core.screening import why_unusable
from phylograft.engine.core.wording import counted, listed, quoted
from phylograft.engine.formats.contents import Contents, GivenTree, Sequences
from phylograft.engine.formats.names import match_names
from phylograft.engine.formats.options import DEFAULT_OPTIONS, OpenOptions
from phylograft.engine.formats.queries import make_queries
from phylograft.engine.formats.reading import all_sequences, read_file, within_memory
from phylograft.engine.formats.refpkg import is_package, read_package
from phylograft.engine.formats.residues import note_foreign_letters
from phylograft.engine.formats.source import FilePath, Source
from phylograft.engine.project.assembling import assemble_reference, reference_without_rows
from phylograft.engine.project.state import InputFile, Project

__all__ = ["OpenOptions", "add_queries", "open_files", "open_files_job", "open_reference", "open_reference_job"]

Paths = FilePath | Iterable[FilePath]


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
    for path in _as_list(paths):
        contents = read_file(path, options)
        project = add_sequences(project, contents, tag)
    return project


def open_reference_job(
    alignment_path: FilePath,
    tree_path: FilePath | None = None,
    options: OpenOptions = DEFAULT_OPTIONS,
    stop: Event | None = None,
) -> Job[Project]:
    yield Update("Reading the reference")
    files = _read(alignment_path, options)
    rows_file = files[0]
    tree_file = _read(tree_path, options)[-1] if tree_path else next((file for file in files if file.trees), None)
    if tree_path and not rows_file.alignments and tree_file and tree_file.alignments:
        problem = "This file holds the tree, and the one given as the tree holds the sequences."
        raise rows_file.source.error(problem, "Swap --reference and --tree.")
    sequences = rows_file.alignment(options.pick_alignment)
    given = tree_file.tree(options.pick_tree) if tree_file else None
    with within_memory(alignment_path):
        reference = yield from assemble_reference(rows_file, sequences, tree_file, given, options, stop)
    yield Update("Opened", result=_new_project(reference, rows_file, tree_file, options))


def open_files_job(paths: Paths, options: OpenOptions = DEFAULT_OPTIONS, stop: Event | None = None) -> Job[Project]:
    listed_paths = _as_list(paths)
    if not listed_paths:
        raise PhylograftError("No file was given.", remedy="Give an alignment and its tree.")
    files: list[Contents] = []
    for done, path in enumerate(listed_paths):
        if stop and stop.is_set():
            return
        yield Update(f"Reading {Path(path).name}", done, len(listed_paths))
        files += _read(path, options)

    tree_file = _pick_tree_file(files)
    given = tree_file.tree(options.pick_tree) if tree_file else None
    rows_file = _pick_rows_file(files, given)
    others = [file for file in files if file.alignments and file is not rows_file]
    if tree_file and given and tree_file.placements is not None:
        from phylograft.engine.project.foreign import open_placements

        project = yield from open_placements(files, rows_file, options, stop)
        yield Update("Opened", result=project)
        return
    if rows_file:
        sequences = rows_file.alignment(options.pick_alignment)
        if others:
            rows_file.source.note(f"This is the reference; {listed([f.source.name for f in others])} gave the queries.")
        with within_memory(rows_file.source.path):
            reference = yield from assemble_reference(rows_file, sequences, tree_file, given, options, stop)
    else:
        assert tree_file and given
        reference = reference_without_rows(tree_file.source, given, options)
        tree_file.source.note("There is no alignment, so the tree can only be looked at. Open the two together.")
    project = _new_project(reference, rows_file, tree_file, options)
    for file in others:
        project = add_sequences(project, file)
    yield Update("Opened", result=project)


def _as_list(paths: Paths) -> list[FilePath]:
    return [paths] if isinstance(paths, str | PathLike) else list(paths)


def _read(path: FilePath, options: OpenOptions) -> list[Contents]:
    """One file, or a reference package's alignment and tree."""
    return read_package(path, options) if is_package(path) else [read_file(path, options)]


def _pick_tree_file(files: list[Contents]) -> Contents | None:
    """Placements bring their own tree; and a file that is only a tree was given to be the tree."""
    holders = [file for file in files if file.trees]
    if jplace := [file for file in holders if file.placements is not None]:
        holders, unused = jplace[:1], [file for file in holders if file.placements is None]
    else:
        only_trees = [file for file in holders if not file.alignments]
        if len(only_trees) > 1:
            problem = f"Several files are trees: {listed([file.source.name for file in only_trees])}."
            raise PhylograftError(problem, remedy="Open one of them, with its alignment.")
        holders = only_trees + [file for file in holders if file.alignments]
        unused = holders[1:]
    for file in unused:
        holders[0].source.note(f"Used this tree, not the one in {quoted(file.source.name)}.")
    return holders[0] if holders else None


def _pick_rows_file(files: list[Contents], given: GivenTree | None) -> Contents | None:
    """The file whose names are the tree's; failing that, the one that looks most like an alignment; then the first."""
    holders = [file for file in files if file.alignments]
    if len(holders) <= 1:
        return holders[0] if holders else None
    leaves = [given.tree.labels[leaf] for leaf in given.tree.leaves] if given else []
    known = set(leaves)
    exact = {rows: len(known.intersection(rows.names)) for file in holders for rows in file.alignments[:20]}

    def merit(file: Contents, sequences: Sequences) -> tuple[bool, bool, bool, bool, int]:
        # Loose matching is slow, and pointless after an exact match or on far more sequences than there are leaves.
        if 2 * max(exact.values()) > len(leaves) or len(sequences.names) > 10 * len(leaves):
            matched = exact[sequences]
        else:
            matched = len(leaves) - match_names(leaves, sequences).row_of_leaf.count(-1)
        has_gaps = any(b"-" in row or b"." in row for row in sequences.rows[:1000])
        is_aligned = sequences.is_rectangular and len(sequences.rows) > 1
        return 2 * matched > len(leaves), not sequences.qualities, has_gaps, is_aligned, matched

    return max(holders, key=lambda file: max(merit(file, sequences) for sequences in file.alignments[:20]))


def input_file(role: str, source: Source, tag: str = "") -> InputFile:
    return InputFile(role, str(Path(source.path).absolute()), source.sha256, tag)


def _new_project(
    reference: Reference, rows_file: Contents | None, tree_file: Contents | None, options: OpenOptions
) -> Project:
    roles = [(role, file) for role, file in (("reference", rows_file), ("tree", tree_file)) if file]
    return Project(
        reference,
        inputs=tuple(input_file(role, file.source) for role, file in roles),
        notices=tuple(dict.fromkeys(notice for _, file in roles for notice in file.source.notices)),
        opening=tuple(options.flags()),
    )


def add_sequences(project: Project, contents: Contents, tag: str = "") -> Project:
    """For a file that has been read, or text that was pasted."""
    source, reference = contents.source, project.reference
    aside = reference.set_aside.names if reference.set_aside else ()
    with within_memory(source.path):
        queries = make_queries(
            source,
            all_sequences(contents),
            max(project.queries, default=-1) + 1,
            tag,
            {*reference.alignment.names, *reference.tree.names, *aside},
            {query.name for query in project.queries.values()},
        )
    _screen(source, queries, reference)
    source.notices += unknown_tag_notices(queries, reference, source.name)
    return replace(
        project,
        queries={**project.queries, **{query.id: query for query in queries}},
        inputs=(*project.inputs, input_file("queries", source, tag)),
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
            source.note(f"These queries are {found.name.upper()}, but the reference is protein.")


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
