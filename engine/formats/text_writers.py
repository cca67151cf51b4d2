"""Alignments as FASTA, PHYLIP, NEXUS, Stockholm and Clustal. Names arrive here fit for the format."""

from collections.abc import Iterator

import numpy as np

from phylograft.engine.core.alignment import Alignment
from phylograft.engine.core.alphabet import IS_GAP
from phylograft.engine.core.tree import Tree
from phylograft.engine.core.version import VERSION
from phylograft.engine.formats.extended import fasta_header
from phylograft.engine.formats.newick import format_newick
from phylograft.engine.formats.nexus_words import quote
from phylograft.engine.formats.phylip import NAME_WIDTH

_CLUSTAL_COLUMNS = 60


def fasta(alignment: Alignment, _tree: Tree | None) -> Iterator[bytes]:
    for row, title in enumerate(zip(alignment.names, alignment.descriptions)):
        yield fasta_header(*title) + alignment.row(row) + b"\n"


def phylip(alignment: Alignment, _tree: Tree | None) -> Iterator[bytes]:
    """Relaxed and sequential. With names of up to 10 letters it is strict PHYLIP too; PAML needs the two spaces."""
    yield b"%d %d\n" % alignment.letters.shape
    yield from _rows(alignment, _padded([name.ljust(NAME_WIDTH) for name in alignment.names]))


def nexus(alignment: Alignment, tree: Tree | None) -> Iterator[bytes]:
    alphabet = alignment.alphabet
    present = {letter for row in alignment.letters for letter in np.flatnonzero(np.bincount(row)).tolist()}
    letters = sorted({chr(letter).upper() for letter in present if chr(letter).isalpha()})
    meanings = {letter: alphabet.symbols[alphabet.codes[ord(letter)]] for letter in letters}
    equated = " ".join(f"{letter}={meaning}" for letter, meaning in meanings.items() if letter != meaning)
    equate = f' EQUATE="{equated}"' if equated else ""
    yield (
        f"#NEXUS\n\nBEGIN DATA;\n  DIMENSIONS NTAX={len(alignment)} NCHAR={alignment.width};\n"
        f"  FORMAT DATATYPE={alphabet.name.upper()} MISSING=? GAP=-{equate};\n  MATRIX\n"
    ).encode()
    yield from _rows(alignment, _padded([quote(name) for name in alignment.names]))
    yield b"  ;\nEND;\n"
    if tree:
        yield _trees_block(tree)


def nexus_tree(tree: Tree) -> Iterator[bytes]:
    labels = "".join(f"    {quote(tree.labels[leaf])}\n" for leaf in tree.leaves)
    yield f"#NEXUS\n\nBEGIN TAXA;\n  DIMENSIONS NTAX={len(tree.leaves)};\n  TAXLABELS\n{labels}  ;\nEND;\n".encode()
    yield _trees_block(tree)


def _trees_block(tree: Tree) -> bytes:
    labels = [
        quote(label) if leaf or (label and not label.replace(".", "").isdigit()) else label
        for label, leaf in zip(tree.labels, tree.is_leaf)
    ]
    rooting = "U" if len(tree.children[tree.root]) > 2 else "R"
    return f"\nBEGIN TREES;\n  TREE tree1 = [&{rooting}] {format_newick(tree, written_labels=labels)}\nEND;\n".encode()


def stockholm(alignment: Alignment, tree: Tree | None) -> Iterator[bytes]:
    yield b"# STOCKHOLM 1.0\n"
    if tree:
        yield f"#=GF NH {format_newick(tree)}\n".encode()
    for name, description in zip(alignment.names, alignment.descriptions):
        if description.strip():
            yield f"#=GS {name} DE {' '.join(description.split())}\n".encode()
    yield b"\n"
    yield from _rows(alignment, _padded(list(alignment.names)))
    yield b"//\n"


def clustal(alignment: Alignment, _tree: Tree | None) -> Iterator[bytes]:
    *margins, blank = _padded([*alignment.names, ""])
    yield f"CLUSTAL format multiple sequence alignment by Phylograft {VERSION}\n\n".encode()
    for start in range(0, alignment.width, _CLUSTAL_COLUMNS):
        block = alignment.letters[:, start : start + _CLUSTAL_COLUMNS]
        upper = block & 0xDF
        is_conserved = (upper == upper[0]).all(axis=0) & ~IS_GAP[block[0]]
        marks = np.where(is_conserved, ord("*"), ord(" ")).astype(np.uint8)
        lines = (margin + row.tobytes() for margin, row in zip([*margins, blank], [*block, marks]))
        yield b"\n" + b"\n".join(lines) + b"\n"


def _padded(names: list[str]) -> list[bytes]:
    width = max(map(len, names)) + 2
    return [name.ljust(width).encode() for name in names]


def _rows(alignment: Alignment, margins: list[bytes]) -> Iterator[bytes]:
    return (margin + alignment.row(row) + b"\n" for row, margin in enumerate(margins))
