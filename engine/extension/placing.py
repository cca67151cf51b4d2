"""From a batch of queries to the best alignment of each: a search that widens for as long as the answer is in doubt."""

from collections.abc import Mapping, Sequence
from math import exp

import numpy as np

from phylograft.engine.core.placement import Outcome
from phylograft.engine.core.query import Query
from phylograft.engine.extension.index import Index
from phylograft.engine.extension.locating import Locus, scanned_loci, seeded_loci, widened_locus
from phylograft.engine.extension.outcomes import Judge
from phylograft.engine.extension.readings import forward_readings, with_reverse_strands
from phylograft.engine.extension.refining import Aligned, align_loci
from phylograft.engine.extension.settings import ExtendSettings
from phylograft.engine.kernels.placing import Readings

_SURE_BITS = (30, 12)  # before the first scan and the second: a weaker match may hide a better one
_LONG_FLANK = 20  # unaligned residues that may have a match of their own
_SCAN_BUDGET = 2_000_000  # vector steps of the widest scan, for each query
_CHEAP_SCAN = 700_000  # within this, no narrower scan is tried first


class Placer:
    """May be used from several threads. A query's outcome does not depend on the others in its batch."""

    def __init__(
        self,
        index: Index,
        settings: ExtendSettings,
        tagged: Mapping[str, Sequence[int]] | None = None,
    ) -> None:
        """TAGGED gives the nodes (as indices) that the queries with each tag may go to."""
        self.index, self._settings = index, settings
        self._both_strands = index.alphabet.is_nucleotide and settings.strands == "both"
        self.judge = Judge(index, 1 + self._both_strands, settings.ties == "all")
        tagged = tagged or {}
        self._priors = np.array([index.prior(), *map(index.prior, tagged.values())])
        self._row_of_tag = {tag: row for row, tag in enumerate(tagged, 1)}

    def readings(self, queries: Sequence[Query]) -> Readings:
        readings = forward_readings(queries, self.index.alphabet, self._settings)
        return with_reverse_strands(readings, self.index.alphabet) if self._both_strands else readings

    def prior_of(self, query: Query) -> np.ndarray:
        return self._priors[self._row_of_tag.get(query.tag, 0)]

    def place(self, queries: Sequence[Query]) -> list[Outcome]:
        """A short query may be placed with a score below 0: see `Judge.least_score`."""
        readings = self.readings(queries)
        found = self.search(readings, [self._row_of_tag.get(query.tag, 0) for query in queries], self._priors)
        outcomes: list[Outcome] = []
        for query, loci in zip(queries, found):
            best, share = _best_of(loci)
            score = self.judge.score(readings, best) if best else -np.inf
            if best and score > self.judge.least_score(len(query.letters)):
                best = best._replace(confidence=best.confidence * share) if share < 1 else best
                outcomes.append(self.judge.placement(query.id, best, best.reading >= len(queries), score, share))
            else:
                outcomes.append(self.judge.rejection(query, score))
        return outcomes

    def search(self, readings: Readings, prior_rows: list[int], priors: np.ndarray) -> list[list[Aligned]]:
        """For each query, which has a row of PRIORS, every locus that was aligned."""
        index, count = self.index, len(prior_rows)
        owners = [*range(count), *reversed(range(count))][: len(readings.start) - 1]
        rows = [prior_rows[owner] for owner in owners]
        found: list[list[Aligned]] = [[] for _ in range(count)]

        def align(loci: list[Locus]) -> None:
            for aligned in align_loci(index.target, readings, loci, priors, rows):
                found[owners[aligned.reading]].append(aligned)

        def is_sure(query: int, bits: float) -> bool:
            return any(
                aligned.total > 3 * bits or self.judge.score(readings, aligned) >= bits for aligned in found[query]
            )

        align(seeded_loci(index, readings, np.array(owners)))
        lengths, doubtful = np.diff(readings.start).tolist(), list(range(count))
        for tier, bits in enumerate(_SURE_BITS):
            doubtful = [query for query in doubtful if not is_sure(query, bits)]
            loci = []
            for query in doubtful:
                strands = [query, 2 * count - 1 - query][: 1 + self._both_strands]
                for groups in self._scan_widths(lengths[query] * len(strands))[tier : tier + 1]:
                    loci += scanned_loci(index, readings, strands, groups)
            align(loci)
        align([locus for loci in found if loci and (locus := self._widened(readings, max(loci, key=_total)))])
        return found

    def _scan_widths(self, residues: int) -> list[int]:
        """The numbers of groups of branches to scan in turn."""
        cost = residues * self.index.typical_length
        widest = int(min(self.index.group_count, max(1, _SCAN_BUDGET // cost)))
        return [widest] if widest == 1 or widest * cost <= _CHEAP_SCAN else [1, widest]

    def _widened(self, readings: Readings, best: Aligned) -> Locus | None:
        columns = best.columns
        if max(columns[:_LONG_FLANK].tolist()) >= 0 and max(columns[-_LONG_FLANK:].tolist()) >= 0:
            return None
        anchors = np.where(best.confidence > 0.9, columns, -1)
        if anchors.max() < 0:
            return None
        return widened_locus(self.index, readings, best.reading, anchors, self._scan_widths(len(columns))[0])


def _total(aligned: Aligned) -> float:
    return aligned.total


def _best_of(loci: list[Aligned]) -> tuple[Aligned | None, float]:
    """The likeliest, and the chance that it, rather than another of them, is the true one."""
    if len(loci) < 2:
        return loci[0] if loci else None, 1.0
    distinct: list[Aligned] = []
    for locus in sorted(loci, key=_total, reverse=True):
        if not any(_overlap(locus, other) for other in distinct):
            distinct.append(locus)
    best = distinct[0]
    return best, 1 / sum(exp(locus.total - best.total) for locus in distinct)


def _overlap(a: Aligned, b: Aligned) -> bool:
    return a.reading == b.reading and bool(((a.columns == b.columns) & (a.columns >= 0)).any())
