import gzip

import pytest

from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.formats.maf import load_blocks
from phylograft.engine.formats.reading import read_alignment

TEXT = """##maf version=1
# a comment
a score=10
s hg.chr1   10 5 + 100 ACG-Ta
s mm.chr2.x  3 6 - 50  ACGGTA
i mm.chr2.x N 0 C 0
s mm.chr9    0 4 + 9   AC--TA
e rn.chr4 5 8 + 70 I

a
s hg.chr1 15 3 + 100 GGC
s rn.chr4 13 3 + 70  .A.
q rn.chr4            999
"""


def written(tmp_path, text):
    path = tmp_path / "blocks.maf"
    path.write_text(text)
    return path


def test_rows_keep_their_places_strands_and_case(tmp_path):
    path = tmp_path / "blocks.maf.gz"
    path.write_bytes(gzip.compress(TEXT.encode()))
    first, second = load_blocks(path)
    human, mouse, _ = first.rows
    assert (first.line, second.line) == (3, 10)
    assert (human.letters, human.start) == (b"ACG-Ta", 10)
    assert (mouse.species, mouse.contig, mouse.strand, mouse.source_size - mouse.start - mouse.size) == (
        "mm",
        "chr2.x",
        -1,
        41,
    )
    assert first.by_species() == {"hg": human, "mm": mouse}
    assert second.rows[1].letters == b"GAC"


def test_a_species_with_a_dot_is_known_from_the_tree(tmp_path):
    (block,) = load_blocks(written(tmp_path, "a\ns GCA_1.2.chr1 0 2 + 2 AC\n"), ["GCA_1.2"])
    assert (block.rows[0].species, block.rows[0].contig) == ("GCA_1.2", "chr1")


def test_blocks_are_joined_into_one_alignment(tmp_path):
    notices = []
    alignment = read_alignment(written(tmp_path, TEXT.replace("I\n\na", "I\na")), notices=notices)
    assert dict(zip(alignment.names, map(alignment.row, range(3)))) == {
        "hg": b"ACG-TaGGC",
        "mm": b"ACGGTA???",
        "rn": b"??????GAC",
    }
    assert any("Left out 1 row of 'mm'" in notice.text for notice in notices)


@pytest.mark.parametrize(
    ("good", "bad", "line", "words"),
    [
        ("3 6 - 50  ACGGTA", "3 6 -", 5, "cut short"),
        ("3 6 - 50", "3 6 x 50", 5, "strand"),
        ("3 6 - 50", "-3 6 - 50", 5, "whole number"),
        ("3 6 - 50", "3 5 - 50", 5, "size is given as 5"),
        ("3 6 - 50", "45 6 - 50", 5, "past its source"),
        ("ACGGTA", "ACGGT", 5, "5 columns"),
        ("ACGGTA", "ACéGTA", 5, "neither a base"),
        ("ACG-Ta", "AC.-Ta", 4, "dots"),
        ("i mm", "oops mm", 6, "not MAF"),
        ("\na\n", "\n", 10, "in no block"),
        ("a score=10\n", "", 3, "in no block"),
    ],
)
def test_damage_is_named_with_its_line(tmp_path, good, bad, line, words):
    with pytest.raises(PhylograftError, match=words) as caught:
        load_blocks(written(tmp_path, TEXT.replace(good, bad)))
    assert caught.value.place == f"line {line}"


def test_a_file_without_blocks_is_refused(tmp_path):
    with pytest.raises(PhylograftError, match="no MAF block"):
        load_blocks(written(tmp_path, "##maf version=1\na score=0\n"))


def test_ucsc_files(real):
    blocks = load_blocks(real / "maf" / "ucsc_mm9_chr10.maf")
    assert (len(blocks), len({row.species for block in blocks for row in block.rows})) == (48, 17)
