"""Puts an alignment and a tree together as a reference."""

from collections.abc import Generator, Sequence
from dataclasses import replace
from threading import Event
from typing import Any

import numpy as np

from phylograft.engine.core.alignment import Alignment
from phylograft.engine.core.alphabet import DNA, GAP_LETTERS, IS_GAP, alphabet_named
from phylograft.engine.core.jobs import Update
from phylograft.engine.core.reference import Reference
from phylograft.engine.core.tree import Tree
from phylograft.engine.core.wording import counted, listed
from phylograft.engine.formats.choices import UnequalRows
from phylograft.engine.formats.contents import Contents, GivenTree, Sequences
from phylograft.engine.formats.names import (
    match_names,
    mismatch_error,
    repeated,
    repeated_names_error,
    with_distinct_names,
)
from phylograft.engine.formats.options import OpenOptions
from phylograft.engine.formats.reading import make_alignment
from phylograft.engine.formats.source import Source
from phylograft.engine.project.mending import mend_tree, surviving_tags

_PHYLIP_NAME_WIDTH = 10


def assemble_reference(
    rows_file: Contents,
    sequences: Sequences,
    tree_file: Contents | None,
    given: GivenTree | None,
    options: OpenOptions,
    stop: Event | None,
) -> Generator[Update[Any], None, Reference]:
    """Without a tree, one is built."""
    source = rows_file.source
    if tree_file and given:
        sequences, row_of_leaf = match_rows(rows_file, sequences, tree_file.source, given.tree, options.prune)
    else:
        sequences, row_of_leaf = with_distinct_names(source, sequences), []
    try:
        if sequences.qualities and len(sequences.rows) > 1 and options.align_rows:  # reads are never aligned as given
            alignment = yield from _aligned(source, sequences, options, stop)
        else:
            alignment = make_alignment(rows_file, sequences, options)
    except UnequalRows:
        if not options.align_rows:
            raise
        alignment = yield from _aligned(source, sequences, options, stop)

    if tree_file and given:
        tree_source, user_tree = tree_file.source, given.tree
    else:
        from phylograft.engine.models.joining import tree_from_alignment

        yield Update("Building a tree")
        source.note("No tree was given, so one was built from the alignment by neighbour joining.")
        given, tree_source, user_tree = GivenTree(tree_from_alignment(alignment), rooted=False), source, None
        row_of_name = {name: row for row, name in enumerate(alignment.names)}
        row_of_leaf = [row_of_name[given.tree.labels[leaf]] for leaf in given.tree.leaves]

    alignment = _tend_gaps(source, alignment, options.drop_gap_columns)
    kept = sorted(row for row in row_of_leaf if row >= 0)
    aside = sorted(set(range(len(alignment))) - set(kept))
    set_aside = _some_rows(alignment, aside) if aside else None
    alignment = _some_rows(alignment, kept) if aside else alignment
    row_of_id = np.full(2 * len(given.tree) + 2, -1)
    row_of_id[given.tree.ids[given.tree.leaves]] = np.searchsorted(kept, row_of_leaf)

    def on_tree(tree: Tree) -> Reference:
        rows = np.where(tree.is_leaf, row_of_id[tree.ids], -1)
        return Reference(alignment, tree, rows, np.arange(alignment.width), set_aside=set_aside)

    def fit(tree: Tree) -> Tree:
        from phylograft.engine.models.fitting import fit_branch_lengths

        return fit_branch_lengths(on_tree(tree))

    yield Update("Fitting branch lengths" if np.isnan(given.tree.length[:-1]).any() else "Checking the tree")
    pruned = [int(leaf) for leaf, row in zip(given.tree.leaves, row_of_leaf) if row < 0]
    tree = mend_tree(tree_source, given, pruned, options, fit)
    return remembering(tree_source, on_tree(tree), user_tree)


