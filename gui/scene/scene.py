"""A project as it is on show: its rows and columns, a running job's results so far, and the selection."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from PySide6.QtCore import QObject, QTimer, Signal

from phylograft.engine.core.alphabet import Alphabet
from phylograft.engine.core.placement import Contig, ExtensionBatch, Outcome, Placement
from phylograft.engine.core.reference import Reference, Tag
from phylograft.engine.core.tree import Tree
from phylograft.engine.core.wording import counted
from phylograft.engine.project.state import Project
from phylograft.gui.background import Background
from phylograft.gui.scene.columns import Columns
from phylograft.gui.scene.derived import Derived
from phylograft.gui.scene.placed import Placed, arrays_of, contig_strips
from phylograft.gui.scene.rows import Folding, Kind, Rows
from phylograft.gui.scene.schemes import STANDARD, Palette, Scheme, palette_of
from phylograft.gui.scene.selection import Selection
from phylograft.gui.scene.strips import Strips, look_up
from phylograft.gui.theme import CATEGORY_COLOURS, theme
from phylograft.gui.widgets import count_queries

_LIVE_INTERVAL = 250  # ms between showings of a running job's results
_KINDS, _WITH_CONTIG = tuple(Kind), (Kind.GROUP, Kind.CONTIG)


class RowInfo(NamedTuple):
    kind: Kind
    node: int  # identifier: the row's own node, or the branch that it is grafted on
    query: int | None = None
    copy: int = 0  # which of the placement's rows
    contig: Contig | None = None


def node_title(tree: Tree, node: int) -> str:
    """By index. An ancestor with no name of its own is known by two of its leaves."""
    if tree.is_leaf[node] or tree.names[node] == tree.labels[node]:
        return tree.names[node]
    if node == tree.root:
        return "root"
    return f"{tree.names[node]} ({tree.labels[tree.first[node]]} + {tree.labels[tree.first[node - 1]]})"


class Scene(QObject):
    """Needs no window: a lesson or a figure may make one of its own."""

    about_to_lay_out = Signal()
    laid_out = Signal()  # rows or columns have changed
    project_changed = Signal()
    results_changed = Signal()  # outcomes, contigs or queries; also while a job runs
    selection_changed = Signal()
    restyled = Signal()  # the same cells, to be drawn again
    reveal_requested = Signal(object, bool)  # a Selection, and whether to centre it even if it is in view

    def __init__(self, project: Project, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.background = Background(self)
        self.derived = Derived(self.background, self)
        self.derived.changed.connect(self.restyled)
        self.folding = Folding()
        self.selection = Selection()
        self.scheme: Scheme = STANDARD
        self.differences_only = False
        self.compared_with = Selection()  # the row that differences are measured from; if none, the consensus
        self.branch_lengths = True
        self.contigs: tuple[Contig, ...] = ()
        self._live: dict[int, Outcome] | None = None
        self._arriving: list[Outcome] = []
        self._arriving_contigs: tuple[Contig, ...] | None = None
        self._live_timer = QTimer(self, singleShot=True, interval=_LIVE_INTERVAL)
        self._live_timer.timeout.connect(self._take_arrivals)
        self._columns_basis: tuple[Any, ...] = (None,) * 3
        self.project = project
        self._take_results()
        self.derived.follow(project)
        self._lay_out()

    @property
    def reference(self) -> Reference:
        return self.project.reference

    @property
    def tree(self) -> Tree:
        return self.project.reference.tree

    @property
    def alphabet(self) -> Alphabet:
        return self.project.reference.alignment.alphabet

    @property
    def outcomes(self) -> Mapping[int, Outcome]:
        """The project's, or those of the running extension."""
        return self.project.outcomes if self._live is None else self._live

    @property
    def is_live(self) -> bool:
        return self._live is not None

    @property
    def palette(self) -> Palette:
        return palette_of(tuple(self.scheme.colours(self)), theme())

    def set_project(self, project: Project, fresh: bool = False) -> None:
        """FRESH forgets the selection and what was folded, as for another document."""
        self.about_to_lay_out.emit()
        self.project = project
        if fresh:
            self.folding, self.selection, self.compared_with, self._live = Folding(), Selection(), Selection(), None
        if not self.is_live:
            self._take_results()
        self.derived.follow(project)
        if not self.scheme.available(self):
            self.scheme = STANDARD
        self.selection = self._surviving(self.selection)
        self._lay_out()
        for signal in (self.laid_out, self.project_changed, self.results_changed, self.selection_changed):
            signal.emit()

    def lay_out(self) -> None:
        """To be called after a change to `folding`."""
        self.about_to_lay_out.emit()
        self._lay_out()
        self.laid_out.emit()

    # A running extension

    def begin_live(self) -> None:
        self._live = {}
        self.placed, self.contigs, self.contig_strips = Placed.of(self.project, ()), (), contig_strips(())
        self.lay_out()
        self.results_changed.emit()

    def add_live(self, batch: ExtensionBatch) -> None:
        self._arriving += batch.outcomes
        if batch.contigs is not None:
            self._arriving_contigs = batch.contigs
        if not self._live_timer.isActive():
            self._live_timer.start(_LIVE_INTERVAL if self._live else 0)

    def end_live(self) -> None:
        """The project's own results come back with the next `set_project`."""
        self.has_leftovers = self.is_live
        self._live, self._arriving, self._arriving_contigs = None, [], None
        self._live_timer.stop()

    def _take_arrivals(self) -> None:
        """The arrays are made in the background, so the GUI thread's share does not grow with the results."""
        if self.background.is_busy("live"):
            self._live_timer.start(_LIVE_INTERVAL)
            return
        live, project, placed, strips = self._live, self.project, self.placed, self.contig_strips
        arrived, drawn, self._arriving, self._arriving_contigs = self._arriving, self._arriving_contigs, [], None

        def work() -> tuple[Placed, Strips]:
            again = [old for outcome in arrived if (old := (live or {}).get(outcome.query))]
            joined = placed.joined(Placed.of(project, arrived), Placed.of(project, again) if again else None)
            joined.tally(project.reference.tree, project.reference.column_ids)
            return joined, strips if drawn is None else contig_strips(drawn)

        def show(made: tuple[Placed, Strips]) -> None:
            if live is not None and live is self._live:
                self.about_to_lay_out.emit()
                live.update((outcome.query, outcome) for outcome in arrived)
                (self.placed, self.contig_strips), self.contigs = made, self.contigs if drawn is None else drawn
                self._lay_out()
                self.laid_out.emit()
                self.results_changed.emit()

        self.background.submit("live", work, show)

    # The selection

    def select(self, selection: Selection, reveal: bool = False) -> None:
        """REVEAL opens whatever hides it and scrolls to it: for a choice made outside the sheet."""
        self.selection = selection
        self._mark_selected()
        if reveal:
            self.reveal(selection)
        self.selection_changed.emit()

    def reveal(self, selection: Selection, centre: bool = False) -> None:
        folding, rows, tree = self.folding, self.rows, self.tree
        node, changed = self.focus_of(selection), False
        if node is not None and not rows.shown[node]:
            above = [each for each in folding.collapsed if tree.has_id(each) and tree.index_of[each] != node]
            folding.collapsed -= {each for each in above if tree.contains(tree.index_of[each], node)}
            changed = True
        if node is not None and self.placement_of(selection.query) and not rows.is_open[node]:
            folding.groups[int(tree.ids[node])] = changed = True
        if changed:
            self.lay_out()
        self.reveal_requested.emit(selection, centre)

    def placement_of(self, query: int | None) -> Placement | None:
        outcome = None if query is None else self.outcomes.get(query)
        return outcome if isinstance(outcome, Placement) else None

    def contig_index(self, name: str) -> int | None:
        return next((index for index, contig in enumerate(self.contigs) if contig.name == name), None) if name else None

    def focus_of(self, selection: Selection) -> int | None:
        """The index of the node that a selection is about: a query's target, or the node itself."""
        node_id = selection.node
        if placement := self.placement_of(selection.query):
            node_id = placement.row.node
        elif (contig := self.contig_index(selection.contig)) is not None:
            node_id = self.contigs[contig].node
        return None if node_id is None else self.node_index(node_id)

    def rows_of(self, selection: Selection) -> np.ndarray:
        """The rows that stand for a selection itself, as far as they are on show."""
        nodes = look_up(self.tree.index_of, np.array(selection.nodes, np.int64))
        found = [self.rows.of_node[nodes[nodes >= 0]]]
        if selection.queries:
            found.append(self.rows.of_entry[np.isin(self.placed.entries["query"], selection.queries)])
        if (contig := self.contig_index(selection.contig)) is not None:
            found.append(self.rows.of_contig[[contig]])
        rows = np.unique(np.concatenate(found))
        return rows[rows >= 0]

    def selection_of(self, rows: Iterable[int]) -> Selection:
        """What a click on these rows selects."""
        chosen = np.fromiter(rows, np.int64)
        kind, item = self.rows.kind[chosen], self.rows.item[chosen]
        if len(chosen) == 1 and kind[0] in (Kind.GROUP, Kind.CONTIG) and item[0] >= 0:
            return Selection(contig=self.contigs[item[0]].name)
        own = np.isin(kind, (Kind.LEAF, Kind.CLADE, Kind.ANCESTOR))
        entries = [item[kind == Kind.QUERY]]
        entries += [self.rows.entries_at(node) for node in self.rows.node[chosen[kind == Kind.GROUP]]]
        queries = dict.fromkeys(self.placed.entries["query"][np.concatenate(entries)].tolist())
        return Selection(tuple(self.tree.ids[self.rows.node[chosen[own]]].tolist()), tuple(queries))

    # Words

    def node_index(self, node_id: int) -> int | None:
        return int(self.tree.index_of[node_id]) if self.tree.has_id(node_id) else None

    def node_name(self, node: int) -> str:
        return node_title(self.tree, node)

    def branch_name(self, node_id: int) -> str:
        node = self.node_index(node_id)
        return "a branch that is gone" if node is None else self.node_name(node)

    def row_info(self, row: int) -> RowInfo:
        return self.row_infos(np.array([row]))[0]

    def row_infos(self, rows: np.ndarray) -> list[RowInfo]:
        kinds, items = self.rows.kind[rows], self.rows.item[rows]
        is_query, queries = kinds == Kind.QUERY, np.full(len(rows), -1)
        queries[is_query] = self.placed.entries["query"][items[is_query]]
        copies, nodes = items - self.placed.entries_of(queries), self.tree.ids[self.rows.node[rows]]
        return [
            RowInfo(_KINDS[kind], node, query, copy)
            if query >= 0
            else RowInfo(_KINDS[kind], node, contig=self.contigs[item] if kind in _WITH_CONTIG and item >= 0 else None)
            for kind, node, item, query, copy in zip(
                *(each.tolist() for each in (kinds, nodes, items, queries, copies))
            )
        ]

    def row_name(self, row: int) -> str:
        return self.row_names(np.array([row]))[0]

    def row_names(self, rows: np.ndarray) -> list[str]:
        tree, queries, query_of_entry = self.tree, self.project.queries, self.placed.entries["query"]

        def name(kind: int, node: int, item: int) -> str:
            if kind == Kind.QUERY:
                return queries[int(query_of_entry[item])].name
            if kind == Kind.GROUP:
                return count_queries(int(self.rows.query_count[node])) + (" · contig" if item >= 0 else "")
            if kind == Kind.CONTIG:
                return self.contigs[item].name
            return tree.names[node] + (f" ({counted(int(tree.leaf_count[node]), 'row')})" if kind == Kind.CLADE else "")

        return list(map(name, *(each[rows].tolist() for each in (self.rows.kind, self.rows.node, self.rows.item))))

    def tag_colour(self, tag: Tag) -> str:
        return tag.colour or CATEGORY_COLOURS[self.reference.tags.index(tag) % len(CATEGORY_COLOURS)]

    # Keeping the arrays in step

    def _take_results(self) -> None:
        self.placed, self.contig_strips = arrays_of(self.project)
        self.contigs, self.has_leftovers = self.project.contigs, False

    def _surviving(self, selection: Selection) -> Selection:
        return replace(
            selection,
            nodes=tuple(filter(self.tree.has_id, selection.nodes)),
            queries=tuple(query for query in selection.queries if query in self.project.queries),
            contig=selection.contig if self.contig_index(selection.contig) is not None else "",
        )

    def _lay_out(self) -> None:
        reference, folding, placed = self.reference, self.folding, self.placed
        order = reference.column_ids if self.is_live else self.project.column_order
        width = len(reference.column_ids)
        fold = len(order) - width > max(20, width // 10) if folding.new_columns is None else folding.new_columns
        self.new_columns_folded = fold
        basis = (order, reference.column_ids, (fold, frozenset(folding.toggled_columns)))
        if (
            basis[0] is not self._columns_basis[0]
            or basis[1] is not self._columns_basis[1]
            or (basis[2] != self._columns_basis[2])
        ):
            self.columns, self._columns_basis = Columns(reference, order, fold, folding.toggled_columns), basis

        self.tally = placed.tally(self.tree, order)
        self.contig_spans = self.contig_strips.spans(self.columns.position_of_id)
        self.rows = Rows(self.tree, reference.row_of_node, folding, self.tally, self.contigs)
        self.coverage = look_up(placed.depth, self.columns.ids).clip(0)  # [slot]
        self.mass = look_up(placed.mass, self.tree.ids).clip(0.0)  # [node index]
        self._mark_selected()

    def _mark_selected(self) -> None:
        """`selected` is 2 for a row that is selected itself, and 1 for one that is in a selected clade or contig."""
        rows, selection = self.rows, self.selection
        nodes = look_up(self.tree.index_of, np.array(selection.nodes, np.int64))
        nodes = nodes[nodes >= 0]
        steps = np.bincount(rows.top[nodes], minlength=len(rows) + 1)
        steps -= np.bincount(rows.bottom[nodes], minlength=len(rows) + 1)
        self.selected = (np.cumsum(steps[:-1]) > 0).astype(np.uint8)
        contig = self.contig_index(selection.contig)
        entries = self.placed.entries_of(selection.queries if contig is None else self.contigs[contig].queries)
        entries = entries[entries >= 0]
        for members in (rows.of_entry[entries], rows.of_group[rows.entry_node[entries[rows.of_entry[entries] < 0]]]):
            self.selected[members[members >= 0]] = 1
        self.selected[self.rows_of(selection)] = 2
