"""Many added rows as flat arrays of runs, so that a screenful of them is looked up at once."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from phylograft.engine.core.arrays import offsets
from phylograft.engine.core.runs import Runs, stacked


def spread(starts: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """The ranges from each of STARTS, COUNTS long, laid end to end."""
    ends = np.cumsum(counts)
    return np.repeat(starts - (ends - counts), counts) + np.arange(ends[-1] if len(ends) else 0)


def look_up(table: np.ndarray, keys: np.ndarray) -> np.ndarray:
    """As `table[keys]`, with -1 for a key that is outside the table."""
    if not len(table):
        return np.full(np.shape(keys), -1)
    return np.where((keys >= 0) & (keys < len(table)), table.take(keys, mode="clip"), -1)


@dataclass(frozen=True, eq=False)
class Strips:
    letters: np.ndarray  # uint8: every strip's residues, end to end
    confidence: np.ndarray  # uint8, beside `letters`
    runs: np.ndarray  # int64 [run, 3]: index into `letters`, first column's identifier, length
    first_run: np.ndarray  # [strip]
    run_count: np.ndarray
    first_letter: np.ndarray
    letter_count: np.ndarray

    @classmethod
    def of(cls, letters: Sequence[bytes], confidence: Sequence[bytes], runs: Sequence[Runs]) -> "Strips":
        letter_count = np.fromiter(map(len, letters), np.int64, len(letters))
        table, run_count = stacked(runs)
        first_letter = offsets(letter_count)[:-1]
        flat = table.astype(np.int64)
        flat[:, 0] += np.repeat(first_letter, run_count)
        sure = [given if len(given) == len(own) else b"\xff" * len(own) for given, own in zip(confidence, letters)]
        return cls(
            np.frombuffer(b"".join(letters), np.uint8),
            np.frombuffer(b"".join(sure), np.uint8),
            flat,
            offsets(run_count)[:-1],
            run_count,
            first_letter,
            letter_count,
        )

    def __len__(self) -> int:
        return len(self.first_run)

    def joined(self, kept: np.ndarray, more: "Strips") -> "Strips":
        """The strips that the mask KEPT keeps, and then MORE."""
        return Strips(
            np.concatenate((self.letters, more.letters)),
            np.concatenate((self.confidence, more.confidence)),
            np.concatenate((self.runs, more.runs + np.array([len(self.letters), 0, 0]))),
            np.concatenate((self.first_run[kept], more.first_run + len(self.runs))),
            np.concatenate((self.run_count[kept], more.run_count)),
            np.concatenate((self.first_letter[kept], more.first_letter + len(self.letters))),
            np.concatenate((self.letter_count[kept], more.letter_count)),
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
        return self.runs.take(spread(self.first_run[strips], self.run_count[strips]), axis=0)

    def residues_in(self, strips: np.ndarray, column_ids: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each residue of STRIPS in one of the columns: its index into STRIPS, COLUMN_IDS and `letters`."""
        runs = self.runs_of(strips)
        order = np.argsort(column_ids, kind="stable")
        ascending = column_ids[order]
        low = np.searchsorted(ascending, runs[:, 1])
        counts = np.searchsorted(ascending, runs[:, 1] + runs[:, 2]) - low
        found = spread(low, counts)
        owner = np.repeat(np.repeat(np.arange(len(strips)), self.run_count[strips]), counts)
        return owner, order.take(found), np.repeat(runs[:, 0] - runs[:, 1], counts) + ascending.take(found)

    def columns_of(self, strip: int) -> np.ndarray:
        """Each residue's column identifier, or -1."""
        runs = self.runs_of(np.array([strip]))
        columns = np.full(self.letter_count[strip], -1)
        columns[spread(runs[:, 0] - self.first_letter[strip], runs[:, 2])] = spread(runs[:, 1], runs[:, 2])
        return columns

    def letters_of(self, strip: int) -> np.ndarray:
        return self.letters[self.first_letter[strip] :][: self.letter_count[strip]]

    def depth(self, strips: np.ndarray, column_count: int) -> np.ndarray:
        """How many of STRIPS have a residue in each column, by identifier."""
        runs = self.runs_of(strips)
        opened = np.bincount(runs[:, 1], minlength=column_count)[:column_count]
        closed = np.bincount(runs[:, 1] + runs[:, 2], minlength=column_count)[:column_count]
        return np.cumsum(opened - closed)
