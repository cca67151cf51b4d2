"""A project's placements as arrays, which tables sort and views draw without touching 100,000 objects."""

from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice

import numpy as np

from phylograft.engine.core.placement import Candidate, Contig, Outcome, Placement
from phylograft.engine.core.tree import Tree
from phylograft.engine.project.amending import changed_keys
from phylograft.engine.project.state import Project
from phylograft.gui.scene.strips import Strips, look_up, with_replaced
from phylograft.gui.scene.tally import Tally

_ENTRY = np.dtype(
    [("query", np.int64), ("node", np.int64), ("is_copy", bool), ("reverse", bool), ("flagged", bool)]
    + [(name, np.float32) for name in ("weight", "pendant", "entropy", "identity", "score")],
    align=True,
)
_CHUNK = 1000  # outcomes taken at once, so that no single call keeps the GUI thread waiting


@dataclass(frozen=True, eq=False)
class Placed:
    """An entry for each added row; a tied query may have copies."""

    entries: np.ndarray  # of _ENTRY; nodes are identifiers
    strips: Strips  # one for each entry
    rejected: np.ndarray  # query identifiers
    mass: np.ndarray  # by node identifier, as far as any has some: the queries' weights, summed
    depth: np.ndarray  # by column identifier, likewise: how many queries have a residue there
    _tallies: deque[Tally] = field(default_factory=lambda: deque(maxlen=1))

    @classmethod
    def of(cls, project: Project, outcomes: Iterable[Outcome]) -> "Placed":
        waiting = iter(outcomes)
        placed = cls._of_few(project, islice(waiting, _CHUNK))
        while more := list(islice(waiting, _CHUNK)):
            placed = placed.joined(cls._of_few(project, more))
        return placed

    @classmethod
    def _of_few(cls, project: Project, outcomes: Iterable[Outcome]) -> "Placed":
        alphabet = project.reference.alignment.alphabet
        entries, rejected, letters, confidence, runs = [], [], [], [], []
        candidates: list[Candidate] = []
        for outcome in outcomes:
            if outcome.query not in project.queries:
                continue
            if not isinstance(outcome, Placement):
                rejected.append(outcome.query)
                continue
            own = outcome.letters(project.queries[outcome.query], alphabet)
            candidates += outcome.candidates
            for copy, row in enumerate(outcome.rows):
                weight, pendant = 0.0, np.nan
                for each in outcome.candidates:
                    if each.node == row.node:
                        weight, pendant = each.weight, each.pendant_length
                        break
                identity = outcome.identity if outcome.is_scored else np.nan
                about = (weight, pendant, outcome.entropy, identity, outcome.score)
                entries.append((outcome.query, row.node, copy > 0, outcome.reverse, bool(outcome.flags), *about))
                letters.append(own)
                confidence.append(row.confidence)
                runs.append(row.runs)
        strips, records = Strips.of(letters, confidence, runs), np.array(entries, _ENTRY)
        nodes = np.array([each.node for each in candidates], np.intp)
        mass = np.bincount(nodes, [each.weight for each in candidates])
        return cls(
            records, strips, np.array(rejected, np.int64), mass, strips.depth(np.flatnonzero(~records["is_copy"]))
        )

    def __len__(self) -> int:
        return len(self.entries)

    def joined(self, more: "Placed", gone: "Placed | None" = None) -> "Placed":
        """With MORE added, and without the outcomes that GONE was made of."""
        kept: np.ndarray | slice = slice(None)
        mass, depth, rejected = _summed(self.mass, more.mass), _summed(self.depth, more.depth), self.rejected
        if gone is not None:
            kept = ~np.isin(self.entries["query"], gone.entries["query"])
            mass, depth = _summed(mass, -gone.mass).clip(0), _summed(depth, -gone.depth)
            rejected = rejected[~np.isin(rejected, gone.rejected)]
        raw = np.dtype((np.void, _ENTRY.itemsize))  # numpy copies plain bytes many times faster than fields
        entries = np.concatenate((self.entries.view(raw)[kept], more.entries.view(raw))).view(_ENTRY)
        return Placed(entries, self.strips.joined(kept, more.strips), np.append(rejected, more.rejected), mass, depth)

    def replaced(self, more: "Placed", gone: "Placed") -> "Placed | None":
        """As `joined`, but in place; None unless the same queries have one row each, on the same branches."""
        same = all(np.array_equal(more.entries[name], gone.entries[name]) for name in ("query", "node"))
        if not (same and len(more)) or len(more.rejected) or len(gone.rejected) or more.entries["is_copy"].any():
            return None
        at = self.entries_of(more.entries["query"])
        mass, depth = _summed(_summed(self.mass, more.mass), -gone.mass), _summed(self.depth, more.depth)
        entries, strips = with_replaced(self.entries, at, more.entries), self.strips.replaced(at, more.strips)
        made = Placed(entries, strips, self.rejected, mass.clip(0), _summed(depth, -gone.depth))
        made._tallies.extend(known.replaced(at, more.strips) for known in list(self._tallies))
        vars(made).update(primary=self.primary, _entry_of_query=self._entry_of_query)
        return made

    def tally(self, tree: Tree, order: np.ndarray) -> Tally:
        """The last is kept, so a worker thread may ask ahead of the window."""
        for known in list(self._tallies):
            if known.tree is tree and known.order is order:
                return known
        self._tallies.append(made := Tally(self.entries["node"], self.strips, tree, order))
        return made

    @cached_property
    def primary(self) -> np.ndarray:
        """The entries that are not copies: one for each placed query."""
        return np.flatnonzero(~self.entries["is_copy"])

    @cached_property
    def _entry_of_query(self) -> np.ndarray:
        queries = self.entries["query"][self.primary]
        table = np.full(int(queries.max(initial=0)) + 1, -1)
        table[queries] = self.primary
        return table

    def entries_of(self, queries: Sequence[int] | np.ndarray) -> np.ndarray:
        """The first entry of each query; -1 if it is not placed."""
        return look_up(self._entry_of_query, np.asarray(queries, np.int64))


