"""A form made from the fields of any `Settings` class, so that it offers just what the command line does."""

from collections.abc import Collection
from dataclasses import Field, fields, replace
from typing import Any, Generic, TypeVar, get_type_hints

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QComboBox, QGridLayout, QLineEdit, QScrollArea, QTabWidget, QWidget

from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.core.settings import Settings, flag_of, value_type
from phylograft.gui.dialogs.messages import Dialog
from phylograft.gui.widgets import button, column, label, menu_text, plain_tip

Chosen = TypeVar("Chosen", bound=Settings)

_MAIN = "General"
_FITS_ONE_PAGE = 7  # fields; with more, each group gets a tab
_FIELD_WIDTH = 130


def _title(name: str) -> str:
    return name.replace("_", " ").capitalize()


class SettingsForm(QWidget, Generic[Chosen]):
    def __init__(self, settings: Chosen, hidden: Collection[str] = ()) -> None:
        super().__init__()
        self._settings, self._types = settings, get_type_hints(type(settings))
        self.fields: dict[str, QWidget] = {}
        groups: dict[str, list[Field[Any]]] = {_MAIN: []}
        for item in fields(settings):
            if item.name not in hidden:
                groups.setdefault(item.metadata["group"] or _MAIN, []).append(item)
        groups = {name: items for name, items in groups.items() if items}
        if sum(map(len, groups.values())) <= _FITS_ONE_PAGE:
            self.setLayout(column(self._page([item for group in groups.values() for item in group], 0)))
        else:
            tabs = QTabWidget()
            for name, items in groups.items():
                area = QScrollArea(widgetResizable=True)
                area.setWidget(self._page(items, 12))
                tabs.addTab(area, menu_text(name))
            tabs.setMinimumHeight(min(370, 60 + 48 * max(map(len, groups.values()))))
            self.setLayout(column(tabs))
        self.setMinimumWidth(660)
        self.show_values(settings)

    def _page(self, items: list[Field[Any]], margin: int) -> QWidget:
        page = QWidget()
        grid = QGridLayout(page)
        grid.setContentsMargins(0, margin, margin, 0)
        grid.setHorizontalSpacing(14)
        grid.setVerticalSpacing(12)
        for line, item in enumerate(items):
            self.fields[item.name] = editor = self._editor(item)
            editor.setAccessibleName(_title(item.name))
            editor.setToolTip(plain_tip(f"On the command line: {flag_of(item.name)}"))
            grid.addWidget(label(_title(item.name)), line, 0)
            grid.addWidget(editor, line, 1, Qt.AlignmentFlag.AlignLeft)
            grid.addWidget(label(item.metadata["description"], "muted", wrap=True), line, 2)
        grid.setColumnStretch(2, 1)
        grid.setRowStretch(len(items), 1)
        return page

    def _kind(self, name: str) -> type:
        hint = self._types[name]
        return value_type(hint)

    def _editor(self, item: Field[Any]) -> QWidget:
        kind, optional = self._kind(item.name), item.default is None
        if kind is bool and not optional:
            return QCheckBox()
        editor: QComboBox | QLineEdit
        if kind is bool or item.metadata["choices"]:
            editor = QComboBox()
            choices = {"yes": True, "no": False} if kind is bool else {str(c): c for c in item.metadata["choices"]}
            for text, value in (({"automatic": None} if optional else {}) | choices).items():
                editor.addItem(text or "none", value)
        else:
            editor = QLineEdit(placeholderText="automatic" if optional else "")
        editor.setFixedWidth(_FIELD_WIDTH)
        return editor

    def show_values(self, settings: Chosen) -> None:
        for name, editor in self.fields.items():
            value = getattr(settings, name)
            if isinstance(editor, QCheckBox):
                editor.setChecked(value)
            elif isinstance(editor, QComboBox):
                editor.setCurrentIndex(max(0, editor.findData(value)))
            elif isinstance(editor, QLineEdit):
                editor.setText("" if value is None else str(value))

    def value(self) -> Chosen:
        """Raises a PhylograftError that names the field, if one is not valid."""
        values = {item.name: self._read(item) for item in fields(self._settings) if item.name in self.fields}
        try:
            return replace(self._settings, **values)
        except PhylograftError as error:
            problem = error.problem
            for name in sorted(self.fields, key=len, reverse=True):
                problem = problem.replace(flag_of(name), f"“{_title(name)}”")
            raise PhylograftError(problem, remedy=error.remedy) from error

    def _read(self, item: Field[Any]) -> Any:
        editor, kind = self.fields[item.name], self._kind(item.name)
        if isinstance(editor, QCheckBox):
            return editor.isChecked()
        if isinstance(editor, QComboBox):
            return editor.currentData()
        assert isinstance(editor, QLineEdit)
        text = editor.text().strip()
        if not text and (kind is not str or item.default is None):
            return item.default
        try:
            return kind(text.replace(",", ".") if kind is float else text)
        except ValueError:
            remedy = "Give a whole number." if kind is int else "Give a number."
            raise PhylograftError(f"“{_title(item.name)}” cannot be {text!r}.", remedy=remedy) from None


def ask_settings(
    parent: QWidget,
    title: str,
    settings: Chosen,
    accept: str = "Run",
    intro: str = "",
    hidden: Collection[str] = (),
    extra: QWidget | None = None,
) -> Chosen | None:
    """EXTRA, such as fields for files, goes above the form; if it has a `check` method, that may refuse."""
    form = SettingsForm(settings, hidden)
    parts = [part for part in (label(intro, wrap=True) if intro else None, extra, form) if part is not None]
    dialog = Dialog(parent, title, *parts, accept=accept)
    dialog.check = lambda: (getattr(extra, "check", lambda: None)(), form.value())
    dialog.buttons.insertWidget(0, button("Restore defaults", lambda: form.show_values(type(settings)())))
    return form.value() if dialog.run() else None
