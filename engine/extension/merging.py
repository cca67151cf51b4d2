"""Gives insertions their columns, target by target. The reference only ever gains columns that are all gaps."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from phylograft.engine.core.jobs import in_threads
from phylograft.engine.core.placement import Placement, Row
from phylograft.engine.core.query import Query
from phylograft.engine.core.reference import Reference
from phylograft.engine.core.runs import NO_COLUMN, runs_from_columns


class Member(NamedTuple):
    """One row at a target."""

    query: Query
    placement: Placement
    row: Row


class Graft(NamedTuple):
    """A target's rows, with the columns that they add. New column n is numbered n + the reference's width."""

    rows: dict[int, tuple[np.ndarray, bytes]]  # for members that changed: each residue's column or -1, and confidence
    after: np.ndarray  # [n]: the reference column that each new one follows, or -1; they run left to right


# From a node's index and its members, best first.
Grafter = Callable[[int, Sequence[Member]], Graft]


def merge(
    reference: Reference,
    queries: Mapping[int, Query],
    placements: Iterable[Placement],
    grafter: Grafter,
    threads: int = 1,
) -> tuple[dict[int, Placement], np.ndarray]:
    """The placements whose rows changed, by query, and the identifiers of all columns from left to right."""
    members: dict[int, list[Member]] = defaultdict(list)
    for placement in sorted(placements, key=lambda each: (-each.score, each.query)):
        for row in placement.rows:
            members[row.node].append(Member(queries[placement.query], placement, row))
    nodes = sorted(reference.tree.index_of[list(members)].tolist())
    groups = [members[int(reference.tree.ids[node])] for node in nodes]

    old_ids = reference.column_ids
    first_new = next_id = int(old_ids.max(initial=-1)) + 1
    changed: dict[int, Placement] = {}
    places = [2 * np.arange(len(old_ids))]
    for group, graft in zip(groups, in_threads(lambda pair: grafter(*pair), zip(nodes, groups), threads)):
        ids = np.concatenate((old_ids, next_id + np.arange(len(graft.after)), [NO_COLUMN])) if graft.rows else old_ids
        for number, (columns, confidence) in graft.rows.items():
            _, placement, old = group[number]
            placement = changed.get(placement.query, placement)
            new = Row(old.node, runs_from_columns(ids[columns]), confidence)
            rows = tuple(new if row is old else row for row in placement.rows)
            changed[placement.query] = placement._replace(rows=rows)
        places.append(2 * graft.after + 1)
        next_id += len(graft.after)
    every_id = np.concatenate((old_ids, np.arange(first_new, next_id))).astype(np.int32)
    return changed, every_id[np.argsort(np.concatenate(places), kind="stable")]
