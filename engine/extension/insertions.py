"""Adds a target's queries to its graph so that an insertion that they share has one set of columns.

The commonest insertions, those of the best queries first, join the graph as optional sites. Queries that have another
insertion nearby, or that end nearby, are aligned again to that graph. What remains shares columns only where it has
the same place and length.
"""

from collections import defaultdict
from collections.abc import Sequence
from threading import Event
from typing import NamedTuple

import numpy as np

from phylograft.engine.core.alphabet import reverse_complement
from phylograft.engine.core.runs import Runs, columns_from_runs
from phylograft.engine.extension.locating import Locus
from phylograft.engine.extension.merging import Graft, Member
from phylograft.engine.extension.placing import Placer
from phylograft.engine.extension.refining import align_loci
from phylograft.engine.kernels.ancestors import FULL, Sites
from phylograft.engine.kernels.placing import Target
from phylograft.engine.kernels.profiles import SweepTable
from phylograft.engine.kernels.weighing import Branches

_NEAR = 12  # sites within which two insertions may be one
_ERROR_LENGTH = 2  # an insertion up to this long is taken for a misreading, unless many queries have it
_BATCH = 64


class _Insertion(NamedTuple):
    after: int  # a column
    length: int


_Holders = list[tuple[int, int]]  # each member that has an insertion, and the residue where it starts


