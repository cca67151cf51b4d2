"""`phylograft [FILE...]`."""

from pathlib import Path
from typing import Annotated

import typer

from phylograft.engine.cli.display import gui_module
from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.formats.options import OpenOptions

EXAMPLES = """
phylograft
phylograft family.fasta family.nwk reads.fastq
phylograft family.sto family.nwk --outgroup Opossum,Wallaby
phylograft out/project.phylograft
"""


def command(
    files: Annotated[
        list[Path] | None,
        typer.Argument(metavar="FILE", help="An alignment, its tree and reads, in any order; or a project."),
    ] = None,
    *,
    opening: OpenOptions,
) -> int:
    """Open the window. The word `open` may be left out."""
    paths = files or []
    for path in paths:
        if not path.exists():
            raise PhylograftError("There is no such file.", file=path, remedy="Check the name.")
    return gui_module("application", on_screen=True).run(lambda window: window.filing.open(paths, opening))
