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
from phylograft.engine.formats.choices import OnlyReads, UnequalRows
from phylograft.engine.formats.contents import GivenTree, Sequences
from phylograft.engine.formats.names import repeated, with_distinct_names
from phylograft.engine.formats.options import OpenOptions
from phylograft.engine.formats.reading import make_alignment
from phylograft.engine.formats.residues import choose_alphabet, note_foreign_letters
from phylograft.engine.formats.source import Source
from phylograft.engine.project.matching import match_rows, with_row_names
from phylograft.engine.project.mending import mend_tree, surviving_tags
from phylograft.engine.project.roles import Guide, Rows


def assemble_reference(
    rows: Rows, guide: Guide | None, options: OpenOptions, stop: Event | None
) -> Generator[Update[Any], None, Reference]:
    """Without a tree, one is built."""
    source = rows.file.source
    alignment, row_of_leaf = yield from matched_alignment(rows, guide, options, stop)
    if guide:
        given, tree_source = guide.given, guide.file.source
    else:
        from phylograft.engine.models.joining import tree_from_alignment

        yield Update("Building a tree")
        built = tree_from_alignment(alignment)
        source.note_decision("No tree was given, so one was built from the alignment by neighbour joining.")
        given, tree_source = GivenTree(built, rooted=len(alignment) < 3), source
        row_of_name = {name: row for row, name in enumerate(alignment.names)}
        row_of_leaf = [row_of_name[built.labels[leaf]] for leaf in built.leaves]

    kept = sorted(row for row in row_of_leaf if row >= 0)
    aside = sorted(set(range(len(alignment))) - set(kept))
    set_aside = some_rows(alignment, aside) if aside else None
    alignment = some_rows(alignment, kept) if aside else alignment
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
    return remembering(tree_source, on_tree(tree), given.tree if guide else None)


def matched_alignment(
    rows: Rows, guide: Guide | None, options: OpenOptions, stop: Event | None
) -> Generator[Update[Any], None, tuple[Alignment, list[int]]]:
    """All the rows, aligned first if need be and asked; and the row of each of the guide's leaves, or -1."""
    source = rows.file.source
    are_reads = bool(rows.sequences.qualities) and len(rows.sequences.rows) > 1
    if are_reads and not options.align_rows:
        raise OnlyReads(len(rows.sequences.rows), source.path)
    if guide:
        sequences, row_of_leaf = match_rows(
            rows.file, rows.sequences, guide.file.source, guide.given.tree, options.prune
        )
    else:
        sequences, row_of_leaf = with_distinct_names(source, rows.sequences), []
    try:
        alignment = None if are_reads else make_alignment(rows.file, sequences, options)
    except UnequalRows:
        if not options.align_rows:
            raise
        alignment = None
    if alignment is None:
        tree = _guide_tree(guide, sequences.names, row_of_leaf, options) if guide else None
        alignment = yield from _aligned(source, sequences, tree, options, stop)
    return _tend_gaps(source, alignment, options.drop_gap_columns), row_of_leaf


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


def _guide_tree(guide: Guide, names: list[str], row_of_leaf: list[int], options: OpenOptions) -> Tree | None:
    """The user's tree, if it has every row and every length."""
    given = guide.given.tree
    if len(set(row_of_leaf) - {-1}) < len(names) or np.isnan(given.length[:-1]).any():
        return None
    pruned = [int(leaf) for leaf, row in zip(given.leaves, row_of_leaf) if row < 0]
    unheard = Source(guide.file.source.path, b"")  # the repairs are told when the reference's tree is made
    return with_row_names(mend_tree(unheard, guide.given, pruned, options, None), given, names, row_of_leaf)


def _aligned(
    source: Source, sequences: Sequences, tree: Tree | None, options: OpenOptions, stop: Event | None
) -> Generator[Update[Any], None, Alignment]:
    from phylograft.engine.progressive.job import align

    alphabet, result = choose_alphabet(source, sequences, options.alphabet), None
    note_foreign_letters(source, sequences.names, sequences.rows, alphabet)
    if not any(row.strip(GAP_LETTERS) for row in sequences.rows):
        raise source.error("This file has names, but no residues.", "Check that it is complete.")
    for update in align(dict(zip(sequences.names, sequences.rows)), tree, stop=stop, alphabet=alphabet):
        result = update.result
        yield Update(update.stage, update.done, update.total)
    if result is None:
        raise source.error("Aligning was stopped before it had a result.", "Open the file again.")
    source.note_decision(f"Aligned the {counted(len(sequences.rows), 'sequence')} afresh, as asked. Check the result.")
    for notice in result.notices:
        source.note(notice.text)
    return replace(result.reference.alignment, descriptions=tuple(sequences.descriptions))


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


def some_rows(alignment: Alignment, rows: Sequence[int]) -> Alignment:
    names, descriptions = (tuple(texts[row] for row in rows) for texts in (alignment.names, alignment.descriptions))
    return Alignment(names, alignment.letters[rows], alignment.alphabet, descriptions)
