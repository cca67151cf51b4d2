"""Writes a project, or a user's own files, in another format."""

from collections.abc import Generator, Iterator
from pathlib import Path
from threading import Event
from typing import Any

from phylograft.engine.core import tree_edits
from phylograft.engine.core.alignment import Alignment
from phylograft.engine.core.errors import Notice, PhylograftError
from phylograft.engine.core.files import PathLike
from phylograft.engine.core.jobs import Job, Update, finish
from phylograft.engine.core.reference import Reference
from phylograft.engine.core.tree import Tree
from phylograft.engine.core.wording import counted, listed
from phylograft.engine.formats.contents import Contents, Sequences
from phylograft.engine.formats.extended import fasta_header
from phylograft.engine.formats.names import repeated
from phylograft.engine.formats.options import DEFAULT_OPTIONS, OpenOptions
from phylograft.engine.formats.reading import aligned_rows
from phylograft.engine.formats.source import notices_of
from phylograft.engine.formats.writing import (
    ALIGNMENT_FORMATS,
    TREE_FORMATS,
    format_for,
    suffixes_of,
    with_leaves_renamed,
    write_alignment,
    write_pieces,
    write_tree,
)
from phylograft.engine.project.assembling import (
    assemble_reference,
    matched_alignment,
    some_rows,
)
from phylograft.engine.project.file import is_project_file, load_project
from phylograft.engine.project.matching import with_row_names
from phylograft.engine.project.mending import only_rerooted
from phylograft.engine.project.roles import Paths, Roles, as_list, guessed_roles, read_any
from phylograft.engine.project.rows import extended_alignment, grafted_tree
from phylograft.engine.project.state import Project

FORMATS = tuple(dict.fromkeys([*ALIGNMENT_FORMATS, *TREE_FORMATS]))
_NEVER_READ = {
    "Stockholm": "structure lines and other mark-up",
    "NEXUS": "character sets and other blocks",
    "PhyloXML": "domains, dates and other details",
    "EMF": "scores",
    "GenBank": "features",
    "EMBL": "features",
}


def export(project: Project, path: PathLike, format: str = "") -> list[Notice]:
    """The extended alignment, the grafted tree, or both, as far as FORMAT holds them; by PATH's suffix if not given."""
    has_rows = bool(project.reference.alignment.width)
    name = _format(path, format, has_rows)
    notices = []
    if name in ALIGNMENT_FORMATS and (has_rows or name not in TREE_FORMATS):
        tree = _named_as_rows(grafted_tree(project), project.reference) if ALIGNMENT_FORMATS[name].holds_tree else None
        notices += write_alignment(path, extended_alignment(project), name, tree)
    else:
        notices += write_tree(path, grafted_tree(project), name)
    if unplaced := len(project.queries) - sum(1 for _ in project.placements()):
        notices.append(Notice(f"Left out {counted(unplaced, 'query', 'queries')} with no placement.", Path(path).name))
    if aside := project.reference.set_aside:
        notices.append(
            Notice(f"Left out {counted(len(aside), 'row')} set aside: {listed(aside.names)}.", Path(path).name)
        )
    return notices


def convert(paths: Paths, out: PathLike, format: str = "", options: OpenOptions = DEFAULT_OPTIONS) -> list[Notice]:
    """A project, or an alignment or a tree or both, as one file. Returns the repairs, and what FORMAT could not hold.

    Nothing is rooted, fitted or aligned unless OPTIONS ask for it.
    """
    return finish(convert_job(paths, out, format, options))


def convert_job(
    paths: Paths, out: PathLike, format: str = "", options: OpenOptions = DEFAULT_OPTIONS, stop: Event | None = None
) -> Job[list[Notice]]:
    given = as_list(paths)
    _format(out, format, True)
    if not given:
        raise PhylograftError("No file was given.", remedy="Give an alignment, a tree, both, or a project.")
    yield Update("Reading")
    if project_path := next(filter(is_project_file, given), None):
        if len(given) > 1:
            raise PhylograftError(
                "A project has its own alignment and tree.", file=project_path, remedy="Give it alone."
            )
        notices = export(load_project(project_path), out, format)
    else:
        files = [file for path in given for file in read_any(path, options)]
        holds_rows = any(file.alignments for file in files)
        name = _format(out, format, holds_rows)
        if len(files) == 1 and files[0].trees and holds_rows:
            _drop_what_has_no_place(files[0], name, options)
        for file in files:
            if file.format in _NEVER_READ:
                file.source.note(f"Any {_NEVER_READ[file.format]} of this {file.format} file are not written.")
        roles = guessed_roles(files, options)
        if roles.others:
            names = [file.source.name for file in files if file.alignments]
            raise PhylograftError(f"Several files hold sequences: {listed(names)}.", remedy="Convert one at a time.")
        written = yield from _convert(roles, out, name, options, stop)
        notices = [*notices_of(file.source for file in files), *written]
    yield Update("Converted", result=notices)