def _summed(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    size = max(len(first), len(second))
    return np.pad(first, (0, size - len(first))) + np.pad(second, (0, size - len(second)))


def contig_strips(contigs: Sequence[Contig]) -> Strips:
    """Bridged stretches get no confidence, so that they are drawn faded."""
    confidence = [(np.array(contig.coverage, bool) * np.uint8(255)).tobytes() for contig in contigs]
    return Strips.of([contig.letters for contig in contigs], confidence, [contig.runs for contig in contigs])


_recent: deque[tuple[Project, Placed, Strips]] = deque(maxlen=3)


def arrays_of(project: Project) -> tuple[Placed, Strips]:
    """The placements and the contigs. The last few are kept, so a worker thread may call this ahead of the window,
    and an edit costs only what it changed."""
    recent = list(_recent)
    placed = next((made for old, made, _ in recent if _same_results(old, project)), None)
    contigs = next((made for old, _, made in recent if old.contigs is project.contigs), None)
    if placed is not None and contigs is not None:
        return placed, contigs
    if placed is None:
        placed = _patched(recent[-1][0], recent[-1][1], project) if recent else None
    if placed is None:
        placed = Placed.of(project, project.outcomes.values())
    if contigs is None:
        contigs = contig_strips(project.contigs)
    placed.tally(project.reference.tree, project.column_order)
    if project.outcomes:
        _recent.append((project, placed, contigs))
    return placed, contigs


def _same_results(old: Project, new: Project) -> bool:
    return old.outcomes is new.outcomes and old.queries is new.queries


def _patched(old: Project, placed: Placed, new: Project) -> Placed | None:
    """None if so much has changed that starting afresh is better."""
    before, after = old.outcomes, new.outcomes
    if len(placed.strips.letters) > 2 * placed.strips.letter_count.sum() + 1_000_000:
        return None
    changed = changed_keys(before, after)
    if len(changed) > max(len(after) // 4, min(len(after), _CHUNK)):
        return None
    if old.queries is not new.queries:
        changed |= changed_keys(old.queries, new.queries)
    come, gone = (Placed.of(each, filter(None, map(each.outcomes.get, changed))) for each in (new, old))
    return placed.replaced(come, gone) or placed.joined(come, gone)
