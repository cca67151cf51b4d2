"""The inspector while nothing is selected: what the project holds, what to do next, and the key to the colours."""

from collections import Counter
from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from phylograft.engine.core.query import Query
from phylograft.engine.core.wording import counted
from phylograft.gui.menus import tagging
from phylograft.gui.panels.inspector import Inspector
from phylograft.gui.panels.sections import Bar, Fact, Link, Part, Section, Swatches, Text
from phylograft.gui.scene.scene import Scene
from phylograft.gui.scene.schemes import FIRST_COLOUR
from phylograft.gui.scene.selection import Selection
from phylograft.gui.theme import theme
from phylograft.gui.widgets import count_queries

if TYPE_CHECKING:
    from phylograft.gui.window import Window

_MOST_LINES = 6


def add_sections(window: "Window", inspector: Inspector) -> None:
    summary = _Summary(window)
    sections = {5: summary.project, 12: summary.results, 65: summary.branches, 70: summary.tags, 72: summary.files}
    for order, describe in sections.items():
        inspector.add_section(partial(lambda ask, scene: None if scene.selection else ask(scene), describe), order)
    inspector.add_section(_colours, 90)


class _Summary:
    def __init__(self, window: "Window") -> None:
        self._window = window
        self._counted: Mapping[int, Query] | None = None
        self._counts: Counter[tuple[str, str]] = Counter()

    def _by_file_and_tag(self, scene: Scene) -> Counter[tuple[str, str]]:
        if self._counted is not scene.project.queries:
            self._counted = scene.project.queries
            self._counts = Counter((query.source, query.tag) for query in self._counted.values())
        return self._counts

    def project(self, scene: Scene) -> Section:
        window, project = self._window, scene.project
        parts: list[Part] = [Text(window.name, "title")]
        if not project.reference.alignment.width:
            parts.append(
                Text("There is no alignment. Drop its file on this window to see it beside the tree.", "muted")
            )
        elif not project.queries:
            parts.append(Text("Next, add the sequences or reads to graft onto this reference.", "muted"))
            parts.append(Link("Add sequences…", partial(window.act, "file.add")))
        elif scene.is_live:
            parts.append(Text("Running. Results show as they come, and you can go on working.", "muted"))
        elif waiting := len(project.queries) - len(project.outcomes):
            parts.append(Text(f"Run has yet to align and place {count_queries(waiting)}.", "muted"))
            parts.append(Link("Run", partial(window.act, "extend.run")))
        else:
            parts.append(Text("Click a query, a node or a gap.", "muted"))
        if aside := project.reference.set_aside:
            parts.append(Fact("Set aside", counted(len(aside), "row"), "Rows that the tree has no leaf for."))
        return Section("", parts)

    def results(self, scene: Scene) -> Section | None:
        if not scene.outcomes:
            return None
        placed, total, look, extension = scene.placed, len(scene.project.queries), theme(), scene.project.extension
        parts: list[Part] = []
        for name, number, shade in (
            ("Placed", len(placed.primary), look.added),
            ("With a warning", int(placed.entries["flagged"][placed.primary].sum()), look.warning),
            ("Rejected", len(placed.rejected), look.danger),
            ("Not run yet", total - len(scene.outcomes), look.faint),
        ):
            if number:
                parts.append(Bar(name, number / total, f"{number:,}", partial(self._list, name), shade))
        if extension and not scene.is_live and extension.model:
            parts.append(Fact("Placement", "guided by tags" if scene.project.settings.guided else "free"))
            parts.append(Fact("Model", extension.model))
        return Section("Results", parts)

    def branches(self, scene: Scene) -> Section | None:
        counts, look, parts = scene.rows.query_count, theme(), []
        for node in np.argsort(-counts, kind="stable")[: min(_MOST_LINES, np.count_nonzero(counts))].tolist():
            show = partial(scene.select, Selection((int(scene.tree.ids[node]),)), reveal=True)
            parts.append(Bar(scene.node_name(node), counts[node] / counts.max(), f"{counts[node]:,}", show, look.added))
        return Section("Busiest branches", parts) if parts else None

    def _list(self, name: str) -> None:
        self._window.panels.open("queries").show_only(name)

    def files(self, scene: Scene) -> Section | None:
        sizes: Counter[str] = Counter()
        for (source, _), number in self._by_file_and_tag(scene).items():
            sizes[source] += number

        def select(source: str) -> None:
            queries = scene.project.queries.values()
            scene.select(Selection(queries=tuple(query.id for query in queries if query.source == source)))

        parts = [
            Bar(source or "no file", number / sizes.total(), f"{number:,}", partial(select, source), theme().faint)
            for source, number in sizes.most_common(_MOST_LINES)
        ]
        return Section("Files of queries", parts) if parts else None

    def tags(self, scene: Scene) -> Section | None:
        sizes: Counter[str] = Counter()
        for (_, tag), number in self._by_file_and_tag(scene).items():
            sizes[tag] += number
        parts: list[Part] = [
            Bar(
                tag.name,
                1,
                f"{counted(len(tag.nodes), 'node')}, {count_queries(sizes[tag.name])}",
                partial(tagging.change_tag, self._window, tag.name),
                scene.tag_colour(tag),
            )
            for tag in scene.reference.tags[: 2 * _MOST_LINES]
        ]
        return Section("Tags", parts) if parts else None


def _colours(scene: Scene) -> Section | None:
    key = list(zip(scene.scheme.legend(scene), scene.palette.paper[FIRST_COLOUR:]))
    parts: list[Part] = [Swatches(key)] if key and (not scene.selection or not scene.scheme.by_letter) else []
    if scene.differences_only:
        rows = scene.rows_of(scene.compared_with)
        name = (scene.compared_with.contig or scene.row_name(rows[0])) if len(rows) else "the consensus"
        parts.append(Text(f"Grey residues are as in {name}.", "muted"))
    return Section("Colours", parts) if parts and scene.reference.alignment.width else None
