import pytest

from phylograft.engine.cli.main import main
from phylograft.engine.formats.newick import format_newick
from phylograft.engine.formats.reading import read_alignment, read_file, read_tree
from phylograft.engine.formats.writing import ALIGNMENT_FORMATS
from phylograft.engine.project.file import save_project
from phylograft.engine.project.rows import extended_alignment
from tests.engine.formats.samples import ALIGNMENTS, NEWICK, READS, ROWS, TREES, rows_of, written
from tests.engine.project.made import made_project

FASTA = ALIGNMENTS["fasta"]
UNROOTED = "(Human:0.1,chimp[&&NHX:TID=x],(mouse:0.3,shrew:-0.9)95/100:0.2);"


@pytest.fixture
def convert(tmp_path, capsys):
    def convert(texts, name, *options, code=0):
        assert main(["convert", *map(str, written(tmp_path, *texts)), "--out", str(tmp_path / name), *options]) == code
        assert (tmp_path / name).exists() == (code == 0)
        return tmp_path / name, capsys.readouterr().err

    return convert


@pytest.mark.parametrize("name", ["a.fa", "a.phy", "a.nex", "a.sto", "a.aln", "a.xml"])
def test_letters_and_case_stay(name, convert):
    out, said = convert([ALIGNMENTS["nexus"].replace("GTT", "guu")], name)
    assert "other blocks of this NEXUS file are not written" in said
    assert rows_of(read_file(out)) == {name: row.replace("GTT", "guu") for name, row in ROWS.items()}


@pytest.mark.parametrize("name", ["a.nex", "a.sto", "a.xml"])
def test_the_tree_stays_as_given_but_is_spelled_as_the_rows(name, convert):
    out, said = convert([UNROOTED, FASTA], name)
    assert format_newick(read_tree(out)) == UNROOTED.replace("Human", "human")
    assert "leaf 'Human' is row 'human'" in said


def test_trees(convert):
    assert convert([UNROOTED], "a.nhx")[0].read_text() == UNROOTED + "\n"
    assert read_file(convert([NEWICK], "a.xml")[0]).format == "PhyloXML"
    assert convert([TREES["jplace"]], "a.nwk")[0].read_text() == NEWICK + "\n"
    out, _ = convert([NEWICK], "a.nwk", "--outgroup", "human")
    assert out.read_text() == "(human:0.05,(chimp:0.2,(mouse:0.3,shrew:0.4):0.2):0.05);\n"
    assert convert(["(a,b,(c,d,e));"], "a.nwk", "--outgroup", "a")[0].read_text() == "(a,(b,(c,d,e)));\n"
    assert "no midpoint" in convert(["(a,b,c);"], "b.nwk", "--root", "midpoint", code=2)[1]
    out, said = convert([FASTA], "built.nwk")
    assert len(read_tree(out).leaves) == 4 and "one was built" in said


def test_pruning(convert):
    tree = NEWICK.replace("chimp", "gorilla")
    assert "--prune" in convert([FASTA, tree], "a.nex", code=2)[1]
    out, _ = convert([FASTA, tree], "a.nex", "--prune")
    assert read_alignment(out).names == tuple(filter(None, read_tree(out).labels)) == ("human", "mouse", "shrew")


def test_reads_go_only_to_fasta(convert):
    out, said = convert([READS["fastq"]], "a.fasta")
    assert out.read_text() == ">human first\nACGTACGTAC\n>chimp\nGTTAGCAT\n"
    assert "no place for the qualities" in said
    assert "2 reads, not an alignment" in convert([READS["fastq"]], "a.phy", code=2)[1]


def test_only_what_is_written_has_to_be_picked(convert):
    twice = ALIGNMENTS["nexus"] + TREES["nexus-trees"]
    assert rows_of(read_file(convert([twice], "a.fa")[0])) == ROWS
    assert "--pick-tree" in convert([twice], "a.nwk", code=2)[1]
    assert convert([">r\nAC\n>r\nAG\n"], "b.fa")[0].read_text() == ">r\nAC\n>r\nAG\n"


def test_what_cannot_be_done(convert, tmp_path):
    assert "does not tell the format" in convert([FASTA], "a.txt", code=2)[1]
    assert "no sequences to write as Clustal" in convert([NEWICK], "a.aln", code=2)[1]
    assert "Several files hold sequences" in convert([FASTA, FASTA], "a.aln", code=2)[1]
    (path,) = written(tmp_path, FASTA)
    assert main(["convert", str(path), "--out", str(path), "--format", "phylip"]) == 2
    assert path.read_text() == FASTA


@pytest.mark.parametrize("kind", ALIGNMENT_FORMATS)
def test_a_project_gives_its_extended_alignment_and_grafted_tree(kind, tmp_path, capsys):
    save_project(project := made_project(), tmp_path / "project", durable=False)
    assert main(["convert", str(tmp_path / "project"), "--out", str(tmp_path / "out"), "--format", kind]) == 0
    expected, back = extended_alignment(project), read_alignment(tmp_path / "out")
    assert back.names == expected.names and (back.letters == expected.letters).all()
    assert "with no placement" in capsys.readouterr().err
    if ALIGNMENT_FORMATS[kind].holds_tree:
        tree = read_tree(tmp_path / "out")
        assert sorted(tree.labels[leaf] for leaf in tree.leaves) == sorted(back.names)
