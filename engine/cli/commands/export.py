"""`phylograft export`."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from phylograft.engine.cli.terminal import say
from phylograft.engine.cli.writing import ProjectFile, check_folder, choose_output, refuse_to_replace
from phylograft.engine.core.settings import Settings, setting
from phylograft.engine.core.wording import counted
from phylograft.engine.project import outputs
from phylograft.engine.project.checking import stale_results
from phylograft.engine.project.file import load_project

EXAMPLES = """
phylograft export family.phylograft --out results
phylograft export family.phylograft --only alignment --format a3m --out family.a3m
phylograft export family.phylograft --only jplace --out family.jplace
"""
_SINGLE: dict[str, outputs.Writer] = {
    "tree": outputs.write_grafted_tree,
    "tagged": outputs.write_tagged_tree,
    "jplace": outputs.write_placements,
    "table": outputs.write_placement_table,
    "contigs": outputs.write_contigs,
    "rejected": outputs.write_rejected,
}


@dataclass(frozen=True, kw_only=True)
class Choice(Settings):
    only: str | None = setting(
        None, "Write just this result, to the file --out.", choices=("alignment", *_SINGLE), group="Output"
    )


def command(
    context: typer.Context,
    path: ProjectFile,
    *,
    out: Annotated[Path, typer.Option("--out", metavar="PATH", help="The folder for the results; or the one file.")],
    choice: Choice,
    output: outputs.OutputSettings,
) -> None:
    """Write a project's results as they stand, edits included, without running anything.

    These are the files of `phylograft extend`. For the accepted rows only, use `phylograft release`.
    """
    project = load_project(path)
    output.check(project)
    sources = [path, *(Path(one.path) for one in project.inputs)]
    for line in stale_results(project):
        say(f"Note: {line}")
    if choice.only:
        refuse_to_replace(out, sources)
        beside = _SINGLE.get(choice.only, partial(outputs.write_extended, settings=output))(project, out)
        say(f"Wrote {out}" + (f", and {beside.name} beside it." if isinstance(beside, Path) else "."))
    else:
        check_folder(out, outputs.output_writers(project, output), sources)
        writers = outputs.output_writers(project, choose_output(project, output, out, context))
        say(f"Wrote {counted(len(outputs.write_files(project, out, writers)), 'file')} in {out}.")
