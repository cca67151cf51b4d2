"""The whole comparison: rows, homologies, placements, decisions and trees."""

from collections import Counter
from dataclasses import dataclass, replace
from threading import Event
from typing import NamedTuple

from phylograft.engine.core.alignment import Alignment
from phylograft.engine.core.alphabet import reverse_complement
from phylograft.engine.core.errors import Notice
from phylograft.engine.core.files import PathLike
from phylograft.engine.core.jobs import Job, Update
from phylograft.engine.formats.reading import read_alignment
from phylograft.engine.project.comparing.homologies import Homologies, Residues, compare_homologies, pairs_by_column
from phylograft.engine.project.comparing.trees import Splits, TreeChanges
from phylograft.engine.project.file import SUFFIX, is_project_file, load_project
from phylograft.engine.project.state import Project

Side = Project | Alignment


class Change(NamedTuple):
    row: str
    old: str
    new: str


@dataclass(frozen=True)
class Comparison:
    """Rows go by their new names. Placements, decisions and trees are compared only between two projects."""

    added: list[str]
    removed: list[str]
    renamed: dict[str, str]  # old name to new
    trimmed: list[str]  # rows that have only lost their unaligned ends
    altered: dict[str, str]  # rows whose residues differ, and how
    homologies: Homologies  # among all other rows
    lost_with_altered: int  # homologies, as pairs of residues
    lost_with_removed: int
    moved: list[Change]  # queries, with their branches
    decisions: list[Change]
    trees: TreeChanges | None
    notices: tuple[Notice, ...] = ()  # what was repaired when an alignment was read

    def holds(self, ignore_removed: bool = False) -> bool:
        """Whether every homology of the old alignment is in the new one."""
        return not (self.homologies.lost or self.lost_with_altered or (self.lost_with_removed and not ignore_removed))


def read_side(path: PathLike, notices: list[Notice]) -> Side:
    is_project = is_project_file(path) or str(path).endswith(SUFFIX)
    return load_project(path) if is_project else read_alignment(path, notices=notices)


def compare_job(old: Side | PathLike, new: Side | PathLike, stop: Event | None = None) -> Job[Comparison]:
    sides = []
    notices: list[Notice] = []
    for side in (old, new):
        yield Update("Reading")
        sides.append(side if isinstance(side, Side) else read_side(side, notices))
        if stop and stop.is_set():
            return
    yield Update("Comparing")
    yield Update("Compared", result=replace(compare(*sides), notices=tuple(notices)))


def compare(old: Side, new: Side) -> Comparison:
    """Rows are matched by name; a row that only has a new name is found by its residues."""
    before, after = (
        Residues.of_project(side) if isinstance(side, Project) else Residues.of_alignment(side) for side in (old, new)
    )
    if isinstance(old, Alignment):
        before = replace(before, names=_names_as_in(old, after.names))
    if isinstance(new, Alignment):
        after = replace(after, names=_names_as_in(new, before.names))
    if isinstance(old, Alignment) and isinstance(new, Project):
        before = before.with_flanks_of(after)
    elif isinstance(old, Project) and isinstance(new, Alignment):
        after = after.with_flanks_of(before)
    before, trimmed = before.trimmed_like(after)
    old_row, new_row = _rows_by_name(before), _rows_by_name(after)
    gone = {name: before.letters[row] for name, row in old_row.items() if name not in new_row}
    come = {name: after.letters[row] for name, row in new_row.items() if name not in old_row}
    renamed = _renamed(gone, come)
    pairs = [
        (row, new_row[renamed.get(name, name)]) for name, row in old_row.items() if name not in gone or name in renamed
    ]
    altered = {after.names[b]: how for a, b in pairs if (how := _alteration(before.letters[a], after.letters[b]))}
    same = [(a, b) for a, b in pairs if after.names[b] not in altered]
    homologies = compare_homologies(before, after, [a for a, _ in same], [b for _, b in same])
    among_all = int(pairs_by_column(before.columns).sum())
    among_kept = int(pairs_by_column(before.of_rows([a for a, _ in pairs])).sum()) if altered else homologies.old

    moved, decisions, trees = [], [], None
    if isinstance(old, Project) and isinstance(new, Project):
        splits = Splits(old.reference.tree, new.reference.tree, renamed)
        moved, decisions, trees = _moved(old, new, splits, renamed), _decisions(old, new, renamed), splits.changes()
    new_names = set(renamed.values())
    return Comparison(
        [name for name in come if name not in new_names],
        [name for name in gone if name not in renamed],
        renamed,
        trimmed,
        altered,
        homologies,
        among_kept - homologies.old,
        among_all - among_kept,
        moved,
        decisions,
        trees,
    )


def _names_as_in(alignment: Alignment, others: list[str]) -> list[str]:
    """Alone, a file's `>Homo sapiens` is the row Homo; beside a tree, it may have been given more of its header."""
    known, names = set(others), []
    for name, description in zip(alignment.names, alignment.descriptions):
        words = [name, *description.split()]
        longer = (" ".join(words[:count]) for count in range(len(words), 1, -1))
        names.append(name if name in known else next(filter(known.__contains__, longer), name))
    return names


def _rows_by_name(side: Residues) -> dict[str, int]:
    """Rows that share a name are told apart by their order."""
    rows, seen = {}, Counter[str]()
    for row, name in enumerate(side.names):
        seen[name] += 1
        rows[name if seen[name] == 1 else f"{name} ({seen[name]})"] = row
    return rows


def _renamed(gone: dict[str, bytes], come: dict[str, bytes]) -> dict[str, str]:
    old_counts, new_counts = Counter(gone.values()), Counter(come.values())
    holder = {letters: name for name, letters in come.items()}
    return {name: holder[letters] for name, letters in gone.items() if old_counts[letters] == new_counts[letters] == 1}


def _alteration(old: bytes, new: bytes) -> str:
    if old == new or old.replace(b"U", b"T") == new.replace(b"U", b"T"):
        return ""
    if len(old) != len(new):
        return f"had {len(old):,} residues, and has {len(new):,}"
    if reverse_complement(old) == new:
        return "is on the other strand"
    return f"differs at {sum(a != b for a, b in zip(old, new)):,} of its residues"


def _moved(old: Project, new: Project, splits: Splits, renamed: dict[str, str]) -> list[Change]:
    old_tree, new_tree = old.reference.tree, new.reference.tree
    was = {old.queries[one.query].name: old_tree.index_of[one.row.node] for one in old.placements()}
    was = {renamed.get(name, name): node for name, node in was.items()}
    now = {new.queries[one.query].name: new_tree.index_of[one.row.node] for one in new.placements()}
    return [
        Change(name, old_tree.names[was[name]], new_tree.names[node])
        for name, node in now.items()
        if name in was and splits.old[was[name]] != splits.new[node]
    ]


def _decisions(old: Project, new: Project, renamed: dict[str, str]) -> list[Change]:
    def verdicts(project: Project) -> dict[str, str]:
        decisions = project.curation.decisions
        return {
            one.name: decisions[one.id].verdict if one.id in decisions else "undecided"
            for one in project.queries.values()
        }

    was = {renamed.get(name, name): verdict for name, verdict in verdicts(old).items()}
    return [
        Change(name, was[name], verdict) for name, verdict in verdicts(new).items() if was.get(name, verdict) != verdict
    ]
