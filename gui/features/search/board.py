"""The hits that the window shows, with their filters and colours. Every view of a search looks at one board."""

from collections.abc import Mapping, Sequence

import numpy as np
from PySide6.QtCore import QObject, Signal

from phylograft.engine.core.tree import Tree
from phylograft.engine.search.hits import Hit, Search
from phylograft.gui.scene.scene import node_title
from phylograft.gui.theme import CATEGORY_COLOURS

_FIELDS = np.dtype(
    [(name, np.int64) for name in ("query", "start", "stop", "node", "position")]
    + [(name, np.float64) for name in ("bits", "evalue", "identity", "weight", "entropy", "gain")]
    + [("reverse", bool)]
)
*_COLOURS, OTHER_BRANCHES = CATEGORY_COLOURS


class Board(QObject):
    """A hit is known by its index in `hits`, and a branch by its node's identifier."""

    changed = Signal()  # the hits, or which of them pass the filters
    chosen = Signal()
    opened = Signal(int)  # a hit that the user wants to see in the alignment

    def __init__(self, parent: QObject, tree: Tree) -> None:
        super().__init__(parent)
        self.begin(tree, {})

    def begin(self, tree: Tree, lengths: Mapping[str, int], search: Search | None = None) -> None:
        """Without SEARCH, hits are yet to come."""
        self.tree, self.search = tree, search
        self.queries, self.lengths = list(lengths), list(lengths.values())
        self._index_of_query = {name: at for at, name in enumerate(lengths)}
        self.hits: list[Hit] = []
        self.numbers = np.zeros(0, _FIELDS)
        self._weights = np.zeros((0, 3))  # hit, node, weight
        self._texts: list[str] = []
        self.colours: dict[int, str] = {}
        self.current: int | None = None
        self.text, self.only_fossils = "", False
        self.entropies: tuple[float, float] | None = None
        self.branch: int | None = None
        self.add(search.hits if search else ())

    def add(self, hits: Sequence[Hit]) -> None:
        numbers = [
            (
                *(
                    self._index_of_query[hit.query],
                    hit.start,
                    hit.stop,
                    hit.node,
                    hit.locus.start,
                    hit.bits,
                    hit.evalue,
                ),
                *(hit.locus.identity, hit.weight, hit.entropy, hit.ancestral_gain, hit.reverse),
            )
            for hit in hits
        ]
        weights = [(at, *each[:2]) for at, hit in enumerate(hits, len(self.hits)) for each in hit.candidates]
        self.hits += hits
        self.numbers = np.append(self.numbers, np.array(numbers, _FIELDS))
        self._weights = np.vstack([self._weights, np.reshape(weights, (-1, 3))])
        # Branches keep their colours for as long as they are among those with the most hits' bases.
        bases = np.bincount(self.numbers["node"], self.numbers["stop"] - self.numbers["start"])
        leading = [node for node in np.argsort(-bases, kind="stable")[: len(_COLOURS)].tolist() if bases[node]]
        self.colours = {node: shade for node, shade in self.colours.items() if node in leading}
        free = (shade for shade in _COLOURS if shade not in self.colours.values())
        self.colours |= dict(zip([node for node in leading if node not in self.colours], free))
        self.filter()

    def filter(self) -> None:
        """After a change to `text`, `only_fossils`, `entropies` or `branch`."""
        numbers, kept = self.numbers, np.ones(len(self.hits), bool)
        if text := self.text.strip().casefold():
            new = self.hits[len(self._texts) :]
            self._texts += [f"{hit.query}\t{hit.locus.contig}\t{self.branch_name(hit.node)}".casefold() for hit in new]
            kept &= np.array([text in own for own in self._texts], bool)
        if self.only_fossils and self.search:
            kept &= np.array([self.search.is_fossil(hit) for hit in self.hits], bool)
        on_branch = np.ones_like(kept) if self.branch is None else numbers["node"] == self.branch
        self.counted_entropies = numbers["entropy"][kept & on_branch]
        if self.entropies:
            kept &= (numbers["entropy"] >= self.entropies[0]) & (numbers["entropy"] < self.entropies[1])
        self.shown = np.flatnonzero(kept & on_branch)
        hit, node, weight = self._weights.T
        by_id = np.bincount(node.astype(int), weight * kept[hit.astype(int)], int(self.tree.ids.max()) + 1)
        self.mass = by_id[self.tree.ids]  # by node index
        self.changed.emit()

    def choose(self, hit: int | None) -> None:
        if hit != self.current:
            self.current = hit
            self.chosen.emit()

    def colour_of(self, node: int) -> str:
        return self.colours.get(node, OTHER_BRANCHES)

    def branch_name(self, node: int) -> str:
        return (
            node_title(self.tree, int(self.tree.index_of[node])) if self.tree.has_id(node) else "a branch that is gone"
        )


def place_of(hit: Hit) -> str:
    return f"{hit.locus.contig}:{hit.locus.start + 1:,}–{hit.locus.stop:,}"
