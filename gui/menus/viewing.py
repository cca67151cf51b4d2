"""Zoom, colours, which rows and columns are on show, the panels, and the theme."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from phylograft.gui.scene.scene import Scene
from phylograft.gui.scene.schemes import SCHEMES, Scheme
from phylograft.gui.scene.selection import Selection
from phylograft.gui.views.viewport import ZOOM_STEP

if TYPE_CHECKING:
    from phylograft.gui.window import Window


def install(window: "Window") -> None:
    _add_zoom(window)
    _add_colours(window)
    _add_folding(window)
    _add_tree(window)
    _add_layout(window)


def _add_zoom(window: "Window") -> None:
    add, view = partial(window.add_action, menu="View"), window.sheet.view
    add("view.in", "Zoom in", lambda: view.zoom(ZOOM_STEP), shortcut=("Ctrl++", "Ctrl+="), icon="zoom-in")
    add("view.out", "Zoom out", lambda: view.zoom(1 / ZOOM_STEP), shortcut="Ctrl+-", icon="zoom-out")
    add("view.all", "Show the whole alignment", lambda: view.set_zoom(0, 0), shortcut="Ctrl+0", icon="fit")
    add("view.columns", "Show all columns, keep the names", lambda: view.set_zoom(0, 1), shortcut="Ctrl+2")
    add("view.letters", "Show letters", lambda: view.set_zoom(1, 1), shortcut="Ctrl+1", icon="letters")


def add_scheme(window: "Window", scheme: Scheme) -> None:
    scene = window.scene

    def choose() -> None:
        window.use_scheme(scheme)
        if scheme in SCHEMES:
            window.preferences.setValue("scheme", scheme.name)

    window.add_action(
        f"colours.{scheme.name}",
        scheme.name,
        choose,
        menu="View/Colours",
        group="colours",
        enabled=lambda: scheme.available(scene),
        checked=lambda: scene.scheme is scheme,
    )


def _add_colours(window: "Window") -> None:
    scene = window.scene
    for scheme in SCHEMES:
        add_scheme(window, scheme)
        if scheme.name == window.preferences.value("scheme"):
            scene.scheme = scheme

    def compare(on: bool, standard: Selection) -> None:
        scene.differences_only, scene.compared_with = on, standard
        window.use_scheme(scene.scheme)

    def compare_with_row() -> None:
        if not len(scene.rows_of(scene.selection)):
            _toggle_ancestors(scene)
        compare(True, scene.selection_of(scene.rows_of(scene.selection)[:1]))

    add = partial(window.add_action, menu="View/Colours", group="differences")
    add(
        "view.differences",
        "Differences only",
        lambda: compare(not scene.differences_only, Selection()),
        shortcut="Ctrl+D",
        tip="Grey out the residues that agree with the consensus.",
        checked=lambda: scene.differences_only,
    )
    add(
        "view.compare",
        "Differences from this row",
        compare_with_row,
        enabled=lambda: len(scene.selection.nodes) + len(scene.selection.queries) + bool(scene.selection.contig) == 1,
        context=("names", "alignment"),
    )


def _add_folding(window: "Window") -> None:
    add, scene = partial(window.add_action, menu="View", group="folding"), window.scene

    def show_queries() -> None:
        scene.folding.all_groups, scene.folding.groups = not scene.folding.all_groups, {}
        scene.lay_out()

    def show_columns() -> None:
        scene.folding.new_columns, scene.folding.toggled_columns = not scene.new_columns_folded, set()
        scene.lay_out()

    add(
        "view.queries",
        "A row for every query",
        show_queries,
        shortcut="Shift+Q",
        tip="Otherwise the queries at a branch share one row, which shows their contig.",
        checked=lambda: scene.folding.all_groups,
        enabled=lambda: len(scene.placed),
    )
    add(
        "view.new_columns",
        "Columns that queries added",
        show_columns,
        shortcut="Shift+I",
        tip="Otherwise each insertion is folded to a mark.",
        checked=lambda: not scene.new_columns_folded,
        enabled=lambda: scene.columns.new_count,
    )


def _chosen_clades(scene: Scene) -> set[int]:
    return {node for node in scene.selection.nodes if not scene.tree.is_leaf[scene.tree.index_of[node]]}


def _toggle_ancestors(scene: Scene) -> None:
    scene.folding.toggled_ancestors ^= _chosen_clades(scene)
    scene.lay_out()


def _add_tree(window: "Window") -> None:
    add, scene = partial(window.add_action, menu="Tree"), window.scene

    def collapse() -> None:
        scene.folding.collapsed ^= _chosen_clades(scene)
        scene.lay_out()

    def set_collapsed(nodes: set[int]) -> None:
        scene.folding.collapsed = nodes
        scene.lay_out()

    def empty_clades() -> set[int]:
        tree, running = scene.tree, np.cumsum(np.append(0, scene.rows.query_count))
        inside = running[np.arange(len(tree))] - running[tree.first]  # under each node, without its own branch
        is_top = (inside == 0) & (inside[tree.parent] > 0)
        return set(tree.ids[is_top & ~tree.is_leaf].tolist())

    def all_ancestors() -> None:
        scene.folding.all_ancestors, scene.folding.toggled_ancestors = not scene.folding.all_ancestors, set()
        scene.lay_out()

    def lengths() -> None:
        scene.branch_lengths = not scene.branch_lengths
        window.sheet.repaint_all()

    on_clade = {"enabled": lambda: _chosen_clades(scene), "context": ("tree", "names")}
    add("tree.collapse", "Collapse or expand the clade", collapse, shortcut="C", **on_clade)
    add("tree.ancestor", "Show or hide this ancestor’s row", lambda: _toggle_ancestors(scene), **on_clade)
    add(
        "tree.focus",
        "Collapse clades without queries",
        lambda: set_collapsed(empty_clades()),
        enabled=lambda: len(scene.placed),
    )
    add(
        "tree.expand",
        "Expand all clades",
        lambda: set_collapsed(set()),
        shortcut="Shift+C",
        enabled=lambda: scene.folding.collapsed,
        context=("tree",),
    )
    add(
        "tree.ancestors",
        "Ancestors as rows",
        all_ancestors,
        group="show",
        shortcut="Shift+A",
        checked=lambda: scene.folding.all_ancestors,
    )
    add("tree.lengths", "Branch lengths to scale", lengths, group="show", checked=lambda: scene.branch_lengths)


def _add_layout(window: "Window") -> None:
    sheet = window.sheet

    def switch(name: str, title: str, is_on: Callable[[], bool], turn: Callable[[bool], None], key: str = "") -> None:
        def toggle() -> None:
            turn(not is_on())
            sheet.arrange()

        window.add_action(f"view.{name}", title, toggle, menu="View", group="parts", shortcut=key, checked=is_on)

    for name, title, owner, key in (
        ("tracks", "Tracks", sheet.tracks, "F6"),
        ("graph", "Graph", sheet, "F7"),
        ("overview", "Overview", sheet, ""),
    ):
        switch(name, title, partial(getattr, owner, f"show_{name}"), partial(setattr, owner, f"show_{name}"), key)
    switch("panels", "Tables", lambda: not window.panels.isHidden(), window.panels.setVisible, "F8")
    switch("inspector", "Inspector", lambda: not window.inspector.isHidden(), window.inspector.setVisible, "F9")
    window.add_action("view.reset", "Reset the layout", window.workspace.reset_layout, menu="View", group="parts")
    for name, title in (("system", "As the desktop"), ("light", "Light"), ("dark", "Dark")):
        window.add_action(
            f"theme.{name}",
            title,
            partial(window.set_theme, name),
            menu="View/Theme",
            group="theme",
            checked=partial(lambda name: window.preferences.value("theme", "system") == name, name),
            needs_project=False,
        )
