"""Opening files, adding sequences to a project, and saving it."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from textwrap import shorten
from threading import Event
from typing import TYPE_CHECKING

from phylograft.engine.core.errors import Notice
from phylograft.engine.core.jobs import Job, Update
from phylograft.engine.core.wording import counted
from phylograft.engine.formats.choices import ChoiceNeeded
from phylograft.engine.formats.contents import Contents
from phylograft.engine.formats.options import DEFAULT_OPTIONS, OpenOptions
from phylograft.engine.formats.reading import read_file
from phylograft.engine.formats.refpkg import is_package
from phylograft.engine.project.file import SUFFIX, is_project_file, load_project, save_project
from phylograft.engine.project.opening import add_sequences, open_files_job
from phylograft.engine.project.state import Project
from phylograft.gui.actions import LAST_GROUP
from phylograft.gui.dialogs.choices import ask_choice
from phylograft.gui.dialogs.files import ask_files, ask_save, start_in
from phylograft.gui.dialogs.messages import ask, tell
from phylograft.gui.dialogs.settings import ask_settings
from phylograft.gui.jobs import one_step
from phylograft.gui.preferences import MOST_RECENT, name_of, note_recent, recent_projects
from phylograft.gui.scene.placed import arrays_of
from phylograft.gui.widgets import count_queries

if TYPE_CHECKING:
    from phylograft.gui.window import Window

_NOTICES_SPELT_OUT = 3


def install(window: "Window") -> None:
    filing, add = window.filing, window.add_action
    add(
        "file.open",
        "Open…",
        lambda: filing.open(ask_files(window, "Open an alignment with its tree and reads, or a project")),
        menu="File",
        shortcut="Ctrl+O",
        icon="open",
        toolbar="Open",
        tip="Choose an alignment, its tree and the sequences to add, all at once; or a saved project.",
        needs_project=False,
        edits=True,
    )
    _add_recent(window)
    add(
        "file.reopen",
        "Open again with options…",
        filing.reopen,
        menu="File",
        tip="Read the same files with another alphabet, root or outgroup.",
        enabled=lambda: filing.input_paths("reference", "tree"),
        edits=True,
    )
    add(
        "file.add",
        "Add sequences…",
        lambda: filing.add(ask_files(window, "Add sequences or reads (FASTA or FASTQ)")),
        menu="File",
        shortcut="Ctrl+I",
        icon="add",
        toolbar="Add sequences",
        tip="Sequences or reads to graft onto the reference. They are called queries.",
        enabled=lambda: window.project.reference.alignment.width,
        edits=True,
    )
    add("file.save", "Save", filing.save, menu="File", group="save", shortcut="Ctrl+S", icon="save")
    add("file.save_as", "Save as…", filing.save_as, menu="File", group="save", shortcut="Ctrl+Shift+S")
    add("file.close", "Close project", filing.close, menu="File", group=LAST_GROUP, shortcut="Ctrl+W", edits=True)
    add("file.quit", "Quit", window.close, menu="File", group=LAST_GROUP, shortcut="Ctrl+Q", needs_project=False)


def _add_recent(window: "Window") -> None:
    paths: list[Path] = []
    actions = [
        window.add_action(
            f"file.recent{at}",
            "",
            partial(lambda at: window.open_paths([paths[at]]), at),
            menu="File/Open recent",
            needs_project=False,
            edits=True,
        )
        for at in range(MOST_RECENT)
    ]

    def name_them() -> None:
        paths[:] = recent_projects(window.preferences)
        for at, action in enumerate(actions):
            action.setVisible(at < len(paths))
            window.registry.retitle(action, f"{name_of(paths[at])}  —  {paths[at].parent}" if at < len(paths) else "")
        window.registry.menu("File/Open recent").setEnabled(bool(paths))

    window.registry.menu("File").aboutToShow.connect(name_them)


def announce_notices(window: "Window", notices: Sequence[Notice]) -> None:
    """No repair is silent: the gist of the first few is spelt out, and all of them are a click away."""
    gists, last_file = [], ""
    for notice in notices[:_NOTICES_SPELT_OUT]:
        gist = shorten(notice.text.split(". ")[0].rstrip(".") + ".", 140, placeholder="…")
        gists.append(str(Notice(gist, Path(notice.file).name if notice.file != last_file else "")))
        last_file = notice.file
    if len(notices) > len(gists):
        gists.append(f"And {counted(len(notices) - len(gists), 'more notice')}.")
    if gists:
        window.banner.post("notices", " ".join(gists), [("Show notices", lambda: window.panels.open("notices"))])


class Filing:
    def __init__(self, window: "Window") -> None:
        self._window = window
        self._options = DEFAULT_OPTIONS  # that the document's files were read with

    def input_paths(self, *roles: str) -> list[Path]:
        return list(dict.fromkeys(Path(each.path) for each in self._window.project.inputs if each.role in roles))

    # Opening

    def open(self, paths: list[Path], options: OpenOptions = DEFAULT_OPTIONS) -> None:
        window = self._window
        if not paths or any(opener(paths) for opener in window.openers):
            return
        window.jobs.require_idle()
        projects = [path for path in paths if is_project_file(path) and not is_package(path)]
        if len(projects) > 1:
            tell(window, "Several projects", "A window holds one project. Open them one at a time.")
        elif self.may_discard():
            start_in(paths[0].absolute().parent)
            if projects:
                self._load(projects[0], [path for path in paths if path not in projects])
            else:
                self._read(paths, options)

    def reopen(self) -> None:
        intro = "The files are read afresh, so results and edits are left behind."
        if options := ask_settings(self._window, "Open again with options", self._options, "Open", intro):
            self.open(self.input_paths("reference", "tree", "queries"), options)

    def _load(self, path: Path, more: list[Path]) -> None:
        window = self._window

        def load() -> Project:
            project = load_project(path)
            arrays_of(project)
            return project

        def show(project: Project) -> None:
            self._options = DEFAULT_OPTIONS
            window.open_project(project, path.absolute())
            note_recent(window.preferences, path)
            self.add(more)

        window.jobs.start(f"Open {path.name}", one_step(f"Reading {path.name}", load), show)

    def _read(self, paths: list[Path], options: OpenOptions) -> None:
        window = self._window

        def job(stop: Event) -> Job[Project]:
            for update in open_files_job(paths, options, stop):
                if update.result:
                    arrays_of(update.result)
                yield update

        def show(project: Project) -> None:
            self._options = options
            window.open_project(project)
            announce_notices(window, project.notices)

        title = f"Open {', '.join(path.name for path in paths[:3])}{'…' * (len(paths) > 3)}"
        window.jobs.start(title, job, show, failed=self._settle(options, lambda chosen: self._read(paths, chosen)))

    def _settle(self, options: OpenOptions, again: Callable[[OpenOptions], None]) -> Callable[[Exception], None]:
        """What to do with a job's error: if a choice can settle it, ask, and try again."""

        def failed(error: Exception) -> None:
            if not isinstance(error, ChoiceNeeded):
                raise error
            if offer := ask_choice(self._window, error):
                again(replace(options, **offer.changes))

        return failed

    def take_dropped(self, paths: list[Path]) -> None:
        """On an open project, sequences are queries; and an alignment and its tree may come one after the other."""
        window = self._window
        if window.page_name != "work" or any(is_project_file(path) or is_package(path) for path in paths):
            self.open(paths)
        elif not any(opener(paths) for opener in window.openers):
            reading = one_step("Reading", lambda: [read_file(path, self._options) for path in paths])
            window.jobs.start(f"Read {paths[0].name}", reading, lambda files: self._place_dropped(paths, files))

    def _place_dropped(self, paths: list[Path], files: list[Contents]) -> None:
        window = self._window
        has_tree, has_rows = any(file.trees for file in files), any(file.alignments for file in files)
        has_placements = any(file.placements is not None for file in files)
        if not window.project.reference.alignment.width and not has_tree:
            self.open(self.input_paths("tree", "queries") + paths)
        elif has_tree and not has_rows and not has_placements and self.input_paths("reference"):
            text = f"{files[0].source.name} is a tree. Use it for the alignment that is open?"
            answer = ask(window, "A tree", text, ["Use it for this alignment", "Open it alone"])
            if answer is not None:
                self.open(paths if answer else self.input_paths("reference", "queries") + paths)
        elif has_tree:
            self.open(paths)
        elif _looks_aligned(files[0]):
            text = f"{files[0].source.name} is an alignment. Its rows can be added as queries, without their gaps."
            answer = ask(window, "An alignment", text, ["Add its rows", "Open it as the reference"])
            if answer == 0:
                self.add(files)
            elif answer == 1:
                self.open(paths)
        else:
            self.add(files)

    def add(self, files: Sequence[Path | Contents], tag: str = "") -> None:
        window, before = self._window, self._window.project

        def job(stop: Event) -> Job[Project]:
            project = before
            for file in files:
                yield Update(f"Reading {file.name if isinstance(file, Path) else file.source.name}")
                contents = read_file(file, self._options) if isinstance(file, Path) else file
                project = add_sequences(project, contents, tag)
                if stop.is_set():
                    return
            arrays_of(project)
            yield Update("Added", result=project)

        def show(project: Project) -> None:
            added = count_queries(len(project.queries) - len(before.queries))
            window.commit_result(f"Add {added}", before, project)
            window.panels.open("queries")
            window.say(f"Added {added}. Press Run to align and place them.")
            announce_notices(window, project.notices[len(before.notices) :])

        if files:
            window.jobs.start("Add sequences", job, show)

    # Saving

    def save(self) -> bool:
        path = self._window.document.path
        return self._save_to(path) if path else self.save_as()

    def save_as(self) -> bool:
        window = self._window
        path = ask_save(window, "Save the project", f"{window.name}{SUFFIX}", {SUFFIX: "Phylograft project"})
        return path is not None and self._save_to(path)

    def _save_to(self, path: Path) -> bool:
        window, document, project = self._window, self._window.document, self._window.project
        if not all(guard(path) for guard in window.save_guards):
            return False
        window.jobs.wait_for(f"Save {path.name}", lambda: save_project(project, path))
        document.mark_saved(path, project)
        window.name = name_of(path)
        note_recent(window.preferences, path)
        window.say(f"Saved {path}")
        window.saved.emit(path)
        window.refresh()
        return True

    def may_discard(self) -> bool:
        window = self._window
        if not (window.has_project and window.document.is_modified):
            return True
        text = f"{window.name} has changes that are not saved."
        answer = ask(window, "Save your work?", text, ["Save", "Don’t save"])
        return answer == 1 or (answer == 0 and self.save())

    def may_close(self) -> bool:
        window = self._window
        if running := window.jobs.running:
            text = f"“{running[0].title}” is still running. To keep what it has finished, cancel and press Stop."
            if ask(window, "Quit now?", text, ["Quit"]) is None:
                return False
        return self.may_discard()

    def close(self) -> None:
        if self.may_discard():
            self._window.close_project()


def _looks_aligned(file: Contents) -> bool:
    rows = file.alignments[0]
    return rows.is_rectangular and len(rows.rows) > 1 and any(b"-" in row for row in rows.rows[:200])
