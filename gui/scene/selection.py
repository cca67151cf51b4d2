"""The one selection, by stable identifiers, so that it outlives edits and undo."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Selection:
    """The last node or query is the one in focus."""

    nodes: tuple[int, ...] = ()  # a leaf stands for its row, and any node for the branch above it
    queries: tuple[int, ...] = ()
    contig: str = ""  # by name
    columns: tuple[int, int] | None = None  # the leftmost and the rightmost
    item: Any = None  # a feature's own thing, such as an event or a hit

    @property
    def node(self) -> int | None:
        return self.nodes[-1] if self.nodes else None

    @property
    def query(self) -> int | None:
        return self.queries[-1] if self.queries else None

    @property
    def column(self) -> int | None:
        """The column, if just one is selected."""
        return self.columns[0] if self.columns and self.columns[0] == self.columns[1] else None

    @property
    def has_rows(self) -> bool:
        return bool(self.nodes or self.queries or self.contig)

    def __bool__(self) -> bool:
        return self.has_rows or self.columns is not None or self.item is not None
