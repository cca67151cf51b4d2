"""Pairs the leaves of a user's tree with the rows of their alignment, or says why that cannot be done."""

from collections.abc import Sequence
from dataclasses import replace

from phylograft.engine.core.tree import Tree
from phylograft.engine.core.tree_edits import is_support
from phylograft.engine.core.wording import counted, listed
from phylograft.engine.formats.contents import Contents, Sequences
from phylograft.engine.formats.names import (
    match_names,
    mismatch_error,
    repeated,
    repeated_names_error,
    with_distinct_names,
)
from phylograft.engine.formats.source import Source

_CUT_NAMES = {"PHYLIP": 10, "Clustal": 30}  # the length that other programs cut names to


def match_rows(
    rows_file: Contents, sequences: Sequences, tree_source: Source, tree: Tree, prune: bool
) -> tuple[Sequences, list[int]]:
    """The sequences with distinct names, and each leaf's row. With PRUNE, that is -1 for a leaf that has none."""
    source = rows_file.source
    leaves = [tree.labels[leaf] for leaf in tree.leaves]
    if twice := repeated(filter(None, leaves)):
        raise repeated_names_error(twice, "leaf", tree_source.path)
    width = _CUT_NAMES.get(rows_file.format, 0)
    matching = match_names(leaves, sequences, width if max(map(len, sequences.names)) == width else 0)
    if twice := sorted(set(repeated(matching.sequences.names)) & set(leaves)):
        raise repeated_names_error(twice, "row", source.path)
    sequences, row_of_leaf = with_distinct_names(source, matching.sequences), matching.row_of_leaf
    matching.note(tree_source)
    lone_leaves = [label for label, row in zip(leaves, row_of_leaf) if row < 0]
    lone_rows = [sequences.names[row] for row in sorted(set(range(len(sequences.names))) - set(row_of_leaf))]
    ancestors = {label for label, is_leaf in zip(tree.labels, tree.is_leaf) if not is_leaf and not is_support(label)}
    if inferred := [name for name in lone_rows if name in ancestors]:
        source.note_decision(f"Set aside {counted(len(inferred), 'row')} named like ancestors: {listed(inferred)}.")
        lone_rows = [name for name in lone_rows if name not in ancestors]
    if (lone_leaves or lone_rows) and not (prune and len(lone_leaves) < len(leaves)):
        raise mismatch_error(leaves, sequences.names, row_of_leaf, tree_source.path)
    if lone_leaves:
        how_many = counted(len(lone_leaves), "leaf", "leaves")
        tree_source.note_decision(f"Pruned {how_many} with no row: {listed(lone_leaves, 20)}.")
    if lone_rows:
        source.note_decision(f"Set aside {counted(len(lone_rows), 'row')} with no leaf: {listed(lone_rows, 20)}.")
    return sequences, row_of_leaf


def with_row_names(tree: Tree, given: Tree, names: Sequence[str], row_of_leaf: Sequence[int]) -> Tree:
    """TREE, which is GIVEN or was made from it, with each leaf spelled as its row is."""
    name_of = {int(given.ids[leaf]): names[row] for leaf, row in zip(given.leaves, row_of_leaf) if row >= 0}
    return replace(tree, labels=tuple(name_of.get(id_, label) for id_, label in zip(tree.ids.tolist(), tree.labels)))
