"""Gathers what the report says, and fills in its template, which escapes all text."""

import platform
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import fields
from importlib import metadata
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from phylograft.engine.core.files import PathLike, write_text
from phylograft.engine.core.placement import Placement, Rejection
from phylograft.engine.core.run_table import RunTable
from phylograft.engine.core.settings import flag_of
from phylograft.engine.core.version import VERSION
from phylograft.engine.core.wording import counted, listed
from phylograft.engine.project.analyses import module_of
from phylograft.engine.project.checking import check_project, stale_results
from phylograft.engine.project.columns import as_ranges
from phylograft.engine.project.curation import ACCEPTED
from phylograft.engine.project.deciding import note_subject, now, readable_time
from phylograft.engine.project.digests import reference_digest
from phylograft.engine.project.members import FORMAT_VERSION
from phylograft.engine.project.repeating import extend_command
from phylograft.engine.project.reporting import figures
from phylograft.engine.project.review import CONCERNS, Review
from phylograft.engine.project.rows import candidate_at
from phylograft.engine.project.state import Project

MOST_LINES = 3000  # in one table; a browser labours beyond that
_LIBRARIES = ("numpy", "numba", "biopython")


class Table(NamedTuple):
    header: Sequence[str]  # a title that ends in "#" heads numbers
    lines: Sequence[Sequence[object]]
    left_out: int = 0


def write_report(
    project: Project, path: PathLike, source: PathLike | None = None, review: Review | None = None
) -> None:
    """One page that needs no other file and runs no script. SOURCE is the project's file, if it has one."""
    from jinja2 import Environment, StrictUndefined

    template = (files("phylograft.resources") / "report.html").read_text(encoding="utf-8")
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    environment.filters["count"] = "{:,}".format
    write_text(path, environment.from_string(template).render(_contents(review or Review(project), source)))


def _contents(review: Review, source: PathLike | None) -> dict[str, Any]:
    project, extension = review.project, review.project.extension
    alignment, curation = project.reference.alignment, project.curation
    named_by = next((one.path for one in project.inputs), "")
    if source and (Path(source).stem != "project" or not named_by):
        named_by = str(source)
    unplaced = Counter(one.reason for one in project.outcomes.values() if isinstance(one, Rejection))
    if waiting := len(project.queries) - len(project.outcomes):
        unplaced["not aligned yet"] = waiting
    notes = [(note_subject(project, one, 10), one.text, one.author, readable_time(one.time)) for one in curation.notes]
    return {
        "title": Path(named_by).stem or "Untitled",
        "made": readable_time(now()),
        "version": VERSION,
        "kind": alignment.alphabet.name.upper() if alignment.alphabet.is_nucleotide else "protein",
        "rows": len(alignment),
        "columns": alignment.width,
        "new_columns": len(project.column_order) - alignment.width,
        "queries": len(project.queries),
        "placed": len(review.evidence),
        "counts": review.counts(),
        "checks": check_project(project, review=review),
        "stale": stale_results(project),
        "figures": _figures(review) if len(review.evidence) else None,
        "concerns": _concerns(review),
        "signatures": _signatures(project),
        "open_rows": _rows(review, review.queue().tolist()),
        "decided_rows": _rows(review, _decided(review)),
        "unplaced": Table(("Reason", "Queries#"), [(why, f"{count:,}") for why, count in unplaced.most_common(50)]),
        "notes": Table(("On", "Note", "By", "When"), notes),
        "edits": list(_edits(project)),
        "analyses": list(_analyses(project)),
        "model": extension.model if extension else "",
        "settings": _settings(project),
        "command": extend_command(project, project.settings, source),
        "inputs": project.inputs,
        "reference_digest": reference_digest(project.reference),
        "notices": [*project.notices, *(extension.notices if extension else ())],
        "versions": _versions(),
    }


def _figures(review: Review) -> dict[str, Any]:
    project, found = review.project, review.evidence
    reference, tree, placements = project.reference, project.reference.tree, list(project.placements())
    mass = np.zeros(len(tree))
    for one in placements:
        for candidate in one.candidates:
            mass[tree.index_of[candidate.node]] += candidate.weight
    rows = Counter(one.row.node for one in placements)
    heaviest = [
        (_branch(project, int(tree.ids[node])), f"{mass[node]:,.1f}", f"{rows[int(tree.ids[node])]:,}")
        for node in np.argsort(-mass, kind="stable")[:12].tolist()
        if mass[node] >= 0.05
    ]
    depth = RunTable.of([one.row.runs for one in placements]).depth(len(project.position_of_column))
    masked = np.isin(reference.column_ids, list(project.curation.masked))
    return {
        "tree": figures.tree_with_mass(tree, mass),
        "heaviest": Table(("Branch", "Weight#", "Rows#"), heaviest),
        "coverage": figures.coverage(depth[reference.column_ids], masked),
        "has_mask": masked.any(),
        "histograms": (
            figures.histogram(found.entropy, "Entropy of the placement, bits", project.curation.entropy_threshold),
            figures.histogram(found.identity, "Identity with the target", review.low_identity, 1, low_is_bad=True),
            figures.histogram(found.pendant, "Pendant branch length", review.long_pendant),
        ),
    }


