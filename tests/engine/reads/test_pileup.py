import numpy as np
import pytest

from phylograft.engine.cli.main import main
from phylograft.engine.core.alphabet import reverse_complement
from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.core.jobs import finish
from phylograft.engine.core.placement import Rejection
from phylograft.engine.formats.newick import format_newick
from phylograft.engine.project.file import load_project
from phylograft.engine.project.pileup import pileup
from phylograft.engine.project.repeating import extend_command
from phylograft.engine.reads.settings import PileupSettings
from phylograft.engine.simulation.reads import cut_reads
from tests.engine.reads.made import coding_family, faults, numbered, random_bases, tiles
from tests.engine.reads.sequencing import as_pairs, fastq_text

FIRST, SECOND = random_bases(900, 1), random_bases(400, 2)


def piled(sequences, **settings):
    return finish(pileup(numbered(sequences), PileupSettings(**settings)))


def either_strand(letters):
    return {letters, reverse_complement(letters)}


def test_each_molecule_gives_a_contig_and_a_stray_read_is_rejected():
    reads = [*tiles(FIRST, 100, 25), *map(reverse_complement, tiles(FIRST, 100, 40)), *tiles(SECOND, 100, 50)]
    project = piled([*reads, random_bases(120, 3), b"NNNN"])
    assert [len(contig.queries) for contig in project.contigs] == [54, 7]
    assert project.contigs[0].letters in either_strand(FIRST) and project.contigs[1].letters in either_strand(SECOND)
    reasons = [one.reason for one in project.outcomes.values() if isinstance(one, Rejection)]
    assert reasons == ["it overlaps no other read by 20 bases", "the sequence is all N"]


def test_adapter_on_the_longest_read_does_not_stop_the_contig():
    (contig,) = piled([random_bases(40, 5) + FIRST[300:420] + random_bases(40, 6), *tiles(FIRST, 100, 20)]).contigs
    assert contig.letters in either_strand(FIRST)


def test_long_noisy_reads_are_polished():
    rng, reads = np.random.default_rng(1), []
    for read in cut_reads({"x": FIRST}, 40, 500, both_strands=True):
        letters = np.repeat(np.frombuffer(read.query.letters, np.uint8), rng.choice(3, 500, p=[0.035, 0.935, 0.03]))
        reads.append(
            np.where(rng.random(len(letters)) < 0.03, rng.choice(list(b"ACGT"), len(letters)), letters)
            .astype("u1")
            .tobytes()
        )
    (contig,) = piled(reads, platform="nanopore").contigs
    compared, wrong, _ = min((faults(contig, source, 8) for source in either_strand(FIRST)), key=lambda one: one[1])
    assert len(contig.queries) == 40 and compared > 600 and wrong <= 3


def test_thin_ends_can_be_cut():
    assert piled([FIRST[:150], FIRST[100:250]], contig_depth=2).contigs[0].letters == FIRST[100:150]
    with pytest.raises(PhylograftError, match="no contig"):
        piled([FIRST[:150], FIRST[100:250]], contig_depth=3)


def write_pairs(folder, sequences, count):
    fragments = [read.query for read in cut_reads(sequences, count, (120, 300), both_strands=True)]
    for name, side in zip(("R1.fq", "R2.fq"), as_pairs(fragments, 80)):
        (folder / name).write_bytes(fastq_text(side))
    return ["--queries", str(folder / "R1.fq"), "--mates", str(folder / "R2.fq"), "--out", str(folder / "out")]


def test_the_pileup_command(tmp_path, capsys):
    assert main(["pileup", *write_pairs(tmp_path, {"x": SECOND}, 60), "--trim"]) == 0
    assert "into 1 contig" in capsys.readouterr().err
    letters = (tmp_path / "out" / "contigs.fasta").read_bytes().split()[-1]
    assert len(letters) > 350 and any(letters[20:-20] in source for source in either_strand(SECOND))
    project = load_project(tmp_path / "out" / "project.phylograft")
    rows = list((tmp_path / "out" / "alignment.fasta").read_bytes().split(b"\n")[1::2])
    assert rows[0].replace(b"-", b"") == letters
    assert all(
        row.replace(b"-", b"") in either_strand(one.letters)
        for row, one in zip(rows[1:], project.queries.values(), strict=True)
    )


def test_extend_takes_mates_and_can_say_how_to_repeat_it(tmp_path, capsys):
    held = coding_family()
    alignment = held.reference.alignment
    rows = (b">%s\n%s\n" % (name.encode(), alignment.row(row)) for row, name in enumerate(alignment.names))
    (tmp_path / "ref.fa").write_bytes(b"".join(rows))
    (tmp_path / "ref.nwk").write_text(format_newick(held.reference.tree))
    words = ["extend", "--reference", str(tmp_path / "ref.fa"), "--tree", str(tmp_path / "ref.nwk")]
    words += write_pairs(tmp_path, held.sequences, 40)
    assert main([*words, "--trim", "--platform", "illumina"]) == 0
    assert "Read 40 pairs: merged" in capsys.readouterr().err
    project = load_project(tmp_path / "out" / "project.phylograft")
    assert [len(contig.queries) for contig in project.contigs] == [40]
    assert faults(project.contigs[0], *held.sequences.values(), 3)[1] == 0
    assert f"--mates {tmp_path / 'R2.fq'} --trim --platform illumina" in extend_command(project, project.settings)

    (tmp_path / "R2.fq").write_bytes((tmp_path / "R2.fq").read_bytes()[:-30])
    assert main(words) == 2
    assert "'read40/2' has 80 bases but" in capsys.readouterr().err
