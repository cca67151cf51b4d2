"""Finds names, motifs and columns. It reads only immutable values, so it may run off the GUI thread."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from phylograft.engine.core.alphabet import IS_GAP, Alphabet, reverse_complement
from phylograft.engine.project.state import Project
from phylograft.gui.scene.placed import Placed
from phylograft.gui.scene.selection import Selection

MOST_FOUND = 5000
_SHORTEST_MOTIF = 3


class Found(NamedTuple):
    what: str  # "column", "name" or "motif"
    selection: Selection


def find(project: Project, placed: Placed, text: str) -> list[Found]:
    """A column's number, then names, then places where the residues spell the text, whatever gaps lie between."""

    def everything() -> Iterator[Found]:
        yield from _column(project, text)
        yield from _names(project, text)
        if pattern := motif_pattern(text, project.reference.alignment.alphabet):
            yield from _in_reference(project, pattern)
            yield from _in_queries(placed, pattern, project.reference.alignment.alphabet)

    return list(islice(everything(), MOST_FOUND)) if text.strip() else []


def motif_pattern(text: str, alphabet: Alphabet) -> re.Pattern[bytes] | None:
    """Over the alphabet's codes. An ambiguous letter stands for its residues; nucleotides match on either strand."""
    letters = re.sub(r"[\s-]", "", text).encode()
    if len(letters) < _SHORTEST_MOTIF or not letters.isalpha() or letters.translate(None, alphabet.understood):
        return None

    def spelt(motif: bytes) -> bytes:
        allowed = (np.flatnonzero(alphabet.members[code]).astype(np.uint8) for code in alphabet.encode(motif))
        return b"".join(b"[" + re.escape(codes.tobytes()) + b"]" for codes in allowed)

    strands = [letters, reverse_complement(letters)] if alphabet.is_nucleotide else [letters]
    return re.compile(b"|".join(map(spelt, strands)))


def _column(project: Project, text: str) -> Iterator[Found]:
    number, ids = text.strip().replace(",", ""), project.reference.column_ids
    if number.isdecimal() and len(number) < 12 and 1 <= int(number) <= len(ids):
        yield Found("column", Selection(columns=(int(ids[int(number) - 1]),) * 2))


def _plain(name: str) -> str:
    return name.casefold().replace("_", " ")


def _names(project: Project, text: str) -> Iterator[Found]:
    reference, wanted = project.reference, _plain(text.strip())
    tree, descriptions = reference.tree, reference.alignment.descriptions
    for node, (name, row) in enumerate(zip(tree.names, reference.row_of_node.tolist())):
        if wanted in _plain(f"{name} {descriptions[row]}" if row >= 0 else name):
            yield Found("name", Selection((int(tree.ids[node]),)))
    for query in project.queries.values():
        if wanted in _plain(query.name):
            yield Found("name", Selection(queries=(query.id,)))


def _in_reference(project: Project, pattern: re.Pattern[bytes]) -> Iterator[Found]:
    reference = project.reference
    alignment, tree = reference.alignment, reference.tree
    for leaf in tree.leaves.tolist():
        row = int(reference.row_of_node[leaf])
        if matches := list(pattern.finditer(alignment.alphabet.encode(alignment.ungapped(row)).tobytes())):
            ids = reference.column_ids[~IS_GAP[alignment.letters[row]]]
            for match in matches:
                ends = int(ids[match.start()]), int(ids[match.end() - 1])
                yield Found("motif", Selection((int(tree.ids[leaf]),), columns=ends))


def _in_queries(placed: Placed, pattern: re.Pattern[bytes], alphabet: Alphabet) -> Iterator[Found]:
    for entry in placed.primary.tolist():
        for match in pattern.finditer(alphabet.encode(placed.strips.letters_of(entry)).tobytes()):
            ids = placed.strips.columns_of(entry)[match.start() : match.end()]
            ids = ids[ids >= 0]
            ends = (int(ids[0]), int(ids[-1])) if len(ids) else None
            yield Found("motif", Selection(queries=(int(placed.entries["query"][entry]),), columns=ends))
