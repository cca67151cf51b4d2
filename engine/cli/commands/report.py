"""`phylograft report`."""

from pathlib import Path
from typing import Annotated

import typer

from phylograft.engine.cli.terminal import say
from phylograft.engine.cli.writing import ProjectFile, refuse_to_replace
from phylograft.engine.project.file import load_project
from phylograft.engine.project.reporting.page import write_report

EXAMPLES = """
phylograft report out/project.phylograft --out report.html
"""


def command(
    path: ProjectFile, *, out: Annotated[Path, typer.Option("--out", metavar="FILE", help="The page to write.")]
) -> None:
    """Write one self-contained HTML page about a project.

    It holds the checks, figures, decisions, notes, settings, versions and the inputs' checksums.
    """
    project = load_project(path)
    refuse_to_replace(out, [path, *(Path(one.path) for one in project.inputs)])
    write_report(project, out, path)
    say(f"The report is in {out}.")
