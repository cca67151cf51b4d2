import pytest

from phylograft.engine.formats.newick import format_newick, parse_newick
from phylograft.engine.formats.nhx import tags_in
from phylograft.engine.formats.reading import read_tree
from phylograft.engine.formats.writing import TREE_FORMATS, write_tree
from tests.engine.formats.samples import meaning, read, refusal, told


@pytest.mark.parametrize(
    ("text", "expected", "notice"),
    [
        ("('a:;,()''b':1,\"c d\":2);", "('a:;,()''b':1,'c d':2);", ""),
        ("(Homo sapiens:1, Pan  x :2);", "('Homo sapiens':1,'Pan  x':2);", "Kept the spaces in 2 labels"),
        ("((a,b)95/100:1,(c,d)95/100:2e-3);", "((a,b)95/100:1,(c,d)95/100:0.002);", ""),
        ("[&R] (a[note; (x)]:1,b:[&rate=2]2);", "(a:1,b:2[&&NHX:rate=2]);", "Skipped 1 comment"),
        ("(a:1[:TID=01],b:2);", "(a:1[&&NHX:TID=01],b:2);", "without &&NHX"),
        ("(a:1,b:-0.5)", "(a:1,b:-0.5);", "no final semicolon"),
        ("((a:0),(b),c:);", "((a:0),(b),c);", ""),
        ("(a:0,5,b:1,25);", "(a:0.5,b:1.25);", "decimal points"),
        ("(chr1:100-200:0.1,b:nan);", "('chr1:100-200':0.1,b);", "Kept the colon"),
        ("(5'UTR:1,\n  b:0.12\n345);", "('5''UTR':1,b:0.12345);", ""),
        ("((a,b):1[100],c);", "((a,b):1[&&NHX:B=100],c);", ""),
    ],
)
def test_odd_trees(text, expected, notice):
    contents = read(text)
    assert meaning(contents)[1] == [expected]
    assert notice in told(contents) if notice else not told(contents)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("((a,b),c;", "1 bracket still open"),
        ("(a,b)),c;", "outside the tree's brackets"),
        ("(a,\n('b,c));", "line 2, character 2: A quote is never closed"),
        ("(a:0.1 b:0.2,c);", "missing comma"),
        ("(a:1.2.3,b);", "'1.2.3' is not a branch length"),
        ("(a[,b);", "never closed"),
    ],
)
def test_broken_trees(text, cause):
    assert cause in refusal(read, text)


def test_tags_on_any_node():
    tree = parse_newick("((a[&&NHX:TID=x],b)[&&NHX:S=ape:TID=y],c[&&NHX:TID=x])[&&NHX:TID=z];")
    assert {tag.name: set(tag.nodes) for tag in tags_in(tree)} == {"x": {0, 3}, "y": {2}, "z": {4}}


@pytest.mark.parametrize("kind", TREE_FORMATS)
def test_a_ladder_20000_deep(kind, tmp_path):
    text = "(" * 20_000 + "t0:1" + "".join(f",t{leaf}:1):1" for leaf in range(1, 20_001)) + ";"
    write_tree(tmp_path / "ladder", parse_newick(text), kind)
    assert format_newick(read_tree(tmp_path / "ladder")) == text
