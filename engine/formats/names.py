"""Matches a tree's leaves to an alignment's rows, across the ways in which programs respell a name."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches

from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.core.wording import counted, listed, quoted
from phylograft.engine.formats.choices import NameMismatch, Unmatched
from phylograft.engine.formats.contents import Sequences
from phylograft.engine.formats.source import Source

_RANGE = re.compile(r"/\d+-\d+$")
_MOST_WORDS = 6  # of a header, that are tried as a name short of the whole
_MOST_SUGGESTED = 500


def _spaces(name: str) -> str:
    return "_".join(unicodedata.normalize("NFC", name).replace("_", " ").split())


def _case(name: str) -> str:
    return _spaces(name).casefold()


def _punctuation(name: str) -> str:
    bare = "".join(sign for sign in unicodedata.normalize("NFKD", name) if not unicodedata.combining(sign))
    return "_".join(re.findall(r"[^\W_]+", bare.casefold()))


# From strict to loose. A looser spelling is tried only on what is still unmatched.
_SPELLINGS: dict[str, Callable[[str], str]] = {
    "": str,
    "spaces and underscores": _spaces,
    "letter case": _case,
    "punctuation and accents": _punctuation,
}


@dataclass(frozen=True)
class Matching:
    row_of_leaf: list[int]  # -1 where there is none
    sequences: Sequences  # a row whose leaf spells out more of its header has that much as its name
    loose: dict[str, list[tuple[str, str]]]  # by what had to be overlooked: leaf and row

    def note(self, source: Source) -> None:
        for reason, pairs in self.loose.items():
            example = f"leaf {quoted(pairs[0][0])} is row {quoted(pairs[0][1])}"
            source.note(f"Matched {counted(len(pairs), 'leaf', 'leaves')} to rows across {reason}: {example}.")


def match_names(leaves: Sequence[str], sequences: Sequences, cut_at: int = 0) -> Matching:
    """Pairs a leaf and a row only where neither could be another's. Rows' names may have been cut to CUT_AT."""
    names, descriptions = list(sequences.names), list(sequences.descriptions)
    row_of_leaf = [-1] * len(leaves)
    free_leaves, free_rows = dict(enumerate(leaves)), set(range(len(names)))
    loose: dict[str, list[tuple[str, str]]] = defaultdict(list)

    def header(row: int) -> str:
        return f"{names[row]} {descriptions[row]}".rstrip()

    def beginnings(row: int) -> list[str]:
        whole = header(row)
        ends = [word.end() for word, _ in zip(re.finditer(r"\S+", descriptions[row]), range(_MOST_WORDS))]
        return [names[row], *(whole[: len(names[row]) + 1 + end] for end in ends), whole]

    # Only one side is shortened at a time: P1/1-50 is not P1/90-140, nor is "Homo erectus" "Homo sapiens".
    ways: list[tuple[str, Callable[[str], Iterable[str]], Callable[[int], Iterable[str]]]] = [
        ("", lambda leaf: [leaf], lambda row: [names[row]]),
        ("descriptions", lambda leaf: [leaf], beginnings),
        ("descriptions", lambda leaf: leaf.split()[:1], lambda row: [header(row)]),
        ("ranges such as /1-99", lambda leaf: [leaf], lambda row: [_RANGE.sub("", names[row])]),
        ("ranges such as /1-99", lambda leaf: [_RANGE.sub("", leaf)], beginnings),
    ]
    if cut_at:
        ways.append((f"names cut to {cut_at} letters", lambda leaf: [leaf[:cut_at]], lambda row: [names[row]]))
    for overlooked, spell in _SPELLINGS.items():
        for dropped, leaf_forms, row_forms in ways:
            if not (free_leaves and free_rows):
                break
            leaf_keys = {leaf: [spell(form) for form in leaf_forms(label)] for leaf, label in free_leaves.items()}
            row_keys = {row: {spell(form): form for form in row_forms(row)} for row in free_rows}
            for leaf, row, form in _sole_pairs(leaf_keys, row_keys):
                row_of_leaf[leaf] = row
                free_rows.remove(row)
                label = free_leaves.pop(leaf)
                if len(form) > len(names[row]):
                    names[row], descriptions[row] = form, header(row)[len(form) :].strip()
                if label != names[row]:
                    reasons = [dropped] if spell(label) != spell(names[row]) else []
                    loose[" and ".join(filter(None, [*reasons, overlooked]))].append((label, names[row]))
    return Matching(row_of_leaf, replace(sequences, names=names, descriptions=descriptions), dict(loose))


def _sole_pairs(leaf_keys: dict[int, list[str]], row_keys: dict[int, dict[str, str]]) -> Iterator[tuple[int, int, str]]:
    rows_of_key: dict[str, list[int]] = defaultdict(list)
    for row, keys in row_keys.items():
        for key in keys:
            rows_of_key[key].append(row)
    wanted = Counter(key for keys in leaf_keys.values() for key in keys if key)
    for leaf, spellings in leaf_keys.items():
        key = spellings[0] if spellings else ""
        rows = rows_of_key.get(key, [])
        if key and len(rows) == 1 and sum(wanted[form] for form in row_keys[rows[0]]) == 1:
            yield leaf, rows[0], row_keys[rows[0]][key]


def repeated(names: Iterable[str]) -> list[str]:
    return [name for name, count in Counter(names).items() if count > 1]


def repeated_names_error(names: list[str], what: str, file: str) -> PhylograftError:
    problem = f"{counted(len(names), 'name is', 'names are')} on more than one {what}: {listed(names, 50)}."
    return PhylograftError(problem, file=file, remedy="Give each reference sequence a name of its own.")


def with_distinct_names(source: Source, sequences: Sequences) -> Sequences:
    """Where first words repeat, as in "Homo sapiens" and "Homo erectus", the whole header is the name."""
    shared = set(repeated(sequences.names))
    if not shared:
        return sequences
    pairs = [
        (f"{name} {description}".rstrip(), "") if name in shared else (name, description)
        for name, description in zip(sequences.names, sequences.descriptions)
    ]
    names, descriptions = map(list, zip(*pairs))
    if still := repeated(names):
        error = repeated_names_error(still, "row", source.path)
        if not sequences.is_rectangular:
            error.remedy += " If these are queries, open them together with a reference; their names may repeat."
        raise error
    source.note(f"Several headers start with {listed(sorted(shared))}; those rows are named by their whole header.")
    return replace(sequences, names=names, descriptions=descriptions)


def mismatch_error(leaves: Sequence[str], names: Sequence[str], row_of_leaf: Sequence[int], file: str) -> NameMismatch:
    lone_leaves = [label for label, row in zip(leaves, row_of_leaf) if row < 0]
    lone_rows = [names[row] for row in sorted(set(range(len(names))) - set(row_of_leaf))]
    return NameMismatch(
        _with_nearest(lone_leaves, lone_rows or names),
        _with_nearest(lone_rows, lone_leaves or leaves),
        len(leaves) - len(lone_leaves),
        file,
    )


def _with_nearest(names: Sequence[str], others: Sequence[str]) -> list[Unmatched]:
    """Shared triples of letters shortlist the others, so that thousands of mismatches take no longer than a few."""

    def triples(name: str) -> list[str]:
        padded = f"  {name[:60].casefold()} "
        return [padded[start : start + 3] for start in range(len(padded) - 2)]

    holders: dict[str, list[str]] = defaultdict(list)
    for other in others if names else ():
        for triple in dict.fromkeys(triples(other)):
            holders[triple].append(other)
    entries = []
    for name in names[:_MOST_SUGGESTED]:
        votes = Counter(other for triple in triples(name) for other in holders.get(triple, [])[:200])
        shortlist = {other[:100].casefold(): other for other, _ in votes.most_common(8)}
        close = get_close_matches(name[:100].casefold(), shortlist, 3, 0.5)
        entries.append(Unmatched(name, tuple(shortlist[key] for key in close)))
    return entries + [Unmatched(name, ()) for name in names[_MOST_SUGGESTED:]]
