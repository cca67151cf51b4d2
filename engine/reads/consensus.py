"""A cluster's consensus by majority rule: a draft, the reads' votes on it, and the ancestor where they are tied."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from phylograft.engine.core.alphabet import Alphabet
from phylograft.engine.core.arrays import offsets, runs_of
from phylograft.engine.core.run_table import spans
from phylograft.engine.kernels.piles import Pile
from phylograft.engine.kernels.polishing import (
    BREAK,
    Costs,
    Votes,
    call_letters,
    count_votes,
    follow,
    insertions_in,
    longest_rising,
    realign,
)
from phylograft.engine.reads.graphs import SHORTEST_RUN
from phylograft.engine.reads.platforms import Platform
from phylograft.engine.reads.seams import patched, patches

_ROUNDS = 4
_ANCESTOR_WEIGHT = 10  # in Phred units: less than any base worth calling, so it settles only near ties
_MIXED_SHARE, _MIXED_READS, _MIXED_DEPTH = 0.2, 2, 4
_TIE_REACH = 5  # sites to either side in which a tied insertion is looked for
_RUN_REACH = 2
# A true indel against the ancestor is about 500 times rarer than none, and each read that has it makes it
# about ten times likelier, if the platform is known to err there. So it takes a lead of three reads.
_LEAD_IN_RUN, _LEAD_ELSEWHERE = 3, 2


class Ancestor(NamedTuple):
    """Its residues only."""

    codes: np.ndarray
    position: np.ndarray  # ascending
    code_at: np.ndarray  # uint8 [position + 1]; BREAK where it has none, as at the end

    @classmethod
    def of(cls, codes: np.ndarray, position: np.ndarray, positions: int) -> "Ancestor":
        code_at = np.full(positions + 1, BREAK, np.uint8)
        code_at[position] = codes
        return cls(codes, position, code_at)


NO_ANCESTOR = Ancestor.of(np.empty(0, np.uint8), np.empty(0, np.int64), 0)


class Consensus(NamedTuple):
    """All are int64 [site]."""

    codes: np.ndarray  # BREAK where the reads leave a hole
    position: np.ndarray  # -1 if the site has no column
    coverage: np.ndarray  # reads that hold it
    rival: np.ndarray  # the code that a good share of the reads have instead, which may be the gap's; or -1
    rival_reads: np.ndarray

    def only(self, kept: np.ndarray | slice) -> "Consensus":
        return Consensus(*(part[kept] for part in self))

    def with_unread(self, slots: np.ndarray, codes: np.ndarray, position: np.ndarray) -> "Consensus":
        """With sites that no read holds, in SLOTS that ascend."""
        table, new = np.empty((len(self), len(self.codes) + len(slots)), np.int64), slots + np.arange(len(slots))
        is_old = np.ones(table.shape[1], bool)
        is_old[new] = False
        values: tuple[np.ndarray | int, ...] = (codes, position, 0, -1, 0)
        for row, old, value in zip(table, self, values):
            row[is_old], row[new] = old, value
        return Consensus(*table)


def costs_of(platform: Platform, alphabet: Alphabet) -> Costs:
    opening = 14 if platform.extra > 0.01 else 24
    return Costs(alphabet.size, opening, 10 if platform.homopolymers else opening)


@dataclass(frozen=True, eq=False)
class Polisher:
    """SITES, int32 [residue], is where each residue of the PILE lies on its cluster's draft, or -1."""

    pile: Pile
    sites: np.ndarray
    alphabet: Alphabet
    platform: Platform

    def consensus(self, reads: np.ndarray, count: int, ancestor: Ancestor, polish: bool = True) -> Consensus:
        """From a first draft of COUNT sites, on which the READS have been set. A site without any is a break."""
        votes = self.polished(reads, count, ancestor, _ROUNDS if polish else 0)
        draft, seconds = self.letters(votes, ancestor)
        if polish and len(reads) > 1 and (mends := patches(self.pile, reads, self.sites, draft, votes)):
            draft, new_site = patched(draft, mends)
            self.move(reads, new_site)
            self.realign(reads, draft)
            votes = self.polished(reads, len(draft), ancestor)
            draft, seconds = self.letters(votes, ancestor)
        position = np.where(votes.held > 0, votes.position, -1)
        position[~longest_rising(position)] = -1
        found = Consensus(draft.astype(np.int64), position, votes.held, *self._rivals(seconds, votes))
        return _Settling(found, votes, ancestor, self.platform).result()

    def polished(self, reads: np.ndarray, count: int, ancestor: Ancestor = NO_ANCESTOR, rounds: int = _ROUNDS) -> Votes:
        """Votes and aligns in turn until the draft's sites stay. Those on which the reads are tied are kept."""
        votes = self.votes(reads, count)
        for turn in range(rounds):
            draft, changed = self._revise(reads, self.letters(votes, ancestor)[0], votes)
            if not changed and (turn or len(reads) == 1):
                break
            self.realign(reads, draft)
            votes = self.votes(reads, len(draft))
        return votes

    def realign(self, reads: np.ndarray, draft: np.ndarray) -> None:
        realign(self.pile, reads, draft, costs_of(self.platform, self.alphabet), self.sites)

    def move(self, reads: np.ndarray, new_site: np.ndarray, source: np.ndarray | None = None) -> None:
        """NEW_SITE is by old site, or by what SOURCE has for each residue."""
        table = np.append(new_site, -1).astype(np.int32)
        follow(self.pile, reads, self.sites if source is None else source, table, self.sites)

    def votes(self, reads: np.ndarray, count: int) -> Votes:
        by_letter, by_slot = np.zeros((2, count, self.alphabet.size), np.int64), np.zeros((2, count + 1), np.int64)
        held, firm, loose, gaps, position = np.zeros((5, count), np.int64)
        votes = Votes(by_letter[0], by_letter[1], held, firm, loose, gaps, by_slot[0], by_slot[1], position)
        count_votes(self.pile, reads, self.sites, votes)
        return votes

    def letters(self, votes: Votes, ancestor: Ancestor = NO_ANCESTOR) -> np.ndarray:
        """See `call_letters`."""
        return call_letters(votes, ancestor.code_at, _ANCESTOR_WEIGHT, self.alphabet.unknown, _MIXED_SHARE)

    def _revise(self, reads: np.ndarray, draft: np.ndarray, votes: Votes) -> tuple[np.ndarray, bool]:
        # A read that passes a site by says more than one that only just reaches it.
        kept = (votes.held > votes.gaps) | (votes.firm >= votes.gaps)
        wanted = self._wanted_insertions(votes)
        if kept.all() and not wanted.any():
            return draft, False
        offered: dict[int, Counter[bytes]] = defaultdict(Counter)
        for slot, first, end in insertions_in(self.pile, reads, self.sites, wanted, votes.inserted @ wanted).tolist():
            offered[slot][self.pile.codes[first:end].tobytes()] += 1
        chosen = {slot: offered[slot].most_common(1)[0][0] for slot in sorted(offered)}
        slots = np.repeat(np.array(list(chosen), np.int64), [len(codes) for codes in chosen.values()])
        before = np.cumsum(kept) - kept + np.searchsorted(slots, np.arange(len(draft)), "right")
        self.move(reads, np.where(kept, before, -1))
        return np.insert(draft, slots, np.frombuffer(b"".join(chosen.values()), np.uint8))[
            np.insert(kept, slots, True)
        ], True

    def _wanted_insertions(self, votes: Votes) -> np.ndarray:
        """bool [slot]. Once an insertion is in the draft, the next vote shows whether the reads really have it."""
        wanted = (votes.inserted > 0) & (2 * votes.inserted >= votes.across)
        if not self.platform.makes_indels:
            # Reads may have put one insertion in several slots, and those that end near it have not seen it.
            slots = np.flatnonzero(votes.inserted)
            against = np.minimum(votes.across[slots], votes.firm[slots] + votes.gaps[slots])
            running = offsets(votes.inserted[slots])
            first, end = np.searchsorted(slots, (slots - _TIE_REACH, slots + _TIE_REACH + 1))
            for at in np.flatnonzero(2 * (running[end] - running[first]) > against).tolist():
                near = slots[first[at] : end[at]]
                wanted[near[votes.inserted[near].argmax()]] |= not wanted[near].any()
        return wanted

    def _rivals(self, seconds: np.ndarray, votes: Votes) -> tuple[np.ndarray, np.ndarray]:
        depth, rival, reads = votes.held + votes.gaps, seconds.astype(np.int64), np.zeros(len(seconds), np.int64)
        sites = np.flatnonzero(seconds != BREAK)
        reads[sites] = votes.counts[sites, seconds[sites]]
        if not self.platform.makes_indels:
            is_gap = (votes.gaps > reads) & (votes.gaps >= _MIXED_SHARE * depth)
            rival[is_gap], reads[is_gap] = self.alphabet.gap, votes.gaps[is_gap]
        # Noisy reads agree on an error by chance unless there are more of them.
        is_mixed = (reads >= _MIXED_READS + 2 * (self.platform.extra > 0.01)) & (depth >= _MIXED_DEPTH)
        return np.where(is_mixed, rival, -1), reads * is_mixed


