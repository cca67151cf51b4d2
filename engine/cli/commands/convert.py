"""`phylograft convert`."""

from pathlib import Path
from typing import Annotated

import typer

from phylograft.engine.cli.options import Quiet
from phylograft.engine.cli.terminal import run_job, tell
from phylograft.engine.cli.writing import refuse_to_replace
from phylograft.engine.formats.options import OpenOptions
from phylograft.engine.project.converting import FORMATS, convert_job

EXAMPLES = """
phylograft convert family.sto --out family.fasta
phylograft convert family.fasta family.nwk --prune --out family.nex
phylograft convert unrooted.nwk --outgroup Gallus_gallus --out rooted.nwk
phylograft convert out/project.phylograft --format hsaml --out wasabi.xml
phylograft convert family.nex --format phylip --out /dev/stdout
"""


def command(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="An alignment, a tree, both, a reference package, or a project."),
    ],
    *,
    out: Annotated[
        Path, typer.Option("--out", metavar="FILE", help="The file to write; it is packed if its name ends in .gz.")
    ],
    format: Annotated[
        str, typer.Option("--format", metavar="NAME", help=f"One of {', '.join(FORMATS)}; if not given, by the suffix.")
    ] = "",
    quiet: Quiet = False,
    opening: OpenOptions,
) -> None:
    """Write an alignment, a tree or a project in another format.

    Letters, case, labels, tags and lengths stay as they are; nothing is rooted, pruned or aligned unless an option
    asks. NEXUS, Stockholm and HSAML hold the alignment and the tree together. Every change is reported.
    """
    refuse_to_replace(out, files)
    tell(run_job(lambda stop: convert_job(files, out, format, opening, stop), quiet=quiet))
