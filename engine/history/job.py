"""The `history` job: a guide alignment and its tree in; ancestors, events and rates out."""

from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise
from threading import Event
from typing import Any, TypeVar

import numpy as np

from phylograft.engine.core.alphabet import IS_GAP
from phylograft.engine.core.arrays import offsets
from phylograft.engine.core.errors import Notice, PhylograftError
from phylograft.engine.core.jobs import COMPILING, Job, Stopped, Update, in_threads, thread_count
from phylograft.engine.core.limits import require_memory
from phylograft.engine.core.reference import Reference
from phylograft.engine.core.tree import Tree
from phylograft.engine.core.wording import counted, listed
from phylograft.engine.history.allowance import with_allowance
from phylograft.engine.history.chunks import Reconstructor, completed, join
from phylograft.engine.history.ensemble import Evolution
from phylograft.engine.history.guide import PLACEHOLDER, Guide
from phylograft.engine.history.learning import best_rates, first_rates, given_rates, has_settled
from phylograft.engine.history.piece import with_ancestral_residues, with_leaves
from phylograft.engine.history.result import History, Segment
from phylograft.engine.history.settings import HistorySettings
from phylograft.engine.history.transducer import SHORTEST_BRANCH
from phylograft.engine.kernels.compiling import is_compiled
from phylograft.engine.models.fitting import Fit, fit_model

DRAWS = 200  # whole histories behind every probability
_LONGEST_BRANCH = 20.0  # substitutions per site
_EVEN_RATES = 8.0  # above this gamma shape, rate classes are not worth their time
_EM_ROUNDS = 5
_EM_SAMPLES = _EM_DRAWS = 30
_EM_CELLS = 60_000  # leaves times columns that rates are fitted to, or a fiftieth of a longer alignment
_DEFAULTS = HistorySettings()

Item = TypeVar("Item")
Value = TypeVar("Value")
Steps = Generator[Update[Any], None, Value]


@dataclass(frozen=True, slots=True)
class HistoryBatch:
    """News from a running reconstruction: a pass over TREE begins (NODE is None), or an ancestor's graph is made."""

    tree: Tree
    node: int | None = None  # an index


def history(
    guide: Reference,
    settings: HistorySettings = _DEFAULTS,
    stop: Event | None = None,
    fit: Fit | None = None,
    segments: Sequence[Segment] = (),
) -> Job[History]:
    """Updates carry `HistoryBatch`es. Half a history is of no use, so a job that is stopped has no result.

    FIT gives the substitution model and the tree's scale, which are otherwise fitted to the guide. SEGMENTS
    divide a guide that was put together from separate stretches of a genome.
    """
    tree, alignment = guide.tree, guide.alignment
    if len(alignment) < 2:
        raise PhylograftError("A history needs two sequences or more.", remedy="Add a relative, and its branch.")
    require_memory(12 * len(tree) * alignment.width, "The history", remedy="Use fewer rows, or a shorter region.")
    yield Update("Fitting the substitution model")
    rows = Guide.of(guide, settings.end_gaps)
    if not rows.held.any():
        raise PhylograftError("There are no residues to reconstruct from.", remedy="Check that it is the right file.")
    if fit is None:
        fit = fit_model(guide, settings.model, settings.threads)
        fit = replace(fit, model=replace(fit.model, shape=None)) if (fit.model.shape or 0) > _EVEN_RATES else fit
    lengths = np.clip(tree.length * fit.scale, SHORTEST_BRANCH, _LONGEST_BRANCH)
    sizes = rows.held.sum(axis=1)
    going_on = 1 - 1 / (1 + float(sizes[sizes > 0].mean()))
    rates = first_rates(guide, lengths, settings)
    evolution = Evolution(replace(tree, length=lengths), fit.model, alignment.alphabet, rates, going_on)
    maker = Reconstructor(guide, rows, evolution, fit.scale, settings, stop)

    with suppress(Stopped):
        if not is_compiled("history_summary"):
            yield Update(COMPILING)
            completed(maker.stretch(0, min(rows.width, 100), 1))
        breaks = sorted({0, rows.width, *(segment.column for segment in segments)})
        cuts = [cut for stretch in pairwise(breaks) for cut in maker.rough_cuts(*stretch)]
        maker = yield from _with_fitted_rates(maker, list(pairwise(sorted(breaks + cuts))))
        cuts = yield from _each(maker, "Finding where chunks can meet", maker.seam, cuts)
        edges = sorted(breaks + cuts)
        pieces = yield from _pieces(maker, list(pairwise(edges)))
        moved = dict(zip(edges, offsets([piece.width for piece in pieces]).tolist()))
        whole = join(pieces, guide, tuple(segment._replace(column=moved[segment.column]) for segment in segments))
        del pieces
        whole = replace(
            _as_given(whole, guide) if settings.relax == 0 else _with_placeholders(whole, rows),
            log_likelihood=float(whole.log_likelihood + np.log1p(-going_on)),
            settings=settings,
            notices=tuple(_notices(guide, rows, settings)),
        )
        yield Update("Reconstructed", result=whole)


