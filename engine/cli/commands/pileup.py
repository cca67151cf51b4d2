"""`phylograft pileup`."""

from pathlib import Path
from threading import Event
from typing import Annotated

import typer

from phylograft.engine.cli.options import Mates, Quiet, mates_of
from phylograft.engine.cli.terminal import STOPPED, run_job, say, tell
from phylograft.engine.cli.writing import Force, check_folder, choose_output
from phylograft.engine.core.wording import counted
from phylograft.engine.formats.options import OpenOptions
from phylograft.engine.project.file import save_project
from phylograft.engine.project.outputs import PROJECT_FILE, OutputSettings, output_writers, write_files
from phylograft.engine.project.repeating import command_line
from phylograft.engine.project.state import Project
from phylograft.engine.reads.settings import PileupSettings, ReadOptions

EXAMPLES = """
phylograft pileup --queries reads.fq --out out
phylograft pileup --queries reads.fa --platform 454 --contig-depth 2 --out out
phylograft pileup --queries R1.fq --mates R2.fq --trim --out out
"""


def command(
    context: typer.Context,
    *,
    queries: Annotated[list[Path], typer.Option("--queries", metavar="FILE", help="The reads; may be repeated.")],
    mates: Mates = None,
    out: Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder for the results.")],
    quality_encoding: Annotated[
        str, typer.Option("--quality-encoding", metavar="NAME", help="One of auto, phred33, phred64, solexa.")
    ] = "auto",
    force: Force = False,
    quiet: Quiet = False,
    method: PileupSettings,
    reads: ReadOptions,
    output: OutputSettings,
) -> int:
    """Make a consensus of overlapping reads, with no reference.

    Writes contigs.fasta, alignment.fasta (the reads under their contigs), rejected.tsv, project.phylograft and,
    if reads disagree, mixed_sites.tsv.
    """
    from phylograft.engine.project.pileup import pileup_files

    names = ["contigs.fasta", f"alignment.{output.format}", "mixed_sites.tsv", "rejected.tsv"]
    files = list(zip(queries, mates_of(queries, mates)))
    check_folder(out, [PROJECT_FILE, *names], [*queries, *(mates or [])], force)
    opening, stop = OpenOptions(quality_encoding=quality_encoding), Event()
    project = run_job(lambda stop: pileup_files(files, reads, method, opening, stop), stop, quiet)
    tell(project.notices)
    writers = output_writers(project, choose_output(project, output, out, context))
    wanted = {name: write for name, write in writers.items() if name in names or name.startswith("alignment.")}
    write_files(project, out, {PROJECT_FILE: save_project} | wanted)
    if not quiet or stop.is_set():
        say(_summary(project, out))
    return STOPPED if stop.is_set() else 0


def _summary(project: Project, out: Path) -> str:
    piled, longest = sum(len(one.queries) for one in project.contigs), max(len(one.letters) for one in project.contigs)
    reads, contigs = counted(len(project.queries), "read"), counted(len(project.contigs), "contig")
    return (
        f"Piled {piled:,} of {reads} into {contigs}; the longest has {counted(longest, 'base')}.\n"
        f"The results are in {out}. To look at them: {command_line(out / PROJECT_FILE)}"
    )
