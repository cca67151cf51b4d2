"""Files become a project: roles, names, residues and queries."""

import json
import shutil

import pytest

from phylograft.engine.core.alphabet import DNA, PROTEIN, RNA
from phylograft.engine.formats.choices import NameMismatch, OnlyReads, SeveralFound, UnequalRows
from phylograft.engine.formats.newick import format_newick
from phylograft.engine.formats.options import OpenOptions
from phylograft.engine.formats.reading import read_text
from phylograft.engine.project.opening import add_sequences, open_files, open_reference
from tests.engine.formats.samples import ALIGNMENTS, NEWICK, READS, ROWS, TREES, refusal, told, written

FASTA = ALIGNMENTS["fasta"]


@pytest.fixture
def opened(tmp_path):
    def opened(rows=FASTA, tree=NEWICK, **options):
        return open_reference(*written(tmp_path, rows, tree), OpenOptions(**options))

    return opened


def row_of_each_leaf(project):
    reference = project.reference
    return [reference.alignment.row(reference.row_of_node[leaf]).decode() for leaf in reference.tree.leaves]


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 1, 0), (1, 2, 0)])
def test_roles_are_told_by_content(order, tmp_path):
    paths = written(tmp_path, ALIGNMENTS["clustal"], TREES["phyloxml"], ">q\nACGTAC\n>r\nTTAGCA\n")
    project = open_files([paths[at] for at in order])
    assert row_of_each_leaf(project) == list(ROWS.values())
    assert [query.name for query in project.queries.values()] == ["q", "r"]
    assert [(file.role, file.path) for file in project.inputs] == list(
        zip(("reference", "tree", "queries"), map(str, paths))
    )


@pytest.mark.parametrize("kind", ["nexus", "stockholm", "hsaml"])
def test_a_file_brings_its_own_tree(kind, tmp_path):
    project = open_reference(*written(tmp_path, ALIGNMENTS[kind]))
    assert format_newick(project.reference.tree) == NEWICK.replace(";", ":0;")
    assert not project.notices


def test_a_picked_alignment_brings_its_tree(tmp_path):
    paths = written(tmp_path, ALIGNMENTS["stockholm"] + ALIGNMENTS["stockholm"].replace("human", "lemur"))
    with pytest.raises(SeveralFound) as caught:
        open_files(paths)
    assert open_files(paths, OpenOptions(**caught.value.offers[1].changes)).reference.tree.labels[0] == "lemur"


def test_swapped_files(opened):
    assert "Swap" in refusal(opened, NEWICK, FASTA)


@pytest.mark.parametrize(
    ("header", "leaf", "name"),
    [
        ("Homo_sapiens", "'Homo sapiens'", "Homo_sapiens"),
        ("Homo sapiens", "Homo_sapiens", "Homo sapiens"),
        ("Homo sapiens isolate 4", "Homo sapiens", "Homo sapiens"),
        ("HUMAN", "Human", "HUMAN"),
        ("P69905 alpha globin", "P69905", "P69905"),
        ("P69905", "'P69905 alpha globin'", "P69905"),
        ("P69905/1-1319", "P69905", "P69905/1-1319"),
        ("P69905", "P69905/1-1319", "P69905"),
        ("sp|P1|x(a)", "sp_P1_x_a_", "sp|P1|x(a)"),
        ("x" * 500, "x" * 500, "x" * 500),
    ],
)
def test_names_match_across_spellings(header, leaf, name, opened):
    project = opened(FASTA.replace("human", header), NEWICK.replace("human", leaf))
    assert row_of_each_leaf(project) == list(ROWS.values())
    assert project.reference.alignment.names[0] == name
    assert project.reference.tree.labels[0] == leaf.strip("'")
    assert ("Matched 1 leaf" in told(project)) == (name != leaf.strip("'"))


