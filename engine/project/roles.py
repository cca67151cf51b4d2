"""Tells by their content which of a user's files is the alignment, which the tree, and which are queries."""

from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.core.wording import listed, quoted
from phylograft.engine.formats.contents import Contents, GivenTree, Sequences
from phylograft.engine.formats.names import match_names
from phylograft.engine.formats.options import OpenOptions
from phylograft.engine.formats.reading import read_file
from phylograft.engine.formats.refpkg import is_package, read_package
from phylograft.engine.formats.source import FilePath, Source
from phylograft.engine.project.state import InputFile

Paths = FilePath | Iterable[FilePath]


class Rows(NamedTuple):
    file: Contents
    sequences: Sequences


class Guide(NamedTuple):
    file: Contents
    given: GivenTree


class Roles(NamedTuple):
    rows: Rows | None
    guide: Guide | None
    others: list[Contents]  # with sequences

    @property
    def sources(self) -> dict[str, Source]:
        parts = {"reference": self.rows, "tree": self.guide}
        return {role: part.file.source for role, part in parts.items() if part}


def as_list(paths: Paths) -> list[FilePath]:
    return [paths] if isinstance(paths, str | PathLike) else list(paths)


def read_any(path: FilePath, options: OpenOptions) -> list[Contents]:
    """One file, or a reference package's alignment and tree."""
    return read_package(path, options) if is_package(path) else [read_file(path, options)]


def input_file(role: str, source: Source, tag: str = "") -> InputFile:
    return InputFile(role, str(Path(source.path).absolute()), source.sha256, tag)


def named_roles(rows_path: FilePath, tree_path: FilePath | None, options: OpenOptions) -> Roles:
    """Without TREE_PATH, the tree is any in the same file or package."""
    files = read_any(rows_path, options)
    rows_file, tree_file = files[0], None
    if tree_path and Path(tree_path) != Path(rows_path):
        tree_file = read_any(tree_path, options)[-1]
        if not rows_file.alignments and not tree_file.trees:
            problem = "This file holds the tree, and the one given as the tree holds the sequences."
            raise rows_file.source.error(problem, "Swap the two.")
        if any(file.trees for file in files):
            tree_file.source.note(f"Used this tree, not the one in {quoted(Path(rows_path).name)}.")
    else:
        rows_file.keep_one_entry(options.pick_alignment, options.pick_tree)
        tree_file = _tree_file(files)
    rows = Rows(rows_file, rows_file.alignment(options.pick_alignment))
    return Roles(rows, Guide(tree_file, tree_file.tree(options.pick_tree)) if tree_file else None, [])


def guessed_roles(files: list[Contents], options: OpenOptions) -> Roles:
    if tree_file := _tree_file(files):
        tree_file.keep_one_entry(options.pick_alignment, options.pick_tree)
    guide = Guide(tree_file, tree_file.tree(options.pick_tree)) if tree_file and tree_file.trees else None
    rows_file = _rows_file(files, guide.given if guide else None)
    rows = Rows(rows_file, rows_file.alignment(options.pick_alignment)) if rows_file else None
    return Roles(rows, guide, [file for file in files if file.alignments and file is not rows_file])


def _tree_file(files: list[Contents]) -> Contents | None:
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


def _rows_file(files: list[Contents], given: GivenTree | None) -> Contents | None:
    """The file whose names are the tree's; failing that, the one that looks most like an alignment; then the first."""
    holders = [file for file in files if file.alignments]
    if len(holders) <= 1:
        return holders[0] if holders else None
    leaves = [given.tree.labels[leaf] for leaf in given.tree.leaves] if given else []
    known = set(leaves)
    exact = {rows: len(known.intersection(rows.names)) for file in holders for rows in file.alignments[:20]}

    def merit(sequences: Sequences) -> tuple[bool, bool, bool, bool, int]:
        # Loose matching is slow, and pointless after an exact match or on far more sequences than there are leaves.
        if 2 * max(exact.values()) > len(leaves) or len(sequences.names) > 10 * len(leaves):
            matched = exact[sequences]
        else:
            matched = len(leaves) - match_names(leaves, sequences).row_of_leaf.count(-1)
        has_gaps = any(b"-" in row or b"." in row for row in sequences.rows[:1000])
        is_aligned = sequences.is_rectangular and len(sequences.rows) > 1
        return 2 * matched > len(leaves), not sequences.qualities, has_gaps, is_aligned, matched

    return max(holders, key=lambda file: max(map(merit, file.alignments[:20])))
