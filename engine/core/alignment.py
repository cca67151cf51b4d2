"""A dense alignment, in the user's own letters."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from phylograft.engine.core.alphabet import GAP_LETTERS, Alphabet, detect_alphabet
from phylograft.engine.core.arrays import freeze_fields, read_only


@dataclass(frozen=True, eq=False)
class Alignment:
    names: tuple[str, ...]
    letters: np.ndarray  # uint8 [row, column], ASCII, with the case and gap signs that came in
    alphabet: Alphabet
    descriptions: tuple[str, ...] = ()  # what followed each name; filled with "" if left out

    def __post_init__(self) -> None:
        freeze_fields(self, letters=np.uint8)
        if not self.descriptions:
            object.__setattr__(self, "descriptions", ("",) * len(self.names))

    @classmethod
    def from_rows(cls, rows: Mapping[str, bytes] | Mapping[str, str], alphabet: Alphabet | None = None) -> "Alignment":
        texts = [row.encode("ascii") if isinstance(row, str) else row for row in rows.values()]
        if len({len(text) for text in texts}) != 1:
            raise ValueError("an alignment needs rows, all of one length")
        letters = np.frombuffer(b"".join(texts), np.uint8).reshape(len(texts), len(texts[0]))
        return cls(tuple(rows), letters, alphabet or detect_alphabet(texts))

    def __len__(self) -> int:
        return len(self.names)

    @property
    def width(self) -> int:
        return self.letters.shape[1]

    @cached_property
    def codes(self) -> np.ndarray:
        """uint8 [row, column], in the alphabet's codes."""
        return read_only(self.alphabet.encode(self.letters))

    def row(self, index: int) -> bytes:
        return self.letters[index].tobytes()

    def ungapped(self, index: int) -> bytes:
        return self.row(index).translate(None, GAP_LETTERS)
