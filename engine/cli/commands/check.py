"""`phylograft check`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from phylograft.engine.cli.terminal import say, show, tell
from phylograft.engine.cli.writing import ProjectFile
from phylograft.engine.core.errors import Notice
from phylograft.engine.formats.reading import read_alignment
from phylograft.engine.project.checking import check_project, stale_results
from phylograft.engine.project.file import load_project

EXAMPLES = """
phylograft check out/project.phylograft
phylograft check family.phylograft --reference trusted.fasta --json
"""


def command(
    path: ProjectFile,
    *,
    reference: Annotated[
        Path | None,
        typer.Option("--reference", metavar="FILE", help="Also hold the project's reference against this alignment."),
    ] = None,
    allow_reference_edits: Annotated[
        bool, typer.Option("--allow-reference-edits", help="Pass a reference that a curator unlocked and edited.")
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the checks as JSON.")] = False,
) -> int:
    """Check that a project is ready for release.

    The reference is intact, no residue is lost, and nothing is flagged and undecided. Exits with 0 if all three hold,
    and with 1 if not.
    """
    project = load_project(path)
    notices: list[Notice] = []
    trusted = read_alignment(reference, notices=notices) if reference else None
    tell(notices)
    checks = check_project(project, trusted, allow_reference_edits)
    for line in stale_results(project):
        say(f"Note: {line}")
    if as_json:
        show(json.dumps([check._asdict() for check in checks], indent=1))
    else:
        show("\n".join(f"{'ok  ' if check.passed else 'FAIL'}  {check.title}: {check.detail}" for check in checks))
    return 0 if all(check.passed for check in checks) else 1
