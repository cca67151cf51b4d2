"""The dialects of each format, and what is said of a broken file."""

import json

import pytest

from phylograft.engine.formats.choices import SeveralFound, UnequalRows
from phylograft.engine.formats.maf import is_maf
from phylograft.engine.formats.options import OpenOptions
from phylograft.engine.formats.reading import make_alignment, read_file, read_queries
from phylograft.engine.formats.source import source_from_bytes
from tests.engine.formats.samples import ALIGNMENTS, READS, ROWS, TREES, meaning, read, refusal, rows_of, told


def aligned(text, **options):
    contents = read(text)
    alignment = make_alignment(contents, contents.alignment(None), OpenOptions(**options))
    return {name: alignment.row(row).decode() for row, name in enumerate(alignment.names)}


def nexus(rows, form="", size="ntax=2 nchar=6"):
    return f"#NEXUS\nBEGIN DATA; DIMENSIONS {size}; FORMAT {form};\nMATRIX\n{rows}\n;\nEND;"


TWO = {"a": "ACGTAC", "b": "AC-TTC"}
DIALECTS = {
    "FASTA with comments": (">a\n;note\nACGTAC\n>b\n# note\nAC-TTC", TWO),
    "FASTA files joined without a line end": (">a\nACGTAC>b\nAC-TTC", TWO),
    "FASTA with dots for the first row": (">a\nACGTAC\n>b\n..-.T.", TWO),
    "PIR": (">P1;a\nan enzyme\nACG\nTAC*\n\n>P1;b\n\nAC-TTC\n*\n", TWO),
    "FASTA that looks like PIR": (">P1;size=2\nAC\nGT\n", {"P1;size=2": "ACGT"}),
    "FASTA under a title that looks like a tree": ("(draft, 2)\n\n>a\nAC", {"a": "AC"}),
    "Clustal with spaces in names": (
        "CLUSTAL\n\nHomo sapiens  ACG 3\nb             AC- 2",
        {"Homo sapiens": "ACG", "b": "AC-"},
    ),
    "A2M": (">a\nAC..GT\n>b\nACtt-T", {"a": "AC..GT", "b": "ACtt-T"}),
    "A3M": (">a\nACGT\n>b\nACtt-T\n>c\ngACaGT", {"a": ".AC..GT", "b": ".ACtt-T", "c": "gACa.GT"}),
    "strict PHYLIP": ("2 6\nHomo sapieACGTAC\nPan 2     AC-TTC", {"Homo sapie": "ACGTAC", "Pan 2": "AC-TTC"}),
    "strict PHYLIP in groups": (
        "2 6\nMesohippusACG TAC\nHypohippusAC- TTC",
        {"Mesohippus": "ACGTAC", "Hypohippus": "AC-TTC"},
    ),
    "relaxed PHYLIP": (
        "2 6\na_name_of_some_length ACG TAC\nb\tAC-TTC",
        {"a_name_of_some_length": "ACGTAC", "b": "AC-TTC"},
    ),
    "PHYLIP with names in every block": ("2 6\na ACG\nb AC-\n\na TAC\nb TTC", TWO),
    "PAML, names above": ("2 6\n\na\nACGTAC\nb\nAC-\nTTC", TWO),
    "PAML, names first": ("2 6 I\na\nb\n1\nACG\nAC-\n4\nTAC\nTTC", TWO),
    "PAML, names with a space": ("2 6\nHomo sapiens x  ACGTAC\nb  AC-TTC", {"Homo sapiens x": "ACGTAC", "b": "AC-TTC"}),
    "PHYLIP whose names are residues": ("2 6\nCAT ACG\nTAC\nRAT AC-\nTTC", {"CAT": "ACGTAC", "RAT": "AC-TTC"}),
    "Clustal without blank lines": ("CLUSTAL\na ACG\nb AC-\na TAC\nb TTC", TWO),
    "Clustal with a ruler": ("CLUSTAL O\n\n    1   5\na   ACGTAC\nb   AC-TTC\n    **  :*", TWO),
    "Stockholm with mark-up": ("# STOCKHOLM 1.0\na ACGTAC\n#=GR a SS <<..>>\nb AC_TTC\n#=GC RF xxxxxx\n//", TWO),
    "NEXUS, interleaved": (nexus("a ACG\nb AC-\n\na TAC\nb TTC", "interleave"), TWO),
    "NEXUS, interleaved without saying": (nexus("a ACG\nb AC-\na TAC\nb TTC"), TWO),
    "NEXUS, wrapped": (nexus("a\nACG[3; it's]\nTAC\nb AC-\nTTC", "interleave=no"), TWO),
    "NEXUS, own signs": (nexus("a ACGTAC\nb ..:.T.", "gap = : matchchar=."), TWO),
    "NEXUS, sets of states": (nexus("a A{AG}G(C,T)AC\nb AC-TTC", "datatype=DNA"), TWO | {"a": "ARGYAC"}),
    "NEXUS, odd names": (nexus("'a''s [1];' ACGTAC\n5'UTR AC-TTC"), {"a's [1];": "ACGTAC", "5'UTR": "AC-TTC"}),
    "NEXUS, no labels": (
        "#NEXUS begin taxa; taxlabels a b; end; begin characters; format nolabels; matrix\nACGTAC\nAC-TTC; end;",
        TWO,
    ),
    "EMF of genes": (
        "SEQ homo a 1 5 9 -1 G1\nSEQ homo b 2 5 9 1 G2\nDATA\nA A 0.5\nC - -1\n//",
        {"a": "AC", "b": "A-"},
    ),
    "HSAML as PAGAN writes it": (
        '<ms_alignment><nodes><leaf id="1" name="R&D"><sequence>AC</sequence></leaf>'
        '<node id="#1#" name="#1#"><sequence>AC</sequence></node></nodes></ms_alignment>',
        {"R&D": "AC"},
    ),
    "GenBank": (READS["genbank"], {"human": "acgtacgtacgttagcatgg"}),
    "EMBL": ("ID   X1; SV 1; linear\nDE   A gene\nSQ   Sequence 6 BP;\n     acgt ac    6\n//\n", {"X1": "acgtac"}),
}


