"""The one graph type: a read, a leaf and an ancestor differ only in who builds it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from phylograft.engine.core.alphabet import Alphabet
from phylograft.engine.core.arrays import freeze_fields, offsets


@dataclass(frozen=True, eq=False)
class Graph:
    """Vertices in order, joined by weighted edges. An edge that skips vertices says "these may be absent".

    Vertex 0 is the start and vertex `len(graph) + 1` the end; neither holds a residue, so vertex v is described
    by entry v - 1 of `profile`, `presence` and `columns`. The edges into vertex v are numbered
    `first_edge[v]` to `first_edge[v + 1] - 1`.
    """

    profile: np.ndarray  # float32 [site, residue]: each residue's share; rows sum to 1
    presence: np.ndarray  # float32 [site]: the belief, 0 to 1, that the site is really there
    columns: np.ndarray  # int32 [site]: its column (an index) in the alignment that the graph describes; ascending
    first_edge: np.ndarray  # int32 [vertex + 1]
    edge_source: np.ndarray  # int32 [edge]; ascending within a vertex
    edge_weight: np.ndarray  # float32 [edge]: 0 to 1, not a logarithm

    def __post_init__(self) -> None:
        freeze_fields(self, profile=np.float32, presence=np.float32, edge_weight=np.float32)
        freeze_fields(self, columns=np.int32, first_edge=np.int32, edge_source=np.int32)

    @classmethod
    def from_edges(
        cls,
        profile: np.ndarray,
        source: ArrayLike,
        target: ArrayLike,
        weight: ArrayLike,
        presence: np.ndarray | None = None,
        columns: np.ndarray | None = None,
    ) -> "Graph":
        """From edges in any order."""
        sites = len(profile)
        source, target = np.asarray(source, np.int32), np.asarray(target, np.int32)
        if np.any(source < 0) or np.any(source >= target) or np.any(target > sites + 1):
            raise ValueError("every edge must lead forwards, between vertices that exist")
        order = np.lexsort((source, target))
        return cls(
            profile,
            np.ones(sites) if presence is None else presence,
            np.arange(sites) if columns is None else columns,
            offsets(np.bincount(target, minlength=sites + 2)),
            source[order],
            np.asarray(weight)[order],
        )

    @classmethod
    def linear(cls, codes: np.ndarray, alphabet: Alphabet, columns: np.ndarray | None = None) -> "Graph":
        """A plain sequence."""
        members = alphabet.members[codes]
        steps = np.arange(len(codes) + 1)
        profile = members / members.sum(axis=1, keepdims=True)
        return cls.from_edges(profile, steps, steps + 1, np.ones(len(steps)), columns=columns)

    def __len__(self) -> int:
        return len(self.columns)

    @property
    def edge_target(self) -> np.ndarray:
        return np.repeat(np.arange(len(self) + 2, dtype=np.int32), np.diff(self.first_edge))

    def edges(self) -> Iterator[tuple[int, int, float]]:
        """Source, target and weight of every edge."""
        return zip(self.edge_source.tolist(), self.edge_target.tolist(), self.edge_weight.tolist())
