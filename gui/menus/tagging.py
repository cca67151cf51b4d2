"""Tags on nodes and on queries, which guide a run."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

from phylograft.engine.core.wording import counted
from phylograft.engine.project import tagging
from phylograft.gui.dialogs.tags import ask_tag
from phylograft.gui.widgets import count_queries

if TYPE_CHECKING:
    from phylograft.gui.window import Window

_PLACES = ("tree", "names", "queries")


def install(window: "Window") -> None:
    add, scene = partial(window.add_action, menu="Tree", group="tags"), window.scene
    add(
        "tags.add",
        "Tag…",
        lambda: _tag_selection(window),
        shortcut="T",
        icon="tag",
        toolbar="Tag",
        tip="Name the selected nodes or queries. In a guided run, a query goes only to the branches with its tag.",
        context=_PLACES,
    )
    add(
        "tags.remove",
        "Remove the tag",
        lambda: _untag_selection(window),
        shortcut="Shift+T",
        enabled=lambda: (
            any(tag.nodes.intersection(scene.selection.nodes) for tag in scene.reference.tags)
            or any(scene.project.queries[query].tag for query in scene.selection.queries[:1000])
            or len(scene.selection.queries) > 1000
        ),
        context=_PLACES,
    )


def _known(window: "Window") -> dict[str, str]:
    """The colour of each name in use; "" for one that only queries have."""
    known = {tag.name: window.scene.tag_colour(tag) for tag in window.project.reference.tags}
    return known | {query.tag: "" for query in window.project.queries.values() if query.tag and query.tag not in known}


def _tag_selection(window: "Window") -> None:
    scene = window.scene
    nodes, queries = scene.selection.nodes, scene.selection.queries
    if (contig := scene.contig_index(scene.selection.contig)) is not None:
        queries = scene.contigs[contig].queries
    if nodes:
        _tag_nodes(window, nodes)
    elif queries:
        tag_queries(window, queries)
    else:
        window.banner.post("tags", "Click a node of the tree, or select some queries in the table; then press Tag.")


def _tag_nodes(window: "Window", nodes: Sequence[int]) -> None:
    known, old = _known(window), tagging.tag_of_node(window.project.reference, nodes[-1])
    what = window.scene.branch_name(nodes[0]) if len(nodes) == 1 else counted(len(nodes), "node")
    wanted = next((name for name, colour in known.items() if not colour), "")
    tagged = ask_tag(
        window,
        f"Tag {what}",
        "In a guided run, the queries that have this tag go to a branch that has it too.",
        known,
        lambda name, colour: tagging.tag_nodes(window.project, nodes, name, colour),
        old.name if old else wanted,
    )
    if tagged:
        window.banner.withdraw("tags")
        window.commit(f"Tag {what}", tagged)


def tag_queries(window: "Window", queries: Sequence[int]) -> None:
    known, what = _known(window), count_queries(len(queries))
    tagged = ask_tag(
        window,
        f"Tag {what}",
        "In a guided run they go only to the branches that have this tag.",
        known,
        lambda name, _: tagging.tag_queries(window.project, queries, name),
        window.project.queries[queries[-1]].tag or next(iter(known), ""),
        with_colour=False,
    )
    if tagged:
        window.banner.withdraw("tags")
        window.commit(f"Tag {what}", tagged)


def change_tag(window: "Window", name: str) -> None:
    changed = ask_tag(
        window,
        f"Change the tag {name}",
        "A new name goes to its nodes and its queries alike.",
        _known(window),
        lambda new_name, colour: tagging.change_tag(window.project, name, new_name, colour),
        name,
    )
    if changed:
        window.commit(f"Change the tag {name}", changed)


def _untag_selection(window: "Window") -> None:
    selection = window.scene.selection
    project = tagging.untag_nodes(window.project, selection.nodes)
    window.commit("Remove the tag", tagging.tag_queries(project, selection.queries, ""))
