"""Realigning queries and moving them to other branches, and what a move costs."""

import math
from functools import partial
from typing import TYPE_CHECKING

from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.project.columns import reference_span
from phylograft.engine.project.edits.realigning import move_cost, realign_job
from phylograft.engine.project.state import Project
from phylograft.gui.features.curation.mode import (
    EditMode,
    chosen_queries,
    has_placed_query,
    project_command,
    rows_in_words,
)
from phylograft.gui.panels.sections import Bar, Fact, Link, Part, Section, Text
from phylograft.gui.scene.scene import Scene
from phylograft.gui.scene.selection import Selection
from phylograft.gui.theme import theme

if TYPE_CHECKING:
    from phylograft.gui.window import Window

_MOST_OFFERED = 5
_COST = "How far its log-likelihood here falls short of the best branch’s. A cost of 2.3 is ten times less likely."


def install(window: "Window", mode: EditMode) -> None:
    scene = window.scene
    window.add_action(
        "rows.move",
        "Move to the selected branch",
        lambda: move(window, mode, chosen_queries(scene), scene.selection.nodes[-1]),
        menu="Edit",
        group="edit",
        shortcut="B",
        tip="Select queries, then Ctrl-click a branch. They are realigned there, and later runs leave them there.",
        enabled=lambda: len(scene.selection.nodes) == 1 and has_placed_query(scene),
        context=("tree",),
        edits=True,
    )
    window.inspector.add_section(partial(_section, window, mode), 16)


def move(window: "Window", mode: EditMode, queries: list[int], node: int) -> None:
    if mode.is_allowed():
        tree = window.scene.tree
        name = tree.names[tree.index_of[node]]
        title = f"Move {rows_in_words(window.project, queries)} to {name}"
        _start(window, title, queries, None, node, [*_each(window.project, "--move", queries), "--to", name])


def realign(window: "Window", mode: EditMode) -> None:
    scene, project = window.scene, window.project
    queries, columns = chosen_queries(scene), None if scene.selection.column is not None else scene.selection.columns
    if not queries:
        raise PhylograftError("Only queries have a target to be realigned against.", remedy="Select some.")
    if mode.is_allowed():
        title, words = f"Realign {rows_in_words(project, queries)}", _each(project, "--realign", queries)
        if columns:
            first, last = project.reference.column_of_id[list(reference_span(project, columns))] + 1
            title, words = f"{title} in columns {first}–{last}", [*words, "--columns", f"{first}-{last}"]
        _start(window, title, queries, columns, None, words)


def _each(project: Project, flag: str, queries: list[int]) -> list[str]:
    return [word for query in queries for word in (flag, project.queries[query].name)]


def _start(
    window: "Window",
    title: str,
    queries: list[int],
    columns: tuple[int, int] | None,
    node: int | None,
    words: list[str],
) -> None:
    before, scene = window.project, window.scene

    def take(after: Project) -> None:
        if after is before:
            window.say("The aligner agrees with what is there already.")
            return
        window.commit_result(title, before, after)
        if node is not None:
            scene.select(Selection(queries=tuple(queries)), reveal=True)
        placement = scene.placement_of(queries[0])
        cost = move_cost(placement, node) if placement and node is not None and len(queries) == 1 else None
        window.say(title + (f", at a cost of {cost:.1f} in log-likelihood" if cost else ""))

    job = partial(realign_job, before, queries, columns, node)
    window.jobs.start(title, job, take, command=project_command(window, "edit", *words))


def _section(window: "Window", mode: EditMode, scene: Scene) -> Section | None:
    queries = scene.selection.queries
    if len(queries) != 1 or scene.is_live or not (placement := scene.placement_of(queries[0])):
        return None
    parts: list[Part] = []
    is_moved, own = placement.query in scene.project.curation.moved, placement.row.node
    if is_moved:
        parts.append(Fact("Moved to", scene.branch_name(own)))
        if (cost := move_cost(placement, own)) is not None:
            parts.append(Fact("Cost", _cost_in_words(cost), _COST))
    others = [one for one in placement.candidates if one.node != own][:_MOST_OFFERED]
    if mode.is_on:
        parts.append(
            Text("Click a branch to move it there, at this cost in log-likelihood; or drag its name.", "muted")
        )
        for one in others:
            cost = move_cost(placement, one.node) or 0.0
            go = partial(move, window, mode, [placement.query], one.node)
            parts.append(Bar(f"→ {scene.branch_name(one.node)}", math.exp(-cost), f"{cost:.1f}", go, theme().faint))
    elif others and others[0].weight >= 0.05:
        parts.append(Link("Move it to another branch…", partial(mode.turn, True)))
    return Section("Move" if is_moved or mode.is_on else "", parts) if parts else None


def _cost_in_words(cost: float) -> str:
    if cost < 0.005:
        return "none: no branch is likelier"
    times = (
        f"{math.exp(cost):,.1f}"
        if cost < 4
        else f"{math.exp(cost):,.0f}"
        if cost < 13
        else f"10^{cost / math.log(10):.0f}"
    )
    return f"{cost:.2f} in log-likelihood: {times} times less likely than the best branch"
