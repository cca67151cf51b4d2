from dataclasses import replace

import numpy as np
import pytest

from phylograft.engine.core.alignment import Alignment
from phylograft.engine.core.alphabet import reverse_complement
from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.core.reference import Reference
from phylograft.engine.formats.newick import parse_newick
from phylograft.engine.formats.reading import read_queries, read_text
from phylograft.engine.project.file import load_project, save_project
from phylograft.engine.project.opening import open_reference
from phylograft.engine.project.splicing import add_exons
from phylograft.engine.project.state import Project
from tests.engine.extension.made import columns_of
from tests.engine.reads.made import changed, extended, numbered, random_bases

EXONS = [random_bases(size, seed) for seed, size in enumerate((90, 60, 75, 90), 1)]
A, B, C, D = EXONS
GENE = b"".join(EXONS)
# B and C exclude each other.
GFA = "H\tVN:Z:1.0\n" + "".join(f"S\t{name}\t{exon.decode()}\n" for name, exon in zip("ABCD", EXONS))
GFA += "".join(f"L\t{a}\t+\t{b}\t+\t0M\n" for a, b in ("AB", "AC", "BD", "CD"))
GFF = "##gff-version 3\nchr1\t.\tmRNA\t101\t3090\t.\t-\t.\tID=transcript:T1.2;Name=a\n" + "".join(
    f"chr1\t.\texon\t{start + 1}\t{start + len(exon)}\t.\t-\t.\tParent=transcript:T1.2\n"
    for start, exon in zip((100, 1000, 2000, 3000), EXONS[::-1])
)
GTF = "".join(
    f'chr1\t.\tCDS\t{start + 1}\t{start + len(exon)}\t.\t+\t0\tgene_id "g"; transcript_id "a";\n'
    for start, exon in zip((100, 1000, 2000, 3000), EXONS)
)


def family_of(letters):
    rows = {name: changed(letters, range(at, len(letters), 17)) for at, name in enumerate("bc")} | {"a": letters}
    return Reference.matching(Alignment.from_rows(rows), parse_newick("((a:0.05,b:0.05):0.02,c:0.07);"))


def written(tmp_path, text, name="gene.gfa"):
    (tmp_path / name).write_text(text)
    return tmp_path / name


def graph_of(text):
    sequences = read_text(text.replace(" ", "\t").replace(";", "\n"), "g.gfa").alignments[0]
    return list(zip(sequences.names, sequences.rows, sequences.edges))


def test_a_bubble_is_laid_out_arm_after_arm():
    ((name, letters, edges),) = graph_of("S 1 AA;S 2 C;S 3 G;S 4 TT;L 1 + 2 + 0M;L 1 + 3 + *;L 2 + 4 + 0M;L 3 + 4 + 0M")
    assert (name, letters, edges) == ("g", b"AACGTT", ((1, 3, 1.0), (2, 3, 0.0), (2, 4, 1.0)))


def test_strands_overlaps_paths_and_separate_graphs():
    assert graph_of("S 1 AACG;S 2 TACG;S 3 TAG;L 1 + 2 - 2M;L 3 - 2 + 2M") == [("g", b"AACGTAG", ())]
    assert graph_of("S x AA;S y CC;S z GG;P p y+,x+ *") == [("g_y", b"CCAA", ()), ("g_z", b"GG", ())]


@pytest.mark.parametrize(
    ("text", "told"),
    [
        (
            "S 0 T;S a A;S b C;S c G;L 0 + a + *;L a + b + *;L b + c + *;L c + a + *",
            "line 8.*cycle, through segments 'a', 'b', 'c'",
        ),
        ("S a A;L a + a + 0M", "cycle, through segment 'a'"),
        ("S a A;S b C;L a + b + *;L a + b - *", "segment '[ab]' on both strands"),
        ("S a A;L a + gone + *", "line 2.*'gone'"),
        ("S a *", "'a' has no sequence"),
        ("S a A;S a C", "Two segments are called 'a'"),
        ("S a AC;S b CG;L a + b + 1M1D", "overlap '1M1D'"),
        ("S a AC;S b AC;L a + b + 2M", "covers a whole segment"),
    ],
)
def test_a_bad_graph_is_refused_by_name(text, told):
    with pytest.raises(PhylograftError, match=told):
        graph_of(text)


@pytest.mark.parametrize("turn", [bytes, reverse_complement])
@pytest.mark.parametrize(("isoform", "unused"), [(A + B + D, slice(150, 225)), (A + C + D, slice(90, 150))])
def test_a_graph_as_a_query_takes_the_references_isoform_for_nothing(tmp_path, isoform, unused, turn):
    (graph,) = read_queries(written(tmp_path, GFA))
    outcomes = extended(family_of(turn(isoform)), [graph, isoform, GENE]).outcomes
    assert outcomes[0].score == pytest.approx(outcomes[1].score, abs=2)
    assert outcomes[0].score > outcomes[2].score + 8
    columns = columns_of(outcomes[0])[:: 1 if turn is bytes else -1]
    assert sorted(np.delete(columns, unused)) == list(range(len(isoform)))


@pytest.mark.parametrize(("text", "name"), [(GFF, "genes.gff3"), (GTF, "genes.gtf"), (GFA, "gene.gfa")])
def test_a_transcript_skips_a_reference_rows_exon_for_nothing(tmp_path, text, name):
    plain = family_of(GENE)
    save_project(add_exons(Project(plain), written(tmp_path, text, name)), tmp_path / "p.phylograft")
    spliced = load_project(tmp_path / "p.phylograft").reference
    found = extended(spliced, [A + C + D]).outcomes[0]
    assert columns_of(found).tolist() == [*range(90), *range(150, 315)]
    assert found.score == pytest.approx(extended(family_of(A + C + D), [A + C + D]).outcomes[0].score, abs=3)
    assert found.score > extended(plain, [A + C + D]).outcomes[0].score + 8


def test_a_graph_can_be_the_whole_reference(tmp_path):
    reference = open_reference(written(tmp_path, GFA)).reference
    assert reference.junction_columns[:, 1:].tolist() == [[89, 150], [149, 225]]
    assert columns_of(extended(reference, [A + B + D]).outcomes[0]).tolist() == [*range(150), *range(225, 315)]


def test_a_query_gets_its_exons_by_name(tmp_path):
    query = replace(numbered([GENE])[0], name="T1")
    reference = Reference.matching(Alignment.from_rows({"x": A, "y": A}), parse_newick("(x:1,y:1);"))
    project = add_exons(Project(reference, {0: query}), written(tmp_path, GFF, "genes.gff"))
    assert project.queries[0].edges == ((89, 150, 1.0), (89, 225, 1.0), (149, 225, 1.0))


@pytest.mark.parametrize(
    ("letters", "text", "told"),
    [
        (A + B, GFF, "'a' has 150 bases, but this file gives it 315 in its exons"),
        (GENE, GFF.replace("Name=a", "Name=other"), "No row or query is named like a transcript"),
        (GENE, ">a\nACGT\n", "line 1.*not a line of GFF"),
        (A + B, GFA, "No row or query has the letters of this graph"),
    ],
)
def test_exons_that_do_not_fit_are_refused(tmp_path, letters, text, told):
    with pytest.raises(PhylograftError, match=told):
        add_exons(Project(family_of(letters)), written(tmp_path, text))
