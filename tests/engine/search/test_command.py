import gzip
import json
import shutil

import numpy as np
import pytest
from Bio import Align

from phylograft.engine.cli.main import main
from phylograft.engine.core.alphabet import reverse_complement
from phylograft.engine.core.jobs import finish
from phylograft.engine.formats.maf import MafRow, blocks_in, load_blocks, write_maf
from phylograft.engine.formats.source import source_from_bytes
from phylograft.engine.kernels.search_seeds import GAP, MISSING
from phylograft.engine.project import databases, searching
from phylograft.engine.project.databases import open_database
from phylograft.engine.project.file import load_project
from phylograft.engine.project.rows import extended_alignment
from phylograft.engine.search.layout import lay_out_blocks
from tests.engine.search.genomes import genomes, hit_table, write_fasta

SMALL = genomes(1200, "((human:0.05,macaque:0.05):0.1,(mouse:0.1,rat:0.1):0.2);")


@pytest.fixture(autouse=True)
def cache_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(databases, "cached_index", lambda *_: tmp_path / "cached")


@pytest.fixture
def uncalibrated(monkeypatch):
    """For tests that are not about E-values."""

    def skip(database, *_):
        return database
        yield

    monkeypatch.setattr(databases, "calibrate", skip)


def search(tmp_path, flags, queries, code=0):
    given = ["--queries", str(write_fasta(tmp_path / "q.fa", queries)), "--out", str(tmp_path / "out")]
    assert main(["search", *map(str, flags), *given]) == code
    return tmp_path / "out"


def test_the_outputs_agree_with_each_other_and_with_the_genomes(case, tmp_path, capsys):
    rat = case.family.sequence("rat")
    queries = {"plus": rat[100:1300], "=minus": b"TTTT" + reverse_complement(rat[5000:5900]), "none": b"ACGT" * 30}
    out = search(tmp_path, case.flags, queries)
    assert "'none' has no hit: it has no seed" in capsys.readouterr().err
    assert (out / "no_hits.tsv").read_text().splitlines()[1].startswith("none\t120\t")
    plus, minus = hit_table(out)
    assert " ".join(plus).startswith("qseqid sseqid pident length mismatch gapopen qstart qend sstart send evalue bits")
    assert (plus["branch"], minus["branch"], minus["qseqid"]) == ("mouse", "mouse", "'=minus")
    bed = [line.split("\t") for line in (out / "hits.bed").read_text().splitlines()]
    assert [(name, int(a) + 1, int(b), strand) for name, a, b, _, _, strand in bed] == [
        ("chr1", int(plus["sstart"]), int(plus["send"]), "+"),
        ("chr1", int(minus["send"]), int(minus["sstart"]), "-"),
    ]

    sources = {f"{name}.chr1": case.family.sequence(name) for name in case.family.rows} | queries
    blocks, covered = load_blocks(out / "hits.maf"), dict.fromkeys(sources, 0)
    for row in (row for block in blocks for row in block.rows):
        whole = sources[row.name] if row.strand > 0 else reverse_complement(sources[row.name])
        assert row.letters.replace(b"-", b"") == whole[row.start : row.start + row.size] and row.source_size == len(
            whole
        )
        covered[row.name] += row.size
    assert covered["plus"] == int(plus["qend"]) - int(plus["qstart"]) + 1
    assert len(list(Align.parse(out / "hits.maf", "maf"))) == len(blocks) > 4

    jplace = json.loads((out / "placements.jplace").read_text())
    assert [one["n"][0] for one in jplace["placements"]] == [line[3] for line in bed]
    assert f"{{{jplace['placements'][0]['p'][0][0]}}}" in jplace["tree"].partition("mouse")[2].partition(",")[0]

    project = load_project(out / "project.phylograft")
    rows = extended_alignment(project)
    mouse, hit = (rows.letters[rows.names.index(name)] for name in ("mouse", bed[1][3]))
    assert np.mean((mouse == hit)[hit != ord("-")]) > 0.75
    assert project.analyses["search"].names == (bed[0][3], bed[1][3])
    search(tmp_path, case.flags, {"none": b"ACGT" * 30})
    assert not hit_table(out) and not load_project(out / "project.phylograft").queries


def test_a_project_too_small_for_all_hits_keeps_the_best(case, tmp_path, monkeypatch):
    monkeypatch.setattr(searching, "_MOST_CELLS", 5 * 1000)
    rat = case.family.sequence("rat")
    project = load_project(search(tmp_path, case.flags, {"a": rat[:400], "b": rat[5000:5700]}) / "project.phylograft")
    assert project.analyses["search"].rows == (-1, 1) and "the best 1 hit" in project.notices[-1].text


def test_the_index_is_reused_until_a_file_changes_or_it_is_damaged(tmp_path, uncalibrated):
    blocks, tree = SMALL.without("rat").write(tmp_path)

    def is_built():
        stages = []
        database = finish(open_database(blocks, tree), lambda update: stages.append(update.stage))
        return "Indexing words" in stages, database

    (built, first), (again, second) = is_built(), is_built()
    assert built and not again
    assert np.array_equal(first.words.positions, second.words.positions) and str(first.fit) == str(second.fit)
    for path, old, new in ((blocks, b"A", b"C"), (tree, b"0.05", b"0.06"), (tmp_path / "cached", b"ACG", b"ACT")):
        path.write_bytes(path.read_bytes().replace(old, new, 1))
        built, database = is_built()
        assert built and "made again" in database.notices[-1].text and not is_built()[0]


