import numpy as np
import pytest

from phylograft.engine.cli.main import main
from phylograft.engine.core.alphabet import reverse_complement
from phylograft.engine.core.codons import STANDARD_CODE
from phylograft.engine.core.jobs import finish
from phylograft.engine.core.query import Query
from phylograft.engine.project.databases import open_database
from phylograft.engine.project.file import load_project
from phylograft.engine.search.job import search
from tests.engine.search.genomes import Case, decayed_gene, write_fasta

PROTEIN, GENE, FAMILY = decayed_gene()


@pytest.fixture(scope="module")
def fossil(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fossil")
    return Case(FAMILY, *FAMILY.write(folder), folder / "index")


def test_a_gene_that_decayed_in_every_lineage_is_found_in_their_ancestor(fossil, tmp_path, capsys):
    unrelated = np.random.default_rng(0).permutation(np.frombuffer(PROTEIN, np.uint8)).tobytes()
    queries = write_fasta(tmp_path / "q.fa", {"gene": PROTEIN, "other": unrelated, "dna": FAMILY.sequence("a")[:300]})
    assert main(["search", *fossil.flags, "--queries", str(queries), "--out", str(tmp_path)]) == 0
    assert "1 match scores at least 10 bits better in an ancestor" in capsys.readouterr().err
    header, line = (tmp_path / "fossils.tsv").read_text().splitlines()
    found = dict(zip(header.split("\t"), line.split("\t")))
    assert float(found["gain"]) > 100 and int(found["qend"]) - int(found["qstart"]) > 240
    assert int(found["sstart"]) == pytest.approx(1000, abs=40)
    damage = [int(found[f"{who}_frameshifts"]) + int(found[f"{who}_stops"]) for who in ("ancestor", "living")]
    assert found["ancestor_frameshifts"] == "0" and 2 * damage[0] < damage[1]
    ancestor = (tmp_path / "fossils.fasta").read_bytes().split()[-1]
    start = int(found["qstart"]) - 1
    assert np.mean([a == b for a, b in zip(STANDARD_CODE.translate(ancestor), PROTEIN[start:])]) > 0.9
    saved = load_project(tmp_path / "project.phylograft").analyses["search"]
    assert [hit.query for hit in saved.fossils] == ["gene"] and list(saved.misses) == ["other"]


def test_a_living_gene_is_a_hit_but_no_fossil(fossil):
    database = finish(open_database(fossil.blocks, fossil.tree, index_path=fossil.index))
    protein = STANDARD_CODE.translate(reverse_complement(FAMILY.sequence("a")[2000:2450])).replace(b"*", b"X")
    found = finish(search(database, [Query(0, "p", protein)]))
    (hit,) = found.hits
    assert not found.fossils and hit.ancestral_gain < -50 and hit.living.frameshifts == 0
    assert hit.reverse and database.tree.labels[database.tree.index_of[hit.node]] == "a"
    assert (hit.locus.start, hit.locus.stop) == (2450 - 3 * hit.stop, 2450 - 3 * hit.start)
