"""The trusted alignment and its tree, matched row to leaf."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from phylograft.engine.core.alignment import Alignment
from phylograft.engine.core.alphabet import IS_GAP
from phylograft.engine.core.arrays import freeze_fields, inverse, read_only
from phylograft.engine.core.tree import Tree


@dataclass(frozen=True, slots=True)
class Tag:
    """A name on some nodes. In a guided run, a query with this tag goes to one of their branches."""

    name: str
    nodes: frozenset[int]  # node identifiers
    colour: str = ""  # "#rrggbb", or "" to let the window choose


@dataclass(frozen=True, eq=False)
class Reference:
    """A reference row's identifier is that of its leaf."""

    alignment: Alignment  # rows in the order of the user's file
    tree: Tree  # rooted and binary, with finite lengths that are not negative
    row_of_node: np.ndarray  # int32 [node index]; -1 for ancestors
    column_ids: np.ndarray  # int32 [column]: stable, and shared with the columns that queries add
    tags: tuple[Tag, ...] = ()
    given_tree: Tree | None = None  # as the user's file had it, if it had to be rooted or mended
    set_aside: Alignment | None = None  # rows that the tree has no leaf for; they have the same columns
    # Edges of rows that are splice graphs: a leaf's identifier, and two of its letters that may follow each other.
    junctions: tuple[tuple[int, int, int], ...] = ()

    def __post_init__(self) -> None:
        freeze_fields(self, row_of_node=np.int32, column_ids=np.int32)

    @classmethod
    def matching(cls, alignment: Alignment, tree: Tree, tags: tuple[Tag, ...] = ()) -> "Reference":
        """For a binary tree whose leaves have exactly the rows' names."""
        rows = {name: row for row, name in enumerate(alignment.names)}
        row_of_node = [rows[label] if leaf else -1 for label, leaf in zip(tree.labels, tree.is_leaf)]
        return cls(alignment, tree, np.array(row_of_node), np.arange(alignment.width), tags)

    @cached_property
    def node_of_row(self) -> np.ndarray:
        """int32 [row]: the index of each row's leaf."""
        leaves = self.tree.leaves
        return read_only(leaves[np.argsort(self.row_of_node[leaves])])

    @cached_property
    def column_of_id(self) -> np.ndarray:
        """The index of each column identifier; -1, or past the end, for those that are not the reference's."""
        return inverse(self.column_ids)

    @cached_property
    def junction_columns(self) -> np.ndarray:
        """int64 [junction, 3]: the index of its leaf, and the two columns. Without those of pruned leaves."""
        found, table = [np.empty((0, 3), np.int64)], np.array(self.junctions, np.int64).reshape(-1, 3)
        for leaf in filter(self.tree.has_id, np.unique(table[:, 0]).tolist()):
            node, letters = self.tree.index_of[leaf], table[table[:, 0] == leaf, 1:]
            columns = np.flatnonzero(~IS_GAP[self.alignment.letters[self.row_of_node[node]]])
            letters = letters[(letters[:, 0] >= 0) & (letters[:, 0] < letters[:, 1]) & (letters[:, 1] < len(columns))]
            found.append(np.insert(columns[letters], 0, node, axis=1))
        return read_only(np.concatenate(found))
