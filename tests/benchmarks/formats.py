"""How fast large files open, beside Biopython, and how fast those past a limit are refused."""

import gzip
import time
from contextlib import suppress

import numpy as np
from Bio import AlignIO, Phylo, SeqIO

from phylograft.engine.core.alignment import Alignment
from phylograft.engine.core.alphabet import DNA
from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.formats.reading import read_alignment, read_queries, read_tree
from phylograft.engine.formats.writing import ALIGNMENT_FORMATS, write_alignment, write_tree
from phylograft.engine.simulation.trees import random_tree
from tests.benchmarks.measuring import Figure

SECONDS = "processor s"
IN_BIOPYTHON = {"fasta": "fasta", "phylip": "phylip-relaxed", "stockholm": "stockholm", "clustal": "clustal"}


def timed(work, *arguments):
    start = time.process_time()
    work(*arguments)
    return time.process_time() - start


def beside_biopython(work, *arguments):
    return f"Biopython {timed(work, *arguments):.2f}"


def run(folder):
    rng, path = np.random.default_rng(0), folder / "input"
    letters = np.frombuffer(b"ACGT--", np.uint8)[rng.integers(0, 6, (2000, 10_000))]
    alignment = Alignment(tuple(f"species_{row}" for row in range(len(letters))), letters, DNA)
    for name, about in ALIGNMENT_FORMATS.items():
        yield Figure(f"write 2,000 × 10,000 as {about.title}", timed(write_alignment, path, alignment, name), SECONDS)
        peer = beside_biopython(AlignIO.read, path, IN_BIOPYTHON[name]) if name in IN_BIOPYTHON else ""
        yield Figure(f"read 2,000 × 10,000 from {about.title}", timed(read_alignment, path), SECONDS, peer=peer)

    reads = np.frombuffer(b"ACGT", np.uint8)[rng.integers(0, 4, (100_000, 150))]
    path.write_bytes(b"".join(b"@r%d\n%s\n+\n%s\n" % (n, read.tobytes(), b"5I" * 75) for n, read in enumerate(reads)))
    peer = beside_biopython(lambda: list(SeqIO.parse(path, "fastq")))
    yield Figure("read 100,000 reads from FASTQ", timed(read_queries, path), SECONDS, peer=peer)

    write_tree(path, random_tree(50_000, 1.0, 0), "newick")
    peer = beside_biopython(Phylo.read, path, "newick")
    yield Figure("read 50,000 leaves from Newick", timed(read_tree, path), SECONDS, peer=peer)

    path.write_bytes(gzip.compress(b">a\n") + gzip.compress(b"A" * (100 << 20)) * 1000)
    yield Figure("refuse a gzip file of 100 GB unpacked", timed(refused, path), SECONDS, at_most=10)


def refused(path):
    with suppress(PhylograftError):
        read_queries(path)
        raise RuntimeError(f"{path} was accepted")
