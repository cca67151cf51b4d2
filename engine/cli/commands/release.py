"""`phylograft release`."""

from pathlib import Path
from typing import Annotated

import typer

from phylograft.engine.cli.options import Quiet
from phylograft.engine.cli.terminal import run_job, say, tell
from phylograft.engine.cli.writing import Force, ProjectFile, check_folder
from phylograft.engine.core.wording import counted
from phylograft.engine.project.checking import check_project
from phylograft.engine.project.curation import ACCEPTED
from phylograft.engine.project.file import load_project, save_project
from phylograft.engine.project.outputs import PROJECT_FILE, OutputSettings, Writer, write_extended, write_tagged_tree
from phylograft.engine.project.release import accepted_queries, next_round, release_job, release_names
from phylograft.engine.project.repeating import command_line
from phylograft.engine.project.review import PASSED, Review

EXAMPLES = """
phylograft release family.phylograft --out release-2
phylograft release family.phylograft --as-reference --out round-3
"""
_NEXT_ROUND: dict[str, Writer] = {
    PROJECT_FILE: save_project,
    "reference.fasta": write_extended,
    "reference.nhx": write_tagged_tree,
}


def command(
    path: ProjectFile,
    *,
    out: Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder for the release.")],
    as_reference: Annotated[
        bool, typer.Option("--as-reference", help="Write the next round's reference, and a project on it, instead.")
    ] = False,
    force: Force = False,
    quiet: Quiet = False,
    output: OutputSettings,
) -> None:
    """Write the reference with the accepted rows only.

    Beside the alignment, tree, placements and contigs go left_out.tsv, report.html and SHA256SUMS.
    """
    project = load_project(path)
    review = Review(project)
    accepted_queries(review)
    sources = [path, *(Path(one.path) for one in project.inputs)]
    check_folder(out, _NEXT_ROUND if as_reference else release_names(project, output), sources, force)
    for check in check_project(project, review=review):
        if not check.passed:
            say(f"Warning: the check “{check.title}” fails. {check.detail}")
    if as_reference:
        following = next_round(project, review)
        for name, write in _NEXT_ROUND.items():
            write(following, out / name)
        tell(following.notices)
    else:
        run_job(lambda stop: release_job(project, out, output, stop), quiet=quiet)
    counts = review.counts()
    if counts[PASSED]:
        accept = command_line("review", path, "--status", "no-concern", "--decide", "accept")
        say(f"Note: {counted(counts[PASSED], 'row')} without a concern had not been accepted. To do so: {accept}")
    if not quiet:
        say(f"Wrote the reference and {counted(counts[ACCEPTED], 'accepted row')} in {out}.")
