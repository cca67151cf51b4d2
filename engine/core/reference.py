"""The trusted alignment and its tree, matched row to leaf."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from phylograft.engine.core.alignment import Alignment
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
    junctions: tuple[
        tuple[int, int, int], ...
    ] = ()  # splices: identifiers of a leaf, and of the columns that they join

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
