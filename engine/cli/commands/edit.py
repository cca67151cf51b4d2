"""`phylograft edit`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from phylograft.engine.cli.options import Quiet
from phylograft.engine.cli.terminal import run_job, say, tell
from phylograft.engine.cli.writing import ProjectFile, SaveAs, change_project
from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.core.wording import quoted
from phylograft.engine.project.edits import rows, trees
from phylograft.engine.project.edits.changing import placement_of, unlock_reference
from phylograft.engine.project.edits.following import following_job
from phylograft.engine.project.edits.realigning import move_cost, place_waiting_job, realign_job, waiting_queries
from phylograft.engine.project.finding import find_columns, find_node, find_queries
from phylograft.engine.project.opening import add_queries
from phylograft.engine.project.state import Project

EXAMPLES = """
phylograft edit family.phylograft --mask 1-40 --remove 'adapter_*'
phylograft edit family.phylograft --move read_7 --to Human+Chimp
phylograft edit family.phylograft --realign read_7 --columns 120-180
phylograft edit family.phylograft --unlock --prune Platypus --reroot Opossum --out pruned.phylograft
"""


def _option(flag: str, metavar: str, words: str, panel: str = "Rows") -> Any:
    return typer.Option(flag, metavar=metavar or None, help=words, rich_help_panel=panel, show_default=False)


Many = list[str] | None


def command(
    path: ProjectFile,
    *,
    add: Annotated[list[Path] | None, _option("--add", "FILE", "Add and place these sequences alone.")] = None,
    place: Annotated[bool, _option("--place", "", "Place the queries that no run has reached.")] = False,
    remove: Annotated[Many, _option("--remove", "QUERY", "Remove a query, or all that match a pattern.")] = None,
    rename: Annotated[Many, _option("--rename", "OLD=NEW", "Rename a query, a reference row or a node.")] = None,
    move: Annotated[Many, _option("--move", "QUERY", "Move a query to the branch of --to, and realign it.")] = None,
    to: Annotated[str | None, _option("--to", "NODE", "A name, or A+B for the ancestor of two leaves.")] = None,
    realign: Annotated[Many, _option("--realign", "QUERY", "Realign a query against its target.")] = None,
    columns: Annotated[str | None, _option("--columns", "N-M", "Realign only these columns.")] = None,
    mask: Annotated[Many, _option("--mask", "N-M", "Leave these columns out of placement.", "Columns")] = None,
    unmask: Annotated[Many, _option("--unmask", "N-M", "Count them again.", "Columns")] = None,
    unlock: Annotated[bool, _option("--unlock", "", "Allow this command to change the reference.", "Tree")] = False,
    prune: Annotated[Many, _option("--prune", "NODE", "Remove a leaf or a clade, with its rows.", "Tree")] = None,
    reroot: Annotated[
        str | None, _option("--reroot", "NODE", "Root above this node, or at 'midpoint'.", "Tree")
    ] = None,
    ladderise: Annotated[bool, _option("--ladderise", "", "Order sisters by their size.", "Tree")] = False,
    out: SaveAs = None,
    quiet: Quiet = False,
) -> None:
    """Edit a project's rows, columns or tree, and bring its weights and contigs up to date.

    Options may be combined, and those that take a query, a node to prune or columns to mask may be repeated. Names
    are those from before the command, and columns are the reference's, from 1. If one edit fails, none is saved.
    """
    if bool(move) != bool(to):
        raise PhylograftError("--move and --to go together.", remedy="For example: --move read_7 --to Human")
    if columns and not realign:
        raise PhylograftError("--columns needs --realign.", remedy="For example: --realign read_7 --columns 120-180")

    def change(opened: Project) -> Project:
        project = unlock_reference(opened) if unlock else opened
        project = rows.remove_queries(project, find_queries(project, remove or ()))
        for stretches, masked in ((mask, True), (unmask, False)):
            for stretch in stretches or ():
                project = rows.mask_columns(project, *find_columns(project, stretch), masked)
        project = trees.prune(project, [find_node(project, name) for name in prune or ()])
        if reroot:
            is_node = reroot != "midpoint" or reroot in project.reference.tree.names
            project = trees.reroot(project, find_node(project, reroot) if is_node else None)
        project = trees.ladderise(project) if ladderise else project
        project = add_queries(project, add or ())
        tell(project.notices[len(opened.notices) :])
        if (add or place) and waiting_queries(project):
            project = run_job(lambda stop: place_waiting_job(project, stop), quiet=quiet)
        if move and to:
            moving, node = find_queries(project, move), find_node(project, to)
            project = run_job(lambda stop: realign_job(project, moving, None, node, stop), quiet=quiet)
            say("\n".join(_costs(project, moving, node)))
        if realign:
            chosen, span = find_queries(project, realign), find_columns(project, columns) if columns else None
            project = run_job(lambda stop: realign_job(project, chosen, span, None, stop), quiet=quiet)
        for pair in rename or ():
            project = _renamed(project, pair)
        project = run_job(lambda stop: following_job(project, True, stop), quiet=quiet)
        if not quiet:
            say("Nothing has changed." if project is opened else f"Saving {out or path}")
        return unlock_reference(project, opened.curation.unlocked) if unlock else project

    change_project(path, out, change)


def _costs(project: Project, queries: list[int], node: int) -> Iterator[str]:
    for query in queries[:20]:
        if (cost := move_cost(placement_of(project, query), node)) is not None:
            yield f"{project.queries[query].name}: the log-likelihood there is {cost:.2f} below the best branch's."


def _renamed(project: Project, pair: str) -> Project:
    old, _, new = pair.rpartition("=")
    if not old:
        raise PhylograftError(f"--rename cannot be {quoted(pair)}.", remedy="Write it as OLD=NEW.")
    query = next((query.id for query in project.queries.values() if query.name == old), None)
    if query is not None:
        return rows.rename_query(project, query, new)
    return rows.rename_node(project, find_node(project, old), new)