def _drop_what_has_no_place(file: Contents, name: str, options: OpenOptions) -> None:
    """So that nobody is asked to pick or to match what will not be written."""
    if name not in ALIGNMENT_FORMATS and not (options.prune or any(tree.rows for tree in file.trees)):
        file.source.note(f"{TREE_FORMATS[name].title} has no place for this file's sequences.")
        file.alignments = []
    elif name in ALIGNMENT_FORMATS and not ALIGNMENT_FORMATS[name].holds_tree:
        file.source.note(f"{ALIGNMENT_FORMATS[name].title} has no place for this file's tree.")
        file.trees = []


def _format(path: PathLike, asked: str, has_rows: bool) -> str:
    """A name that ends in .xml means HSAML for an alignment, and PhyloXML for a tree."""
    alignments, trees = suffixes_of(ALIGNMENT_FORMATS), suffixes_of(TREE_FORMATS)
    return format_for(path, asked, alignments | trees if has_rows else trees | alignments)


def _convert(
    roles: Roles, out: PathLike, name: str, options: OpenOptions, stop: Event | None
) -> Generator[Update[Any], None, list[Notice]]:
    rows, guide = roles.rows, roles.guide
    if not rows or name not in ALIGNMENT_FORMATS:
        if name not in TREE_FORMATS:
            assert guide
            problem = f"This {guide.file.format} file holds no sequences to write as {ALIGNMENT_FORMATS[name].title}."
            raise guide.file.source.error(problem, f"Give the alignment too, or one of {', '.join(TREE_FORMATS)}.")
        if guide and guide.file.placements is not None:
            guide.file.source.note("Only the tree is written, without the placements.")
        return write_tree(out, (yield from _tree(roles, options, stop)), name)

    are_queries = rows.sequences.qualities or repeated(rows.sequences.names)
    if (
        name == "fasta"
        and not (guide or options.align_rows)
        and (are_queries or aligned_rows(rows.file, rows.sequences) is None)
    ):
        if rows.sequences.qualities:
            rows.file.source.note("FASTA has no place for the qualities.")
        write_pieces(out, _unaligned_fasta(rows.sequences))
        return []
    alignment, tree = yield from _alignment_and_tree(roles, options, stop)
    notices = write_alignment(out, alignment, name, tree)
    if tree and not ALIGNMENT_FORMATS[name].holds_tree:
        notices.append(Notice(f"{ALIGNMENT_FORMATS[name].title} has no place for the tree.", Path(out).name))
    return notices


def _tree(roles: Roles, options: OpenOptions, stop: Event | None) -> Generator[Update[Any], None, Tree]:
    """With no tree among the files, one is built."""
    rows, guide = roles.rows, roles.guide
    if guide and not (rows and options.prune):
        return only_rerooted(guide.file.source, guide.given.tree, options)
    assert rows
    if not guide:
        return (yield from assemble_reference(rows, None, options, stop)).tree
    _, tree = yield from _alignment_and_tree(roles, options, stop)
    assert tree
    return tree


def _alignment_and_tree(
    roles: Roles, options: OpenOptions, stop: Event | None
) -> Generator[Update[Any], None, tuple[Alignment, Tree | None]]:
    """The tree's leaves have exactly the rows' names."""
    rows, guide = roles.rows, roles.guide
    assert rows
    alignment, row_of_leaf = yield from matched_alignment(rows, guide, options, stop)
    if not guide:
        if options.outgroup or options.root == "midpoint":
            raise rows.file.source.error("There is no tree to root.", "Give the tree too.")
        return alignment, None
    tree = with_row_names(guide.given.tree, guide.given.tree, alignment.names, row_of_leaf)
    if pruned := [int(leaf) for leaf, row in zip(tree.leaves, row_of_leaf) if row < 0]:
        tree = tree_edits.prune(tree, pruned)
    kept = some_rows(alignment, sorted(row for row in row_of_leaf if row >= 0))
    return kept, only_rerooted(guide.file.source, tree, options)


def _named_as_rows(tree: Tree, reference: Reference) -> Tree:
    """One file must spell each name in one way."""
    labels, names = reference.tree.labels, reference.alignment.names
    return with_leaves_renamed(tree, {labels[leaf]: name for leaf, name in zip(reference.node_of_row, names)})


def _unaligned_fasta(sequences: Sequences) -> Iterator[bytes]:
    for name, description, row in zip(sequences.names, sequences.descriptions, sequences.rows):
        yield fasta_header(name, description) + row + b"\n"
