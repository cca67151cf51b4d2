"""An alignment as HSAML, for Wasabi, and a tree as PhyloXML."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from html import escape

from phylograft.engine.core.alignment import Alignment
from phylograft.engine.core.tree import Tree
from phylograft.engine.formats.newick import format_length, format_newick
from phylograft.engine.formats.xml_formats import NHX_PROPERTY

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def _text(text: str) -> str:
    return escape(_NOT_IN_XML.sub("\ufffd", text), quote=False).replace('"', "&quot;")


def hsaml(alignment: Alignment, tree: Tree | None) -> Iterator[bytes]:
    """As in PAGAN's files, the tree calls each row by a plain identifier."""
    prefix = "seq"
    while tree and any(re.fullmatch(rf"{prefix}\d+", tree.labels[node]) for node in _ancestors(tree)):
        prefix += "_"
    identifiers = {name: f"{prefix}{number}" for number, name in enumerate(alignment.names, 1)}
    yield b"<ms_alignment>\n"
    if tree:
        labels = (identifiers.get(label, label) if leaf else label for label, leaf in zip(tree.labels, tree.is_leaf))
        yield f"<newick>{_text(format_newick(replace(tree, labels=tuple(labels))))}</newick>\n".encode()
    yield b"<nodes>\n"
    for row, name in enumerate(alignment.names):
        yield f'<leaf id="{identifiers[name]}" name="{_text(name)}">\n'.encode()
        yield b"  <sequence>\n    %s\n  </sequence>\n</leaf>\n" % alignment.row(row)
    yield b"</nodes>\n</ms_alignment>\n"


def _ancestors(tree: Tree) -> Iterator[int]:
    return (node for node, below in enumerate(tree.children) if below)


def phyloxml(tree: Tree) -> Iterator[bytes]:
    """Without indents, which a deep tree would have more of than anything else."""
    rooted = "false" if len(tree.children[tree.root]) > 2 else "true"
    yield b'<?xml version="1.0" encoding="UTF-8"?>\n<phyloxml xmlns="http://www.phyloxml.org">\n'
    yield f'<phylogeny rooted="{rooted}">\n'.encode()
    stack: list[int | None] = [tree.root]  # None closes a clade
    while stack:
        if (node := stack.pop()) is None:
            yield b"</clade>\n"
        else:
            yield f"<clade>{''.join(_about(tree, node))}\n".encode()
            stack += [None, *reversed(tree.children[node])]
    yield b"</phylogeny>\n</phyloxml>\n"


def _about(tree: Tree, node: int) -> Iterator[str]:
    if tree.labels[node]:
        yield f"<name>{_text(tree.labels[node])}</name>"
    if not math.isnan(tree.length[node]):
        yield f"<branch_length>{format_length(tree.length[node])}</branch_length>"
    fields = dict(tree.annotations[node])
    if re.fullmatch(r"[0-9]+(\.[0-9]+)?", fields.get("B", "")):
        yield f'<confidence type="unknown">{fields.pop("B")}</confidence>'
    for key, value in fields.items():
        about = f'ref="{NHX_PROPERTY}{_text(key)}" datatype="xsd:string" applies_to="clade"'
        yield f"<property {about}>{_text(value)}</property>"
