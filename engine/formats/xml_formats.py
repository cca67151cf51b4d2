"""Reads PhyloXML, and the HSAML of PAGAN, PRANK and Wasabi. No entity is expanded, and nothing recurses."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from xml.etree.ElementTree import Element, ParseError, TreeBuilder

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from phylograft.engine.core import limits
from phylograft.engine.core.tree import NO_NODE, Tree
from phylograft.engine.core.wording import counted, quoted
from phylograft.engine.formats.contents import Contents, GivenTree, Sequences
from phylograft.engine.formats.newick import parse_trees
from phylograft.engine.formats.residues import clean_rows
from phylograft.engine.formats.source import Source

NHX_PROPERTY = "nhx:"  # how the `ref` of a PhyloXML property starts, if it holds an NHX field
_DECLARATION = re.compile(rb"<\?xml[^>]*>")
_BARE_AMPERSAND = re.compile(rb"&(?!#?\w+;)")
_BYTES_AN_ELEMENT = 200
_NAME_PATHS = ("name", "sequence/name", "taxonomy/scientific_name", "taxonomy/code", "sequence/accession")


def read_xml_formats(source: Source, start: int) -> Contents:
    """START is the offset of the first '<'."""
    root = _parse(source, start)
    if root.tag == "phyloxml":
        return _read_phyloxml(source, root)
    if root.tag == "ms_alignment":
        return _read_hsaml(source, root)
    problem = f"This XML file holds {quoted(root.tag, 40)}, which is neither PhyloXML nor HSAML."
    raise source.error(problem, "Export it from its program as FASTA, NEXUS or Newick.")


def _parse(source: Source, start: int) -> Element:
    """The document, without namespaces."""
    data = source.data[start:]
    limits.require_memory(data.count(b"<") * _BYTES_AN_ELEMENT, "Reading this file", file=source.path)
    if declared := _DECLARATION.match(data):  # it may name the encoding that the text no longer has
        data = b"\n" * declared[0].count(b"\n") + data[declared.end() :]
    if b"<![CDATA[" not in data:
        data, bare = _BARE_AMPERSAND.subn(b"&amp;", data)
        if bare:
            source.note(f"Read {counted(bare, 'ampersand')} that XML does not allow as plain text.")
    parser = DefusedXMLParser(target=TreeBuilder(), forbid_entities=True, forbid_external=True)
    try:
        parser.feed(data)
        root: Element = parser.close()
    except DefusedXmlException:
        problem = "This XML file defines entities, which Phylograft does not expand."
        raise source.error(problem, "Write their text out in full, and remove the DOCTYPE.") from None
    except ParseError as error:
        line = source.line_at(start) + getattr(error, "position", (1,))[0] - 1
        problem = f"This XML is damaged: {str(error).partition(': line')[0]}."
        raise source.error(problem, "Check that the file is not cut short, and that names have no <.", line) from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def _text(element: Element, path: str) -> str:
    return " ".join((element.findtext(path) or "").split())


def _read_hsaml(source: Source, root: Element) -> Contents:
    """The tree names leaves by their `id`. Ancestors' sequences are not rows."""
    contents, leaves = Contents(source, "HSAML"), list(root.iter("leaf"))
    name_of = {
        node.get("id", ""): node.get("name", "").strip() or node.get("id", "") for node in (*root.iter("node"), *leaves)
    }
    if leaves:
        names = [leaf.get("name", "").strip() or leaf.get("id") or f"unnamed_{n}" for n, leaf in enumerate(leaves, 1)]
        texts = [(leaf.findtext("sequence") or "").encode() for leaf in leaves]
        rows = clean_rows(source, names, [b"".join(text.split()) for text in texts])
        contents.alignments.append(Sequences(names, rows))
    if ancestors := sum(node.find("sequence") is not None for node in root.iter("node")):
        source.note(f"Left out the sequences of {counted(ancestors, 'ancestor')}; Phylograft infers its own.")
    if newick := (root.findtext("newick") or "").strip():
        given = parse_trees(source, newick, source.line_at(max(0, source.data.find(b"<newick"))))[0]
        labels = tuple(name_of.get(label, label) for label in given.tree.labels)
        contents.trees.append(given._replace(tree=replace(given.tree, labels=labels)))
    if not (contents.alignments or contents.trees):
        raise source.error("This HSAML file holds no sequences and no tree.", "Check that it is complete.")
    return contents


def _read_phyloxml(source: Source, root: Element) -> Contents:
    contents = Contents(source, "PhyloXML")
    for phylogeny in root.findall("phylogeny"):
        if (top := phylogeny.find("clade")) is None:
            continue
        clades, parent = map(list, zip(*_in_preorder(source, top)))
        labels, title = _labels(clades), _text(phylogeny, "name")
        lengths = [_length(source, clade, label) for clade, label in zip(clades, labels)]
        tree = Tree.from_parents(parent, lengths, labels, list(map(_fields, clades)))
        if sequences := _sequences(source, clades, labels, title):
            contents.alignments.append(sequences)
        rooted = {"true": True, "1": True, "false": False, "0": False}.get(phylogeny.get("rooted", "").lower())
        contents.trees.append(GivenTree(tree, title, rooted, sequences))
    if not contents.trees:
        raise source.error("This PhyloXML file holds no tree.", "Check that it is complete.")
    return contents


def _in_preorder(source: Source, top: Element) -> Iterator[tuple[Element, int]]:
    """Each clade, and its parent's place in this order."""
    stack, count = [(top, NO_NODE)], 0
    while stack:
        clade, above = stack.pop()
        yield clade, above
        stack += [(child, count) for child in reversed(clade.findall("clade"))]
        count += 1
        limits.TREE_NODES.check(count, source.path)


def _labels(clades: list[Element]) -> list[str]:
    """A leaf without a name of its own goes by its sequence's, or its species'."""
    return [
        next(filter(None, (_text(clade, path) for path in _NAME_PATHS)), "")
        if clade.find("clade") is None
        else _text(clade, "name")
        for clade in clades
    ]


def _length(source: Source, clade: Element, label: str) -> float:
    text = _text(clade, "branch_length") or clade.get("branch_length", "").strip()
    with suppress(ValueError):
        length = float(text.replace(",", ".") or "nan")
        return length if math.isfinite(length) else math.nan
    raise source.error(
        f"{quoted(text, 30)} is not a branch length, at {quoted(label or 'an ancestor')}.", "Correct it."
    )


def _fields(clade: Element) -> dict[str, str]:
    """What NHX has a name for."""
    species = _text(clade, "taxonomy/scientific_name") or _text(clade, "taxonomy/code")
    fields = {"B": _text(clade, "confidence"), "S": species}
    if _text(clade, "events/duplications") not in ("", "0"):
        fields["D"] = "Y"
    for held in clade.findall("property"):
        if (key := held.get("ref", "")).startswith(NHX_PROPERTY):
            fields[key.removeprefix(NHX_PROPERTY)] = (held.text or "").strip()
    return {key: value for key, value in fields.items() if value}


def _sequences(source: Source, clades: list[Element], labels: list[str], title: str) -> Sequences | None:
    leaves = [(label, clade) for clade, label in zip(clades, labels) if clade.find("clade") is None]
    pairs = [(label, text) for label, clade in leaves if (text := _text(clade, "sequence/mol_seq"))]
    if not pairs:
        return None
    names = [name or f"unnamed_{number}" for number, (name, _) in enumerate(pairs, 1)]
    return Sequences(
        names, clean_rows(source, names, [text.replace(" ", "").encode() for _, text in pairs]), title=title
    )
