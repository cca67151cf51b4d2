"""Every query, placed or not, as arrays by its identifier, for a table to sort and filter."""

from typing import TYPE_CHECKING, Any

import numpy as np

from phylograft.gui.scene.strips import look_up

if TYPE_CHECKING:
    from phylograft.gui.scene.scene import Scene

NO_QUERY, PLACED, REJECTED, WAITING = range(4)
STATUSES = {PLACED: "placed", REJECTED: "rejected", WAITING: "not run"}


class Listing:
    def __init__(self, scene: "Scene") -> None:
        self._scene = scene
        self.queries: object = None
        self._of_queries: dict[str, Any] = {}  # kept while the queries are the same
        self._of_results: dict[str, np.ndarray] = {}
        self.follow()

    def follow(self) -> None:
        queries, placed = self._scene.project.queries, self._scene.placed
        if queries is not self.queries:
            self.queries, self._of_queries = queries, {}
            self.ids = np.fromiter(queries, np.int64, len(queries))
            self.size = int(self.ids.max(initial=-1)) + 1
        self._placed, self._of_results = placed, {}
        self.status = np.zeros(self.size, np.uint8)
        self.status[self.ids] = WAITING
        self.status[placed.rejected] = REJECTED
        self.status[placed.entries["query"]] = PLACED

    def number(self, field: str) -> np.ndarray:
        """ "length", or a field of the placed entries. NaN where a query has none."""
        cache = self._of_queries if field == "length" else self._of_results
        if field not in cache:
            values = np.full(self.size, np.nan)
            if field == "length":
                values[self.ids] = [len(query.letters) or np.nan for query in self._scene.project.queries.values()]
            else:
                entries, primary = self._placed.entries, self._placed.primary
                values[entries["query"][primary]] = entries[field][primary]
            cache[field] = values
        return cache[field]

    def rank(self, field: str) -> np.ndarray:
        """The alphabetical order of a text field of the queries."""
        if field not in self._of_queries:
            texts = [getattr(query, field).casefold() for query in self._scene.project.queries.values()]
            place = {text: index for index, text in enumerate(sorted(set(texts)))}
            self._of_queries[field] = np.zeros(self.size, np.int64)
            self._of_queries[field][self.ids] = [place[text] for text in texts]
        return self._of_queries[field]

    @property
    def status_rank(self) -> np.ndarray:
        return self.status + 0.5 * (self.number("flagged") == 1)

    @property
    def branch_rank(self) -> np.ndarray:
        """From the top of the tree down."""
        nodes = look_up(self._scene.tree.index_of, np.nan_to_num(self.number("node"), nan=-1).astype(np.int64))
        return np.where(nodes < 0, np.nan, nodes)

    def matching(self, text: str) -> np.ndarray:
        """Whether each query has TEXT in its name, tag, file or branch."""
        scene, wanted = self._scene, text.strip().casefold()
        if self._of_queries.get("wanted") != wanted:
            found = np.zeros(self.size, bool)
            found[self.ids] = [
                wanted in f"{query.name}\n{query.tag}\n{query.source}".casefold()
                for query in scene.project.queries.values()
            ]
            self._of_queries |= {"wanted": wanted, "found": found}
        used = np.flatnonzero(scene.rows.query_count).tolist()
        branches = [node for node in used if wanted in scene.node_name(node).casefold()]
        return self._of_queries["found"] | np.isin(self.branch_rank, branches)