@pytest.mark.parametrize(
    ("headers", "leaves"),
    [(("P1/1-50", "P1/90-140"), ("P1", "other")), (("ab", "AB"), ("Ab", "aB")), (("P1/1-50", "x"), ("P1/90-140", "x"))],
)
def test_an_ambiguous_match_is_not_made(headers, leaves, opened):
    rows, tree = (text.replace("human", a).replace("chimp", b) for text, (a, b) in ((FASTA, headers), (NEWICK, leaves)))
    with pytest.raises(NameMismatch) as caught:
        opened(rows, tree)
    assert caught.value.leaves[0].name == leaves[0]


def test_all_mismatches_are_listed_and_pruning_loses_nothing(opened):
    tree = "(((human:1,gorilla:1):1,chimpp:1):1,(mouse:1,shrew:1):1);"
    with pytest.raises(NameMismatch) as caught:
        opened(tree=tree)
    assert caught.value.leaves == (("gorilla", ()), ("chimpp", ("chimp",)))
    assert caught.value.rows == (("chimp", ("chimpp",)),)
    assert "--prune" in str(caught.value)
    project = opened(tree=tree, **caught.value.offers[0].changes)
    assert format_newick(project.reference.tree) == "(human:3,(mouse:1,shrew:1):1):0;"
    assert project.reference.set_aside.row(0).decode() == ROWS["chimp"]
    assert format_newick(project.reference.given_tree) == tree
    assert "Pruned 2 leaves" in told(project) and "Set aside 1 row" in told(project)


def test_rows_of_ancestors_are_set_aside_without_asking(opened):
    project = opened(FASTA + f">#1#\n{ROWS['human']}\n", NEWICK.replace("):0.05", ")#1#:0.05"))
    assert project.reference.set_aside.names == ("#1#",)
    assert "named like ancestors" in told(project)


def test_files_that_share_no_name_cannot_be_pruned(opened):
    assert "belong together" in refusal(lambda: opened(tree="(a,b);", prune=True))


def test_names_that_phylip_cut_short(opened):
    rows = ALIGNMENTS["phylip-interleaved"].replace("human     ", "Homo_sapie")
    assert row_of_each_leaf(opened(rows, NEWICK.replace("human", "Homo_sapiens"))) == list(ROWS.values())


def test_repeated_reference_names_are_an_error(opened):
    assert "more than one row: 'human'" in refusal(opened, FASTA.replace("chimp", "human"))
    assert "more than one leaf: 'human'" in refusal(opened, FASTA, NEWICK.replace("chimp", "human"))


def test_query_names_get_a_suffix(opened):
    project = add_sequences(opened(), read_text(">q\nACGT\n>q\nACGA\n>q_2\nACGC\n>human\nACGG\n"))
    project = add_sequences(project, read_text(">q\nACGT\n"))
    assert [query.name for query in project.queries.values()] == ["q", "q_3", "q_2", "human_2", "q_4"]
    assert "with a repeated name: 'q_3'" in told(project) and "named like a reference: 'human_2'" in told(project)


def test_a_tag_that_no_node_carries_is_named(opened):
    project = add_sequences(opened(tree=TREES["nhx"]), read_text(">q TID=apes\nACGT\n>r TID=bats\nACGT\n"))
    assert [query.tag for query in project.queries.values()] == ["apes", "bats"]
    assert "No node carries the tag 'bats', given to 1 query. The tree's tags are 'apes'." in told(project)


def test_letters_are_kept_and_understood(opened):
    clean = opened().reference.alignment
    odd = opened(FASTA.replace("T", "u").replace("--G", ".~G")).reference.alignment
    assert (clean.alphabet, odd.alphabet) == (DNA, RNA)
    assert (odd.codes == clean.codes).all()
    assert odd.row(0) == b"ACGuACGuAC.~GuuAGCAu"
    protein = opened(FASTA.replace("ACGTACGTAC", "BZJOU*?LEF").replace("ACC", "PQL")).reference.alignment
    assert protein.alphabet is PROTEIN
    assert protein.alphabet.decode(protein.codes[0, :7]).tobytes() == b"BZJKCXX"


