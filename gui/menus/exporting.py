"""Writing each result as a file, all of them as a folder, and the view as a figure."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.core.wording import counted, listed
from phylograft.engine.formats.writing import ALIGNMENT_FORMATS, TREE_FORMATS
from phylograft.engine.project import converting, outputs
from phylograft.engine.project.outputs import OutputSettings
from phylograft.engine.project.repeating import UNSAVED, command_line
from phylograft.engine.project.state import Project
from phylograft.gui.dialogs.files import ask_folder, ask_save
from phylograft.gui.dialogs.messages import ask
from phylograft.gui.dialogs.settings import ask_settings
from phylograft.gui.jobs import one_step
from phylograft.gui.views.figure import FIGURE_KINDS, save_sheet

if TYPE_CHECKING:
    from phylograft.gui.window import Window

MENU = "File/Export"


class _Export(NamedTuple):
    title: str
    file: str
    kind: str
    write: outputs.Writer
    has: Callable[[Project], object] = lambda project: project.extension


_EXPORTS = {
    "tree": _Export("Tree with the queries", "tree.nhx", "NHX", outputs.write_grafted_tree),
    "tagged": _Export("Reference tree with its tags", "tagged.nhx", "NHX", outputs.write_tagged_tree, lambda _: True),
    "jplace": _Export("Placements as jplace", "placements.jplace", "jplace", outputs.write_placements),
    "table": _Export("Placements as a table", "placements.tsv", "Table", outputs.write_placement_table),
    "contigs": _Export("Contigs", "contigs.fasta", "FASTA", outputs.write_contigs, lambda project: project.contigs),
    "rejected": _Export("Rejected queries", "rejected.tsv", "Table", outputs.write_rejected),
}


def install(window: "Window") -> None:
    add = partial(window.add_action, menu=MENU)
    add(
        "export.all",
        "All results to a folder…",
        lambda: _export_all(window),
        group="save",
        shortcut="Ctrl+E",
        tip="The files that `phylograft extend` writes.",
        enabled=lambda: window.project.extension,
    )
    add(
        "export.alignment",
        "Alignment as FASTA, A3M or SAM…",
        lambda: _export_alignment(window),
        group="one",
        enabled=lambda: window.project.reference.alignment.width,
    )
    for name, export in _EXPORTS.items():
        has = partial(lambda export: export.has(window.project), export)
        add(f"export.{name}", f"{export.title}…", partial(_export, window, name, export), group="one", enabled=has)
    for kind, formats in (("Alignment", ALIGNMENT_FORMATS), ("Tree", TREE_FORMATS)):
        for name, about in formats.items():
            if name not in ("fasta", "nhx") and (kind == "Alignment" or name not in ALIGNMENT_FORMATS):
                window.add_action(
                    f"export.as.{name}",
                    f"{kind} as {about.title}…",
                    partial(_export_as, window, name, f"{kind.lower()}{about.suffixes[0]}", about.title),
                    menu=f"{MENU}/In another format",
                    group="one",
                    enabled=None if kind == "Tree" else lambda: window.project.reference.alignment.width,
                )
    add(
        "export.figure",
        "This view as a figure…",
        lambda: _export_figure(window),
        group="figure",
        shortcut="Ctrl+Shift+E",
        tip="PNG, or SVG or PDF with real shapes and text.",
    )


def write_file(window: "Window", path: Path, write: Callable[[Project, Path], object], *words: str) -> None:
    """In the background, from the project as it is now. WRITE may return a second file's path, or notices."""
    project = window.project
    refuse_inputs(window, [path])
    job = one_step(f"Writing {path.name}", lambda: write(project, path))

    def say(beside: object) -> None:
        window.say(f"Wrote {path}" + (f", and {beside.name} beside it" if isinstance(beside, Path) else ""))
        if isinstance(beside, list) and beside:
            window.banner.post("export", f"{path.name}: " + " ".join(notice.text for notice in beside))

    window.jobs.start(f"Export {path.name}", job, say, command=_command(window, path, *words), exclusive=False)


def _command(window: "Window", out: Path, name: str = "", *words: str) -> str:
    return name and command_line(name, window.document.path or UNSAVED, *words, "--out", out)


def refuse_inputs(window: "Window", paths: list[Path]) -> None:
    inputs = {Path(each.path).resolve() for each in window.project.inputs}
    for path in paths:
        if path.resolve() in inputs:
            raise PhylograftError("This input would be replaced by a result.", file=path, remedy="Choose another name.")


def _export(window: "Window", name: str, export: _Export) -> None:
    if path := ask_save(window, export.title, export.file, {Path(export.file).suffix: export.kind}):
        write_file(window, path, export.write, "export", "--only", name)


def _export_as(window: "Window", name: str, file: str, title: str) -> None:
    if path := ask_save(window, f"Export as {title}", file, {Path(file).suffix: title}):
        write_file(window, path, partial(converting.export, format=name), "convert", "--format", name)


def _ask_format(window: "Window", title: str) -> OutputSettings | None:
    project = window.project
    intro = outputs.size_warning(project) or "The reference's rows, and after them a row for each placed query."
    chosen = ask_settings(window, title, OutputSettings(), "Export…", intro)
    if chosen:
        chosen.check(project)
    return chosen


def _export_alignment(window: "Window") -> None:
    settings = _ask_format(window, "Export the alignment")
    if settings and (path := ask_save(window, "Export the alignment", f"alignment.{settings.format}")):
        write_file(
            window,
            path,
            partial(outputs.write_extended, settings=settings),
            "export",
            "--only",
            "alignment",
            *settings.flags(),
        )


def _export_all(window: "Window") -> None:
    project = window.project
    settings = _ask_format(window, "The alignment is huge") if outputs.size_warning(project) else OutputSettings()
    if not settings or not (folder := ask_folder(window, "Export all results to a folder")):
        return
    writers = outputs.output_writers(project, settings)
    refuse_inputs(window, [folder / name for name in writers])
    if taken := [name for name in writers if (folder / name).exists()]:
        text = f"{folder} already holds {listed(taken, 7)}."
        if ask(window, f"Replace {counted(len(taken), 'file')}?", text, ["Replace"]) is None:
            return
    window.jobs.start(
        "Export all results",
        one_step("Writing the results", lambda: outputs.write_files(project, folder, writers)),
        lambda paths: window.say(f"Wrote {counted(len(paths), 'file')} in {folder}"),
        command=_command(window, folder, "export", *settings.flags()),
        exclusive=False,
    )


def _export_figure(window: "Window") -> None:
    if path := ask_save(window, "Export this view as a figure", f"{window.name}.png", FIGURE_KINDS):
        save_sheet(window.sheet, path)
        window.say(f"Wrote {path}")
