"""`phylograft render`."""

from pathlib import Path
from typing import Annotated

import typer

from phylograft.engine.cli.display import gui_module
from phylograft.engine.cli.terminal import say, tell
from phylograft.engine.cli.writing import refuse_to_replace
from phylograft.engine.formats.options import OpenOptions
from phylograft.engine.project.figure import FigureSettings
from phylograft.engine.project.file import is_project_file, load_project
from phylograft.engine.project.opening import open_files

EXAMPLES = """
phylograft render out/project.phylograft --out view.png
phylograft render out/project.phylograft --columns 120-220 --select vole_012 --out read.svg
phylograft render family.fasta family.nwk --ancestors --colours colour-blind --out family.pdf
"""


def command(
    files: Annotated[
        list[Path], typer.Argument(metavar="PROJECT", help="A project; or an alignment and its tree, or a jplace file.")
    ],
    *,
    out: Annotated[Path, typer.Option("--out", metavar="FILE", help="The figure, ending in .png, .svg or .pdf.")],
    figure: FigureSettings,
    opening: OpenOptions,
) -> None:
    """Draw the tree and the alignment as a figure. No display is needed.

    SVG and PDF hold real shapes and text, which a drawing program can edit.
    """
    refuse_to_replace(out, files)
    rendering = gui_module("rendering", on_screen=False)
    if len(files) == 1 and is_project_file(files[0]):
        project = load_project(files[0])
    else:
        project = open_files(files, opening)
        tell(project.notices)
    rendering.render(project, out, figure)
    say(f"Wrote {out}")
