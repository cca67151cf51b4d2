"""Simulate and reveal: evolve a family, reconstruct it, and lay the truth over the result."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtWidgets import QCheckBox, QSpinBox, QTabBar

from phylograft.engine.core.alphabet import GAP
from phylograft.engine.simulation.job import simulate
from phylograft.engine.simulation.settings import SimulateSettings
from phylograft.engine.simulation.trees import random_tree
from phylograft.engine.teaching.calling import METHODS, Call, call
from phylograft.engine.teaching.case import MOST_LEAVES
from phylograft.engine.teaching.reveal import OPEN, RIGHT, Comparison, compare, truth_of, with_plain_names
from phylograft.engine.teaching.stepping import WEIGHTED
from phylograft.gui.features.learn.bench import Bench, Follower
from phylograft.gui.features.learn.board import Board, Picture
from phylograft.gui.features.learn.family_picture import FamilyPicture, Panels, method_title
from phylograft.gui.features.learn.mode import Mode, method_chooser
from phylograft.gui.features.learn.tools import Dial
from phylograft.gui.widgets import button, label, named, row

if TYPE_CHECKING:
    from phylograft.gui.window import Window

EVOLVED, RECONSTRUCTED, REVEALED = range(3)
_ADVICE = (
    "These are the sequences of today, which is all that a biologist ever gets. Where would you put the gaps?",
    "This is what the method infers from the sequences and the true tree. Which calls would you bet on?",
)
_KEY = "In the upper alignment, shading shows where a missed event truly was; a struck letter is in the wrong column."


class Revealing(Mode):
    def __init__(self, window: "Window", bench: Bench, to_sandbox: Callable[[], object]) -> None:
        super().__init__()
        self._bench, self.board = bench, Board()
        self.comparison: Comparison | None = None
        self._follower = Follower(window.background, "reveal", self._refuse)
        self.stages = named(QTabBar(), "Stage")
        for title in ("1 Evolve", "2 Reconstruct", "3 Reveal"):
            self.stages.addTab(title)
        self.stages.currentChanged.connect(lambda: self._show(self.comparison))

        def dial(title: str, form: str) -> Dial:
            return Dial(title, form, lambda _: self.enter())

        self.dials = {
            "leaves": dial("Sequences", "{:.0f}").offer(2, MOST_LEAVES).set_value(6),
            "height": dial("Tree height", "{:.2f}").offer(0.05, 0.8, 2).set_value(0.25),
            "length": dial("Root length", "{:.0f}").offer(15, 60).set_value(30),
            "insertion_rate": dial("Insertion rate", "{:.2f}").offer(0, 0.2, 2).set_value(0.06),
            "deletion_rate": dial("Deletion rate", "{:.2f}").offer(0, 0.2, 2).set_value(0.06),
            "indel_length": dial("Indel length", "{:.1f}").offer(1, 6, 1).set_value(2.5),
        }
        self.own_tree, self.seed = QCheckBox("Use the sandbox's tree"), named(QSpinBox(maximum=999_999), "Seed")
        self.seed.setValue(1)
        for signal in (self.own_tree.toggled, self.seed.valueChanged):
            signal.connect(lambda: self.enter())
        self.method, self.report = method_chooser(METHODS, WEIGHTED, self.enter), label(wrap=True)
        self._to_sandbox = to_sandbox
        seeding = row(label("Seed"), self.seed, button("Another family", self._another), None)
        side = [self.stages, *self.dials.values(), self.own_tree, seeding, self.method, self.report, None]
        self.next_button = button("", lambda: self.turn(1), "primary")
        self.lay_out(
            side, self.board, row(button("Open in the sandbox", self._open), None, self.next_button, margin=14)
        )
        self.setFocusProxy(self.next_button)

    def enter(self) -> None:
        values = {name: dial.value for name, dial in self.dials.items()}
        values |= {name: round(values[name]) for name in ("leaves", "length")}
        settings, method = SimulateSettings(seed=self.seed.value(), **values), self.method.currentData()  # type: ignore[arg-type]
        own = self._bench.case.tree if self.own_tree.isChecked() else None
        for name in ("leaves", "height"):
            self.dials[name].setEnabled(own is None)

        def work() -> Comparison:
            tree = own or with_plain_names(random_tree(settings.leaves, settings.height, settings.seed))
            rate = (settings.insertion_rate + settings.deletion_rate) / 2
            truth = truth_of(simulate(settings, tree), rate, settings.indel_length)
            return compare(truth, call(truth.case, method))

        self._follower.request(work, self._show)

    def turn(self, pages: int) -> None:
        if self.stages.currentIndex() + pages > REVEALED:
            self._another()
        else:
            self.stages.setCurrentIndex(max(0, self.stages.currentIndex() + pages))

    def _another(self) -> None:
        self.stages.setCurrentIndex(EVOLVED)
        self.seed.setValue(self.seed.value() + 1)

    def _open(self) -> None:
        if comparison := self.comparison:
            self._bench.edit(lambda _: comparison.truth.case)
            self._to_sandbox()

    def _refuse(self, text: str) -> None:
        self.comparison = None
        self.board.show_picture(None, f"{text}\nLower the insertion rate or the root's length, or try another seed.")

    def _show(self, comparison: Comparison | None) -> None:
        self.comparison, stage = comparison, self.stages.currentIndex()
        self.next_button.setText(("Reconstruct ▸", "Reveal ▸", "Another ▸")[stage])
        if comparison:
            self.report.setText(_report(comparison) if stage == REVEALED else _ADVICE[stage])
            self.board.show_picture(_picture(comparison, stage))


def _picture(comparison: Comparison, stage: int) -> Picture:
    found, truth = comparison.found, comparison.truth
    if stage == EVOLVED:
        return FamilyPicture(_unaligned(found), "The sequences, not yet aligned", shows_calls=False, gap_sign="")
    if stage == RECONSTRUCTED:
        return FamilyPicture(found, method_title(found), most_lines=9)
    titles = {found: f"Inferred. {METHODS[found.method].title}: {found.tally()}", truth: f"True: {truth.tally()}"}
    parts = [
        FamilyPicture(each, title, is_compact=True, most_lines=0, comparison=comparison)
        for each, title in titles.items()
    ]
    parts[-1].notes = [f"{number}. {comparison.sentence(each)}" for number, each in enumerate(comparison.verdicts, 1)]
    return Panels(parts, may_be_beside=False)


def _unaligned(found: Call) -> Call:
    leaves = found.case.tree.leaves
    order = np.argsort(found.letters == GAP, axis=1, kind="stable")
    width = found.present[leaves].sum(axis=1).max()
    return replace(found, letters=np.take_along_axis(found.letters, order, axis=1)[:, :width], events=())


def _report(comparison: Comparison) -> str:
    right, left_open = comparison.count(RIGHT), comparison.count(OPEN)
    events = f"True events: {len(comparison.truth.events)}. Called right: {right}."
    events += f" Left open, being beside the root: {left_open}." if left_open else ""
    pairs = f"Of the true pairs of homologous letters, {comparison.recall:.0%} share a column."
    return f"{events} Errors: {len(comparison.verdicts) - right - left_open}.\n{pairs}\n\n{_KEY}"
