"""Short queries that score no better than chance are judged by their company.

Thirty bases of a true relative often look like noise. Where nearly all the queries of a run are clear matches, such
a query is still more probably related than not, and stays in, flagged as weak. Otherwise it is rejected.
"""

from collections.abc import Iterable, Iterator, Mapping

from phylograft.engine.core.placement import Outcome, Placement
from phylograft.engine.core.query import Query
from phylograft.engine.extension.outcomes import Judge

_VERY_SHORT_BITS = 60
_CLEAR_IF_VERY_SHORT, _CLEAR_IF_SHORT = 0.8, 0.95  # true relatives alone leave about this share clear, or more


def judged_by_company(
    batches: Iterable[tuple[Outcome, ...]], queries: Mapping[int, Query], judge: Judge
) -> Iterator[tuple[Outcome, ...]]:
    """The same outcomes, but the doubtful ones are held back for a last batch."""
    doubtful: list[Placement] = []
    total = clear = 0
    for batch in batches:
        total += len(batch)
        clear += sum(isinstance(each, Placement) and each.score > 0 for each in batch)
        doubtful += [each for each in batch if isinstance(each, Placement) and each.score <= 0]
        yield tuple(each for each in batch if not isinstance(each, Placement) or each.score > 0)

    def verdict(placement: Placement) -> Outcome:
        query = queries[placement.query]
        needed = _CLEAR_IF_VERY_SHORT if judge.best_possible(len(query.letters)) < _VERY_SHORT_BITS else _CLEAR_IF_SHORT
        return placement if clear >= needed * total else judge.rejection(query, placement.score)

    if doubtful:
        yield tuple(map(verdict, doubtful))