def _each(maker: Reconstructor, stage: str, work: Callable[[Item], Value], items: Sequence[Item]) -> Steps[list[Value]]:
    results: list[Value] = []
    if items:
        yield Update(stage, 0, len(items))
    for result in in_threads(work, items, maker.settings.threads, maker.stop):
        results.append(result)
        yield Update(stage, len(results), len(items))
    if len(results) < len(items):
        raise Stopped
    return results


def _followed(
    maker: Reconstructor, stage: str, stretch: tuple[int, int], draws: int, attempt: int = 0
) -> Steps[History]:
    """With an update for each ancestor."""
    tree, steps, made = maker.reference.tree, maker.stretch(*stretch, draws, attempt), set()
    yield Update(stage, 0, len(tree.leaves) - 1, HistoryBatch(tree))
    while True:
        try:
            made.add(node := next(steps))
        except StopIteration as done:
            return done.value
        yield Update(stage, len(made), len(tree.leaves) - 1, HistoryBatch(tree, node))


def _with_fitted_rates(maker: Reconstructor, stretches: list[tuple[int, int]]) -> Steps[Reconstructor]:
    settings, guide = maker.settings, maker.guide
    if len(given_rates(settings)) == 4:
        return maker
    share = max(_EM_CELLS / guide.held.sum(), 0.02)
    chosen = np.linspace(0, len(stretches), min(len(stretches), max(2, round(share * len(stretches)))), endpoint=False)
    stretches = [stretches[int(place + len(stretches) / len(chosen) / 2)] for place in chosen]
    for attempt in range(1, _EM_ROUNDS + 1):
        light = replace(maker, settings=replace(settings, samples=min(settings.samples, _EM_SAMPLES)))

        def draw(stretch: tuple[int, int], light: Reconstructor = light, attempt: int = attempt) -> History:
            return completed(light.stretch(*stretch, _EM_DRAWS, attempt))

        stage = f"Fitting indel rates, round {attempt}"
        if len(stretches) == 1:
            pieces = [(yield from _followed(light, stage, stretches[0], _EM_DRAWS, attempt))]
        else:
            pieces = yield from _each(maker, stage, draw, stretches)
        before, rates = maker.evolution.rates, best_rates(pieces, maker.evolution.tree.length, settings)
        maker = replace(maker, evolution=replace(maker.evolution, rates=rates))
        if has_settled(before, rates):
            break
    return maker


def _pieces(maker: Reconstructor, stretches: list[tuple[int, int]]) -> Steps[list[History]]:
    """The first chunk is followed node by node; the others are made side by side."""

    def finished(piece: History) -> History:
        return with_ancestral_residues(with_allowance(piece, maker.settings.relax > 0))

    def make(stretch: tuple[int, int]) -> History:
        return finished(completed(maker.stretch(*stretch, DRAWS)))

    early = stretches[1 : thread_count(maker.settings.threads)]
    with ThreadPoolExecutor(max(1, len(early)), thread_name_prefix="phylograft") as pool:
        beside = pool.map(make, early)
        pieces = [finished((yield from _followed(maker, "Reconstructing", stretches[0], DRAWS))), *beside]
    return pieces + (yield from _each(maker, "Reconstructing the other chunks", make, stretches[len(pieces) :]))


def _as_given(whole: History, guide: Reference) -> History:
    """With the user's own gap signs, column identifiers and rows set aside."""
    letters = whole.letters.copy()
    letters[guide.node_of_row] = guide.alignment.letters
    return replace(whole, reference=guide, letters=letters)


def _with_placeholders(whole: History, rows: Guide) -> History:
    """Writes ? again between the residues that had a run of it between them."""
    letters = whole.letters.copy()
    for leaf, given, held in zip(whole.tree.leaves.tolist(), rows.letters, rows.held):
        if len(places := np.flatnonzero((given == PLACEHOLDER) & ~held)):
            has = whole.has(leaf)
            letters[leaf, np.isin(np.cumsum(has), np.cumsum(held)[places]) & ~has] = PLACEHOLDER
    return replace(whole, reference=with_leaves(whole.reference, letters), letters=letters)


def _notices(guide: Reference, rows: Guide, settings: HistorySettings) -> Iterator[Notice]:
    names = np.array(guide.tree.labels, object)[guide.tree.leaves]
    if partial := names[(rows.unread & ~rows.held).any(axis=1)].tolist():
        count = counted(len(partial), "sequence has", "sequences have")
        what = "gaps at the ends, runs of ?, and gaps beside runs of N or X"
        yield Notice(f"{count} parts taken as not sequenced, not as deleted ({what}): {listed(partial)}.")
    if settings.relax and guide.set_aside:
        kept = np.flatnonzero((~IS_GAP[guide.set_aside.letters]).any(axis=1))
        yield Notice(
            f"The new alignment lacks rows that have no leaf: {listed([guide.set_aside.names[row] for row in kept])}."
        )
    if not settings.samples:
        yield Notice("With no samples there is one history only, so the probabilities of its events mean nothing.")
