"""What gaps cost, and how edges weaken: the settings with every blank filled in."""

from dataclasses import dataclass
from math import expm1, inf, log

import numpy as np

from phylograft.engine.core.alphabet import Alphabet
from phylograft.engine.progressive.settings import AlignSettings, PaganSettings

_DISTANCE_OF_A_SKIP = 0.1  # with weights by distance, this much counts as one alignment
_SHORTEST = 0.002  # distance between sisters: at 0, a gap would be impossible


@dataclass(frozen=True, slots=True)
class Rules:
    indel_rate: float
    gap_extension: float
    end_gap_extension: float
    skip_weight: float = 0.9
    by_distance: bool = False
    drop_after: float = inf  # alignments
    drop_beyond: float = inf  # distance
    ends_are_missing: bool = True
    pays_to_close: bool = False  # a gap pays for ending too, as in a pair HMM; in PAGAN's recursions it does not
    cheap_ends: bool = True

    @classmethod
    def of(cls, settings: PaganSettings | AlignSettings, alphabet: Alphabet) -> "Rules":
        """Blanks take PAGAN's defaults."""
        rate, extension, end_extension = (0.01, 0.8, 0.95) if alphabet.is_nucleotide else (0.05, 0.5, 0.75)
        return cls(
            settings.indel_rate or rate,
            settings.gap_extension or extension,
            settings.end_gap_extension or end_extension,
            settings.skip_weight,
            settings.edge_weights == "distance",
            settings.drop_edges_after or inf,
            inf if settings.drop_edges_beyond is None else settings.drop_edges_beyond,
            settings.end_gaps == "missing",
            isinstance(settings, AlignSettings) and settings.states == "likelihood",
        )

    def opening(self, distance: float) -> float:
        """The paper's δ."""
        closing = log(1 - self.gap_extension) if self.pays_to_close else 0.0
        return log(-expm1(-self.indel_rate * max(distance, _SHORTEST))) + closing

    @property
    def extension(self) -> float:
        """The paper's ε."""
        return log(self.gap_extension)

    def weakening(self, length: float) -> float:
        """The factor for an edge that goes unused on a branch of this LENGTH."""
        return self.skip_weight ** (length / _DISTANCE_OF_A_SKIP if self.by_distance else 1)

    def keeps(self, idle: np.ndarray, idle_distance: np.ndarray) -> np.ndarray:
        return (idle < self.drop_after) & (idle_distance <= self.drop_beyond)
