"""From reads to contigs on simulated coding families, and the cost of a large run of pairs."""

import numpy as np

from phylograft.engine.formats.newick import format_newick
from phylograft.engine.project.file import load_project
from phylograft.engine.simulation.reads import cut_reads
from tests.benchmarks.measuring import Figure, phylograft
from tests.engine.extension.made import accuracy
from tests.engine.reads.made import coding_family, extended, faults, main_source
from tests.engine.reads.sequencing import as_pairs, fastq_text, with_miscounted_runs

SEEDS = (1, 2, 3)


def paralogues():
    held_shares, purities, identities = [], [], []
    for seed in SEEDS:
        held = coding_family(57, 5, 500, 1.2, seed)
        reads = cut_reads(held.sequences, 250, 120, seed)
        contigs = extended(held.reference, [read.query for read in reads]).contigs
        main = sorted(contigs, key=lambda contig: -len(contig.queries))[:5]
        held_shares.append(sum(len(contig.queries) for contig in main) / len(reads))
        for contig in main:
            source, purity = main_source(contig, reads)
            compared, wrong, _ = faults(contig, held.sequences[source])
            purities.append(purity)
            identities.append(1 - wrong / compared)
    work = "five paralogues, 50 fragments each; the worst of three families"
    yield Figure(f"{work}: reads in the five main contigs", min(held_shares), at_least=0.9)
    yield Figure(f"{work}: purity", min(purities), at_least=0.95)
    yield Figure(f"{work}: identity where covered", min(identities), at_least=0.995)


def noisy_reads():
    counts, identities = [], []
    for seed in SEEDS:
        held = coding_family(96, 1, 500, 0.6, seed)
        reads = cut_reads(held.sequences, 75, 125, seed, noisy=True)
        contigs = extended(held.reference, [read.query for read in reads]).contigs
        compared, wrong, _ = faults(contigs[0], *held.sequences.values(), least_reads=2)
        counts.append(len(contigs))
        identities.append(1 - wrong / compared)
    work = "75 reads with qualities; the worst of three families"
    yield Figure(f"{work}: contigs", max(counts), at_most=1)
    yield Figure(f"{work}: identity under two reads or more", min(identities), at_least=0.998)


def homopolymers():
    shifts = {"none": 0, "454": 0}
    for seed in range(1, 13):
        held = coding_family(30, 1, 500, 0.6, seed)
        reads = with_miscounted_runs([read.query for read in cut_reads(held.sequences, 24, 250, seed)], 0.1, seed)
        for platform in shifts:
            contigs = extended(held.reference, reads, platform=platform).contigs
            shifts[platform] += sum(faults(contig, *held.sequences.values())[2] for contig in contigs)
    work = (
        "miscounted homopolymers, four reads deep, twelve families: frameshifts with the 454 graph against plain reads"
    )
    yield Figure(work, shifts["454"] / shifts["none"], "×", at_most=0.5, peer=f"{shifts['454']} and {shifts['none']}")


def codons():
    scores = {False: [], True: []}
    for seed in SEEDS:
        held = coding_family(57, 5, 500, 4.0, seed, indels=0.05)
        reads = cut_reads(held.sequences, 5, 10**6, seed)
        for by_codons, found in scores.items():
            project = extended(held.reference, [read.query for read in reads], codons=by_codons)
            found.append(accuracy(held, reads, project.outcomes))
    for name, dna, value in zip(("recall", "precision"), *(np.mean(found, axis=0) for found in scores.values())):
        yield Figure(f"full-length queries by codons: {name}", value, at_least=round(dna, 4), peer=f"as DNA {dna:.4f}")


def write_pairs(folder, count):
    """Fragments of 200 to 500 bases from ten sources, so that about a third of the pairs overlap."""
    held = coding_family(100, 10, 500, 0.9)
    fragments = cut_reads(held.sequences, count, (200, 500), both_strands=True)
    alignment = held.reference.alignment
    rows = (b">%s\n%s\n" % (name.encode(), alignment.row(row)) for row, name in enumerate(alignment.names))
    (folder / "reference.fa").write_bytes(b"".join(rows))
    (folder / "tree.nwk").write_text(format_newick(held.reference.tree))
    for name, side in zip(("R1.fq", "R2.fq"), as_pairs([read.query for read in fragments], 150)):
        (folder / name).write_bytes(fastq_text(side))
    return held, fragments


def many_pairs(folder, count=100_000):
    held, fragments = write_pairs(folder, count)
    files = [folder / name for name in ("reference.fa", "tree.nwk", "R1.fq", "R2.fq", "out")]
    words = [word for pair in zip(("--reference", "--tree", "--queries", "--mates", "--out"), files) for word in pair]
    cost, work = phylograft("extend", *words, "--threads", 2), f"{count:,} pairs of 150 bases, 100 references"
    yield Figure(f"{work}: time", cost.seconds, "s", at_most=120, peer=f"{cost.processor_seconds:.0f} processor s")
    yield Figure(f"{work}: memory", cost.megabytes, "MB", at_most=2000)
    main = sorted(load_project(folder / "out" / "project.phylograft").contigs, key=lambda one: -len(one.queries))[:10]
    compared, wrong, _ = sum(faults(one, held.sequences[main_source(one, fragments)[0]]) for one in main)
    yield Figure(f"{work}: pairs in the ten main contigs", sum(len(one.queries) for one in main) / count, at_least=0.9)
    yield Figure(f"{work}: their identity", 1 - wrong / compared, at_least=0.995)


def run(folder):
    for part in (paralogues, noisy_reads, homopolymers, codons):
        yield from part()
    yield from many_pairs(folder)
