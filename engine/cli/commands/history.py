"""`phylograft history`."""

from pathlib import Path
from threading import Event
from typing import Annotated

import typer

from phylograft.engine.cli.options import Quiet
from phylograft.engine.cli.terminal import STOPPED, run_job, say, show, tell
from phylograft.engine.cli.writing import Force, check_folder
from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.core.jobs import Job
from phylograft.engine.formats.options import OpenOptions
from phylograft.engine.history.settings import HistorySettings
from phylograft.engine.project.file import load_project
from phylograft.engine.project.outputs import PROJECT_FILE, write_files
from phylograft.engine.project.repeating import command_line
from phylograft.engine.project.state import Project

EXAMPLES = """
phylograft history --sequences family.fa --tree family.nwk --out out
phylograft history --alignment trusted.fa --tree trusted.nwk --relax 0 --out out
phylograft history --alignment blocks.maf --tree species.nwk --out out
phylograft extend --project out/project.phylograft --queries reads.fq --out out
"""


def _file(flag: str, about: str) -> typer.models.OptionInfo:
    return typer.Option(flag, metavar="FILE", help=about)


def command(
    *,
    sequences: Annotated[Path | None, _file("--sequences", "Unaligned DNA, RNA or protein.")] = None,
    alignment: Annotated[Path | None, _file("--alignment", "Or a guide alignment, MAF blocks too.")] = None,
    project: Annotated[Path | None, _file("--project", "Or a project, whose reference is the guide.")] = None,
    tree: Annotated[Path | None, _file("--tree", "The rooted tree. Without one, a tree is built.")] = None,
    out: Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder for the results.")],
    force: Force = False,
    quiet: Quiet = False,
    method: HistorySettings,
    opening: OpenOptions,
) -> int:
    """Reconstruct the ancestors, and each insertion and deletion on its branch.

    Writes ancestors.fasta, ancestors.emf, alignment.fasta, tree.nwk, events.tsv, rates.tsv, origins.tsv,
    doubtful.tsv, model.tsv and project.phylograft, and prints the log-likelihood.
    """
    from phylograft.engine.history.statistics import summary
    from phylograft.engine.project.histories import KIND, has_work_on_columns, reconstruct_files, reconstruct_project
    from phylograft.engine.project.history_files import HISTORY_WRITERS

    given = [path for path in (sequences, alignment, project) if path]
    if len(given) != 1:
        problem = "Give just one of --sequences, --alignment and --project."
        raise PhylograftError(problem, remedy=f"For example: {EXAMPLES.strip().splitlines()[0]}")
    if project and tree:
        raise PhylograftError("A project has its own tree.", remedy="Leave out --tree.")
    opened = load_project(project) if project else None
    sources = [path for path in (sequences, alignment, tree) if path]
    # Realigning drops placements and decisions, so it may not take the place of the project that has them.
    keeps_all = opened is not None and (method.relax == 0 or not has_work_on_columns(opened))
    if project and not keeps_all:
        sources.append(project)
    check_folder(out, HISTORY_WRITERS, sources, force, continued=project)

    def start(stop: Event) -> Job[Project]:
        if opened:
            return reconstruct_project(opened, method, stop)
        return reconstruct_files(given[0], tree, alignment is not None, method, opening, stop)

    stop = Event()
    try:
        made = run_job(start, stop, quiet)
    except PhylograftError:
        if not stop.is_set():
            raise
        say("Stopped before there was a history, so nothing was written.")
        return STOPPED
    tell(made.notices[len(opened.notices) if opened else 0 :])
    if opened and not keeps_all:
        say("Note: The reference was realigned, so the new project has no placements, decisions, notes or masks.")
    write_files(made, out, HISTORY_WRITERS)
    for heading, text in summary(made.analyses[KIND]):
        show(f"{heading}: {text}")
    if not quiet:
        say(f"The results are in {out}. To look at them: {command_line(out / PROJECT_FILE)}")
    return 0