@pytest.mark.parametrize("dialect", DIALECTS)
def test_dialect(dialect):
    text, expected = DIALECTS[dialect]
    assert aligned(text) == expected


@pytest.mark.parametrize("kind", [kind for kind in ALIGNMENTS if kind != "emf"])
def test_a_short_row_is_named_and_aligning_is_offered(kind):
    with pytest.raises(UnequalRows) as caught:
        aligned(ALIGNMENTS[kind].replace("ACCTACGAAC", "ACCTACGA"))
    assert caught.value.rows == (("mouse", 18),)
    assert caught.value.offers[0].changes == {"align_rows": True}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (">a\nAC$T", "line 2: Sequence 'a' has '$'"),
        ("a\n" + "ACGT" * 9 + "\n>b\nACGT", "line 2: These residues come before the first header"),
        (">a\nAC–T", "word processor"),
        ("3 4\na ACGT\nb ACGT", "declares 3 rows"),
        ("2 4\na ACGT\nb ACGT\nc ACGT", "more follow"),
        ("2 8\na ACGT\nb ACGT", "declares 8 columns, but its rows have 4"),
        ("CLUSTAL\n\na ACGT\nb\n", "line 4"),
        (nexus("a ACGTAC"), "declares 2 rows, but has 1"),
        (nexus("a ACGTAC\nb AC-TTC")[:-8], "no closing semicolon"),
        (nexus("a 010101\nb 001100", "datatype=standard"), "only characters of type 'standard'"),
        ("#NEXUS\n\n[open", "line 3: A '[' is never closed"),
        (ALIGNMENTS["emf"].replace("GGCC", "GGC"), "line 9"),
        (ALIGNMENTS["hsaml"][:-30], "XML is damaged"),
        ("<?xml version='1.0'?><beast/>", "neither PhyloXML nor HSAML"),
        (TREES["jplace"][:-20], "JSON is damaged"),
        (TREES["jplace"].replace("{4}", "{9}"), "Placement 1 is on branch '4'"),
        ("@r1\nACGT\n+\nIII\n", "line 1: Read 'r1' has 4 bases but 3 qualities"),
        ("@r1\nACGT\n+\nIIII\n@r2\nAC", "line 5: Read 'r2' has no '+' line"),
    ],
)
def test_a_broken_file_gets_its_cause(text, cause):
    assert cause in refusal(read, text)


@pytest.mark.parametrize("kind", ["phylip", "clustal", "stockholm", "nexus", "emf"])
def test_several_alignments_in_one_file(kind):
    contents = read(ALIGNMENTS[kind] + ALIGNMENTS[kind].replace("human", "lemur"))
    with pytest.raises(SeveralFound) as caught:
        contents.alignment(None)
    assert [offer.changes for offer in caught.value.offers] == [{"pick_alignment": 1}, {"pick_alignment": 2}]
    assert contents.alignment(2).names == ["lemur", *list(ROWS)[1:]]
    assert "from 1 to 2" in refusal(contents.alignment, 3)