def test_odd_blocks_give_the_same_locus(tmp_path, uncalibrated, capsys):
    """Shuffled, gzipped, on the minus strand, with a species missing or twice, and with a few bases left out."""
    path, tree = SMALL.without("rat").write(tmp_path, block=150)
    blocks = [list(block.rows) for block in load_blocks(path)]
    blocks[1] = [
        MafRow(
            *row[:2],
            row.source_size - row.start - row.size,
            row.size,
            -1,
            row.source_size,
            reverse_complement(row.letters),
        )
        for row in blocks[1]
    ]
    blocks[2], blocks[3] = blocks[2][:2], [*blocks[3], blocks[3][2]._replace(name="mouse.chr2")]
    blocks[4] = blocks[4][::-1]
    blocks[5] = [
        row._replace(letters=row.letters[:-9], size=len(row.letters[:-9].replace(b"-", b""))) for row in blocks[5]
    ]
    write_maf(path, ((0, rows) for rows in blocks[::-1]))
    packed = tmp_path / "blocks.maf.gz"
    packed.write_bytes(gzip.compress(path.read_bytes()))
    (hit,) = hit_table(
        search(tmp_path, ["--database", packed, "--tree", tree], {"q": SMALL.sequence("human")[20:1100]})
    )
    assert (hit["sseqid"], hit["sstart"], hit["send"], hit["gapopen"], hit["branch"]) == (
        "human.chr1",
        "21",
        "1100",
        "0",
        "human",
    )
    assert "1 block has a species twice" in capsys.readouterr().err


def test_blocks_join_only_where_the_reference_runs_on():
    rows = [("h.1", 0), ("h.1", 4), ("h.1", 500), ("h.2", 504), ("m.1", 508)]
    source = source_from_bytes("".join(f"a\ns {name} {at} 4 + 999 ACGT\n\n" for name, at in rows).encode(), "b.maf")
    layout = lay_out_blocks(source, list(blocks_in(source)))
    assert np.diff(layout.stretches).ravel().tolist() == [8, 4, 4, 4]
    assert [layout.locus(stop - 1)[1:] for _, stop in layout.stretches] == [
        ("h.1", 7),
        ("h.1", 503),
        ("h.2", 507),
        ("m.1", 511),
    ]
    assert "1 block lacks 'h'" in source.notices[0].text


def test_any_alignment_is_a_database_and_long_gaps_are_missing_data(tmp_path, uncalibrated):
    rows = {name: bytearray(row.tobytes()) for name, row in SMALL.without("rat").rows.items()}
    rows["mouse"][600:660], rows["mouse"][800:808] = b"-" * 60, b"-" * 8
    path = write_fasta(tmp_path / "rows.fa", {name: bytes(row) for name, row in rows.items()})
    (hit,) = hit_table(
        search(tmp_path, ["--database", path, "--genome", "macaque"], {"q": SMALL.sequence("macaque")[99:400]})
    )
    assert (hit["sseqid"], hit["sstart"], hit["send"], hit["pident"]) == ("macaque", "100", "400", "100.000")
    database = finish(open_database(path))
    assert database.codes[2, [630, 807]].tolist() == [MISSING, GAP]


def test_masked_bases_of_the_database_seed_nothing(tmp_path, uncalibrated):
    rows = {name: row.tobytes()[:600].lower() + row.tobytes()[600:] for name, row in SMALL.rows.items()}
    flags, query = ["--database", write_fasta(tmp_path / "rows.fa", rows)], {"q": SMALL.sequence("rat")[:400]}
    assert not hit_table(search(tmp_path, flags, query))
    assert hit_table(search(tmp_path, [*flags, "--no-soft-mask"], query))


def test_a_species_that_the_tree_lacks_is_named_and_may_be_left_out(tmp_path, uncalibrated, capsys):
    blocks, tree = SMALL.write(tmp_path)
    tree.write_text("((macaque:0.1,dog:0.1):0.1,(mouse:0.1,rat:0.1):0.2);")
    flags, query = ["--database", blocks, "--tree", tree], {"q": SMALL.sequence("human")[200:500]}
    search(tmp_path, flags, query, code=2)
    assert "The tree has no leaf for 1 species of blocks.maf: 'human'" in capsys.readouterr().err
    (hit,) = hit_table(search(tmp_path, [*flags, "--prune"], query))
    assert (hit["sseqid"], int(hit["sstart"]) - int(hit["qstart"]), hit["branch"]) == ("human.chr1", 200, "macaque")


def test_bad_input_is_explained_and_nothing_is_lost(tmp_path, capsys):
    blocks, tree = SMALL.write(tmp_path)
    query, notes = {"q": SMALL.sequence("rat")}, shutil.copy(tree, tmp_path / "notes.txt")
    damaged = tmp_path / "damaged.maf"
    damaged.write_bytes(blocks.read_bytes()[:-40])
    proteins = write_fasta(tmp_path / "proteins.fa", {"a": b"MKLVEEFIPQ", "b": b"MKLIEEFLPQ"})
    for flags, words in (
        (["--database", damaged, "--tree", tree], "damaged.maf, line"),
        (["--database", blocks, "--tree", tree, "--genome", "dog"], "no species called 'dog'"),
        (["--database", blocks, "--tree", tree, "--index", notes], "not an index"),
        (["--database", proteins], "is of proteins"),
        (["--database", tmp_path / "absent.maf"], "no such file"),
    ):
        search(tmp_path, flags, query, code=2)
        assert words in capsys.readouterr().err
    assert notes.read_text() == tree.read_text()
