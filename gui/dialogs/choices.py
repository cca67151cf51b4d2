"""The questions that opening files can raise: which tree, names that differ, rows that are not aligned."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from PySide6.QtWidgets import QListWidget, QWidget

from phylograft.engine.formats.choices import ChoiceNeeded, NameMismatch, Offer, UnequalRows
from phylograft.gui.dialogs.messages import Dialog, paragraph
from phylograft.gui.panels.table import Column, Table
from phylograft.gui.widgets import card, label


def ask_choice(parent: QWidget, choice: ChoiceNeeded) -> Offer | None:
    parts = [label(Path(choice.file).name, "muted", wrap=True), paragraph(choice.summary), *_evidence(choice)]
    if len(choice.offers) > 1:
        offers = QListWidget()
        offers.addItems([offer.label for offer in choice.offers])
        offers.setCurrentRow(0)
        offers.setMinimumWidth(620)
        offers.setWordWrap(True)
        dialog = Dialog(parent, choice.title, *parts, offers, accept="Open")
        offers.itemActivated.connect(dialog.accept)
        offers.setFocus()
        return choice.offers[offers.currentRow()] if dialog.run() else None
    accept, cancel = (choice.offers[0].label, "Cancel") if choice.offers else ("", "Close")
    return choice.offers[0] if Dialog(parent, choice.title, *parts, accept=accept, cancel=cancel).run() else None


def _evidence(choice: ChoiceNeeded) -> list[QWidget]:
    if isinstance(choice, NameMismatch):
        sides = (("the tree", choice.leaves), ("the alignment", choice.rows))
        lines = [(name, side, ", ".join(nearest)) for side, entries in sides for name, nearest in entries]
        advice = (
            "If a name is only misspelt, cancel and correct it in its file. Otherwise go on: your files stay as they "
            "are, and rows that are set aside stay in the project."
            if choice.offers
            else "Check that these two files belong together."
        )
        return [_table(("Name", "Only in", "Nearest names on the other side"), lines), paragraph(advice, "muted")]
    if isinstance(choice, UnequalRows):
        lines = [(name, f"{length:,}", f"{length - choice.usual_length:+,}") for name, length in choice.rows]
        advice = "If the file was cut short, cancel and mend it. If these are plain sequences, they can be aligned now."
        return [_table(("Row", "Length", "Difference"), lines), paragraph(advice, "muted")]
    return []


def _table(titles: Sequence[str], lines: Sequence[Sequence[str]]) -> QWidget:
    def column_at(at: int) -> Column:
        return Column(titles[at], lambda line: lines[line][at], width=110 if at == 1 else 230)

    table = Table([column_at(at) for at in range(len(titles))])
    table.show_items(np.arange(len(lines)))
    table.setMinimumWidth(620)
    table.setFixedHeight(min(280, 34 + table.ROW_HEIGHT * len(lines)))
    return card(table, margin=3)
