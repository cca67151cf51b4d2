"""A comparison in words, for the command line and the window alike."""

from collections.abc import Iterator
from typing import NamedTuple

from phylograft.engine.core.files import PathLike
from phylograft.engine.core.wording import counted
from phylograft.engine.formats.tables import text_cell, write_table
from phylograft.engine.project.columns import as_ranges
from phylograft.engine.project.comparing.comparison import Comparison
from phylograft.engine.project.comparing.homologies import Stretch
from phylograft.engine.project.comparing.trees import TreeChanges

_MOST_RANGES = 12


class Difference(NamedTuple):
    kind: str
    row: str
    detail: str
    breaks: bool = False  # an old homology went with it
    stretch: Stretch | None = None


def verdict(comparison: Comparison, ignore_removed: bool = False) -> str:
    if comparison.holds(ignore_removed):
        return "Every old homology still holds" + (
            " among the rows that remain." if comparison.lost_with_removed else "."
        )
    causes = (
        (comparison.homologies.lost, "residues moved"),
        (comparison.lost_with_altered, "rows were altered"),
        (0 if ignore_removed else comparison.lost_with_removed, "rows were removed"),
    )
    lost = sum(count for count, _ in causes)
    verb = "holds" if lost == 1 else "hold"
    reasons = ", ".join(why for count, why in causes if count)
    return f"{counted(lost, 'old homology', 'old homologies')} no longer {verb}: {reasons}."


def summary(comparison: Comparison) -> list[tuple[str, str]]:
    """Headings, and what there is to say under each."""
    found, rows = comparison.homologies, (comparison.added, comparison.removed, comparison.renamed, comparison.altered)
    counts = [f"{len(names):,} {how}" for names, how in zip(rows, ("added", "removed", "renamed", "altered"))]
    lines = [
        ("Rows", ", ".join(counts)),
        ("Homologies", f"{found.lost:,} of {found.old:,} lost and {found.gained:,} gained, among the rows in both"),
    ]
    if found.lost_by_column:
        ranges = as_ranges(found.lost_by_column).split(", ")
        more = f" and {len(ranges) - _MOST_RANGES:,} more stretches" * (len(ranges) > _MOST_RANGES)
        lines.append(("Lost in", f"old columns {', '.join(ranges[:_MOST_RANGES])}{more}"))
    if comparison.trees:
        lines.append(("Placements", f"{len(comparison.moved):,} moved"))
        lines.append(("Decisions", f"{len(comparison.decisions):,} changed"))
        lines.append(("Tree", _tree_changes(comparison.trees)))
    return lines


def _tree_changes(changes: TreeChanges) -> str:
    parts = ["rerooted"] * changes.is_rerooted
    if changes.splits_lost or changes.splits_gained:
        parts.append(f"{counted(changes.splits_lost, 'split')} lost and {changes.splits_gained:,} gained")
    if changes.lengths_changed:
        parts.append(f"{counted(changes.lengths_changed, 'branch length')} changed")
    return f"{', '.join(parts) or 'the same'}, on the {counted(changes.shared_leaves, 'leaf', 'leaves')} in both"


def differences(comparison: Comparison) -> Iterator[Difference]:
    """Those that break a homology come first."""
    for stretch in sorted(comparison.homologies.stretches, key=lambda stretch: not stretch.breaks):
        residues = _numbers("residue", (stretch.first_residue, stretch.last_residue))
        detail = f"{residues}: {_numbers('column', stretch.old_columns)} → {_numbers('column', stretch.new_columns)}"
        yield Difference("realigned" if stretch.breaks else "joined", stretch.row, detail, stretch.breaks, stretch)
    yield from (Difference("altered", name, how, True) for name, how in comparison.altered.items())
    yield from (Difference("removed", name, "", True) for name in comparison.removed)
    yield from (Difference("renamed", new, f"was {old}") for old, new in comparison.renamed.items())
    yield from (Difference("trimmed", name, "lost its unaligned ends") for name in comparison.trimmed)
    yield from (Difference("moved", name, f"{old} → {new}") for name, old, new in comparison.moved)
    yield from (Difference("decided", name, f"{old} → {new}") for name, old, new in comparison.decisions)
    yield from (Difference("added", name, "") for name in comparison.added)


def _numbers(unit: str, span: tuple[int, int] | None) -> str:
    if span is None:
        return "unaligned"
    return f"{unit} {span[0]}" if span[0] == span[1] else f"{unit}s {span[0]}-{span[1]}"


def write_differences(comparison: Comparison, path: PathLike) -> None:
    lines = (
        f"{one.kind}\t{text_cell(one.row)}\t{text_cell(one.detail)}\t{'yes' if one.breaks else 'no'}"
        for one in differences(comparison)
    )
    write_table(path, ("change", "row", "detail", "breaks_homology"), lines)