def reference_without_rows(source: Source, given: GivenTree, options: OpenOptions) -> Reference:
    """A tree to look at: its alignment has a row for each leaf, and no columns."""
    tree = mend_tree(source, given, [], options, None)
    labels = list(tree.labels)
    twice = set(repeated(labels[leaf] for leaf in tree.leaves))
    nameless = [leaf for leaf in tree.leaves.tolist() if not labels[leaf] or labels[leaf] in twice]
    taken = set(labels)
    for leaf in nameless:
        labels[leaf] = f"{labels[leaf] or 'leaf'}_{tree.ids[leaf]}"
        while labels[leaf] in taken:
            labels[leaf] += "_"
        taken.add(labels[leaf])
    if nameless:
        source.note(f"Numbered {counted(len(nameless), 'leaf', 'leaves')} with no name, or with a repeated one.")
    names = tuple(labels[leaf] for leaf in tree.leaves)
    alphabet = DNA if options.alphabet == "auto" else alphabet_named(options.alphabet)
    alignment = Alignment(names, np.empty((len(names), 0), np.uint8), alphabet)
    return remembering(source, Reference.matching(alignment, replace(tree, labels=tuple(labels))), given.tree)


def remembering(source: Source, reference: Reference, given: Tree | None) -> Reference:
    """With the given tree's tags, and with that tree itself if it had to be changed."""
    if given is None:
        return reference
    tree = reference.tree
    same = (
        np.array_equal(tree.ids, given.ids)
        and np.array_equal(tree.parent, given.parent)
        and np.array_equal(tree.length[:-1], given.length[:-1])
        and tree.labels == given.labels
    )
    return replace(reference, tags=surviving_tags(source, given, tree), given_tree=None if same else given)


def match_rows(
    rows_file: Contents, sequences: Sequences, tree_source: Source, tree: Tree, prune: bool
) -> tuple[Sequences, list[int]]:
    leaves = [tree.labels[leaf] for leaf in tree.leaves]
    if twice := sorted(set(repeated(sequences.names)) & set(leaves)):
        raise repeated_names_error(twice, "row", rows_file.source.path)
    if twice := repeated(filter(None, leaves)):
        raise repeated_names_error(twice, "leaf", tree_source.path)
    was_cut = rows_file.format == "PHYLIP" and max(map(len, sequences.names)) == _PHYLIP_NAME_WIDTH
    matching = match_names(leaves, sequences, _PHYLIP_NAME_WIDTH if was_cut else 0)
    sequences, row_of_leaf = with_distinct_names(rows_file.source, matching.sequences), matching.row_of_leaf
    matching.note(tree_source)
    lone_leaves = [label for label, row in zip(leaves, row_of_leaf) if row < 0]
    lone_rows = [sequences.names[row] for row in sorted(set(range(len(sequences.names))) - set(row_of_leaf))]
    if (lone_leaves or lone_rows) and not (prune and len(lone_leaves) < len(leaves)):
        raise mismatch_error(leaves, sequences.names, row_of_leaf, tree_source.path)
    if lone_leaves:
        tree_source.note(
            f"Pruned {counted(len(lone_leaves), 'leaf', 'leaves')} with no row: {listed(lone_leaves, 20)}."
        )
    if lone_rows:
        rows_file.source.note(f"Set aside {counted(len(lone_rows), 'row')} with no leaf: {listed(lone_rows, 20)}.")
    return sequences, row_of_leaf


def _aligned(
    source: Source, sequences: Sequences, options: OpenOptions, stop: Event | None
) -> Generator[Update[Any], None, Alignment]:
    raise NotImplementedError


def _tend_gaps(source: Source, alignment: Alignment, drop_columns: bool) -> Alignment:
    if empty := [name for row, name in enumerate(alignment.names) if not alignment.row(row).lstrip(GAP_LETTERS)]:
        if len(empty) == len(alignment):
            raise source.error("This alignment holds only gaps.", "Check that it is the right file.")
        source.note(f"Kept {counted(len(empty), 'row')} of only gaps, as missing data: {listed(empty)}.")
    if not drop_columns:
        return alignment
    used = np.zeros(alignment.width, bool)
    for row in alignment.letters:
        used |= ~IS_GAP[row]
    source.note(f"Removed {counted(int((~used).sum()), 'column')} of only gaps, as asked.")
    return replace(alignment, letters=alignment.letters[:, used])


def _some_rows(alignment: Alignment, rows: Sequence[int]) -> Alignment:
    names, descriptions = (tuple(texts[row] for row in rows) for texts in (alignment.names, alignment.descriptions))
    return Alignment(names, alignment.letters[rows], alignment.alphabet, descriptions)
