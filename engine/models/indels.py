"""How often a reference's sequences gain and lose residues, and how many at a time."""

from dataclasses import dataclass

import numpy as np

from phylograft.engine.models.gaps import GapCalls

_SAMPLED_BRANCHES = 200
_LONGEST = 60  # longer gaps are missing exons or domains more often than ordinary events


@dataclass(frozen=True, slots=True)
class IndelModel:
    """A gap's length is its stay in three states, one for each residue.

    From the first state a gap goes on to the second, from there to the third, and from there it either stays or
    returns to the first. Staying gives the long tail of real gaps; returning gives the threes of coding sequence.
    """

    rate: float  # insertions (and as many deletions) for each substitution
    second: float
    third: float
    stay: float
    back: float
    mean_length: float

    @property
    def turnover(self) -> float:
        """Sites lost, and gained, for each substitution."""
        return self.rate * self.mean_length


def gap_phases(codes: np.ndarray, gap: int) -> np.ndarray:
    """float64 [3]: how much likelier than usual a gap is to start or end before column 3n, 3n + 1 and 3n + 2.

    Near 1, unless the rows are aligned by codons. CODES are those of `codes_with_missing`.
    """
    rows = codes[:: 1 + len(codes) // _SAMPLED_BRANCHES]
    holds, lacks = rows < gap, rows == gap
    is_edge = (holds[:, 1:] & lacks[:, :-1] | lacks[:, 1:] & holds[:, :-1]).any(axis=0)
    counts = np.bincount((np.flatnonzero(is_edge) + 1) % 3, minlength=3) + 4
    return 0.1 + 2.7 * counts / counts.sum()


def fit_indels(calls: GapCalls, lengths: np.ndarray) -> IndelModel:
    """From the events that parsimony finds on a sample of branches. LENGTHS are in substitutions per site."""
    branches = np.arange(len(lengths) - 1)
    branches = branches[:: 1 + len(branches) // _SAMPLED_BRANCHES]
    events = np.minimum(calls.event_lengths(branches), _LONGEST)
    substitutions = sum(float(lengths[node]) * np.count_nonzero(calls.present(node)) for node in branches.tolist())
    rate = float(np.clip((len(events) + 2) / (substitutions + 50) / 2, 0.002, 0.1))
    mean_length = float((events.sum() + 12) / (len(events) + 4))

    def share(count: float, total: float, usual: float) -> float:
        return float((count + 4 * usual) / (total + 4))

    whole_codons = events[events % 3 == 0] // 3
    if len(events) >= 8 and len(whole_codons) > 0.75 * len(events):
        # Reads have frameshifts even where the reference has none.
        in_frame = min(0.985, share(len(whole_codons), len(events), 0.9) ** 0.5)
        back = share(np.sum(whole_codons - 1), np.sum(whole_codons), 0.6)
        return IndelModel(rate, in_frame, in_frame, 0.0, back, mean_length)
    over_one, over_two = np.sum(events > 1), np.sum(events > 2)
    stay = share(np.sum(events[events > 2] - 3), np.sum(events[events > 2] - 2), 0.8)
    return IndelModel(rate, share(over_one, len(events), 0.55), share(over_two, over_one, 0.7), stay, 0.0, mean_length)
