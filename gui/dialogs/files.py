"""Asking for files. Each dialog starts in the folder where the last one ended."""

from collections.abc import Callable, Mapping
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QFileDialog, QLineEdit, QWidget

from phylograft.gui.dialogs.messages import ask
from phylograft.gui.widgets import button, row

_last_folder = Path()


def start_in(folder: Path) -> None:
    global _last_folder
    _last_folder = folder


def choose(dialog: QFileDialog) -> list[Path]:
    """Shows the dialog, which is the desktop's own where it has one."""
    return [Path(name) for name in dialog.selectedFiles()] if dialog.exec() else []


def _chosen(dialog: QFileDialog, mode: QFileDialog.FileMode) -> list[Path]:
    dialog.setFileMode(mode)
    dialog.resize(820, 520)
    paths = choose(dialog)
    dialog.deleteLater()
    if paths:
        start_in(paths[0].parent)
    return paths


def ask_files(parent: QWidget, title: str) -> list[Path]:
    """Of any name: files are told by their content."""
    return _chosen(QFileDialog(parent, title, str(_last_folder)), QFileDialog.FileMode.ExistingFiles)


def ask_file(parent: QWidget, title: str) -> Path | None:
    return next(iter(_chosen(QFileDialog(parent, title, str(_last_folder)), QFileDialog.FileMode.ExistingFile)), None)


def ask_folder(parent: QWidget, title: str) -> Path | None:
    dialog = QFileDialog(parent, title, str(_last_folder))
    dialog.setOption(QFileDialog.Option.ShowDirsOnly)
    return next(iter(_chosen(dialog, QFileDialog.FileMode.Directory)), None)


def ask_save(parent: QWidget, title: str, name: str, kinds: Mapping[str, str] | None = None) -> Path | None:
    """KINDS gives a title for each ending. A name with no ending gets that of the kind that is chosen."""
    kinds = kinds or {Path(name).suffix: "Files"}
    endings = {f"{words} (*{ending})": ending for ending, words in kinds.items()}
    dialog = QFileDialog(parent, title, str(_last_folder))
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setNameFilters(list(endings))
    dialog.selectNameFilter(next((each for each in endings if name.endswith(endings[each])), next(iter(endings))))
    dialog.selectFile(name)
    path = next(iter(_chosen(dialog, QFileDialog.FileMode.AnyFile)), None)
    if path is None or path.suffix:
        return path
    path = path.with_name(path.name + endings.get(dialog.selectedNameFilter(), ""))
    if path.exists() and ask(parent, "Replace the file?", f"{path} exists already.", ["Replace"]) is None:
        return None
    return path


class FileField(QWidget):
    """A path that can be typed or browsed for."""

    changed = Signal()

    def __init__(
        self, title: str, placeholder: str = "", browse: Callable[[QWidget, str], Path | None] = ask_file
    ) -> None:
        super().__init__()
        self._ask = browse
        self.line = QLineEdit(placeholderText=placeholder or title)
        self.line.setAccessibleName(title)
        self.line.textChanged.connect(self.changed)
        self.setLayout(row(self.line, button("Browse…", lambda: self._browse(title)), spacing=6))

    @property
    def path(self) -> Path | None:
        text = self.line.text().strip()
        return Path(text).expanduser() if text else None

    @path.setter
    def path(self, path: Path | None) -> None:
        self.line.setText(str(path or ""))

    def _browse(self, title: str) -> None:
        self.path = self._ask(self, title) or self.path
