"""Asks for a tag's name and colour."""

from collections.abc import Callable, Mapping

from PySide6.QtWidgets import QButtonGroup, QComboBox, QToolButton, QWidget

from phylograft.engine.project.state import Project
from phylograft.gui.dialogs.messages import Dialog
from phylograft.gui.theme import CATEGORY_COLOURS, theme
from phylograft.gui.widgets import label, row, tool_button

_COLOUR_NAMES = ("Blue", "Vermilion", "Green", "Pink", "Orange", "Sky blue", "Violet", "Brown", "Grey")


def ask_tag(
    parent: QWidget,
    title: str,
    intro: str,
    known: Mapping[str, str],
    apply: Callable[[str, str], Project],
    name: str = "",
    with_colour: bool = True,
) -> Project | None:
    """KNOWN gives the colour of each name in use, or "". APPLY makes the project from a name and a colour."""
    field = QComboBox(editable=True)
    field.addItems(list(known))
    field.setCompleter(None)  # type: ignore[arg-type]
    field.setEditText(name)
    line = field.lineEdit()
    assert line
    line.setPlaceholderText("The tag’s name")
    line.selectAll()
    colours = list(dict.fromkeys([*CATEGORY_COLOURS, *filter(None, known.values())]))[:14]
    swatches = QButtonGroup(field)
    for index, shade in enumerate(colours if with_colour else ()):
        swatches.addButton(_swatch(shade, dict(zip(CATEGORY_COLOURS, _COLOUR_NAMES)).get(shade, shade)), index)
    unused = next((shade for shade in colours if shade not in known.values()), colours[0])

    def follow_name(text: str) -> None:
        if with_colour and (shade := known.get(text) or (unused if swatches.checkedId() < 0 else "")) in colours:
            swatches.button(colours.index(shade)).setChecked(True)

    def result() -> Project:
        return apply(field.currentText(), colours[swatches.checkedId()] if with_colour else "")

    follow_name(name)
    field.editTextChanged.connect(follow_name)
    dialog = Dialog(
        parent, title, label(intro, "muted", wrap=True), field, row(*swatches.buttons(), None), accept="Tag"
    )
    dialog.check = result
    field.setFocus()
    return result() if dialog.run() else None


def _swatch(shade: str, name: str) -> QToolButton:
    made = tool_button(name)
    made.setCheckable(True)
    made.setFixedSize(26, 26)
    made.setStyleSheet(
        f"QToolButton {{ background: {shade}; border: 3px solid {theme().window}; border-radius: 13px; }}"
        f"QToolButton:checked {{ border-color: {theme().text}; }}"
    )
    return made
