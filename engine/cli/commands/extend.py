"""`phylograft extend`."""

import gc
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from threading import Event
from typing import Annotated

import typer

from phylograft.engine.cli.options import Mates, Quiet, given_values, mates_of
from phylograft.engine.cli.terminal import STOPPED, run_job, say, tell
from phylograft.engine.cli.writing import Force, check_folder, choose_output
from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.core.placement import Placement
from phylograft.engine.core.wording import counted
from phylograft.engine.extension.settings import ExtendSettings
from phylograft.engine.formats.options import OpenOptions
from phylograft.engine.project.extending import extend_project
from phylograft.engine.project.file import load_project
from phylograft.engine.project.locking import claimed, require_unchanged, stamp_of
from phylograft.engine.project.opening import add_reads, open_reference_job
from phylograft.engine.project.outputs import PROJECT_FILE, OutputSettings, output_writers, write_outputs
from phylograft.engine.project.repeating import NO_TAG, command_line
from phylograft.engine.project.splicing import add_exons
from phylograft.engine.project.state import Project
from phylograft.engine.reads.settings import ReadOptions

EXAMPLES = """
phylograft extend --reference ref.fa --tree ref.nwk --queries reads.fq --out out
phylograft extend --reference ref.fa --tree tagged.nhx --queries fox.fq --tag fox --guided --out out
phylograft extend --reference ref.fa --tree ref.nwk --queries reads.fq --format sam --out out
phylograft extend --reference ref.fa --tree ref.nwk --queries R1.fq --mates R2.fq --trim --out out
phylograft extend --project out/project.phylograft --queries more.fq --out out
"""


def command(
    context: typer.Context,
    *,
    reference: Annotated[
        Path | None, typer.Option("--reference", metavar="FILE", help="The trusted alignment, or a reference package.")
    ] = None,
    tree: Annotated[
        Path | None,
        typer.Option(
            "--tree", metavar="FILE", help="Its tree. Without one, that in the reference's file, or a new one."
        ),
    ] = None,
    queries: Annotated[
        list[Path] | None, typer.Option("--queries", metavar="FILE", help="Sequences or reads to add; may be repeated.")
    ] = None,
    mates: Mates = None,
    exons: Annotated[
        list[Path] | None,
        typer.Option("--exons", metavar="FILE", help="GFF, GTF or GFA that makes rows or queries splice graphs."),
    ] = None,
    out: Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder for the results.")],
    tag: Annotated[
        list[str] | None,
        typer.Option("--tag", metavar="NAME", help="A tag for all the queries, or one for each file ('-' for none)."),
    ] = None,
    project: Annotated[
        Path | None,
        typer.Option(
            "--project", metavar="FILE", help="Run a project again, keeping its settings, decisions and edits."
        ),
    ] = None,
    force: Force = False,
    quiet: Quiet = False,
    method: ExtendSettings,
    reads: ReadOptions,
    output: OutputSettings,
    opening: OpenOptions,
) -> int:
    """Add sequences or reads to an alignment, and place them on its tree.

    Writes alignment.fasta, tree.nhx, placements.jplace, placements.tsv, contigs.fasta, rejected.tsv and
    project.phylograft. Ctrl-C stops the run and writes what is finished.
    """
    gc.set_threshold(2_000_000, 50, 50)  # results are millions of small tuples, and none of them is garbage
    stamp = stamp_of(out / PROJECT_FILE)
    if project and (reference or tree):
        raise PhylograftError("A project has its own reference and tree.", remedy="Give --project or --reference.")
    if project:
        opened = load_project(project)
        method = replace(opened.settings, **given_values(context, "method"))
    elif not reference or not queries:
        missing = "--queries" if reference else "--reference"
        raise PhylograftError(f"{missing} is missing.", remedy=f"For example: {EXAMPLES.strip().splitlines()[0]}")
    else:
        opened = run_job(lambda stop: open_reference_job(reference, tree, opening, stop), quiet=quiet)
    told = len(opened.notices) if project else 0
    if reads.flags() and not queries:
        raise PhylograftError(f"{reads.flags()[0]} acts on reads as they are added.", remedy="Give it with --queries.")
    for (path, name), second in zip(_tagged(queries or [], tag or []), mates_of(queries or [], mates)):
        opened = add_reads(opened, path, second, name, reads, opening)
    for path in exons or []:
        opened = add_exons(opened, path, opening)
    tell(opened.notices[told:])

    output.check(opened)
    sources = [path for path in (reference, tree, *(queries or []), *(mates or []), *(exons or [])) if path]
    check_folder(out, [PROJECT_FILE, *output_writers(opened, output)], sources, force, continued=project)
    chosen = choose_output(opened, output, out, context)

    stop = Event()
    with claimed(out / PROJECT_FILE) if stamp else nullcontext():
        extended = run_job(lambda stop: extend_project(opened, method, stop), stop, quiet)
        tell(extended.extension.notices if extended.extension else ())
        require_unchanged(out / PROJECT_FILE, stamp)
        write_outputs(extended, out, choose_output(extended, chosen, out, context))
    if not quiet or stop.is_set():
        say(_summary(extended, out))
    return STOPPED if stop.is_set() else 0


def _tagged(files: list[Path], tags: list[str]) -> list[tuple[Path, str]]:
    if len(tags) > 1 and len(tags) != len(files) or tags and not files:  # noqa: RUF021
        problem = f"There are {counted(len(tags), 'tag')} for {counted(len(files), 'file')} of queries."
        raise PhylograftError(problem, remedy="Give --tag once, or once for each --queries.")
    names = tags if len(tags) > 1 else (tags or [NO_TAG]) * len(files)
    return [(file, "" if name == NO_TAG else name) for file, name in zip(files, names)]


def _summary(project: Project, out: Path) -> str:
    placed = sum(isinstance(outcome, Placement) for outcome in project.outcomes.values())
    rejected, waiting = len(project.outcomes) - placed, len(project.queries) - len(project.outcomes)
    lines = [f"Placed {placed:,} of {counted(len(project.queries), 'query', 'queries')}."]
    if rejected:
        lines[0] += f" Rejected {rejected:,}; rejected.tsv says why."
    if waiting:
        lines[0] += f" Stopped before the other {waiting:,}."
    if conflicts := len(project.curation.conflicts):
        lines.append(
            f"This run disagrees with {counted(conflicts, 'decision or edit', 'decisions or edits')}, all kept."
        )
    lines.append(f"The results are in {out}. To look at them: {command_line(out / PROJECT_FILE)}")
    return "\n".join(lines)