def _branch(project: Project, node_id: int) -> str:
    tree = project.reference.tree
    node = int(tree.index_of[node_id])
    if tree.is_leaf[node]:
        return tree.names[node]
    return f"{tree.names[node]} ({counted(int(tree.leaf_count[node]), 'leaf', 'leaves')})"


def _concerns(review: Review) -> Table:
    lines = []
    for kind, title in CONCERNS.items():
        if raised := np.count_nonzero(review.urgencies[kind]):
            limit = f" (over {review.project.curation.entropy_threshold:g} bits)" * (kind == "entropy")
            lines.append((title + limit, f"{raised:,}", f"{len(review.queue(concern=kind)):,}"))
    return Table(("Concern", "Rows#", "Still open#"), lines)


def _signatures(project: Project) -> Table:
    times: dict[tuple[str, str], list[str]] = {}
    for decision in project.curation.decisions.values():
        times.setdefault((decision.author, decision.verdict), []).append(decision.time)
    lines = [(*key, f"{len(each):,}", readable_time(max(each))) for key, each in sorted(times.items())]
    return Table(("By", "Decision", "Rows#", "Last"), lines)


def _decided(review: Review) -> list[int]:
    """Rejections first, then acceptances in spite of a concern: what a reviewer looks for."""
    decisions, still_open = review.project.curation.decisions, set(review.queue().tolist())
    by_urgency = [query for query in review.queue(tuple(review.counts())).tolist() if query in decisions]
    return sorted((one for one in by_urgency if one not in still_open), key=lambda q: decisions[q].verdict == ACCEPTED)


def _rows(review: Review, queries: list[int]) -> Table:
    project, lines = review.project, []
    for query in queries[:MOST_LINES]:
        placement, decision = project.outcomes[query], project.curation.decisions.get(query)
        assert isinstance(placement, Placement)
        node = placement.row.node
        where = (_branch(project, node), f"{candidate_at(placement, node).weight:.2f}")
        signed = (decision.author, readable_time(decision.time)) if decision else ("", "")
        reasons = " ".join(review.reasons_of(query))
        lines.append((project.queries[query].name, review.status_of(query), *where, reasons, *signed))
    return Table(("Row", "Status", "Branch", "Weight#", "Concerns", "By", "When"), lines, len(queries) - len(lines))


def _edits(project: Project) -> Iterator[str]:
    curation = project.curation
    for queries, what in ((curation.edited, "Aligned by hand"), (curation.moved, "Moved to a branch by hand")):
        if queries:
            yield f"{what}: {listed([project.queries[query].name for query in sorted(queries)], 200)}."
    if curation.removed:
        yield f"Removed: {listed(curation.removed, 200)}."
    if len(masked := np.flatnonzero(np.isin(project.reference.column_ids, list(curation.masked)))):
        yield f"Masked columns: {as_ranges((masked + 1).tolist())}."
    yield from (f"In the reference: {change[0].lower()}{change[1:]}." for change in curation.reference_changes)


def _analyses(project: Project) -> Iterator[tuple[str, list[tuple[str, str]]]]:
    for kind, value in project.analyses.items():
        if summary := getattr(module_of(kind), "summary", None):
            yield kind.capitalize(), summary(value)


def _settings(project: Project) -> Table:
    lines = []
    for item in fields(project.settings):
        value = getattr(project.settings, item.name)
        shown = "chosen to suit" if value is None else ("no", "yes")[value] if isinstance(value, bool) else value
        lines.append((flag_of(item.name), shown, "" if value == item.default else "changed"))
    return Table(("Setting", "Value", ""), lines)


def _versions() -> Table:
    lines = [("Phylograft", VERSION), ("Project format", str(FORMAT_VERSION)), ("Python", platform.python_version())]
    for name in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            lines.append((name, metadata.version(name)))
    return Table(("Software", "Version"), [*lines, ("System", f"{platform.system()} {platform.machine()}")])
