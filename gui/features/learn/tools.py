"""The controls that change a case: its sequences, its tree, its rates and its read."""

from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial
from math import exp, log

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox, QGridLayout, QLayout, QLineEdit, QSlider, QWidget

from phylograft.engine.teaching.case import (
    LONGEST_BRANCH,
    MOST_RESIDUES,
    RATE_RANGES,
    SHORTEST_BRANCH,
    SHORTEST_READ,
    Case,
)
from phylograft.gui.features.learn.bench import Bench
from phylograft.gui.features.learn.family_picture import in_order
from phylograft.gui.theme import letter_font
from phylograft.gui.widgets import button, clear, column, label, named, plain_tip, row

_RATES = {
    "indel_rate": ("Indel rate", "{:.3f}", "Gaps opened for each substitution. The lower it is, the more a gap costs."),
    "gap_extension": ("Gap extension", "{:.2f}", "The probability that a gap goes on for one more letter."),
    "skip_weight": ("Edge penalty", "× {:.2f}", "What an edge's weight is multiplied by each time it goes unused."),
}


class Dial(QWidget):
    """A slider with its name and value. It moves in equal steps, or in equal ratios."""

    def __init__(self, title: str, form: str, moved: Callable[[float], object], tip: str = "") -> None:
        super().__init__()
        self.slider = named(QSlider(Qt.Orientation.Horizontal), title)
        self._form, self._values, self._title, self._shown = form, [0.0], label(title), label("", "muted")
        self.slider.valueChanged.connect(lambda at: self._show(self._values[at]))
        self.slider.valueChanged.connect(lambda at: moved(self._values[at]))
        self.setToolTip(plain_tip(tip))
        self.setLayout(row(self._title, self.slider, self._shown))

    @property
    def value(self) -> float:
        return self._values[self.slider.value()]

    def offer(self, least: float, most: float, digits: int = 0, by_ratio: bool = False) -> "Dial":
        if by_ratio:
            spread = (exp(log(least) + log(most / least) * step / 60) for step in range(61))
        else:
            spread = (least + step / 10**digits for step in range(round((most - least) * 10**digits) + 1))
        self._values = sorted({round(value, digits) for value in spread})
        self.slider.blockSignals(True)
        self.slider.setRange(0, len(self._values) - 1)
        self.slider.blockSignals(False)
        return self

    def set_value(self, value: float) -> "Dial":
        self.slider.blockSignals(True)
        self.slider.setValue(min(range(len(self._values)), key=lambda at: abs(self._values[at] - value)))
        self.slider.blockSignals(False)
        self._show(value)
        return self

    def _show(self, value: float) -> None:
        self._shown.setText(self._form.format(value) if value or self.isEnabled() else "")

    def resizeEvent(self, event: object) -> None:
        """Dials line up, at any size of type."""
        for part, sample in ((self._title, "Gap extension "), (self._shown, "× 0.000")):
            part.setFixedWidth(part.fontMetrics().horizontalAdvance(sample))


