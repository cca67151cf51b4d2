"""Rerooting, ladderising and pruning the tree."""

from functools import partial
from typing import TYPE_CHECKING

from phylograft.engine.core.wording import counted
from phylograft.engine.project.edits import trees
from phylograft.gui.features.curation.mode import EditMode

if TYPE_CHECKING:
    from phylograft.gui.window import Window


def install(window: "Window", mode: EditMode) -> None:
    scene, add = window.scene, partial(window.add_action, menu="Tree", group="edit", edits=True)

    def has_branch() -> bool:
        return bool(scene.selection.nodes) and scene.tree.ids[-1] not in scene.selection.nodes

    def reroot() -> None:
        node = scene.selection.nodes[-1]
        if mode.apply(f"Reroot above {scene.branch_name(node)}", partial(trees.reroot, node=node)):
            scene.reveal(scene.selection)

    def prune() -> None:
        nodes = scene.selection.nodes
        what = scene.branch_name(nodes[0]) if len(nodes) == 1 else counted(len(nodes), "clade")
        mode.apply(f"Prune {what}", partial(trees.prune, nodes=nodes))

    def ladderise(largest_first: bool) -> None:
        if mode.apply("Ladderise the tree", partial(trees.ladderise, largest_first=largest_first)):
            scene.reveal(scene.selection)

    add("tree.reroot", "Reroot on this branch", reroot, shortcut="O", enabled=has_branch, context=("tree",))
    midpoint = partial(mode.apply, "Reroot at the midpoint", trees.reroot)
    add("tree.midpoint", "Reroot at the midpoint", midpoint, shortcut="Shift+O")
    add("tree.ladderise", "Ladderise, small clades first", partial(ladderise, False), shortcut="D")
    add("tree.ladderise_down", "Ladderise, large clades first", partial(ladderise, True), shortcut="Shift+D")
    add(
        "tree.prune",
        "Prune",
        prune,
        shortcut="X",
        tip="Remove this clade and its rows. Queries on it go to where it was attached.",
        enabled=has_branch,
        context=("tree",),
    )
