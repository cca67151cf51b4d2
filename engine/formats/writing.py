"""The one way out for an alignment or a tree. What a format cannot hold is changed as little as can be, and told."""

import gzip
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from phylograft.engine.core.alignment import Alignment
from phylograft.engine.core.alphabet import GAP, IS_GAP
from phylograft.engine.core.errors import Notice, PhylograftError
from phylograft.engine.core.files import PathLike, atomic_write
from phylograft.engine.core.tree import Tree
from phylograft.engine.core.wording import counted, quoted
from phylograft.engine.formats import text_writers, xml_writers
from phylograft.engine.formats.newick import format_newick


class AlignmentFormat(NamedTuple):
    title: str
    suffixes: tuple[str, ...]
    write: Callable[[Alignment, Tree | None], Iterable[bytes]]
    holds_tree: bool = False
    holds_spaces: bool = False  # in names
    holds_dots: bool = False  # and tildes, as gaps
    holds_descriptions: bool = False


class TreeFormat(NamedTuple):
    title: str
    suffixes: tuple[str, ...]
    write: Callable[[Tree], Iterable[bytes]]


def _newick(tree: Tree) -> Iterator[bytes]:
    yield f"{format_newick(tree, nhx=False)}\n".encode()


def _nhx(tree: Tree) -> Iterator[bytes]:
    yield f"{format_newick(tree)}\n".encode()


_FASTA_SUFFIXES = (".fasta", ".fa", ".fas", ".fna", ".faa", ".afa", ".mfa")
_NEXUS_SUFFIXES = (".nex", ".nexus", ".nxs")
ALIGNMENT_FORMATS = {
    "fasta": AlignmentFormat(
        "FASTA", _FASTA_SUFFIXES, text_writers.fasta, holds_spaces=True, holds_dots=True, holds_descriptions=True
    ),
    "phylip": AlignmentFormat("PHYLIP", (".phy", ".phylip"), text_writers.phylip),
    "nexus": AlignmentFormat("NEXUS", _NEXUS_SUFFIXES, text_writers.nexus, holds_tree=True, holds_spaces=True),
    "stockholm": AlignmentFormat(
        "Stockholm",
        (".sto", ".stk", ".sth", ".stockholm"),
        text_writers.stockholm,
        holds_tree=True,
        holds_dots=True,
        holds_descriptions=True,
    ),
    "clustal": AlignmentFormat("Clustal", (".aln", ".clustal", ".clw"), text_writers.clustal),
    "hsaml": AlignmentFormat("HSAML", (".xml", ".hsaml"), xml_writers.hsaml, holds_tree=True, holds_spaces=True),
}
TREE_FORMATS = {
    "newick": TreeFormat("Newick", (".nwk", ".newick", ".tre", ".tree", ".nh"), _newick),
    "nhx": TreeFormat("NHX", (".nhx",), _nhx),
    "nexus": TreeFormat("NEXUS", _NEXUS_SUFFIXES, text_writers.nexus_tree),
    "phyloxml": TreeFormat("PhyloXML", (".phyloxml", ".xml"), xml_writers.phyloxml),
}


def format_for(path: PathLike, asked: str, suffixes: Mapping[str, Sequence[str]]) -> str:
    """ASKED, or else the first of the formats in SUFFIXES that PATH's name suggests."""
    suffix = Path(Path(path).name.lower().removesuffix(".gz")).suffix
    name = asked.lower() or next((name for name, own in suffixes.items() if suffix in own), "")
    if name not in suffixes:
        problem = f"There is no format {quoted(asked)} for this." if asked else "This name does not tell the format."
        choices = ", ".join(f"{name} ({own[0]})" for name, own in suffixes.items())
        raise PhylograftError(problem, file=path, remedy=f"Use one of {choices}.")
    return name


def suffixes_of(formats: Mapping[str, AlignmentFormat] | Mapping[str, TreeFormat]) -> dict[str, Sequence[str]]:
    return {name: about.suffixes for name, about in formats.items()}


def write_alignment(path: PathLike, alignment: Alignment, format: str = "", tree: Tree | None = None) -> list[Notice]:
    """FORMAT is by PATH's suffix if not given. TREE, whose leaves have the rows' names, goes in if there is a place."""
    about = ALIGNMENT_FORMATS[format_for(path, format, suffixes_of(ALIGNMENT_FORMATS))]
    if not alignment.width:
        raise PhylograftError("There are no columns to write.", file=path, remedy="Open an alignment with the tree.")
    changes = []
    if not about.holds_spaces and (renamed := _one_word_each(alignment.names)):
        old, new = next(iter(renamed.items()))
        how_many = counted(len(renamed), "name")
        changes.append(f"Respelled {how_many} that {about.title} cannot hold: {quoted(old)} is {quoted(new)}.")
        alignment = replace(alignment, names=tuple(renamed.get(name, name) for name in alignment.names))
        tree = tree and with_leaves_renamed(tree, renamed)
    if not about.holds_dots and any(b"." in row or b"~" in row for row in map(alignment.row, range(len(alignment)))):
        changes.append(f"Wrote every gap as -, since . and ~ are not gaps in {about.title}.")
        table = np.where(IS_GAP, GAP, np.arange(256)).astype(np.uint8)
        alignment = replace(alignment, letters=table[alignment.letters])
    if not about.holds_descriptions and (described := sum(map(bool, alignment.descriptions))):
        changes.append(f"{about.title} has no place for the descriptions after {counted(described, 'name')}.")
    write_pieces(path, about.write(alignment, tree))
    return [Notice(change, Path(path).name) for change in changes]


def write_tree(path: PathLike, tree: Tree, format: str = "") -> list[Notice]:
    """FORMAT is by PATH's suffix if not given."""
    name = format_for(path, format, suffixes_of(TREE_FORMATS))
    write_pieces(path, TREE_FORMATS[name].write(tree))
    if name == "newick" and (annotated := sum(map(bool, tree.annotations))):
        text = f"Newick has no place for the tags and fields of {counted(annotated, 'node')}; NHX keeps them."
        return [Notice(text, Path(path).name)]
    return []


def write_pieces(path: PathLike, pieces: Iterable[bytes]) -> None:
    """Whole or not at all; packed if the name ends in .gz."""
    with atomic_write(path) as file:
        if Path(path).suffix.lower() == ".gz":
            with gzip.GzipFile("", "wb", 4, file, mtime=0) as packed:
                packed.writelines(pieces)
        else:
            file.writelines(pieces)


def with_leaves_renamed(tree: Tree, names: Mapping[str, str]) -> Tree:
    labels = (names.get(label, label) if leaf else label for label, leaf in zip(tree.labels, tree.is_leaf))
    return replace(tree, labels=tuple(labels))


def _one_word_each(names: Sequence[str]) -> dict[str, str]:
    """New names for those with spaces, and for those that would start a comment, a header or a tree."""
    taken, renamed = set(names), {}
    for name in names:
        word = "_".join(name.split())
        if not word.strip("*:.+") or word.startswith(("#", "//", ">", "(")):
            word = "_" + word
        if word != name:
            while word in taken:
                word += "_"
            taken.add(word)
            renamed[name] = word
    return renamed
