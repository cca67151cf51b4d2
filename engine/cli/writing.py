"""What commands make sure of before they write a folder of results."""

import shutil
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from phylograft.engine.cli.options import given_values
from phylograft.engine.cli.terminal import say
from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.core.files import make_folder
from phylograft.engine.project.file import read_manifest
from phylograft.engine.project.outputs import PROJECT_FILE, OutputSettings, size_warning
from phylograft.engine.project.state import Project

Force = Annotated[bool, typer.Option("--force", help="Replace a project that holds a curator's work.")]
_WARNED = "phylograft.warned_of_size"


def check_folder(
    folder: Path, names: Iterable[str], sources: list[Path], force: bool = False, continued: Path | None = None
) -> None:
    """Refuses, before the work starts, to write over an input or over curation. CONTINUED may be replaced."""
    for target in (folder / name for name in names):
        refuse_to_replace(target, sources)
        is_project = target.name == PROJECT_FILE and target.is_file()
        if is_project and not force and not (continued and target.samefile(continued)):
            _refuse_if_curated(target)
    make_folder(folder)


def refuse_to_replace(target: Path, sources: Iterable[Path]) -> None:
    with suppress(OSError):
        if target.is_file() and any(source.exists() and target.samefile(source) for source in sources):
            raise PhylograftError(
                "This input would be replaced by a result.", file=target, remedy="Choose another --out."
            )


def _refuse_if_curated(path: Path) -> None:
    remedy = "Go on from it with --project, choose another --out, or give --force to replace it."
    try:
        is_curated = read_manifest(path).curated
    except PhylograftError as error:
        raise PhylograftError(error.problem, file=path, remedy="Choose another --out, or give --force.") from error
    if is_curated:
        raise PhylograftError("This project holds decisions or edits, which would be lost.", file=path, remedy=remedy)


def choose_output(project: Project, asked: OutputSettings, folder: Path, context: typer.Context) -> OutputSettings:
    """Warns, once, of a huge alignment. A person at a terminal may pick a smaller form; a full disk picks A3M."""
    warning = size_warning(project) if asked.is_dense else ""
    if not warning:
        return asked
    if not context.meta.get(_WARNED):
        context.meta[_WARNED] = True
        say(f"Warning: {warning}")
        if sys.stdin and sys.stdin.isatty() and sys.stderr.isatty() and not given_values(context, "output"):
            return _ask(project)
    rows = len(project.reference.alignment) + sum(1 for _ in project.placements())
    if rows * len(project.column_order) > shutil.disk_usage(folder).free:
        say("Note: The disk has no room for that, so the alignment is written as A3M.")
        return OutputSettings(format="a3m")
    return asked


def _ask(project: Project) -> OutputSettings:
    choices = {name: OutputSettings(format=name) for name in ("fasta", "a3m", "sam")}
    choices["keep-length"] = OutputSettings(keep_length=True)
    if not project.reference.alignment.alphabet.is_nucleotide:
        del choices["sam"]
    while True:
        say(f"Write {', '.join(choices)}? Enter alone keeps fasta.")
        if (answer := sys.stdin.readline().strip().lower() or "fasta") in choices:
            return choices[answer]
