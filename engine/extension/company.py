"""Short queries that score no better than chance are judged by their company.

Thirty bases of a true relative often look like noise. Where nearly all the short queries of a run are clear matches,
such a query is still more probably related than not, and stays in, flagged as weak. Otherwise it is rejected.
"""

from collections.abc import Iterable, Iterator, Mapping

from phylograft.engine.core.placement import Outcome, Placement
from phylograft.engine.core.query import Query
from phylograft.engine.extension.outcomes import Judge

_CLEAR_SHARE = 0.8


def judged_by_company(
    batches: Iterable[tuple[Outcome, ...]], queries: Mapping[int, Query], judge: Judge
) -> Iterator[tuple[Outcome, ...]]:
    """The same outcomes, but the doubtful ones are held back for a last batch."""
    doubtful: list[Placement] = []
    short = clear = 0
    for batch in batches:
        settled = []
        for outcome in batch:
            if judge.is_short(len(queries[outcome.query].letters)):
                short += 1
                clear += isinstance(outcome, Placement) and outcome.score > 0
            if isinstance(outcome, Placement) and outcome.score <= 0:
                doubtful.append(outcome)
            else:
                settled.append(outcome)
        yield tuple(settled)
    if doubtful and clear >= _CLEAR_SHARE * short:
        yield tuple(doubtful)
    elif doubtful:
        yield tuple(judge.rejection(queries[each.query], each.score) for each in doubtful)
