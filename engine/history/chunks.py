"""Long alignments go in chunks, so that time and memory grow with their length and no faster.

A window that overlaps both neighbours is reconstructed first, and they meet where its histories agree.
"""

from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from threading import Event
from typing import TypeVar

import numpy as np

from phylograft.engine.core.arrays import offsets
from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.core.jobs import Stopped
from phylograft.engine.core.reference import Reference
from phylograft.engine.history.ensemble import Climb, Evolution, TooHard
from phylograft.engine.history.guide import Guide, quietest
from phylograft.engine.history.piece import reconstruct, with_leaves
from phylograft.engine.history.result import EVENT, TALLY, History, Segment
from phylograft.engine.history.settings import HistorySettings
from phylograft.engine.history.transducer import DELETE, INSERT

CHUNK = 2000  # columns
_OVERLAP = 60  # columns of each neighbour in a window
_WINDOW_DRAWS = 30

Value = TypeVar("Value")


def completed(steps: Generator[int, None, Value]) -> Value:
    while True:
        try:
            next(steps)
        except StopIteration as end:
            return end.value


@dataclass(frozen=True, eq=False)
class Reconstructor:
    """Makes the history of any stretch of one guide. Each has its own seed, so the order of work does not matter."""

    reference: Reference
    guide: Guide
    evolution: Evolution
    scale: float
    settings: HistorySettings
    stop: Event | None = None

    def stretch(self, start: int, end: int, draws: int, attempt: int = 0) -> Generator[int, None, History]:
        """Yields each ancestor as it is made."""
        settings = self.settings
        with suppress(TooHard):
            seed = [settings.seed, start, end, attempt]
            climb = Climb(self.evolution, self.guide.part(start, end), settings.relax, settings.samples, seed)
            steps = reconstruct(climb, self.reference, self.scale, draws)
            while not (self.stop and self.stop.is_set()):
                try:
                    yield next(steps)
                except StopIteration as done:
                    return done.value
            raise Stopped
        del climb, steps
        if end - start < 4:
            raise PhylograftError(
                "No history of these sequences is likely enough to be computed.",
                place=f"column {start + 1:,} of the guide alignment",
                remedy="Allow longer or more frequent gaps, or let their rates be fitted.",
            )
        margin = (end - start) // 3
        middle = self.guide.calmest(start + margin, end - margin)
        first_half = yield from self.stretch(start, middle, draws, attempt)
        return join([first_half, (yield from self.stretch(middle, end, draws, attempt))], self.reference)

    def rough_cuts(self, start: int, end: int) -> list[int]:
        """Where chunks would meet if the guide were right."""
        even = np.linspace(start, end, max(1, round((end - start) / CHUNK)) + 1)[1:-1].astype(int)
        return [self.guide.calmest(cut - CHUNK // 8, cut + CHUNK // 8) for cut in even.tolist()]

    def seam(self, cut: int) -> int:
        """A column of the guide near CUT that the histories also put between the same residues."""
        start, end = cut - _OVERLAP, cut + _OVERLAP
        window = completed(self.stretch(start, end, _WINDOW_DRAWS))
        doubt = np.append(np.minimum(window.presence, 100 - window.presence).sum(axis=0, dtype=np.int64), 0)
        for first, last in window.events[["first", "last"]].tolist():
            doubt[first : last + 2] += 100
        passed = _residues_before(np.array([window.has(leaf) for leaf in window.tree.leaves.tolist()]))
        doubt_at = dict(zip(passed, doubt.tolist()))
        noise = [doubt_at.get(residues, 10_000) for residues in _residues_before(self.guide.held[:, start:end])]
        margin = _OVERLAP // 2  # the window's own ends were cut blindly
        return start + margin + quietest(np.array(noise[margin:-margin]), 6)


def _residues_before(held: np.ndarray) -> Iterator[bytes]:
    """For each edge between columns, the outer ones too, how many residues each row has to its left."""
    return (counts.tobytes() for counts in np.cumsum(np.pad(held, ((0, 0), (1, 0))), axis=1).T)


def join(pieces: Sequence[History], original: Reference, segments: tuple[Segment, ...] = ()) -> History:
    if len(pieces) == 1:
        return replace(pieces[0], segments=segments)
    starts = offsets([piece.width for piece in pieces]).tolist()
    letters, confidence, presence, unread = (
        np.hstack([getattr(piece, name) for piece in pieces])
        for name in ("letters", "confidence", "presence", "unread")
    )
    tally = np.zeros(len(original.tree), TALLY)
    for name in TALLY.names or ():
        tally[name] = sum(piece.tally[name] for piece in pieces)
    whole = replace(
        pieces[0],
        reference=with_leaves(original, letters),
        letters=letters,
        confidence=confidence,
        presence=presence,
        unread=unread,
        events=_shifted((piece.events for piece in pieces), starts),
        jumps=_shifted((piece.jumps for piece in pieces), starts),
        tally=tally,
        log_likelihood=sum(piece.log_likelihood for piece in pieces),
        segments=segments,
    )
    return _with_cut_events_mended(whole)


def _shifted(tables: Iterable[np.ndarray], starts: list[int]) -> np.ndarray:
    shifted = [table.copy() for table in tables]
    for table, start in zip(shifted, starts):
        table["first"] += start
        table["last"] += start
        if table.dtype == EVENT:
            table["rivals"][..., :2] += np.where(table["rivals"][..., :2] < 0, 0, start)
    return np.concatenate(shifted)


def _with_cut_events_mended(history: History) -> History:
    """A gap longer than a chunk had to be cut. It is one event, as sure as its least sure part."""
    events, tally = history.events.copy(), history.tally.copy()
    kept = np.ones(len(events), bool)
    segment = np.searchsorted([one.column for one in history.segments], events["first"], "right")
    for node, parent in enumerate(history.tree.parent[:-1].tolist()):
        own = np.flatnonzero(events["node"] == node)
        rank = np.cumsum(history.has(node) | history.has(parent))
        touching = rank[events["first"][own[1:]]] == rank[events["last"][own[:-1]]] + 1
        alike = (np.diff(events["kind"][own]) == 0) & (np.diff(segment[own]) == 0)
        for place in np.flatnonzero(touching & alike)[::-1].tolist():
            before, after = events[own[place]].copy(), events[own[place + 1]].copy()
            merged = min(before, after, key=lambda part: part["probability"])
            extent = before["first"], after["last"], before["length"] + after["length"]
            merged["first"], merged["last"], merged["length"] = extent
            events[own[place]], kept[own[place + 1]] = merged, False
            counts = tally[{INSERT: "insertions", DELETE: "deletions"}[merged["kind"]]]
            counts[node] = max(0, counts[node] - merged["sampled"])
    return replace(history, events=events[kept], tally=tally)