@pytest.mark.parametrize("kind", ["clustal", "stockholm", "nexus", "phylip"])
def test_a_repeated_name_stays_two_rows(kind):
    sequences = read(ALIGNMENTS[kind].replace("mouse", "human", 9).replace("(human:0.3", "(m:0.3")).alignments[0]
    assert sequences.names == ["human", "chimp", "human", "shrew"]
    assert [row.decode() for row in sequences.rows] == list(ROWS.values())


def test_trees_that_come_with_an_alignment():
    assert meaning(read("2 2\na AC\nb AG\n1\n(a:1,b:2);"))[1] == ["(a:1,b:2);"]
    emf = "SEQ homo 4 10 11 1\nSEQ mus X 7 8 -1\nTREE (Hsap_4_10_11[+]:1,Mmus_X_7_8[-]:2);\nDATA\nAA\nCG\n//"
    assert meaning(read(emf))[1] == ["(homo:1,mus:2);"]
    numbered = "#NEXUS begin taxa; taxlabels a b c; end; begin trees; tree * 'x=y' [&p=1] = [&U] ((1,2)3,3); end;"
    contents = read(numbered)
    assert meaning(contents)[1] == ["((a,b)3,c);"]
    assert contents.trees[0][1:3] == ("x=y", False)


@pytest.mark.parametrize(
    ("signs", "asked", "scores"),
    [
        ("!+5I", "auto", [0, 10, 20, 40]),
        ("@JTh", "auto", [0, 10, 20, 40]),
        (";@Th", "auto", [1, 3, 20, 40]),
        ("@JTh", "phred33", [31, 41, 51, 71]),
        ("FFFF", "auto", [37] * 4),
    ],
)
def test_quality_encodings(signs, asked, scores, tmp_path):
    (path := tmp_path / "reads").write_text(f"@r\nAC\nGT\n+\n{signs[:2]}\n{signs[2:]}\n")
    assert list(read_queries(path, OpenOptions(quality_encoding=asked))[0].qualities) == scores


def test_jplace_fields_are_read_by_name():
    (placed,) = read(TREES["jplace"]).placements
    assert placed == ("read", 1, ((4, 0.75, -10, 0.3, 0.01), (3, 0.25, -11, 0.1, 0.02)))


def test_jplace_with_a_missing_number():
    contents = read(TREES["jplace"].replace("0.3,", "-nan,"))
    assert contents.placements[0].candidates[0].distal_length == 0.2
    assert "no finite number in 1 placement" in told(contents)


def test_jplace_of_few_fields_and_numbers_in_any_order():
    entry = {"p": [[0, -1.0], [7, -1.0]], "nm": [["x", 2], ["y", 0.5]]}
    text = json.dumps({"tree": "(a:2[7],b:4[0]);", "fields": ["edge_num", "likelihood"], "placements": [entry]})
    contents = read(text.replace("]]}", "],]}"))
    candidates = ((1, 0.5, -1, 2, 0), (0, 0.5, -1, 1, 0))
    assert contents.placements == [("x", 2, candidates), ("y", 0.5, candidates)]
    assert "come from its likelihoods" in told(contents)


def test_xml_entities_are_not_expanded(tmp_path):
    (secret := tmp_path / "secret").write_text("hidden")
    for entity in ('"xxxxxxxxxx"', f'SYSTEM "{secret.as_uri()}"'):
        body = "<phyloxml><phylogeny><clade><name>&e;</name></clade></phylogeny></phyloxml>"
        (path := tmp_path / "tree.xml").write_text(f"<!DOCTYPE phyloxml [<!ENTITY e {entity}>]>{body}")
        assert "does not expand" in refusal(read_file, path)


def test_maf_under_a_title_is_still_maf_and_keeps_its_coordinates():
    source = source_from_bytes(b"My blocks\ntrack name=x\na\ns hg.chr1 5 2 + 90 AC\n", "given")
    assert is_maf(source)
    assert [notice.text for notice in source.notices] == ["Skipped the text above the data: 'My blocks'."]


def test_descriptions():
    text = ALIGNMENTS["stockholm"].replace("\n\n", "\n#=GS mouse DE a small\n#=GS mouse DE rodent\n", 1)
    assert read(text).alignments[0].descriptions == ["", "", "a small rodent", ""]
    assert rows_of(read(text)) == ROWS
    assert read(READS["genbank"]).alignments[0].descriptions == ["A gene, partial."]
