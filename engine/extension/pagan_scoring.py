"""`--scoring pagan`: each target's queries are aligned, in turn, to its parsimony graph by PAGAN's recursions.

The search that PAGAN leaves to Exonerate is our own, so strands, branches and weights are those of the default scoring.
"""

from collections.abc import Sequence
from dataclasses import replace
from threading import Event

import numpy as np

from phylograft.engine.core.alphabet import Alphabet, reverse_complement
from phylograft.engine.core.query import Query
from phylograft.engine.core.reference import Reference
from phylograft.engine.core.runs import NO_COLUMN, columns_from_runs
from phylograft.engine.extension.merging import Graft, Grafter, Member
from phylograft.engine.extension.settings import ExtendSettings
from phylograft.engine.models.fitting import Fit
from phylograft.engine.progressive.adding import PaganAncestors
from phylograft.engine.reads.graphs import query_graph

_UNRELATED_FLANK = 12  # residues; an end this long that the search left unaligned stays so


class PaganGrafter:
    """A `Grafter`. Targets that a stop leaves unfinished go to OTHERWISE, so that no row loses its insertions."""

    def __init__(self, reference: Reference, fit: Fit, settings: ExtendSettings, stop: Event, otherwise: Grafter):
        self._reference, self._settings, self._stop, self._otherwise = reference, settings, stop, otherwise
        self._ancestors = None if stop.is_set() else PaganAncestors(reference, fit, settings)
        self._column_of = np.append(reference.column_of_id, NO_COLUMN)

    def __call__(self, node: int, members: Sequence[Member]) -> Graft:
        if self._ancestors is None or self._stop.is_set():
            return self._otherwise(node, members)
        alignment = self._reference.alignment
        searched = [self._column_of[columns_from_runs(each.row.runs, len(each.query.letters))] for each in members]
        spans = [_related_span(columns) for columns in searched]
        pieces = (_piece(member, span, alignment.alphabet) for member, span in zip(members, spans))
        leaves = (
            self._ancestors.leaf(query_graph(piece, alignment.alphabet, self._settings), piece.spacer)
            for piece in pieces
        )
        added = self._ancestors.add(node, leaves, self._stop)
        if len(added.columns) < len(members):
            return self._otherwise(node, members)

        rows = {}
        for number, (member, before, span, found) in enumerate(zip(members, searched, spans, added.columns)):
            columns = np.full(len(before), NO_COLUMN)
            columns[span] = np.where(found < 0, alignment.width - 1 - found, found)
            # A best path has no confidence of its own. Where it leaves the posterior's column, it has at most the rest.
            sure = np.frombuffer(member.row.confidence, np.uint8)
            agrees = np.where(columns < alignment.width, columns, NO_COLUMN) == before
            rows[number] = columns, np.where(agrees, sure, np.minimum(sure, 255 - sure)).tobytes()
        return Graft(rows, added.after)


def _related_span(columns: np.ndarray) -> slice:
    first, last = np.flatnonzero(columns != NO_COLUMN)[[0, -1]].tolist()
    stop = last + 1 if len(columns) - last > _UNRELATED_FLANK else len(columns)
    return slice(first if first >= _UNRELATED_FLANK else 0, stop)


def _piece(member: Member, span: slice, alphabet: Alphabet) -> Query:
    """The SPAN of a query's aligned strand, as a query of its own."""
    query, size = member.query, len(member.query.letters)
    if member.placement.reverse:
        query = replace(
            query,
            letters=reverse_complement(query.letters, alphabet),
            qualities=query.qualities[::-1],
            spacer=query.spacer and size - query.spacer,
            edges=tuple((size - 1 - b, size - 1 - a, weight) for a, b, weight in query.edges),
        )
    start, stop = span.start, span.stop
    return replace(
        query,
        letters=query.letters[span],
        qualities=query.qualities[span],
        spacer=query.spacer - start if start < query.spacer < stop else 0,
        edges=tuple((a - start, b - start, weight) for a, b, weight in query.edges if start <= a and b < stop),
    )
