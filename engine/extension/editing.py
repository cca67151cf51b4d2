"""One query at a time, for edits by hand. Nodes and columns are identifiers."""

from math import exp

import numpy as np

from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.core.placement import Placement, Row
from phylograft.engine.core.query import Query
from phylograft.engine.core.reference import Reference
from phylograft.engine.core.runs import NO_COLUMN, columns_from_runs, runs_from_columns
from phylograft.engine.core.screening import why_unusable
from phylograft.engine.core.wording import quoted
from phylograft.engine.extension.job import make_placer
from phylograft.engine.extension.locating import Locus
from phylograft.engine.extension.refining import Aligned, align_loci
from phylograft.engine.extension.settings import ExtendSettings
from phylograft.engine.kernels.placing import Readings


class Editor:
    """Slow to make, and quick to use. The rows that it makes use only the reference's columns."""

    def __init__(self, reference: Reference, settings: ExtendSettings, presence: np.ndarray | None = None) -> None:
        self._reference = reference
        self._placer = make_placer(reference, settings, presence)
        self._index, self._judge = self._placer.index, self._placer.judge

    def realign(
        self, query: Query, node: int | None, placement: Placement | None = None, span: tuple[int, int] | None = None
    ) -> Placement:
        """Aligned at NODE's branch, or at the best. Its candidates include NODE, however poor that is.

        With SPAN, a first and a last column of the reference, the residues of PLACEMENT outside it stay where they are.
        """
        if reason := query.fault or why_unusable(query.letters, self._index.alphabet):
            raise PhylograftError(f"{quoted(query.name)} cannot be aligned: {reason}.", remedy="Remove the row.")
        readings, free = self._placer.readings([query]), self._placer.prior_of(query)
        index = None if node is None else int(self._reference.tree.index_of[node])
        prior = free if index is None else self._index.prior([index])
        old = self._columns(query, placement) if placement else np.empty(0)
        found = self._aligned(readings, placement, old, prior) if placement else []
        if not (span and found):
            found += self._placer.search(readings, [0], prior[None])[0]
        if not found:
            problem = f"No part of {quoted(query.name)} matches the reference there."
            raise PhylograftError(problem, remedy="Choose another branch, or place its residues by hand.")
        best = max(found, key=lambda aligned: aligned.total)
        result = self._judge.placement(query.id, best, best.reading > 0, self._judge.score(readings, best))
        if index is not None:
            result = self._among_rivals(result, best, readings, free, index)
        if placement and span and result.reverse == placement.reverse:
            result = result._replace(rows=(self._spliced(placement.row, old, result.row, best.columns, span),))
        return result._replace(rows=result.rows[:1])

    def rescore(self, query: Query, placement: Placement) -> Placement:
        """The weights and identity of the row as it stands. Its rows, score and flags stay."""
        readings, prior = self._placer.readings([query]), self._placer.prior_of(query)
        for aligned in self._aligned(readings, placement, self._columns(query, placement), prior, realign=False):
            weighed = self._judge.placement(query.id, aligned, placement.reverse, placement.score)
            if all(each.node != placement.row.node for each in weighed.candidates):  # it was moved there by hand
                own = self._index.prior([int(self._reference.tree.index_of[placement.row.node])])
                for there in self._aligned(readings, placement, aligned.columns, own, realign=False):
                    kept = self._judge.placement(query.id, there, placement.reverse, placement.score).candidates[0]
                    weighed = weighed._replace(candidates=(*weighed.candidates, kept._replace(weight=0.0)))
            figures = ("candidates", "entropy", "expected_distance", "clade", "identity")
            return placement._replace(**{name: getattr(weighed, name) for name in figures})
        return placement

    def _columns(self, query: Query, placement: Placement) -> np.ndarray:
        """Indices; -1 for a residue that is not in one of the reference's columns."""
        ids, known = columns_from_runs(placement.row.runs, len(query.letters)), self._reference.column_of_id
        return np.append(known, -1)[np.where(ids < len(known), ids, NO_COLUMN)].astype(np.int32)

    def _aligned(
        self, readings: Readings, placement: Placement, columns: np.ndarray, prior: np.ndarray, realign: bool = True
    ) -> list[Aligned]:
        inside = np.flatnonzero(columns >= 0)
        if not len(inside) or placement.reverse + 1 >= len(readings.start):
            return []
        anchors = columns
        if realign:  # a few anchors hold the locus, and leave the band wide
            sparse = inside[min(len(inside), 100) // 2 :: 100]
            anchors = np.full_like(columns, -1)
            anchors[sparse] = columns[sparse]
        loci = [Locus(int(placement.reverse), anchors)]
        return align_loci(self._index.target, readings, loci, prior[None], [0, 0], realign)

    def _among_rivals(
        self, forced: Placement, aligned: Aligned, readings: Readings, prior: np.ndarray, node: int
    ) -> Placement:
        """FORCED was aligned to one branch; this gives it the weights of all."""
        own = forced.candidates[0]
        for rivals in self._aligned(readings, forced, aligned.columns, prior):
            free = self._judge.placement(forced.query, rivals, forced.reverse, forced.score)
            candidates = free.candidates
            if all(each.node != own.node for each in candidates):
                weight = min(exp(min(0.0, aligned.total + prior[node] - rivals.total)), candidates[-1].weight)
                candidates += (own._replace(weight=weight),)
            return free._replace(rows=forced.rows, candidates=candidates, identity=forced.identity)
        return forced

    def _spliced(self, old: Row, was: np.ndarray, new: Row, now: np.ndarray, span: tuple[int, int]) -> Row:
        """WAS and NOW are the two rows' columns as indices."""
        first, last = self._reference.column_of_id[list(span)]
        start = int(np.flatnonzero((was >= 0) & (was < first)).max(initial=-1)) + 1
        stop = int(np.flatnonzero(was > last).min(initial=len(was)))
        lowest = was[start - 1] if start else -1
        highest = was[stop] if stop < len(was) else len(self._reference.column_ids)
        ids, part = columns_from_runs(old.runs, len(was)), now[start:stop]
        ids[start:stop] = np.where((part > lowest) & (part < highest), self._reference.column_ids[part], NO_COLUMN)
        confidence = old.confidence[:start] + new.confidence[start:stop] + old.confidence[stop:]
        return Row(new.node, runs_from_columns(ids), confidence)