class SharedInsertions:
    """A `Grafter` for the posterior builder's graphs."""

    def __init__(self, placer: Placer, stop: Event | None = None) -> None:
        self._placer, self._index, self._stop = placer, placer.index, stop
        self._column_of = np.append(self._index.reference.column_of_id, -1)
        self._column_list = self._column_of.tolist()
        self._backbone = self._index.seeds.backbone.tolist()

    def __call__(self, node: int, members: Sequence[Member]) -> Graft:
        holders: dict[_Insertion, _Holders] = defaultdict(list)
        for number, member in enumerate(members):
            for column_id, residue, length in _insertions(member.row.runs):
                holders[_Insertion(self._column_list[column_id], length)].append((number, residue))
        if not holders:
            return Graft({}, np.empty(0, np.int64))
        ends = np.array([self._ends(member.row.runs) for member in members])
        shared = self._choose(holders, ends) if len(members) > 1 and not self._stopped() else {}

        # From here on, the shared insertions' sites are counted among the columns.
        after = np.repeat([each.after for each in shared], [each.length for each in shared]).astype(np.int64)
        rows: dict[int, tuple[np.ndarray, bytes]] = {}

        def row(number: int) -> tuple[np.ndarray, bytes]:
            query, _, own = members[number]
            columns = self._column_of[columns_from_runs(own.runs, len(query.letters))]
            return columns + np.searchsorted(after, columns), own.confidence

        for insertion, found in holders.items():
            for number, residue in found:
                if number not in rows:
                    rows[number] = row(number)
                if insertion in shared:
                    columns = rows[number][0]
                    columns[residue : residue + insertion.length] = (
                        columns[residue - 1] + 1 + np.arange(insertion.length)
                    )
        if doubtful := self._near(shared, holders, ends):
            graph = self._graph_with(node, members, shared, holders, after)
            for start in range(0, len(doubtful), _BATCH):
                batch = {number: rows.get(number) or row(number) for number in doubtful[start : start + _BATCH]}
                rows.update(self._realign(graph, members, batch, after))
        return _with_own_columns(rows, after, self._index.reference.alignment.width)

    def _stopped(self) -> bool:
        return bool(self._stop and self._stop.is_set())

    def _ends(self, runs: Runs) -> tuple[float, float]:
        first, last = runs[0][1], runs[-1][1] + runs[-1][2] - 1
        return self._backbone[self._column_list[first]], self._backbone[self._column_list[last]]

    def _choose(self, holders: dict[_Insertion, _Holders], ends: np.ndarray) -> dict[_Insertion, float]:
        """The insertions to share, left to right, with the share of the queries there that have each."""
        starts, stops = np.sort(ends, axis=0).T
        chosen: dict[_Insertion, float] = {}
        for insertion, found in sorted(holders.items(), key=lambda item: -len(item[1])):
            if insertion.length <= _ERROR_LENGTH and len(found) < 2:
                continue
            place = self._backbone[insertion.after]
            share = len(found) / max(1, np.searchsorted(starts, place, "right") - np.searchsorted(stops, place))
            is_apart = all(abs(self._backbone[other.after] - place) > _NEAR for other in chosen)
            if is_apart and (insertion.length > _ERROR_LENGTH or share >= 0.2):
                chosen[insertion] = share
        return dict(sorted(chosen.items()))

    def _near(
        self, shared: dict[_Insertion, float], holders: dict[_Insertion, _Holders], ends: np.ndarray
    ) -> list[int]:
        if not shared:
            return []
        events = [(number, place) for number, pair in enumerate(ends.tolist()) for place in pair]
        for insertion, found in holders.items():
            if insertion not in shared:
                events += [(number, self._backbone[insertion.after]) for number, _ in found]
        numbers, where = np.array(events).T
        places = np.array([self._backbone[each.after] for each in shared])
        is_near = np.searchsorted(places, where - _NEAR) < np.searchsorted(places, where + _NEAR)
        return sorted(set(numbers[is_near].astype(int).tolist()))

    def _graph_with(
        self,
        node: int,
        members: Sequence[Member],
        shared: dict[_Insertion, float],
        holders: dict[_Insertion, _Holders],
        after: np.ndarray,
    ) -> Target:
        """A reference of one branch: the node's, with the shared insertions as sites that may be there."""
        whole, alphabet = self._index.target, self._index.alphabet
        profiles, presence = [], []
        for insertion, share in shared.items():
            counts = np.tile(0.05 * whole.scoring.frequencies, (insertion.length, 1))
            for number, residue in holders[insertion][:20]:
                query, placement, _ = members[number]
                letters = reverse_complement(query.letters, alphabet) if placement.reverse else query.letters
                counts += alphabet.members[alphabet.encode(letters[residue : residue + insertion.length])]
            profiles.append(counts / counts.sum(axis=1, keepdims=True))
            presence += [min(max(share, 0.3), 0.9)] * insertion.length

        own = slice(*whole.sites.start[node : node + 2])
        columns = whole.sites.columns[own]
        at = np.searchsorted(columns, after, "right")
        sites = Sites(
            np.array([0, len(columns) + len(after)]),
            np.insert(columns + np.searchsorted(after, columns), at, _places(after)).astype(np.int32),
            np.insert(whole.sites.presence[own], at, np.array(presence)[:, None], axis=0),
            np.insert(whole.sites.residues[own], at, np.concatenate(profiles)[:, None] * FULL, axis=0),
        )
        classes = np.insert(whole.scoring.classes, after + 1, np.abs(whole.scoring.rates - 1).argmin())
        lengths, heights = (values[node : node + 1] for values in (whole.branches.lengths, whole.branches.heights))
        return whole._replace(
            sites=sites,
            gaps=whole.gaps._replace(joints=np.insert(whole.gaps.joints, after + 1, 1, axis=0)),
            junctions=whole.junctions + np.searchsorted(after, whole.junctions),
            scoring=whole.scoring._replace(classes=classes),
            branches=Branches(np.zeros(1, np.int32), np.full((1, 2), -1, np.int32), lengths, heights),
            table=SweepTable(np.zeros(len(classes) + 1, np.int64), whole.table.groups, whole.table.scores),
        )

    def _realign(
        self, graph: Target, members: Sequence[Member], rows: dict[int, tuple[np.ndarray, bytes]], after: np.ndarray
    ) -> dict[int, tuple[np.ndarray, bytes]]:
        """New rows for those that turn out to use the shared sites."""
        if self._stopped():
            return {}
        numbers, loci = list(rows), []
        readings = self._placer.readings([members[number].query for number in numbers])
        is_shared = np.zeros(len(graph.scoring.classes) + 1, bool)
        is_shared[_places(after)] = True
        for position, (number, (columns, _)) in enumerate(rows.items()):
            anchors = np.full(len(columns), -1, np.int32)
            aligned = np.flatnonzero(columns >= 0)
            sparse = aligned[min(len(aligned), 4 * _NEAR) // 2 :: 4 * _NEAR]
            anchors[sparse] = columns[sparse]
            reverse = members[number].placement.reverse
            loci.append(Locus(2 * len(numbers) - 1 - position if reverse else position, anchors))
        better = {}
        for found in align_loci(graph, readings, loci, np.zeros((1, 1), np.float32), [0] * 2 * len(numbers)):
            number = numbers[min(found.reading, 2 * len(numbers) - 1 - found.reading)]
            keeps_most = np.count_nonzero(found.columns >= 0) >= 0.9 * np.count_nonzero(rows[number][0] >= 0)
            if keeps_most and is_shared[found.columns].any():
                better[number] = found.columns, found.confidence_bytes
        return better


def _places(after: np.ndarray) -> np.ndarray:
    """Of new columns, among all."""
    return after + 1 + np.arange(len(after))


def _insertions(runs: Runs) -> list[tuple[int, int, int]]:
    """The column before each, its first residue and its length."""
    residues, columns, lengths = runs.table.T
    skipped = residues[1:] - residues[:-1] - lengths[:-1]
    return [
        (int(columns[run] + lengths[run] - 1), int(residues[run] + lengths[run]), int(skipped[run]))
        for run in skipped.nonzero()[0].tolist()
    ]


def _with_own_columns(rows: dict[int, tuple[np.ndarray, bytes]], after: np.ndarray, width: int) -> Graft:
    """Gives columns to the insertions that are left. ROWS count the shared sites, which follow AFTER, as columns."""
    first_of: dict[_Insertion, int] = {}
    total = known = width + len(after)
    for columns, _ in rows.values():
        held = (columns >= 0).nonzero()[0]
        for before in (held[1:] - held[:-1] > 1).nonzero()[0].tolist():
            residue, length = int(held[before]) + 1, int(held[before + 1] - held[before]) - 1
            first = first_of.setdefault(_Insertion(int(columns[residue - 1]), length), total)
            total = max(total, first + length)
            columns[residue : residue + length] = np.arange(first, first + length)

    # Of the columns that are not the reference's, those in use are numbered from left to right.
    shared = _places(after)
    own = np.repeat([each.after + 0.5 for each in first_of], [each.length for each in first_of])
    new, places = np.concatenate((shared, np.arange(known, total))), np.concatenate((shared, own))
    is_used = np.zeros(total + 1, bool)
    for columns, _ in rows.values():
        is_used[columns] = True
    order = np.argsort(places, kind="stable")
    order = order[is_used[new[order]]]
    number = np.append(np.insert(np.arange(width), after + 1, -1), np.full(total - known + 1, -1))
    number[new[order]] = width + np.arange(len(order))
    follows = np.floor(places[order]).astype(np.int64)
    follows -= np.searchsorted(shared, follows, "right")
    return Graft({member: (number[columns], sure) for member, (columns, sure) in rows.items()}, follows)
