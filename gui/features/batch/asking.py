"""The dialog that starts a batch."""

from pathlib import Path

from PySide6.QtWidgets import QGridLayout, QWidget

from phylograft.engine.batch.manifest import read_families
from phylograft.engine.batch.settings import BatchSettings, FamilySettings
from phylograft.engine.core.errors import PhylograftError
from phylograft.gui.dialogs.files import FileField, ask_folder
from phylograft.gui.dialogs.messages import Dialog
from phylograft.gui.dialogs.settings import SettingsForm, ask_settings
from phylograft.gui.widgets import button, label, row

_INTRO = (
    "The manifest is a table with a row for each family, and the columns family, reference, tree and queries, which "
    "name its files. Without a column of queries, each family’s history is reconstructed. Only families that have "
    "no results yet, or whose files or settings have changed, are run."
)
_EACH = "These hold for every family. A column of the manifest that is named after one sets it for a single family."


def ask_batch(
    parent: QWidget, manifest: Path | None, out: Path | None, method: FamilySettings, where: BatchSettings
) -> tuple[Path, Path, FamilySettings, BatchSettings] | None:
    table = FileField("Manifest", "A table of families, separated by tabs or commas")
    results = FileField("Folder for the results", "A folder, in which each family gets its own", ask_folder)
    table.path, results.path = manifest, out
    chosen, form = label("", "muted", wrap=True), SettingsForm(where)

    def suggest_folder() -> None:
        if out is None and table.path and table.path.is_file() and not results.line.isModified():
            results.path = table.path.with_name(f"{table.path.stem}-results")

    def show_method(new: FamilySettings | None) -> None:
        nonlocal method
        method = new or method
        chosen.setText(" ".join(method.flags()) or "The defaults")

    def check() -> None:
        if not table.path or not results.path:
            raise PhylograftError("Choose the manifest." if results.path or not table.path else "Choose a folder.")
        read_families(table.path, method)
        form.value()

    change = button(
        "Change…", lambda: show_method(ask_settings(dialog, "Settings of the families", method, "OK", _EACH))
    )
    grid, settings = QGridLayout(), row(chosen, change)
    settings.setStretch(0, 1)
    for line, title in enumerate(("Manifest", "Results", "Settings")):
        grid.addWidget(label(title), line, 0)
    grid.addWidget(table, 0, 1)
    grid.addWidget(results, 1, 1)
    grid.addLayout(settings, 2, 1)
    grid.setHorizontalSpacing(24)
    table.changed.connect(suggest_folder)
    suggest_folder()
    show_method(method)
    dialog = Dialog(parent, "Run a batch", label(_INTRO, wrap=True), grid, form, accept="Run")
    dialog.check = check
    if not dialog.run() or not table.path or not results.path:
        return None
    return table.path.absolute(), results.path.absolute(), method, form.value()
