"""Mends a draft where two groups of reads only just meet.

A read that ends inside an insertion is aligned as if there were none. If no other read spans the insertion, the
columns join the two sides wrongly, and only the reads' own letters can tell how they overlap.
"""

from typing import NamedTuple

import numpy as np

from phylograft.engine.kernels.mates import APART, find_overlaps
from phylograft.engine.kernels.piles import Pile
from phylograft.engine.kernels.polishing import BREAK, Votes, longest_ends

_FOOTING = 12  # sites on either side of a seam, where the reads' alignments are trusted
_OVERLAP, _IDENTITY, _PERFECT = 12, 0.9, 8
_ODD = 3  # residues of the two ends that, by differing from the draft, show a seam to be false


class Patch(NamedTuple):
    first: int  # site
    end: int
    codes: np.ndarray  # in place of those sites


def patches(pile: Pile, reads: np.ndarray, sites: np.ndarray, draft: np.ndarray, votes: Votes) -> list[Patch]:
    """From left to right, and apart."""
    found: list[Patch] = []
    for first, end in (np.flatnonzero(np.diff(np.r_[False, votes.firm == 0, False])).reshape(-1, 2)).tolist():
        left, right = first - _FOOTING, end + _FOOTING
        if left < (found[-1].end if found else 0) or right >= len(draft) or not votes.loose[left:right].any():
            continue
        tail_first, tail_end, head_first, head_end = longest_ends(pile, reads, sites, left, right).tolist()
        tail, head = pile.codes[tail_first:tail_end], pile.codes[head_first:head_end]
        if not len(tail) or not len(head):
            continue
        bounds = np.array([[0, len(tail)], [0, len(head)]])
        (shift,) = find_overlaps(tail, bounds[0], head, bounds[1], _OVERLAP, _IDENTITY, _PERFECT)
        after, before = (
            int((own >= 0).argmax()) for own in (sites[tail_first:tail_end][::-1], sites[head_first:head_end])
        )
        if 0 <= shift < APART:
            codes = np.concatenate((tail[:shift], head))
        elif BREAK not in draft[left:right] and _odd(tail, draft[left:]) + _odd(head[::-1], draft[right::-1]) >= _ODD:
            codes = np.concatenate(
                (tail[: len(tail) - after], [BREAK], head[before:]), dtype=np.uint8, casting="unsafe"
            )
        else:
            continue
        if not np.array_equal(codes, draft[left : right + 1]):
            found.append(Patch(left, right + 1, codes))
    return found


def _odd(codes: np.ndarray, draft: np.ndarray) -> int:
    return int(np.count_nonzero(codes[: len(draft)] != draft[: len(codes)]))


def patched(draft: np.ndarray, found: list[Patch]) -> tuple[np.ndarray, np.ndarray]:
    """The new draft, and the new number of each old site; -1 inside a patch."""
    parts, new_site, done = [], np.arange(len(draft)), 0
    for first, end, codes in found:
        parts += [draft[done:first], codes]
        new_site[first + 1 : end - 1], done = -1, end
        new_site[end - 1 :] += len(codes) - (end - first)
    return np.concatenate((*parts, draft[done:])), new_site
