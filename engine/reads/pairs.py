"""Makes one query of the two reads of a pair: merged where they overlap, and otherwise joined by a spacer."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from phylograft.engine.core.alphabet import DNA, reverse_complement
from phylograft.engine.core.arrays import offsets
from phylograft.engine.core.query import Query
from phylograft.engine.core.wording import counted, quoted
from phylograft.engine.formats.contents import Sequences
from phylograft.engine.formats.source import Source
from phylograft.engine.reads.settings import ReadOptions

_MATE_NUMBER = re.compile(r"(?:[/._-]R?|:)[12]$")
_LEAST_QUALITY = 2


class Mates(NamedTuple):
    """Both sides are named for their pairs."""

    first: Sequences
    second: Sequences


def looks_interleaved(sequences: Sequences) -> bool:
    """By the two marks that sequencers write: /1 and /2 after the name, or 1:N: and 2:N: after a space."""
    names, texts = sequences.names, sequences.descriptions

    def is_pair(at: int) -> bool:
        if names[at] == names[at + 1]:
            return texts[at].startswith(("1:N:", "1:Y:")) and texts[at + 1].startswith(("2:N:", "2:Y:"))
        return names[at].endswith("/1") and names[at + 1] == names[at][:-1] + "2"

    return len(names) > 0 and len(names) % 2 == 0 and all(map(is_pair, range(0, len(names), 2)))


def interleaved_mates(source: Source, sequences: Sequences) -> Mates:
    count = len(sequences.names)
    first, second = sequences.some(range(0, count, 2)), sequences.some(range(1, count, 2))
    remedy = "In an interleaved file each read is followed by its mate. Repair the pairs, or give --no-interleaved."
    names = []
    for one, other in zip(first.names, second.names):
        names.append(_pair_name(one, other))
        if not names[-1]:
            problem = f"Read {2 * len(names) - 1:,}, {quoted(one)}, is followed by {quoted(other)}, not by its mate."
            raise source.error(problem, remedy)
    if count % 2:
        raise source.error(f"The last read, {quoted(first.names[-1])}, has no mate.", remedy)
    return Mates(replace(first, names=names), replace(second, names=names))


def matched_mates(source: Source, first: Sequences, mates_source: Source, second: Sequences) -> Mates:
    if source.sha256 == mates_source.sha256:
        raise mates_source.error(f"This file has the same reads as {quoted(source.name)}.", "Give the file of mates.")
    remedy = "Both files must hold the same pairs in the same order. Repair them, or add each as single reads."
    names = []
    for one, other in zip(first.names, second.names):
        names.append(_pair_name(one, other))
        if not names[-1]:
            problem = f"Read {len(names):,} is {quoted(other)}, which is not the mate of {quoted(one)}"
            raise mates_source.error(f"{problem} in {quoted(source.name)}.", remedy)
    if len(first.names) != len(second.names):
        short, longer = (mates_source, first) if len(first.names) > len(names) else (source, second)
        problem = (
            f"The file ends after {counted(len(names), 'read')}, so {quoted(longer.names[len(names)])} has no mate."
        )
        raise short.error(problem, "Check that it is not cut short, and that both files were filtered together.")
    return Mates(replace(first, names=names), replace(second, names=names))


def _pair_name(one: str, other: str) -> str:
    """What the names of two mates share; "" if they are no mates."""
    if one == other:
        return one
    stem = _MATE_NUMBER.sub("", one)
    return stem if stem == _MATE_NUMBER.sub("", other) and stem not in (one, other) else ""


def paired(source: Source, firsts: Sequence[Query], seconds: Sequence[Query], options: ReadOptions) -> list[Query]:
    """Each pair runs along its first mate's strand. What was done is noted in SOURCE."""
    from phylograft.engine.kernels.mates import APART, find_overlaps

    turned = [reverse_complement(query.letters) for query in seconds]
    shifts = [APART] * len(firsts)
    if options.merge:
        one_side, other_side = _coded([query.letters for query in firsts], DNA.unknown), _coded(turned, DNA.gap)
        shortest, identity, perfect = options.merge_overlap, float(options.merge_identity), options.merge_perfect
        shifts = find_overlaps(*one_side, *other_side, shortest, identity, perfect).tolist()

    pairs, settled, cut = [], 0, 0
    for one, other, letters, shift in zip(firsts, seconds, turned, shifts):
        scores = one.qualities, other.qualities[::-1]
        if not all(scores):
            scores = (b"", b"") if one.letters and letters else scores
        if shift == APART:
            spacer = len(one.letters) if letters else 0
            pairs.append(replace(one, letters=one.letters + letters, qualities=b"".join(scores), spacer=spacer))
        else:
            merged, qualities, conflicts = _merged(one.letters, letters, *scores, shift)
            pairs.append(replace(one, letters=merged, qualities=qualities))
            settled, cut = settled + conflicts, cut + (shift < 0)
    apart = shifts.count(APART)
    text = f"Read {counted(len(pairs), 'pair')}: merged {len(pairs) - apart:,} that overlap"
    text += f", settling {counted(settled, 'conflict')} by the better base" if settled else ""
    source.note(f"{text}, and joined {apart:,} with a spacer.")
    if cut:
        source.note(f"In {counted(cut, 'pair')} the mates run past each other's start; those ends were cut as adapter.")
    return pairs


def _coded(texts: list[bytes], unknown: int) -> tuple[np.ndarray, np.ndarray]:
    """End to end, and where each starts."""
    codes = DNA.encode(b"".join(texts))
    codes[codes >= DNA.size] = unknown
    return codes, offsets([len(text) for text in texts])


def _merged(one: bytes, other: bytes, own: bytes, theirs: bytes, shift: int) -> tuple[bytes, bytes, int]:
    """Letters, qualities and the number of conflicts. Where mates differ, the winner keeps only its lead."""
    start, skipped = max(shift, 0), max(-shift, 0)
    sites = min(len(one) - start, len(other) - skipped)
    here, there = slice(start, start + sites), slice(skipped, skipped + sites)
    letters, scores = bytearray(one[here]), bytearray(map(max, own[here], theirs[there]))
    conflicts = np.flatnonzero(DNA.encode(one[here]) != DNA.encode(other[there])).tolist()
    for site in conflicts:
        mine, rival = one[start + site], other[skipped + site]
        lead = own[start + site] - theirs[skipped + site] if own else 0
        if mine in b"Nn" or rival in b"Nn":
            letters[site] = rival if mine in b"Nn" else mine
            continue
        letters[site] = rival if lead < 0 else mine if own else ord("N")
        if own:
            scores[site] = max(abs(lead), _LEAST_QUALITY)
    end = slice(there.stop, None)
    tail = (other[end], theirs[end]) if other[end] or shift < 0 else (one[here.stop :], own[here.stop :])
    return one[:start] + letters + tail[0], own[:start] + scores + tail[1], len(conflicts)