class _Settling:
    """Decides, by the ancestor's length, the sites whose presence the reads leave in doubt."""

    def __init__(self, found: Consensus, votes: Votes, ancestor: Ancestor, platform: Platform) -> None:
        self._found, self._ancestor, self._platform = found, ancestor, platform
        self._lead, self._lead_against = found.coverage - votes.gaps, votes.across - 2 * votes.inserted
        self._kept = (self._lead >= 0) | (found.codes == BREAK)
        self._is_anchor = ancestor.code_at[found.position] != BREAK
        self._anchors = np.flatnonzero(self._is_anchor)
        self._rank = np.searchsorted(ancestor.position, found.position[self._anchors])
        self._added: list[tuple[int, int, int]] = []

    def result(self) -> Consensus:
        is_tied = (self._lead == 0) & (self._found.coverage > 0)
        if self._kept.all() and not is_tied.any() and not self._platform.makes_indels:
            return self._found
        for first, end in runs_of(is_tied).tolist():
            self._kept[first:end] = self._is_anchor.any() and 2 * self._excess(first, end) < end - first
        if self._platform.makes_indels:
            # Gaps that lie close together count as one: reads put the same gap in different columns.
            gaps = np.flatnonzero(np.diff(np.cumsum(self._kept)[self._anchors]) != np.diff(self._rank))
            for near in np.split(gaps, np.flatnonzero(np.diff(gaps) > 2 * _TIE_REACH) + 1) if len(gaps) else ():
                self._doubt_indel(near[0], near[-1] + 1)
        if not self._added:
            return self._found.only(self._kept)
        slots, codes, position = map(np.array, zip(*sorted(self._added)))
        return self._found.with_unread(slots, codes, position).only(np.insert(self._kept, slots, True))

    def _excess(self, first: int, end: int) -> int:
        """How many more sites than the ancestor the draft has, around these."""
        codes = self._found.codes
        while end < len(codes) and codes[end] == codes[end - 1]:
            end += 1
        left, right = np.searchsorted(self._anchors, (first - _TIE_REACH, end + _TIE_REACH)).clip(
            0, len(self._rank) - 1
        )
        return int(
            self._kept[self._anchors[left] : self._anchors[right]].sum() - (self._rank[right] - self._rank[left])
        )

    def _doubt_indel(self, before: int, after: int) -> None:
        """An indel of one or two bases, between two anchors, is the platform's error unless enough reads have it."""
        codes, (left, right) = self._found.codes, self._anchors[[before, after]].tolist()
        excess = int(self._kept[left + 1 : right + 1].sum() - (self._rank[after] - self._rank[before]))
        if not 0 < abs(excess) <= 2 or BREAK in codes[left:right]:
            return
        near = range(max(0, left - _RUN_REACH + 1), min(len(codes), right + _RUN_REACH))
        first, end = max((self._run_at(site) for site in near), key=lambda run: run[1] - run[0])
        sites = first + np.flatnonzero(self._kept[first:end])
        in_run = (
            self._platform.homopolymers and len(sites) - min(excess, 0) >= SHORTEST_RUN and len(sites) > abs(excess)
        )
        if in_run and codes[first] != BREAK:
            needed, code = _LEAD_IN_RUN, int(codes[first])
        elif self._platform.extra > 0.01:
            needed, code, first, end = _LEAD_ELSEWHERE, -1, left + 1, right
            sites = first + np.flatnonzero(self._kept[first:end])
        else:
            return
        if excess > 0 and self._lead[sites].min() < needed:
            self._kept[sites[np.argsort(self._is_anchor[sites], kind="stable")[:excess]]] = False
        elif excess < 0 and self._lead_against[first : end + 1].min() < needed:
            slot = min(max(right, first), end)
            for rank in range(self._rank[after] + excess, self._rank[after]):
                position = self._ancestor.position[rank] if slot == right == left + 1 else -1
                self._added.append((slot, self._ancestor.codes[rank] if code < 0 else code, position))

    def _run_at(self, site: int) -> tuple[int, int]:
        codes, first, end = self._found.codes, site, site + 1
        while first and codes[first - 1] == codes[site]:
            first -= 1
        while end < len(codes) and codes[end] == codes[site]:
            end += 1
        return first, end


