"""The sandbox and the step-through, which share one family."""

from typing import TYPE_CHECKING

from PySide6.QtWidgets import QCheckBox, QComboBox, QLayout, QLineEdit, QPlainTextEdit, QWidget

from phylograft.engine.formats.newick import format_newick
from phylograft.engine.teaching.calling import METHODS, Call, call
from phylograft.engine.teaching.case import Case
from phylograft.engine.teaching.lesson_files import own_lessons
from phylograft.engine.teaching.lessons import TOOLS
from phylograft.engine.teaching.stepping import CLASSICAL, GREEDY, WEIGHTED
from phylograft.gui.dialogs.messages import Dialog
from phylograft.gui.features.learn.bench import Bench, Follower
from phylograft.gui.features.learn.boards import FamilyBoard, Walker
from phylograft.gui.features.learn.family_picture import FamilyPicture, Panels, method_title
from phylograft.gui.features.learn.mode import Mode, method_chooser
from phylograft.gui.features.learn.step_picture import PATH
from phylograft.gui.features.learn.tools import Tools
from phylograft.gui.theme import letter_font
from phylograft.gui.widgets import button, label, named, row

if TYPE_CHECKING:
    from phylograft.gui.window import Window

_EVERYTHING = tuple(tool for tool in TOOLS if tool != "read")


def examples() -> dict[str, Case]:
    two, outgroup, _, insertions, wrong_tree, _ = own_lessons()
    return {
        "A pair and its outgroup": outgroup.screens[0].case,
        "Two sequences": two.screens[0].case,
        "Independent insertions": insertions.screens[0].case,
        "A wrong tree": wrong_tree.screens[2].case,
    }


def side_by_side(calls: list[Call], shows_calls: bool = True) -> Panels:
    lines = 3 if len(calls) > 2 else 4
    return Panels(
        [
            FamilyPicture(each, method_title(each, shows_calls), shows_calls, is_compact=True, most_lines=lines)
            for each in calls
        ]
    )


def _family_row(parent: QWidget, bench: Bench) -> QLayout:
    chooser = named(QComboBox(placeholderText="Load an example"), "Example")
    chooser.addItems(list(examples()))

    def load() -> None:
        case = examples()[chooser.currentText()]
        bench.edit(lambda _: case)
        chooser.setCurrentIndex(-1)

    chooser.activated.connect(load)
    made = row(chooser, button("Your own…", lambda: _ask_family(parent, bench)))
    made.setStretch(0, 1)
    return made


def _ask_family(parent: QWidget, bench: Bench) -> None:
    fasta = QPlainTextEdit("\n".join(f">{name}\n{letters}" for name, letters in bench.case.sequences.items()))
    fasta.setTabChangesFocus(True)
    newick = QLineEdit(format_newick(bench.case.tree, nhx=False), placeholderText="Leave empty to have one built")
    for field, name in ((fasta, "Sequences"), (newick, "Tree")):
        field.setFont(letter_font(13))
        field.setAccessibleName(name)
    parts = label("Two to ten short sequences, DNA or protein, as FASTA"), fasta, label("Their tree, as Newick"), newick
    dialog, made = Dialog(parent, "A family of your own", *parts), []
    dialog.setMinimumWidth(620)
    dialog.check = lambda: made.append(Case.from_text(fasta.toPlainText(), newick.text()))
    if dialog.run():
        bench.edit(lambda _: made[-1])


class _OnTheBench(Mode):
    def __init__(self, window: "Window", bench: Bench, key: str) -> None:
        super().__init__()
        self.bench, self.tools = bench, Tools(bench)
        self.tools.offer(_EVERYTHING)
        self.follower = Follower(window.background, key, lambda text: self.board.show_picture(None, text))
        bench.edited.connect(lambda: self.enter() if self.isVisible() else None)

    def undo(self) -> None:
        self.bench.undo()


class Sandbox(_OnTheBench):
    def __init__(self, window: "Window", bench: Bench) -> None:
        super().__init__(window, bench, "sandbox")
        self.board = board = FamilyBoard(bench)
        board.tools, board.follows_pick = _EVERYTHING, True
        self.method = method_chooser(METHODS, WEIGHTED, self.enter)
        self.method.addItem("All four, side by side", "")
        self.about, self.ancestors = label("", "muted", wrap=True), QCheckBox("Ancestors")
        self.ancestors.toggled.connect(lambda: self.enter())
        choosing = row(self.method, self.ancestors)
        choosing.setStretch(0, 1)
        hint = label("Drag a branch sideways to change its length. Click an ancestor to see its graph.", "muted", True)
        self.lay_out([choosing, self.about, _family_row(self, bench), self.tools, hint, None], board)
        self.setFocusProxy(board)

    def enter(self) -> None:
        case, method = self.bench.case, self.method.currentData()
        self.about.setText(f"{METHODS[method].about[0].upper()}{METHODS[method].about[1:]}." if method else "")
        self.about.setVisible(bool(method))
        self.ancestors.setEnabled(bool(method))
        self.follower.request(lambda: [call(case, each) for each in ([method] if method else METHODS)], self._show)

    def _show(self, calls: list[Call]) -> None:
        first, ancestors = calls[0], self.ancestors.isChecked()
        alone = FamilyPicture(first, method_title(first), ancestors=ancestors, graph_of=first.case.tree.root)
        self.board.show_picture(side_by_side(calls) if len(calls) > 1 else alone)


class StepThrough(_OnTheBench):
    def __init__(self, window: "Window", bench: Bench) -> None:
        super().__init__(window, bench, "steps")
        self.walker = Walker()
        self.board = self.walker.board
        self.method = method_chooser((CLASSICAL, GREEDY, WEIGHTED), WEIGHTED, self.enter)
        self.origin = label("", "muted", wrap=True)
        self.origin.hide()
        self._explained: Case | None = None
        self.lay_out([self.origin, self.method, _family_row(self, bench), self.tools, None], self.walker)
        self.setFocusProxy(self.walker)

    def enter(self) -> None:
        case, method = self.bench.case, self.method.currentData()
        self.follower.request(lambda: call(case, method), self._show)

    def explain(self, case: Case, origin: str) -> None:
        self._explained = case
        self.origin.setText(origin)
        self.bench.edit(lambda _: case)

    def _show(self, found: Call) -> None:
        """A project's region opens at the first step that has a gap."""
        is_explained = found.case is self._explained
        is_new = is_explained and not (self.walker.call and self.walker.call.case is found.case)
        first = next((step for step in found.steps if step.gaps), found.steps[0])
        self.origin.setVisible(is_explained)
        self.walker.show_call(found, first.node if is_new else None, PATH)

    def turn(self, pages: int) -> None:
        self.walker.move_by(pages)
