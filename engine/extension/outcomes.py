"""What an aligned query is worth, and how it is reported: in the reference's own identifiers and units."""

from math import log, log2

import numpy as np

from phylograft.engine.core.placement import CHIMERA, TIED, WEAK, Candidate, Placement, Rejection, Row
from phylograft.engine.core.query import Query
from phylograft.engine.core.runs import NO_COLUMN, runs_from_columns
from phylograft.engine.extension.index import Index
from phylograft.engine.extension.refining import Aligned
from phylograft.engine.kernels import placing as slots
from phylograft.engine.kernels.placing import Readings

_WEAK_BITS = 10
_SHORT_BITS = 120  # where a perfect match scores less, a true relative may score no better than chance
_DOUBTFUL_BITS = -7
_TIE = 0.95  # of the best weight
_LEAST_WEIGHT = 1e-3  # of a candidate that is listed
_CHIMERA_GAIN = 14  # nats that two branches must explain better than one
_CHIMERA_DISTANCE = 0.05  # substitutions per site between them


class Judge:
    def __init__(self, index: Index, strands: int, every_tie: bool) -> None:
        self._index, self._every_tie = index, every_tie
        self._tree, self._scale = index.reference.tree, index.ancestry.fit.scale
        self._ids, self._lengths = self._tree.ids.tolist(), [*self._tree.length[:-1].tolist(), 0.0]
        self._column_ids = np.append(index.reference.column_ids, NO_COLUMN)
        self._log_frequencies = np.log(index.ancestry.fit.model.frequencies).tolist()
        self._bits_per_residue = log2(index.alphabet.size)
        self._log_starts = log(index.typical_length * strands)

    def score(self, readings: Readings, aligned: Aligned) -> float:
        """The odds, in bits, against an unrelated sequence that has had as many places to match by chance."""
        start, stop = readings.start[aligned.reading : aligned.reading + 2]
        flank_choices = 2 * log(max(1.0, (stop - start) * self._index.target.gaps.flank))
        bias = self._composition_bias(readings.joined.codes[start:stop][aligned.columns >= 0])
        return (aligned.total - self._log_starts - flank_choices - bias) / log(2)

    def best_possible(self, length: int) -> float:
        """About what a perfect match of this length scores."""
        return length * self._bits_per_residue - self._log_starts / log(2)

    def least_score(self, length: int) -> float:
        """Below 0, a query is a probable relative only if most of its company is: see `company.py`."""
        return _DOUBTFUL_BITS if self.best_possible(length) < _SHORT_BITS else 0.0

    def placement(self, query: int, aligned: Aligned, reverse: bool, score: float, share: float = 1.0) -> Placement:
        """SHARE is the chance that this is the right locus. Weight that may belong elsewhere goes to no candidate."""
        share /= 1 + 2 ** -max(score, -20)
        everyone = self.candidates(aligned, share)
        candidates = tuple(each for each in everyone if each.weight >= _LEAST_WEIGHT) or tuple(everyone[:1])
        tied = [each.node for each in candidates if each.weight >= _TIE * candidates[0].weight]
        flags = [WEAK] if score < _WEAK_BITS else []
        flags += [CHIMERA] if self._is_chimera(aligned, candidates[0].pendant_length * self._scale) else []
        flags += [TIED] if len(tied) > 1 else []
        row = self.row(aligned, tied[0])
        summary = aligned.summary
        return Placement(
            query,
            tuple(row._replace(node=node) for node in tied) if self._every_tie else (row,),
            reverse,
            candidates,
            share * summary[slots.ENTROPY] + self._entropy_of_doubt(share),
            summary[slots.DISTANCE] / self._scale,
            self._ids[int(summary[slots.CLADE])],
            summary[slots.IDENTITY],
            score,
            tuple(flags),
        )

    def row(self, aligned: Aligned, node_id: int) -> Row:
        return Row(node_id, runs_from_columns(self._column_ids[aligned.columns]), aligned.confidence_bytes)

    def candidates(self, aligned: Aligned, share: float) -> list[Candidate]:
        """All the leaders, heaviest first."""
        ids, lengths = self._ids, self._lengths
        found = [
            Candidate(ids[node], weight * share, odds - self._log_starts, point * lengths[node], pendant / self._scale)
            for node, weight, odds, point, pendant in zip(aligned.nodes.tolist(), *aligned.lanes.tolist())
            if node >= 0
        ]
        return sorted(found, key=lambda each: (-each.weight, each.node))

    def rejection(self, query: Query, score: float) -> Rejection:
        if self.best_possible(len(query.letters)) < _WEAK_BITS:
            return Rejection(query.id, "the sequence is too short to tell where it belongs")
        best = f" (the best scores {score:.1f} bits; 0 is needed)" if score > -np.inf else ""
        return Rejection(query.id, f"no match to the reference is better than chance{best}")

    def _entropy_of_doubt(self, share: float) -> float:
        """What it adds, in bits, that all but SHARE of the weight could be on any branch."""
        rest = 1 - share
        return -share * log2(share) - rest * log2(rest / len(self._ids)) if rest > 1e-9 else 0.0

    def _composition_bias(self, codes: np.ndarray) -> float:
        """What the residues gain, in nats, just by having a make-up of their own, as a run of one letter has."""
        size = len(self._log_frequencies)
        counts = np.bincount(codes, minlength=size)[:size].tolist()
        total = sum(counts) + 1e-9
        gain = sum(n * (log(n / total) - usual) for n, usual in zip(counts, self._log_frequencies) if n)
        return max(0.0, gain - (size - 1) * (1 + log(1 + total / size)) / 2 - 2)

    def _is_chimera(self, aligned: Aligned, pendant: float) -> bool:
        # A sweep takes the query to be near; a far one gains more from a split by chance.
        if aligned.summary[slots.SPLIT_GAIN] < _CHIMERA_GAIN * (0.9 + 1.5 * min(pendant, 0.6)):
            return False
        a, b = int(aligned.summary[slots.SPLIT_FIRST]), int(aligned.summary[slots.SPLIT_SECOND])
        tree = self._tree
        if tree.parent[a] == b or tree.parent[b] == a:
            return False
        return tree.distance(a, b) * self._scale >= _CHIMERA_DISTANCE