def bridged(found: Consensus, ancestor: Ancestor, least_reads: int, unknown: int) -> Consensus:
    """Holes, and sites that too few reads hold, give way to the ancestor's sites there. The ends are cut back.

    A hole where the ancestor has no site gets one UNKNOWN letter, as nothing says how its sides join.
    """
    is_hole = (found.codes == BREAK) | ((found.coverage > 0) & (found.coverage < least_reads))
    solid = np.flatnonzero(~is_hole & (found.coverage > 0))
    if not len(solid):
        return found.only(slice(0))
    found, is_hole = found.only(slice(solid[0], solid[-1] + 1)), is_hole[solid[0] : solid[-1] + 1]
    if not is_hole.any():
        return found
    slots = np.unique(np.cumsum(~is_hole)[is_hole])
    breaks = np.cumsum(~is_hole)[found.codes == BREAK]
    found = found.only(~is_hole)
    placed = np.flatnonzero(found.position >= 0)
    after, first = np.unique(np.searchsorted(placed, slots), return_index=True)
    inner = (after > 0) & (after < len(placed))
    start = np.searchsorted(ancestor.position, found.position[placed[after[inner] - 1]], "right")
    counts = np.searchsorted(ancestor.position, found.position[placed[after[inner]]]) - start
    ranks = spans(start, counts)
    filled = np.repeat(slots[first[inner]], counts)
    bare = np.array(sorted(set(breaks.tolist()) - set(filled.tolist())), np.int64)
    order = np.argsort(np.append(filled, bare), kind="stable")
    parts = ((filled, bare), (ancestor.codes[ranks], 0 * bare + unknown), (ancestor.position[ranks], 0 * bare - 1))
    return found.with_unread(*(np.concatenate(part)[order] for part in parts))


def spelled(
    found: Consensus, alphabet: Alphabet, bridge: str = "n"
) -> tuple[bytes, tuple[tuple[int, str, float], ...]]:
    """Its letters, and its mixed sites as `Contig` has them."""
    letters, unread = alphabet.decode(found.codes), found.coverage == 0
    letters[unread] = letters[unread] | 0x20 if bridge == "ancestor" else ord(alphabet.symbols[alphabet.unknown])
    mixed = []
    for site in np.flatnonzero(found.rival >= 0).tolist():
        rival, reads = int(found.rival[site]), int(found.rival_reads[site])
        depth = int(found.coverage[site]) + reads * (rival == alphabet.gap)
        mixed.append((site, alphabet.symbols[rival], round(reads / depth, 3)))
    return letters.tobytes(), tuple(mixed)