def test_gap_columns_stay_unless_asked(opened):
    rows = "".join(f">{name}\n-{row}.\n" for name, row in ROWS.items())
    assert opened(rows).reference.alignment.width == 22
    assert row_of_each_leaf(opened(rows, drop_gap_columns=True)) == list(ROWS.values())


def test_protein_given_as_dna_is_named(opened):
    protein = "MKVLEEFPQILLSEDFKPQW"
    assert "are protein, but the reference is DNA" in refusal(add_sequences, opened(), read_text(f">p\n{protein}"))
    rows = "".join(f">{name}\n{protein}\n" for name in ROWS)
    assert "are protein, but --alphabet says DNA" in refusal(lambda: opened(rows, alphabet="dna"))


def test_useless_queries_are_kept_to_be_rejected(opened):
    project = add_sequences(opened(), read_text(">empty\n>n\nNNNN\n>gaps\n--\n>good\nACGT\n"))
    assert len(project.queries) == 4
    assert "as the sequence is empty: 'empty', 'gaps'" in told(project) and "all N: 'n'" in told(project)


def test_rows_of_unequal_length_can_be_aligned(opened):
    gene = "ATGGTGCTGTCTCCTGCCGACAAGACCAACGTCAAGGCCGCCTGGGGTAAGGTCGGCGCGCACGCTGGC"
    rows = dict.fromkeys(ROWS, gene) | {"mouse": gene.replace("ACCAACGTC", "")}
    text = "".join(f">{name} a gene\n{row}\n" for name, row in rows.items())
    with pytest.raises(UnequalRows, match="Row 'mouse' has 60 columns") as caught:
        opened(text)
    alignment = opened(text, **caught.value.offers[0].changes).reference.alignment
    assert alignment.width == len(gene) and b"-" * 9 in alignment.row(2)
    assert [alignment.ungapped(row).decode() for row in range(4)] == list(rows.values())
    assert alignment.descriptions == ("a gene",) * 4


def test_reads_are_no_alignment(tmp_path):
    with pytest.raises(OnlyReads):
        open_files(written(tmp_path, READS["fastq"].replace("ACGTACGTAC\n+\nII", "ACGTACGT\n+\n")))


@pytest.mark.parametrize("form", ["folder", "manifest", "zip"])
def test_a_reference_package(form, tmp_path):
    (folder := tmp_path / "my.refpkg").mkdir()
    rows, tree, bare = written(
        folder, ALIGNMENTS["stockholm"].replace(NEWICK, "(x,y);"), NEWICK, FASTA.replace("-", "")
    )
    files = {"aln_sto": rows.name, "tree": tree.name, "aln_fasta": bare.name}
    (manifest := folder / "CONTENTS.json").write_text(json.dumps({"files": files, "md5": {"tree": "0"}}))
    zipped = shutil.make_archive(tmp_path / "packed", "zip", tmp_path, folder.name)
    path = {"folder": folder, "manifest": manifest, "zip": zipped}[form]
    for project in (open_reference(path), open_files(path)):
        assert row_of_each_leaf(project) == list(ROWS.values())
        assert "checksum differs" in told(project)
        assert row_of_each_leaf(open_reference(*(file.path for file in project.inputs))) == list(ROWS.values())
    manifest.write_text(json.dumps({"files": files | {"tree": "../tree.nwk"}}))
    assert "outside itself" in refusal(open_reference, folder)


def test_what_bears_on_the_results_is_told_first(opened):
    notices = opened("A title\n" + FASTA, "(human:1,chimp:1,(mouse:1,shrew:1):1)").notices
    assert len(notices) == 3 and "midpoint" in notices[0].text


def test_the_options_are_remembered(opened):
    assert opened(outgroup="shrew").opening == ("--outgroup", "shrew")
