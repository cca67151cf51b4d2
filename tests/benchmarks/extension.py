"""`phylograft extend` on simulated families: accuracy, and whole-process cost beside hmmalign."""

import shutil
from dataclasses import replace

import numpy as np

from phylograft.engine.core.placement import Placement
from phylograft.engine.formats.newick import format_newick
from phylograft.engine.models.substitution import nucleotide_model
from phylograft.engine.project.file import load_project
from phylograft.engine.simulation.evolve import Indels, evolve
from phylograft.engine.simulation.reads import cut_reads, hold_out
from phylograft.engine.simulation.trees import random_tree
from tests.benchmarks.measuring import Figure, measure, phylograft
from tests.engine.extension.made import accuracy

GTR = nucleotide_model("gtr", [1.2, 4.0, 0.8, 1.1, 4.5], [0.27, 0.23, 0.25, 0.25], shape=1.0)


class Case:
    def __init__(self, folder, leaves, sources, count, height, width=1000, lengths=(60, 290)):
        tree = random_tree(leaves + sources, height, seed=1)
        family = evolve(tree, GTR, width, Indels(0.015, 0.015, power=1.7, longest=30), seed=1)
        chosen = np.random.default_rng(1).choice(tree.leaves, sources, replace=False)
        self.held = hold_out(family, [tree.names[leaf] for leaf in chosen])
        self.reads = cut_reads(self.held.sequences, count, lengths, seed=1)
        self.folder, alignment = folder, self.held.reference.alignment
        folder.mkdir()
        self.write("reference.fa", ((name, alignment.row(row)) for row, name in enumerate(alignment.names)))
        self.write("queries.fa", ((read.query.name, read.query.letters) for read in self.reads))
        (folder / "tree.nwk").write_text(format_newick(self.held.reference.tree))

    def write(self, name, records):
        (self.folder / name).write_bytes(b"".join(b">%s\n%s\n" % (key.encode(), letters) for key, letters in records))

    def extend(self, *options, threads=2, environment=None):
        files = [self.folder / name for name in ("reference.fa", "tree.nwk", "queries.fa", "out")]
        words = [word for pair in zip(("--reference", "--tree", "--queries", "--out"), files) for word in pair]
        return phylograft("extend", *words, "--threads", threads, "--force", *options, environment=environment)

    def hmmalign(self):
        reference, profile = self.folder / "reference.fa", self.folder / "profile.hmm"
        built = measure("hmmbuild", "--dna", "--informat", "afa", profile, reference)
        aligned = measure("hmmalign", "--mapali", reference, "--outformat", "afa", profile, self.folder / "queries.fa")
        return built.seconds + aligned.seconds

    def accuracy(self, work, least):
        """Of the last run. Columns are compared with the true ones, which is stricter than with one row's."""
        outcomes = load_project(self.folder / "out" / "project.phylograft").outcomes
        reads = [read._replace(query=replace(read.query, id=number)) for read, number in zip(self.reads, outcomes)]
        for name, value in zip(("recall", "precision"), accuracy(self.held, reads, outcomes)):
            yield Figure(f"{work}: {name}", value, at_least=least)
        placed = [(outcomes[read.query.id], self.held.nodes[read.source]) for read in reads]
        best = [(outcome.candidates[0], true) for outcome, true in placed if isinstance(outcome, Placement)]
        exact, weights = np.array([(candidate.node == true, candidate.weight) for candidate, true in best]).T
        yield Figure(f"{work}: on the true branch", exact.mean())
        yield Figure(f"{work}: mean stated weight, less that", weights.mean() - exact.mean(), "", -0.05, 0.05)
        yield Figure(f"{work}: right where stated at 0.9 or more", exact[weights >= 0.9].mean(), at_least=0.97)


def beside_hmmalign(work, case, least):
    cost, peer = case.extend(), case.hmmalign() if shutil.which("hmmalign") else None
    yield Figure(f"{work}: time", cost.seconds, "s", at_most=peer, peer=f"hmmalign {peer:.1f} s" if peer else "")
    yield Figure(f"{work}: memory", cost.megabytes, "MB", at_most=500)
    yield from case.accuracy(work, least)
    return cost


def run(folder):
    small = Case(folder / "small", 57, 5, 250, 0.4, 1500, 120)
    first = small.extend(environment={"PHYLOGRAFT_CACHE": str(folder / "empty")})
    yield Figure("the first run ever, compiling", first.seconds, "s", at_most=40)
    small.extend()
    yield Figure("250 fragments, 57 references", small.extend().seconds, "s", at_most=3)

    base = yield from beside_hmmalign(
        "5,000 reads, 500 close references", Case(folder / "easy", 500, 500, 5000, 0.35), 0.995
    )
    yield from beside_hmmalign("5,000 reads, 500 distant references", Case(folder / "hard", 500, 500, 5000, 1.6), 0.98)

    many = Case(folder / "many", 500, 500, 50_000, 0.35)
    two, one = many.extend(), many.extend(threads=1)
    yield Figure("50,000 reads: two threads against one", one.seconds / two.seconds, "×", at_least=1.7)
    leaves = Case(folder / "leaves", 5000, 500, 5000, 0.35).extend()
    for work, cost in (("ten times the reads", two), ("ten times the references", leaves)):
        yield Figure(f"{work}: time", cost.seconds / base.seconds, "×", at_most=11)
        yield Figure(f"{work}: memory", cost.megabytes, "MB", at_most=2000)

    long = Case(folder / "long", 50, 20, 20, 0.35, 30_000, 30_000)
    cost = long.extend()
    yield Figure("20 queries of 30,000 bases, 50 references: time", cost.seconds, "s", at_most=30)
    yield Figure("20 queries of 30,000 bases, 50 references: memory", cost.megabytes, "MB", at_most=1000)
    yield next(long.accuracy("20 queries of 30,000 bases, 50 references", 0.99))
