"""The review of the open project: who is next, and the keys that decide."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtCore import QObject, QTimer, Signal

from phylograft.engine.core.wording import counted
from phylograft.engine.project.curation import ACCEPTED, FLAGGED, REJECTED, Curation
from phylograft.engine.project.deciding import decide, login_name, set_entropy_threshold
from phylograft.engine.project.evidence import Evidence
from phylograft.engine.project.review import WAITING, Review
from phylograft.engine.project.state import Project
from phylograft.gui.dialogs.messages import ask_text
from phylograft.gui.features.curation.mode import chosen_queries, has_placed_query, rows_in_words
from phylograft.gui.scene.selection import Selection
from phylograft.gui.views.histogram import Histogram

if TYPE_CHECKING:
    from phylograft.gui.features.curation.review_panel import ReviewPanel
    from phylograft.gui.window import Window

VERBS = {ACCEPTED: "Accept", REJECTED: "Reject", FLAGGED: "Flag", "": "Take back the decision on"}
_MOST_AT_ONCE = 4000  # results; the evidence of more is gathered in the background
_PAUSE = 400  # ms without an edit
LOCAL = ("insertion", "confidence")  # concerns whose evidence is a part of the row


def author_of(window: "Window") -> str:
    return str(window.preferences.value("author", "")) or login_name()


class Reviewing(QObject):
    changed = Signal()

    def __init__(self, window: "Window") -> None:
        super().__init__(window)
        self._window, self._scene = window, window.scene
        self._review: Review | None = None
        self._evidence: Evidence | None = None
        self._gathered_from = window.project
        self._histogram: Histogram | None = None  # that of the table of queries
        self._timer = QTimer(self, singleShot=True, interval=_PAUSE)
        self._timer.timeout.connect(self._gather_later)
        window.closing.connect(self._timer.stop)
        window.opened.connect(self._begin_again)
        window.changed.connect(self._follow)
        window.panels.add("review", "Review", self._make_panel, lambda: window.project.outcomes, self._open_count)
        self._declare(window)

    def _declare(self, window: "Window") -> None:
        add = partial(window.add_action, menu="Review", enabled=self._has_rows)
        tip = "Go through the rows that need a person, the most urgent first."
        add("review.start", "Review", self.start, shortcut="Ctrl+J", icon="review", toolbar="Review", tip=tip)
        add("review.next", "Next row", partial(self.step, 1), shortcut="N")
        add("review.previous", "Previous row", partial(self.step, -1), shortcut="P")
        for name, title, verdict, key in (
            ("accept", "Accept", ACCEPTED, "A"),
            ("reject", "Reject", REJECTED, "R"),
            ("flag", "Flag for a second look", FLAGGED, "F"),
            ("undecide", "Take the decision back", "", "U"),
        ):
            add(
                f"review.{name}",
                title,
                partial(self.decide, verdict),
                group="decide",
                shortcut=key,
                enabled=lambda: not self._scene.is_live and has_placed_query(self._scene),
                context=("names", "queries", "review"),
            )
        add(
            "review.bulk",
            "Decide on all that are listed…",
            lambda: window.panels.open("review").decide_all(),
            group="decide",
            shortcut="Ctrl+Shift+A",
            tip="One decision for every row that the Review tab's filters let through.",
        )
        add("review.threshold", "Entropy threshold…", self._ask_threshold, group="settings", shortcut="Ctrl+Shift+J")
        add("review.author", "Sign as…", self._ask_author, group="settings", shortcut="Ctrl+Shift+U", enabled=None)

    def _has_rows(self) -> bool:
        return bool(len(self._scene.placed)) and not self._scene.is_live

    def _make_panel(self) -> "ReviewPanel":
        from phylograft.gui.features.curation.review_panel import ReviewPanel

        return ReviewPanel(self._window, self)

    def _begin_again(self) -> None:
        window, self._review = self._window, None
        if self._histogram is None:
            self._histogram = window.panels.widget("queries").histogram
            self._histogram.threshold_moved.connect(self.set_threshold)
        self._follow(replace(window.project, curation=Curation()), window.project)
        self.changed.emit()

    def _follow(self, before: Project, after: Project) -> None:
        window, conflicts = self._window, after.curation.conflicts
        if self._histogram is not None:
            self._histogram.set_threshold(after.curation.entropy_threshold)
        if not conflicts:
            window.banner.withdraw("conflicts")
        elif len(conflicts) > len(before.curation.conflicts):
            text = f"The last run disagrees with your decisions or edits on {counted(len(conflicts), 'row')}."
            window.banner.post("conflicts", f"{text} They head the review.", [("Review", self.restart)], "warning")

    def restart(self) -> None:
        self._window.panels.open("review").show_only()
        self._scene.select(Selection())
        self.start()

    def _open_count(self) -> int:
        review = self.review
        return review.counts()[WAITING] + review.counts()[FLAGGED] if review else 0

    # Keeping up with the project

    @property
    def review(self) -> Review | None:
        """Of the document. None while a large project's evidence is being gathered; after an edit of one, the
        evidence lags for a moment."""
        project, old = self._window.project, self._gathered_from
        if self._review and self._review.project is project:
            return self._review
        is_same = old.extension is project.extension and old.reference.column_ids is project.reference.column_ids
        if self._evidence is None or not is_same:
            if len(project.outcomes) <= _MOST_AT_ONCE:
                self._evidence, self._gathered_from = Evidence.of(project), project
            elif old.queries is not project.queries or len(old.outcomes) != len(project.outcomes) or not self._evidence:
                if not self._timer.isActive() and not self._window.background.is_busy("review"):
                    self._timer.start(0)
                return None
            else:
                self._timer.start(_PAUSE)
        self._review = Review(project, self._evidence, self._review)
        return self._review

    def _gather_later(self) -> None:
        project = self._window.project

        def take(evidence: Evidence) -> None:
            self._evidence, self._gathered_from, self._review = evidence, project, None
            self.changed.emit()
            self._window.inspector.refresh()
            self._window.sheet.names.update()
            self._window.refresh()

        self._window.background.submit("review", partial(Evidence.of, project), take)

    def exact_review(self) -> Review:
        """However long it takes."""
        project, review = self._window.project, self.review
        return review if review and self._gathered_from.extension is project.extension else Review(project)

    # Going through the queue

    def start(self) -> None:
        panel = self._window.panels.open("review")
        panel.setFocus()
        if self._scene.selection.query not in panel.listed():
            self.step(1)

    def step(self, way: int) -> None:
        listed = self._window.panels.open("review").listed()
        if len(listed):
            here = np.flatnonzero(listed == self._scene.selection.query)
            self.show(int(listed[(here[0] + way) % len(listed) if len(here) else min(0, way)]))

    def show(self, query: int, kind: str = "") -> None:
        """Selects a query, and centres every view on the evidence of its gravest concern, or of that of KIND."""
        scene, review = self._scene, self.review
        concerns = [one for one in (review.concerns_of(query) if review else ()) if kind in ("", one.kind)]
        columns = next((one.columns for one in concerns if one.kind in LOCAL), None)
        if columns and (folded := scene.columns.slots_of(np.array(columns)) < 0).any():
            ends = [scene.columns.span((column, column)) for column in np.array(columns)[folded].tolist()]
            scene.folding.toggled_columns ^= {int(scene.columns.anchor[end[0]]) for end in ends if end}
            scene.lay_out()
        scene.select(Selection(queries=(query,), columns=columns))
        scene.reveal(scene.selection, centre=True)

    def decide(self, verdict: str, queries: list[int] | None = None) -> None:
        """On the selection, by default. With the Review tab in front, the next row follows."""
        window, project = self._window, self._window.project
        moves_on = queries is None and verdict and window.panels.current == "review"
        queries = chosen_queries(self._scene) if queries is None else queries
        following = self._after(queries) if moves_on else None
        title = f"{VERBS[verdict]} {rows_in_words(project, queries)}"
        window.commit(title, decide(project, queries, verdict, author_of(window)))
        if following is not None:
            self.show(following)
        left = self.review.counts()[WAITING] if self.review else 0
        window.say(f"{title}. {counted(left, 'row') if left else 'Nothing'} left to review.")

    def _after(self, queries: list[int]) -> int | None:
        """The next listed row. At the end of the list, the first that has not been looked at."""
        listed, review = self._window.panels.widget("review").listed(), self.review
        is_chosen = np.isin(listed, queries)
        if not is_chosen.any():
            return None
        if len(later := listed[np.flatnonzero(is_chosen)[-1] + 1 :]):
            return int(later[0])
        waiting = listed[~is_chosen & np.isin(listed, review.queue((WAITING,)))] if review else listed[:0]
        return int(waiting[0]) if len(waiting) else None

    # Settings

    def set_threshold(self, bits: float) -> None:
        window = self._window
        window.commit(f"Set the entropy threshold to {bits:g}", set_entropy_threshold(window.project, bits))

    def _ask_threshold(self) -> None:
        prompt = "A row whose placement has more entropy than this, in bits, needs review."
        project = self._window.project
        check = partial(_with_threshold, project)
        if text := ask_text(
            self._window, "Entropy threshold", prompt, f"{project.curation.entropy_threshold:g}", check
        ):
            self.set_threshold(check(text).curation.entropy_threshold)

    def _ask_author(self) -> None:
        window = self._window
        name = ask_text(window, "Sign as", "The name that goes on your decisions and notes", author_of(window))
        if name is not None:
            window.preferences.setValue("author", name.strip())
            self.changed.emit()


def _with_threshold(project: Project, text: str) -> Project:
    try:
        bits = float(text.replace(",", "."))
    except ValueError:
        bits = float("nan")
    return set_entropy_threshold(project, bits)
