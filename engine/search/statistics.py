"""How often chance gives a score."""

from collections.abc import Sequence
from math import exp, log
from typing import NamedTuple

_EDGE = 16  # bases at a query's end in which no match has room to start


class Gumbel(NamedTuple):
    """A query of m bases has K·m·n·exp(-λ·score) chance hits of that score or more, in a database of n."""

    slope: float = 0.8  # λ; log-odds in nats would give 1 if no hit were ever missed
    log_k: float = -5.5

    def bits(self, score: float) -> float:
        return (self.slope * score - self.log_k) / log(2)

    def evalue(self, score: float, space: float) -> float:
        return exp(min(700.0, log(space) + self.log_k - self.slope * score))

    def score_for(self, evalue: float, space: float) -> float:
        return (log(space) - log(evalue) + self.log_k) / self.slope


def search_space(query_length: int, database_size: int, strands: int = 2) -> float:
    """m·n. Both strands count as one search, as in BLAST."""
    return max(query_length - _EDGE, query_length / 4, 1) * database_size * strands / 2


class Tail(NamedTuple):
    """The best scores that chance gave in some search space."""

    scores: Sequence[float]
    space: float
    rank: int  # so many of them are surely all that the search would have reported


def fit_gumbel(low: Tail, high: Tail) -> Gumbel:
    """Through two points of the tail: one that short queries reach, and one that only a far larger space does."""
    points = []
    for scores, space, rank in (low, high):
        if (rank := min(rank, len(scores))) >= 8:
            points.append((sorted(scores)[-rank], log(rank / space)))
    if not points:
        return Gumbel()
    (score, rate), (far_score, far_rate) = points[0], points[-1]
    slope = (rate - far_rate) / (far_score - score) if far_score > score + 1 else Gumbel().slope
    slope = min(max(slope, 0.6), 1.1)
    return Gumbel(slope, far_rate + slope * far_score)
