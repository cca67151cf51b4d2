"""Other programs' files, read as Biopython reads them."""

from dataclasses import replace

import pytest
from Bio import Align, AlignIO, Phylo, SeqIO

from phylograft.engine.formats.choices import NameMismatch, SeveralFound
from phylograft.engine.formats.options import OpenOptions
from phylograft.engine.formats.reading import read_alignment, read_file, read_queries
from phylograft.engine.project.integrity import first_fault
from phylograft.engine.project.opening import open_files

NOT_INPUTS = ("SOURCE.txt", "LICENSE", ".csv", ".tsv", "_stats.txt", "RAxML_info.lactobacillus2", "phylo_model.json")
ONLY_QUERIES = (
    ".fastq",
    ".fastq.gz",
    ".even.fas",
    "_frags.fas",
    "_full.fas",
    "reads.fas",
    "reversed.fas",
    "chosen.fasta",
)


def test_every_file_opens(real):
    paths = [path for path in sorted(real.rglob("*")) if path.is_file() and not path.name.endswith(NOT_INPUTS)]
    assert len(paths) > 100
    for path in paths:
        if path.name.endswith(ONLY_QUERIES):
            assert all(query.letters for query in read_queries(path))
            continue
        try:
            projects = [open_files(path)]
        except SeveralFound as choice:
            projects = [open_files(path, replace(OpenOptions(), **offer.changes)) for offer in choice.offers]
        assert not any(map(first_fault, projects)), path


@pytest.mark.parametrize("kind", ["clustal", "stockholm", "phylip"])
def test_alignments(kind, real):
    for path in sorted((real / "formats" / kind).iterdir()):
        theirs = Align.read(path, kind) if kind == "phylip" else AlignIO.read(path, kind)
        rows = [str(getattr(row, "seq", row)) for row in theirs]
        ours = read_alignment(path)
        assert list(ours.names) == [record.id for record in getattr(theirs, "sequences", theirs)], path
        assert [ours.row(row).decode().replace(".", "-") for row in range(len(ours))] == rows, path


def test_qualities(real):
    for path in sorted((real / "formats" / "fastq").glob("*_original_*")):
        twin = path.with_name(path.name.partition("_original_")[0] + "_as_sanger.fastq")
        with (twin if twin.exists() else path).open() as file:
            theirs = [(str(read.seq), read.letter_annotations["phred_quality"]) for read in SeqIO.parse(file, "fastq")]
        assert [(query.letters.decode(), list(query.qualities)) for query in read_queries(path)] == theirs, path


@pytest.mark.parametrize(
    "name", ["phyloxml/apaf.xml", "phyloxml/bcl_2.xml", "nexus/bats.nex", "nhx/ex2.nucl.nhx", "newick/HBB_gene_tree.nh"]
)
def test_trees(name, real):
    with (real / "formats" / name).open(encoding="utf-8") as file:
        theirs = Phylo.read(file, name.partition("/")[0].replace("nhx", "newick"))
    tree = read_file(real / "formats" / name).tree(None).tree
    leaves = [(leaf.name, leaf.branch_length) for leaf in theirs.get_terminals()]
    assert [(tree.labels[leaf], tree.length[leaf]) for leaf in tree.leaves] == leaves


def test_a_tree_with_no_lengths_and_a_leaf_too_many(real):
    paths = [real / "brca1_mammals" / name for name in ("brca1.fasta", "murphy.tree")]
    with pytest.raises(NameMismatch) as caught:
        open_files(paths)
    assert (len(caught.value.leaves), len(caught.value.rows)) == (1, 0)
    tree = open_files(paths, OpenOptions(prune=True)).reference.tree
    human, chimpanzee, mouse = map(tree.labels.index, ("Human", "Chimpanzee", "Mouse"))
    assert 10 * tree.distance(human, chimpanzee) < tree.distance(human, mouse)
