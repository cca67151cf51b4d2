"""A project's placements as arrays, which tables sort and views draw without touching 100,000 objects."""

from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from phylograft.engine.core.placement import Contig, Outcome, Placement
from phylograft.engine.project.state import Project
from phylograft.gui.scene.strips import Strips, look_up

_ENTRY = np.dtype(
    [("query", np.int64), ("node", np.int64), ("is_copy", bool), ("reverse", bool), ("flagged", bool)]
    + [(name, np.float32) for name in ("weight", "pendant", "entropy", "identity", "score")],
    align=True,
)
_CANDIDATE = np.dtype([("query", np.int64), ("node", np.int64), ("weight", np.float64)])
_CHUNK = 2000


@dataclass(frozen=True, eq=False)
class Placed:
    """An entry for each added row; a tied query may have copies."""

    entries: np.ndarray  # of _ENTRY; nodes are identifiers
    strips: Strips  # one for each entry
    candidates: np.ndarray  # of _CANDIDATE
    rejected: np.ndarray  # query identifiers

    @classmethod
    def of(cls, project: Project, outcomes: Iterable[Outcome]) -> "Placed":
        alphabet = project.reference.alignment.alphabet
        entries, candidates, rejected, letters, confidence, runs = [], [], [], [], [], []
        for outcome in outcomes:
            if outcome.query not in project.queries:
                continue
            if not isinstance(outcome, Placement):
                rejected.append(outcome.query)
                continue
            own = outcome.letters(project.queries[outcome.query], alphabet)
            candidates += [(outcome.query, each.node, each.weight) for each in outcome.candidates]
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
        strips = Strips.of(letters, confidence, runs)
        return cls(_records(entries, _ENTRY), strips, _records(candidates, _CANDIDATE), np.array(rejected, np.int64))

    def __len__(self) -> int:
        return len(self.entries)

    def joined(self, more: "Placed", without: Sequence[int] = ()) -> "Placed":
        """With MORE added, and the old outcomes of the queries WITHOUT left out."""
        kept = ~np.isin(self.entries["query"], without)
        return Placed(
            _join(self.entries, kept, more.entries),
            self.strips.joined(kept, more.strips),
            _join(self.candidates, ~np.isin(self.candidates["query"], without), more.candidates),
            np.concatenate((self.rejected[~np.isin(self.rejected, without)], more.rejected)),
        )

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


def _records(values: list, dtype: np.dtype) -> np.ndarray:
    """In pieces, as one long conversion would keep the GUI thread waiting."""
    records = np.empty(len(values), dtype)
    for start in range(0, len(values), _CHUNK):
        records[start : start + _CHUNK] = values[start : start + _CHUNK]
    return records


def _join(records: np.ndarray, kept: np.ndarray, more: np.ndarray) -> np.ndarray:
    """As raw bytes, which numpy copies many times faster than field by field."""
    raw = np.dtype((np.void, records.itemsize))
    old = records.view(raw) if kept.all() else records.view(raw).compress(kept)
    return np.concatenate((old, more.view(raw))).view(records.dtype)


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
    if project.outcomes:
        _recent.append((project, placed, contigs))
    return placed, contigs


def _same_results(old: Project, new: Project) -> bool:
    return old.outcomes is new.outcomes and old.queries is new.queries


def _patched(old: Project, placed: Placed, new: Project) -> Placed | None:
    """None if so much has changed that starting afresh is better."""
    before, after = old.outcomes, new.outcomes
    if len(after) < _CHUNK or len(placed.strips.letters) > 2 * placed.strips.letter_count.sum():
        return None
    changed = {query for query, outcome in after.items() if before.get(query) is not outcome}
    if len(changed) > len(after) // 4:
        return None
    if old.queries is not new.queries:
        changed.update(key for key, query in old.queries.items() if new.queries.get(key) is not query)
    if len(before) + sum(query not in before for query in changed) != len(after):
        changed |= before.keys() - after.keys()
    return placed.joined(Placed.of(new, (after[query] for query in changed if query in after)), list(changed))
