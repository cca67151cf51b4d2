"""`phylograft align`: accuracy on simulated families, and speed on many and on long sequences."""

import shutil
import subprocess
import time

from phylograft.engine.formats.newick import format_newick
from phylograft.engine.formats.reading import read_alignment
from phylograft.engine.models.substitution import empirical_model, nucleotide_model
from phylograft.engine.simulation.evolve import Indels, evolve
from phylograft.engine.simulation.scoring import homology_scores
from phylograft.engine.simulation.trees import random_tree
from tests.benchmarks.measuring import Figure, phylograft


def proteins(leaves, length, rate, height=0.6, seed=1):
    indels = Indels(rate, rate, power=1.7, longest=20)
    return evolve(random_tree(leaves, height, seed), empirical_model("jtt", shape=0.5), length, indels, seed)


def genome(length):
    model = nucleotide_model("hky", [4.0], [0.3, 0.2, 0.2, 0.3])
    return evolve(random_tree(21, 0.2, 1), model, length, Indels(0.03, 0.05, power=1.8, longest=50), 1)


def aligned(family, folder, with_tree=True):
    """The cost of the whole process, and the recall and precision of its alignment."""
    folder.mkdir(parents=True, exist_ok=True)
    records = (b">%s\n%s\n" % (name.encode(), letters) for name, letters in family.sequences().items())
    (folder / "sequences.fa").write_bytes(b"".join(records))
    (folder / "tree.nwk").write_text(format_newick(family.tree))
    tree = ["--tree", folder / "tree.nwk"] if with_tree else []
    cost = phylograft("align", "--sequences", folder / "sequences.fa", *tree, "--threads", 2, "--out", folder / "out")
    return cost, homology_scores(family.alignment(), read_alignment(folder / "out" / "alignment.fasta"))


def prank_limit(family, folder, seconds, times):
    """The most that we may take to be TIMES as fast as PRANK, and what it did. We took SECONDS on FOLDER's files."""
    if not shutil.which("prank"):
        return None, ""
    files = f"-d={folder / 'sequences.fa'}", f"-t={folder / 'tree.nwk'}", f"-o={folder / 'prank'}"
    start = time.perf_counter()
    try:  # it can take minutes, and the target needs only a bound
        options = "-showanc", "-once", "+F", "-realbranches"
        subprocess.run(["prank", *files, *options], capture_output=True, check=True, timeout=1.5 * times * seconds)
    except subprocess.TimeoutExpired:
        return 1.5 * seconds, f"PRANK stopped unfinished after {1.5 * times * seconds:.1f} s"
    taken = time.perf_counter() - start
    recall, precision = homology_scores(family.alignment(), read_alignment(folder / "prank.best.fas"))
    return taken / times, f"PRANK {taken:.1f} s, {recall:.3f} / {precision:.3f}"


def beside_prank(work, family, folder):
    cost, (recall, precision) = aligned(family, folder)
    most, peer = prank_limit(family, folder, cost.seconds, 10)
    yield Figure(f"{work}: recall", recall)
    yield Figure(f"{work}: precision", precision)
    yield Figure(f"{work}: time", cost.seconds, "s", at_most=most, peer=peer)


def run(folder):
    aligned(proteins(4, 2000, 0.02), folder / "warm", with_tree=False)
    yield from beside_prank("align 12 proteins of 1,000 residues", proteins(12, 1000, 0.08), folder / "proteins")
    yield from beside_prank("align 21 genomes of 3,000 bases", genome(3000), folder / "short")

    cost, (recall, _) = aligned(proteins(1000, 400, 0.02), folder / "many", with_tree=False)
    yield Figure("align 1,000 proteins of 400 residues, no tree: time", cost.seconds, "s", at_most=60)
    yield Figure("align 1,000 proteins of 400 residues, no tree: recall", recall)

    cost, (recall, _) = aligned(genome(100_000), folder / "long")
    yield Figure("align 21 genomes of 100,000 bases: time", cost.seconds, "s")
    yield Figure("align 21 genomes of 100,000 bases: memory", cost.megabytes, "MB")
    yield Figure("align 21 genomes of 100,000 bases: recall", recall)
