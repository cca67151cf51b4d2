"""What each writer writes, its reader reads back; and so does Biopython."""

import math

import numpy as np
import pytest
from Bio import AlignIO, Phylo
from hypothesis import given
from hypothesis import strategies as st

from phylograft.engine.core.alignment import Alignment
from phylograft.engine.core.tree import NO_NODE, Tree
from phylograft.engine.formats.newick import format_newick, parse_newick
from phylograft.engine.formats.reading import read_alignment, read_file, read_tree
from phylograft.engine.formats.writing import ALIGNMENT_FORMATS, TREE_FORMATS, write_alignment, write_tree
from tests.engine.formats.samples import NEWICK, ROWS, refusal

SIGNS = "abAC019_-.|/:;,()[]{}'\"=<>&#@%*é中"
AWKWARD = ["=SUM(A1)", "<b>x", "//", "#=GF", "END", "1", "2", "seq1", "CLUSTAL", "x" * 300, "ACGT", "(a,b);", "95/100"]
words = st.text(SIGNS, min_size=1, max_size=12) | st.sampled_from(AWKWARD)
names = st.lists(words, min_size=1, max_size=3).map(" ".join)
lengths = st.floats(-1, 1e9) | st.just(math.nan)


@st.composite
def trees(draw, leaves=None):
    labels = list(leaves or draw(st.lists(names, min_size=2, max_size=6, unique=True)))
    parent, tops = [NO_NODE] * len(labels), list(range(len(labels)))
    while len(tops) > 1 or len(parent) == 1:
        count = draw(st.integers(min(2, len(tops)), len(tops)))
        for child in tops[:count]:
            parent[child] = len(parent)
        tops = [*tops[count:], len(parent)]
        parent.append(NO_NODE)
        labels.append(draw(st.just("") | names))
    fields = [draw(st.dictionaries(st.sampled_from(["TID", "B", "S"]), names, max_size=2)) for _ in parent]
    return Tree.from_parents(parent, [draw(lengths) for _ in parent], labels, fields)


@st.composite
def alignments(draw, name):
    letters = draw(st.sampled_from(["ACGTacgtNRY?-", "ACGUu-~", "ARNDEFILPQlpqBZJOUX*-"]))
    width = draw(st.sampled_from([1, 7, 60, 61]))
    row = st.text(letters, min_size=width, max_size=width)
    return Alignment.from_rows(draw(st.dictionaries(name, row, min_size=1, max_size=5)))


def parts(tree, annotations=True):
    return tree.parent.tolist(), list(map(repr, tree.length + 0)), tree.labels, annotations and tree.annotations


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("written") / "a file"


@pytest.mark.parametrize("kind", ALIGNMENT_FORMATS)
@given(data=st.data())
def test_alignments_round_trip(kind, data, path):
    about = ALIGNMENT_FORMATS[kind]
    alignment = data.draw(alignments(words if kind == "fasta" else names))
    tree = data.draw(trees(alignment.names)) if about.holds_tree else None
    notices = " ".join(notice.text for notice in write_alignment(path, alignment, kind, tree))
    back = read_alignment(path)
    assert back.letters.tobytes() == alignment.letters.tobytes().replace(b"~", b"~" if about.holds_dots else b"-")
    assert (back.names != alignment.names) == ("Respelled" in notices)
    for old, new in zip(alignment.names, back.names, strict=True):
        assert new == old if about.holds_spaces else new.strip("_") == old.replace(" ", "_").strip("_")
    if tree:
        spelling = dict(zip(alignment.names, back.names))
        labels = tuple(spelling[label] if leaf else label for label, leaf in zip(tree.labels, tree.is_leaf))
        assert parts(read_tree(path)) == (*parts(tree)[:2], labels, tree.annotations)


@pytest.mark.parametrize("kind", TREE_FORMATS)
@given(tree=trees())
def test_trees_round_trip(kind, tree, path):
    notices = write_tree(path, tree, kind)
    assert parts(read_tree(path), kind != "newick") == parts(tree, kind != "newick")
    assert bool(notices) == (kind == "newick" and any(tree.annotations))


@pytest.mark.parametrize("kind", ["fasta", "phylip", "phylip-relaxed", "nexus", "stockholm", "clustal"])
def test_biopython_reads_our_alignments(kind, path):
    rows = {name: (row * 4).replace("GTT", "gtt") for name, row in ROWS.items()}
    write_alignment(path, Alignment.from_rows(rows), kind.removesuffix("-relaxed"), parse_newick(NEWICK))
    assert {record.id: str(record.seq) for record in AlignIO.read(path, kind)} == rows


@pytest.mark.parametrize("kind", ["newick", "nexus", "phyloxml"])
def test_biopython_reads_our_trees(kind, path):
    write_tree(path, parse_newick(NEWICK), kind)
    assert Phylo.read(path, kind).distance("chimp", "shrew") == pytest.approx(0.8)


def test_the_suffix_tells_the_format_and_the_packing(tmp_path):
    write_alignment(tmp_path / "family.PHY.gz", Alignment.from_rows(ROWS))
    assert (tmp_path / "family.PHY.gz").read_bytes()[:2] == b"\x1f\x8b"
    assert read_file(tmp_path / "family.PHY.gz").format == "PHYLIP"
    assert "stockholm (.sto)" in refusal(write_alignment, tmp_path / "family.txt", Alignment.from_rows(ROWS))


def test_hsaml_calls_rows_by_identifier_as_wasabi_expects(path):
    alignment = Alignment(
        ("<b>x", "a b"), np.frombuffer(b"ACAG", np.uint8).reshape(2, 2), Alignment.from_rows(ROWS).alphabet
    )
    write_alignment(path, alignment, "hsaml", parse_newick("('a b':1,'<b>x':2);"))
    assert "<newick>(seq2:1,seq1:2);</newick>" in path.read_text()
    assert '<leaf id="seq1" name="&lt;b&gt;x">' in path.read_text()
    assert format_newick(read_tree(path)) == "('a b':1,'<b>x':2);"
