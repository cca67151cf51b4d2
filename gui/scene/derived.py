"""What is worked out from the reference in the background: its survey, and its ancestors as they are asked for."""

import threading
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from PySide6.QtCore import QObject, Signal

from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.core.graph import Graph
from phylograft.engine.core.reference import Reference
from phylograft.engine.extension.settings import ExtendSettings
from phylograft.engine.project.state import Project
from phylograft.gui.background import Background, attempt
from phylograft.gui.loading import import_engine
from phylograft.gui.scene.survey import Survey, with_gap_kinds

_SMALL = 100_000  # cells; such a reference is surveyed at once, so that edits do not flicker
_GRAPHS_KEPT = 16
_ROW_BYTES_KEPT = 200_000_000
_ROWS_AT_ONCE = 500


@dataclass(frozen=True)
class Source:
    """Where ancestors and gap calls come from, if not from the engine's defaults. Both are called off the GUI
    thread. While KEY stays the same object, what they made is kept."""

    key: object
    ancestry: Callable[[], Any] | None = None  # makes something with graph(node index) and letters(node index)
    gap_calls: Callable[[], Any] | None = None  # makes something like models.gaps.GapCalls


class _Ancestry:
    """Made by whichever worker needs it first."""

    def __init__(self, reference: Reference, settings: ExtendSettings, make: Callable[[], Any] | None) -> None:
        self._reference, self._settings, self._make = reference, settings, make or self._as_a_run_would
        self._made: Any = None
        self._lock = threading.Lock()

    def ask(self, question: Callable[[Any], Any]) -> Any:
        with self._lock:
            if self._made is None:
                import_engine()
                self._made = self._make()
            return question(self._made)

    def _as_a_run_would(self) -> Any:
        from phylograft.engine.models.ancestry import Ancestry
        from phylograft.engine.progressive.adding import PaganAncestors

        reference, settings = self._reference, self._settings
        ancestry = Ancestry(reference, "auto" if settings.codons else settings.model)
        return PaganAncestors(reference, ancestry.fit, settings) if settings.scoring == "pagan" else ancestry


class Derived(QObject):
    changed = Signal()

    def __init__(self, background: Background, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.sources: list[Callable[[Project], Source | None]] = []  # the first that answers is used
        self.survey: Survey | None = None
        self.problem = ""  # why there are no ancestors
        self._background = background
        self._basis: tuple[object, ...] = (None, None, None)
        self._builder: object = None
        self.is_sampled = False  # whether a source calls the gaps, and explains them itself
        self.is_pagan = False  # whether graphs are built by PAGAN's parsimony, as the last run's were
        self._graphs: dict[int, Graph] = {}
        self._rows: dict[int, np.ndarray] = {}

    def follow(self, project: Project) -> None:
        """Starts again if the alignment, the tree, the source or the way to build ancestors has changed."""
        reference = project.reference
        source = next((found for ask in self.sources if (found := ask(project))), Source(None))
        basis = (reference.alignment, reference.tree, source.key)
        settings = project.settings
        builder = settings if settings.scoring == "pagan" else settings.model
        is_same_reference = all(new is old for new, old in zip(basis, self._basis))
        if is_same_reference and builder == self._builder:
            return
        self._basis, self._builder = basis, builder
        self._ancestry = _Ancestry(reference, settings, source.ancestry)
        self.is_sampled = source.gap_calls is not None
        self.is_pagan = settings.scoring == "pagan" and not source.ancestry
        self.problem, self._graphs, self._rows = "", {}, {}
        if is_same_reference and self.survey:
            return
        self.survey = None

        def survey() -> Survey:
            return Survey.of(reference, source.gap_calls() if source.gap_calls else None)

        if reference.alignment.letters.size <= _SMALL and not source.gap_calls:
            self.survey = survey()
        else:
            self._request("survey", survey, lambda made: setattr(self, "survey", made))

    def graph(self, node: int) -> Graph | None:
        """By node index. None until it is ready, which `changed` announces."""
        if node not in self._graphs and not self.problem and not self._background.is_busy("graph"):
            ancestry = self._ancestry
            self._request(
                "graph",
                lambda: {node: ancestry.ask(lambda made: made.graph(node))},
                lambda graphs: _keep(self._graphs, graphs, _GRAPHS_KEPT),
            )
        return self._graphs.get(node)

    def ancestor_cells(self, nodes: Iterable[int]) -> list[np.ndarray | None]:
        """Each node's row of cells in the reference's columns; None for those that are not ready."""
        found = {node: self._rows.get(node) for node in nodes}
        wanted = [node for node, cells in found.items() if cells is None][:_ROWS_AT_ONCE]
        if wanted and self.survey and not self.problem and not self._background.is_busy("ancestors"):
            ancestry, calls = self._ancestry, self.survey.calls
            limit = max(4000, _ROW_BYTES_KEPT // max(1, self.survey.cells.shape[1]))

            def work() -> dict[int, np.ndarray]:
                letters = ancestry.ask(lambda made: _rows_of(made, wanted))
                return dict(zip(wanted, with_gap_kinds(letters, calls, np.array(wanted))))

            self._request("ancestors", work, lambda rows: _keep(self._rows, rows, limit))
        return list(found.values())

    def _request(self, key: str, work: Callable[[], Any], keep: Callable[[Any], None]) -> None:
        basis = self._basis

        def arrive(result: Any) -> None:
            if basis is self._basis and isinstance(result, Exception):
                self.problem = str(result) or type(result).__name__  # and every repaint must not try again
                if not isinstance(result, PhylograftError):
                    raise result
            elif basis is self._basis:
                keep(result)
            self.changed.emit()

        self._background.submit(key, lambda: attempt(work), arrive)


def _rows_of(ancestry: Any, nodes: list[int]) -> np.ndarray:
    return ancestry.rows(nodes) if hasattr(ancestry, "rows") else np.stack([ancestry.letters(node) for node in nodes])


def _keep(cache: dict, new: dict, limit: int) -> None:
    cache.update(new)
    while len(cache) > limit:
        del cache[next(iter(cache))]
