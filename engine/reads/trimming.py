"""Trims poor ends and masks poor bases."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from phylograft.engine.core.query import Query
from phylograft.engine.core.wording import counted
from phylograft.engine.formats.source import Source
from phylograft.engine.reads.settings import ReadOptions


def cleaned(source: Source, queries: Sequence[Query], options: ReadOptions) -> list[Query]:
    """As OPTIONS ask. What was done is noted in SOURCE."""
    found = list(queries)
    if (options.trim or options.mask) and not any(query.qualities for query in queries):
        source.note("This file has no qualities, so nothing was trimmed or masked.")
        return found
    if options.trim:
        found = [trimmed(query, options) for query in queries]
        source.note(_trimming_summary(queries, found, options))
    if options.mask:
        is_poor = bytes(score < options.mask_quality for score in range(256))
        counts = [query.qualities.translate(is_poor).count(1) for query in found]
        found = [_masked(query, options.mask_quality) if count else query for query, count in zip(found, counts)]
        reads = counted(len(counts) - counts.count(0), "read")
        source.note(f"Masked {counted(sum(counts), 'base')} below Q{options.mask_quality} as N, in {reads}.")
    return found


def good_stretch(qualities: bytes, window: int, least: int) -> slice:
    """From the first WINDOW whose mean is LEAST or more to the last."""
    window = min(window, len(qualities))
    starts = range(len(qualities) - window + 1)

    def is_good(start: int) -> bool:
        return sum(qualities[start : start + window]) >= least * window

    first = next(filter(is_good, starts), None)
    return slice(0, 0) if first is None else slice(first, next(filter(is_good, reversed(starts))) + window)


def trimmed(query: Query, options: ReadOptions) -> Query:
    """A read that would be too short stays whole, marked for rejection. A pair may go on with one mate."""
    if not query.qualities:
        return query
    mates = [slice(0, query.spacer), slice(query.spacer, None)] if query.spacer else [slice(None)]
    parts = []
    for mate in mates:
        good = good_stretch(query.qualities[mate], options.trim_window, options.trim_quality)
        parts.append((query.letters[mate][good], query.qualities[mate][good]))
    kept = [part for part in parts if len(part[0]) >= options.trim_shortest]
    if not kept:
        left = counted(max(len(letters) for letters, _ in parts), "base")
        return replace(query, fault=f"trimming leaves {left}, and {options.trim_shortest} are needed")
    letters, qualities = map(b"".join, zip(*kept))
    if len(letters) == len(query.letters):
        return query
    return replace(query, letters=letters, qualities=qualities, spacer=len(kept[0][0]) if len(kept) > 1 else 0)


def _masked(query: Query, least: int) -> Query:
    letters = np.frombuffer(query.letters, np.uint8).copy()
    letters[np.frombuffer(query.qualities, np.uint8) < least] = ord("N")
    return replace(query, letters=letters.tobytes())


def _trimming_summary(before: Sequence[Query], after: Sequence[Query], options: ReadOptions) -> str:
    lost = [len(old.letters) - len(new.letters) for old, new in zip(before, after)]
    share = sum(lost) / max(1, sum(len(query.letters) for query in before))
    text = f"Trimmed {counted(sum(lost), 'base')} ({share:.1%}) from {len(lost) - lost.count(0):,}"
    text += f" of {counted(len(lost), 'read')}, to a mean of Q{options.trim_quality} in {options.trim_window}."
    if single := sum(old.spacer > 0 and not new.spacer for old, new in zip(before, after)):
        text += f" {counted(single, 'pair')} lost a mate."
    if short := sum(bool(new.fault) for new in after):
        text += f" {counted(short, 'read')} left with fewer than {options.trim_shortest} bases will be rejected."
    return text