class Tools(QWidget):
    def __init__(self, bench: Bench, is_wide: bool = False) -> None:
        """IS_WIDE puts the sequences beside the rest, not above it."""
        super().__init__()
        self._bench = bench
        self.fields: dict[str, QLineEdit] = {}
        self._grid = QGridLayout()
        self._grid.setVerticalSpacing(4)
        self.branches = named(QComboBox(placeholderText="Pick a branch"), "Branch")
        self.branches.activated.connect(lambda at: bench.pick(self.branches.itemData(at)))
        self.length = Dial("Branch length", "{:.2f}", self._set_length, "Substitutions expected at each site.")
        self.length.offer(SHORTEST_BRANCH, LONGEST_BRANCH, 2, by_ratio=True)
        self.rates = {
            name: Dial(title, form, partial(self._set_rate, name), tip) for name, (title, form, tip) in _RATES.items()
        }
        for name, dial in self.rates.items():
            dial.offer(*RATE_RANGES[name], 3 if name == "indel_rate" else 2, by_ratio=name == "indel_rate")
        self.read_start = Dial("Read start", "{:.0f}", lambda start: self._cut(start=int(start) - 1))
        self.read_length = Dial("Read length", "{:.0f}", lambda length: self._cut(length=int(length)))
        self._swap, self._undo = button("Swap", bench.swap), button("Undo", bench.undo)
        self.complaint = label("", "warning", wrap=True)
        parts: dict[str, list[QWidget | QLayout]] = {
            "sequences": [self._grid],
            "branch": [self.branches],
            "lengths": [self.length],
            "tree": [row(self._swap, button("Root here", lambda: bench.at_branch(Case.rooted_above)))],
            "outgroup": [
                row(
                    button("Add outgroup", lambda: bench.edit(Case.with_outgroup)),
                    button("Remove", lambda: bench.at_branch(Case.without)),
                )
            ],
            "rates": list(self.rates.values()),
            "read": [self.read_start, self.read_length],
        }
        self._groups = {name: QWidget() for name in parts}
        for name, group in self._groups.items():
            group.setLayout(column(*parts[name], spacing=6))
        first, *others = self._groups.values()
        rest = column(*others, row(self._undo, None), None, spacing=6)
        self._halves = row(column(first, None), rest, None, spacing=20) if is_wide else column(first, rest)
        self.setLayout(column(self._halves, self.complaint, margin=10 * is_wide))
        self._is_wide = is_wide
        bench.edited.connect(self._follow)
        bench.picked_changed.connect(self._follow)
        bench.complained.connect(self._complain)
        self._complain("")
        self._follow()

    def offer(self, tools: Collection[str]) -> None:
        picks = {"lengths", "tree", "outgroup"}.intersection(tools)
        for name, group in self._groups.items():
            group.setVisible(name in tools or (name == "branch" and bool(picks)))
        if self._is_wide:
            for at, stretch in enumerate((3, 2, 0) if "sequences" in tools else (0, 1, 1)):
                self._halves.setStretch(at, stretch)
        self.setVisible(bool(tools))

    def _complain(self, text: str) -> None:
        self.complaint.setText(text)
        self.complaint.setVisible(bool(text))

    def _set_length(self, length: float) -> None:
        self._bench.at_branch(lambda case, node: case.with_length(node, length), "length")

    def _set_rate(self, name: str, value: float) -> None:
        self._bench.edit(lambda case: replace(case, **{name: value}), name)  # type: ignore[arg-type]

    def _cut(self, **changes: int) -> None:
        if read := self._bench.case.read:
            length = changes.get("length", read.length)
            self._bench.edit(
                lambda case: replace(case, read=read.cut(changes.get("start", read.start), length)), "read"
            )

    def _type(self, name: str, text: str) -> None:
        self._bench.edit(lambda case: case.with_sequence(name, text), f"type {name}")

    def _follow(self) -> None:
        bench, case = self._bench, self._bench.case
        if list(self.fields) != list(case.sequences):
            self._make_fields(case)
        for name, field in self.fields.items():
            if field.text() != case.sequences[name]:
                at = field.cursorPosition()
                field.setText(case.sequences[name])
                field.setCursorPosition(at)
        self.branches.clear()
        for node in in_order(case.tree):
            if node != case.tree.root:
                self.branches.addItem(f"Branch to {case.describe(node)}", node)
        self.branches.setCurrentIndex(self.branches.findData(bench.picked))
        self.length.setEnabled(self.branches.currentIndex() >= 0)
        self.length.set_value(case.tree.length[-1 if bench.picked is None else bench.picked])
        for name, dial in self.rates.items():
            dial.set_value(getattr(case, name))
        if read := case.read:
            self.read_start.offer(1, len(read.source) - read.length + 1).set_value(read.start + 1)
            self.read_length.offer(min(SHORTEST_READ, len(read.source)), len(read.source)).set_value(read.length)
        self._swap.setText("Swap" if bench.swapping is None else "Swap these")
        if bench.swapping is not None:
            self._complain(f"Now pick the branch that {case.names[bench.swapping]} should change places with.")
        self._undo.setEnabled(bench.can_undo)

    def _make_fields(self, case: Case) -> None:
        clear(self._grid)
        self.fields = {}
        after: QWidget = self._groups["sequences"]
        for line, name in enumerate(case.sequences):
            self.fields[name] = field = named(QLineEdit(maxLength=MOST_RESIDUES + 1), name)
            field.setFont(letter_font(13))
            field.textEdited.connect(partial(self._type, name))
            title = label(name if len(name) < 14 else f"{name[:6]}…{name[-6:]}")
            title.setToolTip(plain_tip(name))
            self._grid.addWidget(title, line, 0)
            self._grid.addWidget(field, line, 1)
            QWidget.setTabOrder(after, after := field)
        QWidget.setTabOrder(after, self.branches)
