"""A project's queries as rows of its alignment and leaves of its tree."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from phylograft.engine.core.alignment import Alignment
from phylograft.engine.core.arrays import offsets
from phylograft.engine.core.grafting import Graft, graft
from phylograft.engine.core.limits import require_memory
from phylograft.engine.core.placement import Candidate, Placement, Row
from phylograft.engine.core.runs import Runs, stacked
from phylograft.engine.core.tree import Tree
from phylograft.engine.formats.extended import AddedRow, DenseLayout
from phylograft.engine.formats.nhx import with_tags
from phylograft.engine.project.state import Project


class NamedRow(NamedTuple):
    name: str
    placement: Placement
    row: Row


def aligned_letters(project: Project, placement: Placement) -> bytes:
    """The query's letters, along the strand that was aligned."""
    return placement.letters(project.queries[placement.query], project.reference.alignment.alphabet)


def candidate_at(placement: Placement, node: int) -> Candidate:
    """Where the query hangs on NODE's branch. A branch that is no candidate has no weight."""
    for candidate in placement.candidates:
        if candidate.node == node:
            return candidate
    return placement.candidates[0]._replace(node=node, weight=0.0, distal_length=0.0)


def outer_runs(rows: Sequence[Runs]) -> tuple[np.ndarray, np.ndarray]:
    """The first and the last run of each row, as int32 [row, 3]; zeros for a row that has none."""
    table, counts = stacked(rows)
    table, ends = np.concatenate((table, np.zeros((1, 3), np.int32))), np.cumsum(counts)
    return table[np.where(counts, ends - counts, -1)], table[np.where(counts, ends - 1, -1)]


def aligned_confidences(rows: Sequence[Row]) -> np.ndarray:
    """Each row's mean, from 0 to 1, without its flanks; 1 for a row that has none."""
    first, last = outer_runs([row.runs for row in rows])
    inner = [row.confidence[a:b] for row, a, b in zip(rows, first[:, 0].tolist(), (last[:, 0] + last[:, 2]).tolist())]
    bounds = offsets([len(part) for part in inner])
    sizes, means = np.diff(bounds), np.ones(len(rows))
    if bounds[-1]:
        sums = np.add.reduceat(np.frombuffer(b"".join(inner), np.uint8), bounds[:-1][sizes > 0], dtype=np.uint32)
        means[sizes > 0] = sums / (255 * sizes[sizes > 0])
    return means


def named_rows(project: Project) -> Iterator[NamedRow]:
    """Each added row. Copies at tied branches get a suffix."""
    taken: set[str] = set()
    for placement in project.placements():
        name = project.queries[placement.query].name
        yield NamedRow(name, placement, placement.rows[0])
        for number, row in enumerate(placement.rows[1:], 2):
            taken = taken or names_in_use(project)
            copy = f"{name}_tie{number}"
            while copy in taken:
                copy += "_"
            taken.add(copy)
            yield NamedRow(copy, placement, row)


def names_in_use(project: Project) -> set[str]:
    reference = project.reference
    aside = reference.set_aside.names if reference.set_aside else ()
    return {*reference.alignment.names, *reference.tree.names, *aside, *(one.name for one in project.queries.values())}


def added_rows(project: Project) -> list[AddedRow]:
    return [
        AddedRow(name, project.queries[placement.query].description, aligned_letters(project, placement), row.runs)
        for name, placement, row in named_rows(project)
    ]


def dense_layout(project: Project) -> DenseLayout:
    return DenseLayout(
        project.reference, project.column_order, added_rows(project), 3 if project.settings.codons else 1
    )


def extended_alignment(project: Project) -> Alignment:
    """The reference's rows and then the added ones, as `alignment.fasta` has them."""
    layout = dense_layout(project)
    require_memory(layout.cells, "The extended alignment", remedy="Write it as FASTA, A3M or SAM, which need little.")
    return layout.alignment()


def grafted_tree(project: Project) -> Tree:
    """The reference's tree with its tags, and a leaf for each added row."""
    grafts = []
    for name, placement, row in named_rows(project):
        where = candidate_at(placement, row.node)
        grafts.append(Graft(name, row.node, where.distal_length, where.pendant_length))
    return graft(with_tags(project.reference.tree, project.reference.tags), grafts)
