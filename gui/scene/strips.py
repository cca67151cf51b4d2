"""Many added rows as flat arrays of runs, so that a screenful of them is looked up at once."""

from collections.abc import Sequence
from dataclasses import dataclass
from threading import Lock

import numpy as np

from phylograft.engine.core.arrays import offsets
from phylograft.engine.core.run_table import spans
from phylograft.engine.core.runs import Runs, stacked


def with_replaced(values: np.ndarray, places: np.ndarray, new: np.ndarray) -> np.ndarray:
    copy = values.view(np.uint8).copy().view(values.dtype)  # numpy copies plain bytes faster than fields
    copy[places] = new
    return copy


def look_up(table: np.ndarray, keys: np.ndarray) -> np.ndarray:
    """As `table[keys]`, with -1 for a key that is outside the table."""
    if not len(table):
        return np.full(np.shape(keys), -1)
    return np.where((keys >= 0) & (keys < len(table)), table.take(keys, mode="clip"), -1)


class _Tape:
    """An array that grows at its end without being copied. Earlier states share it, each knowing its own length."""

    _lock = Lock()

    def __init__(self, values: np.ndarray, used: list[int] | None = None, length: int | None = None) -> None:
        self._store, self._used = values, used or [len(values)]
        self.values = values[:length]

    def extended(self, more: np.ndarray) -> "_Tape":
        store, used, start, end = self._store, self._used, len(self.values), len(self.values) + len(more)
        with self._lock:
            is_free = used[0] == start and end <= len(store) and store.flags.writeable
            used[0] = end if is_free else used[0]
        if not is_free:
            store, used = np.empty((2 * end, *store.shape[1:]), store.dtype), [end]
            store[:start] = self.values
        store[start:end] = more
        return _Tape(store, used, end)


@dataclass(frozen=True, eq=False)
class Strips:
    tapes: tuple[_Tape, ...]  # of letters, confidence and runs
    first_run: np.ndarray  # [strip]
    run_count: np.ndarray
    first_letter: np.ndarray
    letter_count: np.ndarray

    @classmethod
    def of(cls, letters: Sequence[bytes], confidence: Sequence[bytes], runs: Sequence[Runs]) -> "Strips":
        letter_count = np.fromiter(map(len, letters), np.int64, len(letters))
        table, run_count = stacked(runs)
        sure = [given if len(given) == len(own) else b"\xff" * len(own) for given, own in zip(confidence, letters)]
        flat = (np.frombuffer(b"".join(letters), np.uint8), np.frombuffer(b"".join(sure), np.uint8), table)
        return cls(
            tuple(map(_Tape, flat)), offsets(run_count)[:-1], run_count, offsets(letter_count)[:-1], letter_count
        )

    @property
    def letters(self) -> np.ndarray:
        """uint8: every strip's residues, end to end."""
        return self.tapes[0].values

    @property
    def confidence(self) -> np.ndarray:
        """uint8, beside `letters`."""
        return self.tapes[1].values

    @property
    def runs(self) -> np.ndarray:
        """int32 [run, 3]: first residue within its strip, first column's identifier, length."""
        return self.tapes[2].values

    def __len__(self) -> int:
        return len(self.first_run)

    def joined(self, kept: np.ndarray | slice, more: "Strips") -> "Strips":
        """The strips that KEPT picks, and then MORE."""
        return Strips(
            tuple(own.extended(other.values) for own, other in zip(self.tapes, more.tapes)),
            np.concatenate((self.first_run[kept], more.first_run + len(self.runs))),
            np.concatenate((self.run_count[kept], more.run_count)),
            np.concatenate((self.first_letter[kept], more.first_letter + len(self.letters))),
            np.concatenate((self.letter_count[kept], more.letter_count)),
        )

    def replaced(self, strips: np.ndarray, more: "Strips") -> "Strips":
        """With MORE in the places of STRIPS."""
        added = self.joined(slice(0), more)
        names = ("first_run", "run_count", "first_letter", "letter_count")
        return Strips(
            added.tapes, *(with_replaced(getattr(self, name), strips, getattr(added, name)) for name in names)
        )

    def spans(self, position_of_column: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The first and the last position of each strip; 0 and -1 for one that has no column."""
        if not len(self.runs):
            return np.zeros(len(self), np.int64), np.full(len(self), -1)
        first = self.runs.take(self.first_run, axis=0, mode="clip")
        last = self.runs.take(self.first_run + self.run_count - 1, axis=0, mode="clip")
        start = look_up(position_of_column, first[:, 1])
        end = look_up(position_of_column, last[:, 1] + last[:, 2] - 1)
        return np.where(self.run_count > 0, np.maximum(start, 0), 0), np.where(self.run_count > 0, end, -1)

    def runs_of(self, strips: np.ndarray) -> np.ndarray:
        return self.runs.take(spans(self.first_run[strips], self.run_count[strips]), axis=0)

    def residues_in(self, strips: np.ndarray, column_ids: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each residue of STRIPS in one of the columns: its index into STRIPS, COLUMN_IDS and `letters`."""
        runs, order = self.runs_of(strips), np.argsort(column_ids, kind="stable")
        ascending = column_ids[order]
        before = np.zeros(int(ascending[-1]) + 2, np.intp)  # [identifier]: how many of the columns have a smaller one
        before[ascending + 1] = 1
        before = before.cumsum()
        low = before.take(runs[:, 1], mode="clip")
        counts = before.take(runs[:, 1] + runs[:, 2], mode="clip") - low
        found = spans(low, counts)
        owner = np.repeat(np.arange(len(strips)), self.run_count[strips])
        shift = self.first_letter[strips].take(owner) + runs[:, 0] - runs[:, 1]
        return np.repeat(owner, counts), order.take(found), np.repeat(shift, counts) + ascending.take(found)

    def columns_of(self, strip: int) -> np.ndarray:
        """Each residue's column identifier, or -1."""
        runs = self.runs_of(np.array([strip]))
        columns = np.full(self.letter_count[strip], -1)
        columns[spans(runs[:, 0], runs[:, 2])] = spans(runs[:, 1], runs[:, 2])
        return columns

    def letters_of(self, strip: int) -> np.ndarray:
        return self.letters[self.first_letter[strip] :][: self.letter_count[strip]]

    def depth(self, strips: np.ndarray) -> np.ndarray:
        """How many of STRIPS have a residue in each column, by identifier, as far as any has."""
        runs = self.runs_of(strips)
        closed = np.bincount(runs[:, 1] + runs[:, 2])
        return np.cumsum(np.bincount(runs[:, 1], minlength=len(closed)) - closed)
