"""The frame of every dialog, and the plain ones: a message, a question, a line of text, an error."""

import traceback
from collections.abc import Callable, Sequence
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QDialog, QLayout, QLineEdit, QPlainTextEdit, QWidget

from phylograft.engine.core.errors import PhylograftError, as_users_error
from phylograft.engine.core.version import VERSION
from phylograft.gui.theme import letter_font
from phylograft.gui.widgets import button, column, label, row

_LONGEST_LABEL = 700  # characters; a longer message scrolls


class Dialog(QDialog):
    """A heading, PARTS, and buttons. `check` may raise a PhylograftError, which keeps the dialog open and says why."""

    def __init__(
        self, parent: QWidget, title: str, *parts: QWidget | QLayout, accept: str = "OK", cancel: str = "Cancel"
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.check: Callable[[], object] = lambda: None
        self.complaint = label("", "danger", wrap=True)
        self.complaint.hide()
        self.buttons = row(None)
        if cancel:
            self.buttons.addWidget(button(cancel, self.reject))
        if accept:
            self.accept_button = button(accept, self.accept, "primary")
            self.buttons.addWidget(self.accept_button)
        heading = label(title, "title", wrap=True)
        self.setLayout(column(heading, *parts, self.complaint, self.buttons, margin=20, spacing=12))
        if accept:
            self.accept_button.setDefault(True)
        self.setMinimumWidth(480)

    def accept(self) -> None:
        try:
            self.check()
        except PhylograftError as error:
            self.complaint.setText(str(error))
            self.complaint.show()
        else:
            super().accept()

    def run(self) -> int:
        """0 if it was cancelled. Its widgets can be read until the event loop next has its turn."""
        self.adjustSize()
        return self.run_as_sized()

    def run_as_sized(self) -> int:
        self.resize(self.size().boundedTo(self.screen().availableSize() * 0.92))
        outcome = self.exec()
        self.deleteLater()
        return outcome


def paragraph(text: str, role: str = "") -> QWidget:
    """Text that can be selected and copied."""
    if len(text) > _LONGEST_LABEL or text.count("\n") > 12:
        box = QPlainTextEdit(text, readOnly=True)
        box.setMinimumSize(560, 220)
        return box
    made = label(text, role, wrap=True)
    made.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    return made


def tell(parent: QWidget, title: str, text: str) -> None:
    Dialog(parent, title, paragraph(text), cancel="").run()


def ask(parent: QWidget, title: str, text: str, answers: Sequence[str]) -> int | None:
    """The index of the answer, of which the first is the default; None for Cancel."""
    dialog = Dialog(parent, title, paragraph(text), accept=answers[0], cancel="" if "Cancel" in answers else "Cancel")
    for index, answer in list(enumerate(answers))[:0:-1]:
        other = button(answer, lambda outcome=index + 1: dialog.done(outcome))  # type: ignore[misc]
        dialog.buttons.insertWidget(dialog.buttons.count() - 1, other)
    dialog.accept_button.setFocus()
    outcome = dialog.run()
    return outcome - 1 if outcome else None


def ask_text(
    parent: QWidget, title: str, prompt: str, text: str = "", check: Callable[[str], object] = str
) -> str | None:
    """CHECK may raise a PhylograftError, which keeps the dialog open."""
    field = QLineEdit(text)
    field.selectAll()
    dialog = Dialog(parent, title, label(prompt, "muted", wrap=True), field)
    dialog.check = lambda: check(field.text())
    field.setFocus()
    return field.text() if dialog.run() else None


def show_error(parent: QWidget, error: BaseException) -> None:
    if any(dialog.isVisible() for dialog in parent.findChildren(QDialog, "fault")):
        return  # a fault in painting would come again with every frame
    error = as_users_error(error) or error
    if not isinstance(error, PhylograftError):
        _show_fault(parent, error)
        return
    where = ", ".join(part for part in (error.file, error.place) if part)
    parts = [paragraph(text.strip(), role) for text, role in ((where, "muted"), (error.problem, "")) if text]
    title = f"A problem with {Path(error.file).name}" if error.file else "That cannot be done"
    Dialog(parent, title, *parts, *([paragraph(error.remedy)] if error.remedy else []), cancel="").run()


def _show_fault(parent: QWidget, error: BaseException) -> None:
    text = "This is a fault in Phylograft, not in your data. Your project is as it was, and you can still save it."
    summary = paragraph(f"{type(error).__name__}: {error}", "muted")
    summary.setFont(letter_font(12))
    details = f"Phylograft {VERSION}\n" + "".join(traceback.format_exception(error))
    dialog = Dialog(parent, "Something went wrong", paragraph(text), summary, cancel="")
    dialog.setObjectName("fault")
    dialog.buttons.insertWidget(
        0, button("Copy details for a report", lambda: QApplication.clipboard().setText(details))
    )
    dialog.run()
