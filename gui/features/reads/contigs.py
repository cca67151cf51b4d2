"""What can be done with the contig in focus."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from phylograft.engine.core.placement import Contig
from phylograft.engine.core.wording import counted
from phylograft.engine.project.contigs import promote_contig, write_mixed_sites
from phylograft.engine.project.outputs import write_contigs
from phylograft.engine.project.state import Project
from phylograft.engine.project.translated import has_translations, write_coding_contigs, write_coding_rows
from phylograft.gui.dialogs.files import ask_save
from phylograft.gui.menus.exporting import write_file
from phylograft.gui.panels.sections import Fact, Link, Part, Section
from phylograft.gui.scene.scene import Scene
from phylograft.gui.scene.selection import Selection

if TYPE_CHECKING:
    from phylograft.gui.window import Window


def install(window: "Window") -> None:
    def is_ready() -> bool:
        return not window.scene.is_live and _chosen(window) is not None

    def on_contig(name: str, title: str, handler: Callable[["Window"], None], **details: Any) -> None:
        window.add_action(name, title, partial(handler, window), group="contig", enabled=is_ready, **details)

    tip = "Put the contig in the alignment, in place of its reads"
    on_contig(
        "contig.promote", "Promote the contig to a row", _promote, menu="Edit", context=("names",), tip=tip, edits=True
    )
    on_contig("contig.export", "The selected contig…", _export_contig, menu="File/Export")
    for name, title, write, applies in (
        ("mixed_sites.tsv", "Contigs' mixed sites", write_mixed_sites, lambda project: bool(project.contigs)),
        ("alignment_dna.fasta", "Translated rows as DNA", write_coding_rows, has_translations),
        ("contigs_dna.fasta", "Translated contigs as DNA", write_coding_contigs, has_translations),
    ):
        window.add_action(
            f"export.{name.partition('.')[0]}",
            f"{title}…",
            partial(_export, window, title, name, write),
            menu="File/Export",
            group="contig",
            enabled=partial(lambda applies: applies(window.project), applies),
        )
    window.inspector.add_section(partial(_section, window), 12)


def contig_in_focus(scene: Scene) -> Contig | None:
    """The one that is selected, or that holds the selected query."""
    if (index := scene.contig_index(scene.selection.contig)) is not None:
        return scene.contigs[index]
    query = scene.selection.query
    return None if query is None else next((one for one in scene.contigs if query in one.queries), None)


def _chosen(window: "Window") -> Contig | None:
    shown = window.panels.widget("contigs").contig if window.panels.current == "contigs" else None
    index = window.scene.contig_index(shown.name) if shown else None
    return window.scene.contigs[index] if index is not None else contig_in_focus(window.scene)


def _promote(window: "Window") -> None:
    if contig := _chosen(window):
        promoted = promote_contig(window.project, contig.name)
        window.commit(f"Promote {contig.name} to a row", promoted)
        window.scene.select(Selection(queries=(max(promoted.queries),)), reveal=True)
        window.say(
            f"{contig.name} now stands in place of its {counted(len(contig.queries), 'read')}. Undo brings them back."
        )


def _export_contig(window: "Window") -> None:
    if contig := _chosen(window):
        name = re.sub(r"[^\w.-]", "_", contig.name) + ".fasta"
        _export(window, "Export the contig", name, partial(write_contigs, contigs=[contig]))


def _export(window: "Window", title: str, name: str, write: Callable[[Project, Path], object]) -> None:
    suffix = Path(name).suffix
    if path := ask_save(window, title, name, {suffix: "Table" if suffix == ".tsv" else "FASTA"}):
        write_file(window, path, write)


def _section(window: "Window", scene: Scene) -> Section | None:
    contig = contig_in_focus(scene)
    if contig is None or len(scene.selection.queries) > 1 or (scene.selection.queries and len(contig.queries) < 2):
        return None
    show = partial(window.panels.open, "contigs")
    if scene.selection.queries:
        return Section("Contig", [Link(f"With {counted(len(contig.queries) - 1, 'other')} in {contig.name}", show)])
    parts: list[Part] = [
        Fact("Mixed sites", f"{len(contig.mixed):,}", "Where a fifth or more of the reads agree on another letter."),
        Link("Show its reads", show),
    ]
    if not scene.is_live:
        parts += [
            Link("Export it…", partial(window.act, "contig.export")),
            Link("Promote it to a row", partial(window.act, "contig.promote")),
        ]
    return Section("", parts)
