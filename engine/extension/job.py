"""The extension: queries in, placements and rows out."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import fields
from operator import attrgetter
from threading import Event
from time import monotonic

import numpy as np

from phylograft.engine.core.alphabet import Alphabet
from phylograft.engine.core.errors import Notice, PhylograftError
from phylograft.engine.core.jobs import COMPILING, Job, Update, in_threads
from phylograft.engine.core.placement import Extension, ExtensionBatch, Outcome, Placement, Rejection
from phylograft.engine.core.query import Query
from phylograft.engine.core.reference import Reference
from phylograft.engine.core.screening import why_unusable
from phylograft.engine.core.wording import counted, listed
from phylograft.engine.extension.coding import Recoding
from phylograft.engine.extension.company import judged_by_company
from phylograft.engine.extension.contigs import contigs
from phylograft.engine.extension.index import Index
from phylograft.engine.extension.insertions import SharedInsertions
from phylograft.engine.extension.merging import Grafter
from phylograft.engine.extension.placing import Placer
from phylograft.engine.extension.settings import ExtendSettings
from phylograft.engine.kernels.compiling import is_compiled
from phylograft.engine.models.ancestry import Ancestry
from phylograft.engine.reads.graphs import platform_of

_BATCH_RESIDUES = 12_000  # a few hundredths of a second of work
_BATCH_QUERIES = 96
_CONTIG_SECONDS = 1.0

# Queries that agree in all of this have the same outcome.
_content = attrgetter(
    *(item.name for item in fields(Query) if item.name not in ("id", "name", "description", "source"))
)


def extend(
    reference: Reference,
    queries: Sequence[Query],
    settings: ExtendSettings,
    stop: Event | None = None,
    presence: np.ndarray | None = None,
    live_contigs: bool = True,
) -> Job[Extension]:
    """Aligns and places each query, or rejects it with a reason. Batches are `ExtensionBatch`es.

    PRESENCE is as for `Ancestry`. Without LIVE_CONTIGS, contigs are drawn up only at the end.
    """
    stop = stop or Event()
    yield Update("Fitting the model" if is_compiled("placing") else COMPILING)
    by_id = {query.id: query for query in queries}
    recoding = Recoding(reference, by_id, settings)
    placer = make_placer(recoding.reference, settings, recoding.presence(presence))
    outcomes: dict[int, Outcome] = {}
    aligned: list[Placement] = []  # in the recoded reference's columns
    next_contigs = monotonic()
    batches = _outcomes(recoding.placing(placer), reference.alignment.alphabet, queries, settings.threads, stop)
    for batch in judged_by_company(batches, by_id, placer.judge):
        aligned += [outcome for outcome in batch if isinstance(outcome, Placement)]
        batch = recoding.restored(batch)
        outcomes.update((outcome.query, outcome) for outcome in batch)
        drawn = None
        if live_contigs and (start := monotonic()) >= next_contigs:
            drawn = contigs(reference, by_id, _placed(outcomes), reference.column_ids, settings, draft=True)
            next_contigs = monotonic() + max(_CONTIG_SECONDS, 10 * (monotonic() - start))
        yield Update("Aligning and placing", len(outcomes), len(queries), ExtensionBatch(batch, drawn))

    yield Update("Merging insertions")
    merged, column_order = recoding.merged(aligned, _grafter(placer, settings, stop), settings.threads)
    outcomes = {query: merged.get(query) or outcomes[query] for query in sorted(outcomes)}
    yield Update("Drawing up contigs")
    drawn = contigs(reference, by_id, _placed(outcomes), column_order, settings)
    notices = _guidance_notices(reference, queries) if settings.guided else ()
    notices += tuple(recoding.notices(aligned))
    if settings.scoring == "pagan" and stop.is_set():
        notices += (Notice("The job was stopped, so some rows were aligned by the posterior scoring, not PAGAN's."),)
    result = Extension(outcomes, column_order, drawn, str(placer.index.ancestry.fit), notices)
    yield Update("Done", len(outcomes), len(queries), result=result)


def make_placer(reference: Reference, settings: ExtendSettings, presence: np.ndarray | None = None) -> Placer:
    """Fits the model and builds every ancestor: the slow start of any job on this reference."""
    if not any(map(reference.alignment.ungapped, range(len(reference.alignment)))):
        raise PhylograftError("The reference has no residues to align to.", remedy="Open an alignment with the tree.")
    ancestry = Ancestry(reference, settings.model, settings.threads, presence)
    index = Index(ancestry, settings.threads, platform_of(settings, reference.alignment.alphabet).missed)
    return Placer(index, settings, _tagged_nodes(reference) if settings.guided else None)


def _grafter(placer: Placer, settings: ExtendSettings, stop: Event) -> Grafter:
    shared = SharedInsertions(placer, stop)
    if settings.scoring != "pagan":
        return shared
    from phylograft.engine.extension.pagan_scoring import PaganGrafter

    return PaganGrafter(placer.index.reference, placer.index.ancestry.fit, settings, stop, shared)


def _placed(outcomes: dict[int, Outcome]) -> list[Placement]:
    return [outcome for outcome in outcomes.values() if isinstance(outcome, Placement)]


def _outcomes(
    place: Callable[[Sequence[Query]], list[Outcome]],
    alphabet: Alphabet,
    queries: Sequence[Query],
    threads: int,
    stop: Event,
) -> Iterator[tuple[Outcome, ...]]:
    copies: dict[object, list[Query]] = {}
    for query in queries:
        copies.setdefault(_content(query), []).append(query)

    def work(batch: list[list[Query]]) -> tuple[Outcome, ...]:
        reasons = [same[0].fault or why_unusable(same[0].letters, alphabet) for same in batch]
        usable = [same[0] for same, reason in zip(batch, reasons) if not reason]
        placed = iter(place(usable) if usable else ())
        found: list[Outcome] = []
        for same, reason in zip(batch, reasons):
            outcome = Rejection(same[0].id, reason) if reason else next(placed)
            found += [outcome, *(outcome._replace(query=query.id) for query in same[1:])]
        return tuple(found)

    return in_threads(work, _batches(list(copies.values())), threads, stop)


def _batches(groups: list[list[Query]]) -> Iterator[list[list[Query]]]:
    start, residues = 0, 0
    for end, same in enumerate(groups, 1):
        residues += len(same[0].letters)
        if residues >= _BATCH_RESIDUES or end - start == _BATCH_QUERIES or end == len(groups):
            yield groups[start:end]
            start, residues = end, 0


def _tagged_nodes(reference: Reference) -> dict[str, list[int]]:
    tree = reference.tree
    nodes = {tag.name: [int(tree.index_of[node]) for node in tag.nodes if tree.has_id(node)] for tag in reference.tags}
    return {name: sorted(found) for name, found in nodes.items() if found}


def _guidance_notices(reference: Reference, queries: Sequence[Query]) -> tuple[Notice, ...]:
    known = _tagged_nodes(reference)
    free = Counter(query.tag for query in queries if query.tag not in known)
    texts = []
    if untagged := free.pop("", 0):
        texts.append(f"{counted(untagged, 'query has', 'queries have')} no tag, and could go to any branch.")
    if free:
        count = counted(free.total(), "query", "queries")
        texts.append(f"No node is tagged {listed(list(free))}, so {count} could go to any branch.")
    return tuple(map(Notice, texts))
