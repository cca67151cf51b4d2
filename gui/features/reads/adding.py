"""Adds pairs and trimmed reads, gives sequences their exons, and piles up reads with no reference."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING

from PySide6.QtWidgets import QFormLayout, QWidget

from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.core.jobs import Job
from phylograft.engine.project.opening import add_reads
from phylograft.engine.project.repeating import command_line
from phylograft.engine.project.splicing import add_exons
from phylograft.engine.project.state import Project
from phylograft.engine.reads.settings import PileupSettings, ReadOptions
from phylograft.gui.dialogs.files import FileField, ask_file
from phylograft.gui.dialogs.settings import ask_settings
from phylograft.gui.jobs import one_step
from phylograft.gui.menus.files import announce_notices
from phylograft.gui.widgets import count_queries

if TYPE_CHECKING:
    from phylograft.gui.window import Window

_FASTQ = re.compile(r"\.f(ast)?q(\.\w+)?$", re.IGNORECASE)
_ANNOTATION = re.compile(r"\.(gff3?|gtf)(\.\w+)?$", re.IGNORECASE)


@dataclass(frozen=True, kw_only=True)
class _PileupForm(ReadOptions, PileupSettings):
    pass


class ReadFiles(QWidget):
    def __init__(self, reads: Path | None = None, mates: Path | None = None) -> None:
        super().__init__()
        self.reads, self.mates = FileField("Reads", "FASTQ or FASTA"), FileField("Mates", "Only for pairs in two files")
        self.reads.path, self.mates.path = reads, mates
        form = QFormLayout(self)
        form.setContentsMargins(0, 0, 0, 0)
        form.addRow("Reads", self.reads)
        form.addRow("Mates", self.mates)

    def check(self) -> None:
        if not self.reads.path:
            raise PhylograftError("No file of reads is chosen.", remedy="Press Browse beside “Reads”.")
        for path in filter(None, (self.reads.path, self.mates.path)):
            if not path.is_file():
                raise PhylograftError("There is no such file.", file=path, remedy="Check its name.")


def are_mates(paths: list[Path]) -> bool:
    """Two FASTQ files whose names differ only as R1 and R2, or _1 and _2, do."""
    if len(paths) != 2 or not all(_FASTQ.search(path.name) for path in paths):
        return False
    first, second = sorted(path.name for path in paths)
    marks = re.finditer(r"(?:(?<=[Rr])|(?<=[._-]))1(?=[._-])", first)
    return any(first[: mark.start()] + "2" + first[mark.end() :] == second for mark in marks)


class Adding:
    def __init__(self, window: "Window") -> None:
        self._window, self._options, self._pileup = window, ReadOptions(), _PileupForm()

        def has_alignment() -> bool:
            return window.project.reference.alignment.width > 0

        add = partial(window.add_action, menu="File", enabled=has_alignment, edits=True)
        add(
            "reads.add",
            "Add pairs, or trimmed reads…",
            self.ask_reads,
            tip="Merge mates, trim poor ends and mask poor bases",
        )
        tip = "From GFF, GTF or GFA: let transcripts skip exons for nothing"
        add("reads.exons", "Add exons…", lambda: self.add_exons(ask_file(window, "Exons (GFF, GTF or GFA)")), tip=tip)
        window.add_action(
            "reads.pileup",
            "Pile up reads…",
            self.ask_pileup,
            menu="Analyse",
            tip="Make a consensus of overlapping reads, with no reference",
            icon="pile",
            start="Make contigs of overlapping reads, with no reference",
            needs_project=False,
            edits=True,
        )
        window.openers.append(self._take_files)

    def _take_files(self, paths: list[Path]) -> bool:
        window = self._window
        is_open = window.has_project and window.project.reference.alignment.width > 0
        if are_mates(paths):
            (self.ask_reads if is_open else self.ask_pileup)(*sorted(paths, key=lambda path: path.name))
        elif is_open and len(paths) == 1 and _ANNOTATION.search(paths[0].name):
            self.add_exons(paths[0])
        else:
            return False
        return True

    def ask_reads(self, *paths: Path) -> None:
        files, intro = ReadFiles(*paths), "Mates that overlap are merged; the others are placed together, as one graph."
        options = ask_settings(self._window, "Add reads", self._options, "Add", intro, extra=files)
        if options and (reads := files.reads.path):
            self._options, mates = options, files.mates.path
            self._change(f"Read {reads.name}", lambda project: add_reads(project, reads, mates, reads=options))

    def add_exons(self, path: Path | None) -> None:
        if path:
            self._change(f"Read {path.name}", lambda project: add_exons(project, path))

    def _change(self, title: str, change: Callable[[Project], Project]) -> None:
        window, before = self._window, self._window.project

        def show(after: Project) -> None:
            added = len(after.queries) - len(before.queries)
            what = count_queries(added) if added else "exons"
            window.commit_result(f"Add {what}", before, after)
            window.panels.open("queries")
            window.say(f"Added {what}. Press Run to align and place the queries.")
            announce_notices(window, after.notices[len(before.notices) :])

        window.jobs.start(title, one_step(title, lambda: change(before)), show)

    def ask_pileup(self, *paths: Path) -> None:
        window, files = self._window, ReadFiles(*paths)
        intro = "Makes a consensus of the reads that overlap, on either strand, and opens it as a project."
        form = ask_settings(window, "Pile up reads", self._pileup, intro=intro, extra=files)
        if not (form and (reads := files.reads.path) and window.may_discard()):
            return
        self._pileup, mates = form, files.mates.path
        options, settings = ReadOptions.from_saved(vars(form)), PileupSettings.from_saved(vars(form))

        def job(stop: Event) -> Job[Project]:
            from phylograft.engine.project.pileup import pileup_files

            return pileup_files([(reads, mates)], options, settings, stop=stop)

        def show(project: Project) -> None:
            window.open_project(project, name=f"Pileup of {reads.name}", unsaved=True)
            window.panels.open("contigs")
            announce_notices(window, project.notices)

        words = ["--queries", str(reads), *(("--mates", str(mates)) if mates else ()), *form.flags(), "--out", "out"]
        window.jobs.start("Pile up reads", job, show, command=command_line("pileup", *words))
