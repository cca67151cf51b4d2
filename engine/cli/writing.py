"""What commands make sure of before they write a folder of results."""

import shutil
import sys
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from phylograft.engine.cli.options import given_values
from phylograft.engine.cli.terminal import say
from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.core.files import make_folder
from phylograft.engine.project.file import load_project, read_manifest, save_project
from phylograft.engine.project.locking import claimed, require_unchanged, stamp_of
from phylograft.engine.project.outputs import PROJECT_FILE, OutputSettings, size_warning
from phylograft.engine.project.state import Project

Force = Annotated[bool, typer.Option("--force", help="Replace a project that holds a curator's work.")]
ProjectFile = Annotated[Path, typer.Argument(metavar="PROJECT", help="A .phylograft file.", show_default=False)]
SaveAs = Annotated[
    Path | None, typer.Option("--out", metavar="FILE", help="Save the changed project here, not in its own file.")
]
_WARNED = "phylograft.warned_of_size"


def check_folder(
    folder: Path, names: Iterable[str], sources: list[Path], force: bool = False, continued: Path | None = None
) -> None:
    """Refuses, before the work starts, to write over an input or over curation. CONTINUED may be replaced."""
    for target in (folder / name for name in names):
        refuse_to_replace(target, sources)
        is_project = target.name == PROJECT_FILE and target.is_file()
        if is_project:
            with claimed(target):  # a window that has it open would save over the result
                pass
        if is_project and not force and not (continued and target.samefile(continued)):
            _refuse_if_curated(target, "Choose another --out, or give --force to replace it.")
    make_folder(folder)


def change_project(path: Path, out: Path | None, change: Callable[[Project], Project]) -> Project:
    """Opens, changes and saves a project, all or nothing, and never under a window that has it open."""
    target = out or path
    with claimed(target):
        stamp = stamp_of(target)
        before = load_project(path)
        if target.is_file() and not target.samefile(path):
            _refuse_if_curated(target, "Choose another --out, or remove that file.")
        after = change(before)
        if after is not before or out:
            require_unchanged(target, stamp)
            save_project(after, target)
    return after


def refuse_to_replace(target: Path, sources: Iterable[Path]) -> None:
    with suppress(OSError):
        if target.is_file() and any(source.exists() and target.samefile(source) for source in sources):
            raise PhylograftError(
                "This input would be replaced by a result.", file=target, remedy="Choose another --out."
            )


def _refuse_if_curated(path: Path, remedy: str) -> None:
    try:
        is_curated = read_manifest(path).curated
    except PhylograftError as error:
        raise PhylograftError(error.problem, file=path, remedy=remedy) from error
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
