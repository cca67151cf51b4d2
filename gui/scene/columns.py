"""The columns on show. A *position* is a place in the project's column order; a *slot* is a place on the screen's
axis, from which the columns that queries added may be folded away."""

from collections.abc import Collection

import numpy as np

from phylograft.engine.core.arrays import inverse
from phylograft.engine.core.reference import Reference
from phylograft.gui.scene.strips import look_up


class Columns:
    def __init__(self, reference: Reference, order: np.ndarray, fold: bool, toggled: Collection[int] = ()) -> None:
        """A stretch of new columns is known by the index of the reference column before it (-1 at the start).
        Those in TOGGLED do the opposite of FOLD."""
        self.order = order  # [position]: column identifier
        self.position_of_id = inverse(order)
        own = look_up(reference.column_of_id, order)
        before = np.maximum.accumulate(own)
        hidden = (own < 0) & (np.isin(before, list(toggled)) != fold)
        self.new_count = int((own < 0).sum())

        self.positions = np.flatnonzero(~hidden)  # [slot]
        self.ids = order[self.positions]  # [slot]
        self.reference_index = own[self.positions]  # [slot]; -1 for a new column
        self.anchor = before[self.positions]  # [slot]: its own reference index, or the last one before it
        self.slot_of_position = np.cumsum(~hidden) - 1  # for a folded column, the slot before it
        self.slot_of_reference = np.flatnonzero(self.reference_index >= 0)  # [reference index]
        self._hidden = hidden

        # Each fold lies just left of a slot.
        self.fold_slots, first, self.fold_sizes = np.unique(
            self.slot_of_position[hidden] + 1, return_index=True, return_counts=True
        )
        self.fold_anchors = before[hidden][first]

    def __len__(self) -> int:
        return len(self.ids)

    def slots_of(self, column_ids: np.ndarray) -> np.ndarray:
        """-1 for a column that is folded away, or gone."""
        positions = look_up(self.position_of_id, column_ids)
        return np.where(look_up(self._hidden, positions) == 0, look_up(self.slot_of_position, positions), -1)

    def span(self, column_ids: tuple[int, int] | None) -> tuple[int, int] | None:
        """The first and the last slot from one column to another; None if either is gone."""
        if column_ids is None:
            return None
        positions = look_up(self.position_of_id, np.array(column_ids))
        if positions.min() < 0:
            return None
        first, last = np.maximum(self.slot_of_position[np.sort(positions)], 0).tolist()
        return first, last

    def label(self, slot: int) -> str:
        """Columns are numbered as in the reference, so that a number means the same before and after a run."""
        if self.reference_index[slot] >= 0:
            return f"column {self.reference_index[slot] + 1:,}"
        return f"new column after {self.anchor[slot] + 1:,}"
