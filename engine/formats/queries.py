"""Turns a file's sequences into queries."""

import re
from collections import Counter
from collections.abc import Set
from itertools import repeat

from phylograft.engine.core import limits
from phylograft.engine.core.alphabet import GAP_LETTERS
from phylograft.engine.core.query import Query
from phylograft.engine.core.wording import counted, listed, quoted
from phylograft.engine.formats.contents import Sequences
from phylograft.engine.formats.source import Source

_TAG = re.compile(r"""(?<![^\s\[;,|:])TID=(?:"([^"]*)"|([^\s\];]+))""", re.IGNORECASE)


def make_queries(
    source: Source,
    sequences: Sequences,
    first_id: int = 0,
    tag: str = "",
    reference_names: Set[str] = frozenset(),
    query_names: Set[str] = frozenset(),
    limit: limits.Limit | None = None,
) -> list[Query]:
    """TAG goes to every query, in place of its own. Names are kept apart from the two sets given."""
    rows, qualities = sequences.rows, sequences.qualities or [b""] * len(sequences.rows)
    everything = b"".join(rows)
    if any(sign in everything for sign in GAP_LETTERS):
        rows, qualities = _without_gaps(source, rows, qualities)
    del everything
    longest, limit = max(rows, key=len, default=b""), limit or limits.QUERY_LENGTH
    if len(longest) > limit.most:
        name = sequences.names[rows.index(longest)]
        limit.check(len(longest), source.path, f"sequence {quoted(name)}")

    tags = [
        _tag_in(f"{name} {description}") if "=" in description or "=" in name else ""
        for name, description in zip(sequences.names, sequences.descriptions)
    ]
    if tag:
        if replaced := sum(own not in ("", tag) for own in tags):
            source.note(f"The file's tag {quoted(tag)} replaces the TID of {counted(replaced, 'query', 'queries')}.")
        tags = [tag] * len(rows)
    names = _distinct(source, sequences.names, reference_names, query_names)
    ids = range(first_id, first_id + len(rows))
    parts = (ids, names, rows, qualities, sequences.descriptions, tags, repeat(source.name))
    return list(map(Query, *parts, repeat(0), sequences.edges or repeat(())))


def _tag_in(header: str) -> str:
    found = _TAG.search(header)
    return found[1] or found[2] or "" if found else ""


def _without_gaps(source: Source, rows: list[bytes], qualities: list[bytes]) -> tuple[list[bytes], list[bytes]]:
    if any(qualities):  # old Illumina pipelines write a dot for a base that was not called
        if dotted := sum(b"." in row for row in rows):
            source.note(f"Read dots as N in {counted(dotted, 'read')}.")
        rows = [row.replace(b".", b"N") for row in rows]
    bare = [row.translate(None, GAP_LETTERS) for row in rows]
    gapped = [index for index, row in enumerate(rows) if len(row) != len(bare[index])]
    qualities = list(qualities)
    for index in gapped:
        qualities[index] = bytes(score for score, sign in zip(qualities[index], rows[index]) if sign not in GAP_LETTERS)
    if gapped:
        source.note(f"Removed the gaps from {counted(len(gapped), 'sequence')}, to be aligned afresh.")
    return bare, qualities


def _distinct(source: Source, names: list[str], reference_names: Set[str], query_names: Set[str]) -> list[str]:
    """The first holder of a name keeps it; later ones get _2, _3 and so on."""
    own = set(names)
    if len(own) == len(names) and own.isdisjoint(reference_names) and own.isdisjoint(query_names):
        return names
    used = {*reference_names, *query_names}
    last_suffix: Counter[str] = Counter()
    distinct, repeated, like_reference = [], list[str](), list[str]()
    for name in names:
        new = name
        while new in used or (new != name and new in own):
            last_suffix[name] += 1
            new = f"{name}_{last_suffix[name] + 1}"
        if new != name:
            (like_reference if name in reference_names else repeated).append(new)
        used.add(new)
        distinct.append(new)
    for renamed, why in ((repeated, "with a repeated name"), (like_reference, "named like a reference")):
        if renamed:
            source.note(f"Gave a suffix to {counted(len(renamed), 'query', 'queries')} {why}: {listed(renamed, 3)}.")
    return distinct
