"""`phylograft align`."""

from pathlib import Path
from threading import Event
from typing import Annotated

import typer

from phylograft.engine.cli.options import Quiet
from phylograft.engine.cli.terminal import STOPPED, run_job, say, tell
from phylograft.engine.cli.writing import Force, check_folder
from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.core.wording import counted
from phylograft.engine.formats.options import OpenOptions
from phylograft.engine.progressive.settings import AlignSettings
from phylograft.engine.project.outputs import PROJECT_FILE, write_files
from phylograft.engine.project.repeating import command_line

EXAMPLES = """
phylograft align --sequences family.fa --out out
phylograft align --sequences family.fa --tree family.nwk --out out
phylograft align --sequences genes.fa --codons --outgroup Opossum --out out
phylograft extend --project out/project.phylograft --queries reads.fq --out out
"""


def command(
    *,
    sequences: Annotated[Path, typer.Option("--sequences", metavar="FILE", help="DNA, RNA or protein sequences.")],
    tree: Annotated[
        Path | None, typer.Option("--tree", metavar="FILE", help="Their tree. Without one, a tree is built.")
    ] = None,
    out: Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder for the results.")],
    force: Force = False,
    quiet: Quiet = False,
    method: AlignSettings,
    opening: OpenOptions,
) -> int:
    """Align sequences from scratch, keeping independent insertions apart.

    Writes alignment.fasta, tree.nwk and project.phylograft, which can be extended at once.
    """
    from phylograft.engine.project.aligning import ALIGN_WRITERS, align_files

    check_folder(out, ALIGN_WRITERS, [path for path in (sequences, tree) if path], force)
    stop = Event()
    try:
        project = run_job(lambda stop: align_files(sequences, tree, method, opening, stop), stop, quiet)
    except PhylograftError:
        if not stop.is_set():
            raise
        say("Stopped before there was an alignment, so nothing was written.")
        return STOPPED
    tell(project.notices[:-1] if quiet else project.notices)  # the last only names the model
    write_files(project, out, ALIGN_WRITERS)
    if not quiet:
        alignment = project.reference.alignment
        say(f"Aligned {counted(len(alignment), 'sequence')} in {counted(alignment.width, 'column')}.")
        say(f"The results are in {out}. To look at them: {command_line(out / PROJECT_FILE)}")
    return STOPPED if stop.is_set() else 0
