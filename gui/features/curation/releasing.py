"""Signing off: the check, the report, the release, and the next round."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QTimer, QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QCheckBox, QLayout, QWidget

from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.core.wording import counted, listed
from phylograft.engine.project.checking import Check, check_project, stale_results
from phylograft.engine.project.curation import ACCEPTED, FLAGGED, REJECTED
from phylograft.engine.project.outputs import OutputSettings, size_warning
from phylograft.engine.project.review import PASSED, WAITING
from phylograft.engine.project.state import Project
from phylograft.gui.dialogs.files import ask_folder, ask_save
from phylograft.gui.dialogs.messages import Dialog, ask, paragraph
from phylograft.gui.dialogs.settings import SettingsForm
from phylograft.gui.features.curation.mode import project_command
from phylograft.gui.features.curation.reviewing import Reviewing
from phylograft.gui.jobs import one_step
from phylograft.gui.menus.exporting import refuse_inputs
from phylograft.gui.menus.files import announce_notices
from phylograft.gui.widgets import button, column, label

if TYPE_CHECKING:
    from phylograft.gui.window import Window


def install(window: "Window", reviewing: Reviewing) -> None:
    releasing = _Releasing(window, reviewing)
    add = partial(
        window.add_action, menu="Review", group="release", enabled=lambda: len(window.scene.placed), edits=True
    )
    tip = "Is the reference intact, no residue lost, and nothing left undecided?"
    add("release.check", "Check the project", releasing.check, shortcut="Ctrl+K", tip=tip, enabled=None)
    tip = "One HTML page with figures, decisions, settings, versions and checksums."
    add("release.report", "Write the report…", releasing.report, shortcut="Ctrl+P", tip=tip, enabled=None)
    tip = "The reference and the accepted rows only, with the report."
    add("release.export", "Export release…", releasing.export, shortcut="Ctrl+Alt+E", tip=tip)
    tip = "Start the next round, with the accepted rows as part of the reference."
    add("release.reference", "Use as reference…", releasing.use_as_reference, shortcut="Ctrl+Alt+R", tip=tip)
    for name, title in (("report", "Report"), ("export", "Release")):
        again = partial(window.act, f"release.{name}")
        add(
            f"export.release_{name}",
            f"{title}…",
            again,
            menu="File/Export",
            enabled=window.commands[f"release.{name}"].isEnabled,
        )


class _Releasing:
    def __init__(self, window: "Window", reviewing: Reviewing) -> None:
        self._window, self._reviewing = window, reviewing

    def check(self) -> None:
        window = self._window
        job = one_step("Checking", partial(check_project, window.project))

        def done(checks: list[Check]) -> None:  # once the job is off the window's hands
            QTimer.singleShot(0, window, partial(self._show_checks, checks))

        window.jobs.start("Check the project", job, done, command=project_command(window, "check"))

    def _show_checks(self, checks: list[Check]) -> None:
        window, parts = self._window, list[QWidget | QLayout]()
        for title, passed, detail in checks:
            heading = paragraph(f"{'✓' if passed else '✕'} {title}", "good" if passed else "danger")
            parts.append(column(heading, paragraph(detail), spacing=2))
        parts += [paragraph(line, "warning") for line in stale_results(window.project)]
        is_ready = all(check.passed for check in checks)
        dialog = Dialog(window, "Every check passes" if is_ready else "Not ready for release", *parts, cancel="")
        if not checks[-1].passed:
            dialog.buttons.insertWidget(0, button("Review what is open", partial(dialog.done, 2)))
        if dialog.run() == 2:
            self._reviewing.restart()

    def report(self) -> None:
        from phylograft.engine.project.reporting.page import write_report

        window = self._window
        if path := ask_save(window, "Write the report", f"{window.name}-report.html", {".html": "Web page"}):
            refuse_inputs(window, [path])
            job = one_step("Writing the report", partial(write_report, window.project, path, window.document.path))
            command = project_command(window, "report", "--out", str(path))
            done = partial(self._announce, f"The report is in {path}.", "Open it in the browser", path)
            window.jobs.start("Write the report", job, done, command=command)

    def _announce(self, text: str, link: str, path: Path, _: object) -> None:
        url = QUrl.fromLocalFile(str(path.absolute()))
        self._window.banner.post("release", text, [(link, lambda: QDesktopServices.openUrl(url))])

    def _confirm(
        self, title: str, intro: str, accept: str, form: SettingsForm[OutputSettings] | None = None
    ) -> list[int] | None:
        """Says what goes in and what stays out. Gives the rows that are to be accepted first; None for Cancel."""
        window, review = self._window, self._reviewing.exact_review()
        counts, parts = review.counts(), list[QWidget]([paragraph(intro)])
        also = QCheckBox(f"First accept, in my name, the {counted(counts[PASSED], 'row')} with no concern")
        taken, left = label("", "good"), label("", "warning", wrap=True)
        parts += [taken, left, also] if counts[PASSED] else [taken, left]

        def tally(with_passed: bool) -> None:
            taken.setText(f"Goes in: {counted(counts[ACCEPTED] + with_passed * counts[PASSED], 'accepted row')}.")
            out = [f"{counts[name]:,} {name}" for name in (WAITING, FLAGGED, REJECTED) if counts[name]]
            out += [f"{counts[PASSED]:,} with no concern but not accepted"] * bool(counts[PASSED] and not with_passed)
            left.setText(f"Stays out: {', '.join(out)}." if out else "")

        also.toggled.connect(tally)
        tally(False)
        parts += [paragraph(line, "warning") for line in stale_results(window.project)]
        dialog = Dialog(window, title, *parts, *([form] if form else []), accept=accept)

        def check() -> None:
            if not counts[ACCEPTED] and not also.isChecked():
                raise PhylograftError(
                    "No row has been accepted yet.", remedy="Tick the box, or accept some in the Review tab."
                )
            if form:
                form.value().check(window.project)

        dialog.check = check
        if not dialog.run():
            return None
        return review.queue((PASSED,)).tolist() if also.isChecked() else []

    def export(self) -> None:
        from phylograft.engine.project.release import release_job, release_names

        window, form = self._window, SettingsForm(OutputSettings())
        intro = "The reference and the accepted rows, as alignment, tree, placements and contigs, with the report."
        passed = self._confirm(
            "Export release", f"{intro} {size_warning(window.project)}".strip(), "Choose a folder…", form
        )
        settings = None if passed is None else form.value()
        if not settings or not (folder := ask_folder(window, "A folder for the release")):
            return
        names = release_names(window.project, settings)
        refuse_inputs(window, [folder / name for name in names])
        if taken := [name for name in names if (folder / name).exists()]:
            text = f"{folder} already holds {listed(taken, 7)}."
            if ask(window, f"Replace {counted(len(taken), 'file')}?", text, ["Replace"]) is None:
                return
        if passed:
            self._reviewing.decide(ACCEPTED, passed)
        job = partial(release_job, window.project, folder, settings)
        done = partial(self._announce, f"The release is in {folder}.", "Show the folder", folder)
        command = project_command(window, "release", *settings.flags(), "--out", str(folder))
        window.jobs.start("Export release", job, done, command=command)

    def use_as_reference(self) -> None:
        from phylograft.engine.project.release import next_round

        window = self._window
        intro = (
            "A new project starts, whose reference has the accepted rows grafted on. Tags, masks and notes carry "
            "over, and undecided queries wait there for the next run. This project keeps its own file."
        )
        if (passed := self._confirm("Use as reference", intro, "Start the next round")) is None:
            return
        if passed:
            self._reviewing.decide(ACCEPTED, passed)
        if not window.may_discard():
            return
        before = window.project

        def show(project: Project) -> None:
            if window.project.curation.decisions is before.curation.decisions or window.may_discard():
                window.open_project(project, name=f"{window.name}-next", unsaved=True)
                announce_notices(window, project.notices)

        command = project_command(window, "release", "--as-reference", "--out", "next")
        job = one_step("Grafting the accepted rows", partial(next_round, before))
        window.jobs.start("Use as reference", job, show, command=command)
