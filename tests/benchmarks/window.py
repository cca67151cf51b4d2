"""The window at 1920×1080: how soon it is up, how long a frame takes, and how long a running job keeps it waiting.

Each measurement is a process of its own, set up as `phylograft` sets up its window. Qt draws offscreen, unless
QT_QPA_PLATFORM names a real display.
"""

import json
import os
import subprocess
import sys
import time
from dataclasses import replace

import numpy as np

from phylograft.engine.core.alignment import Alignment
from phylograft.engine.core.alphabet import DNA
from phylograft.engine.core.reference import Reference
from phylograft.engine.project.file import save_project
from phylograft.engine.project.state import Project
from phylograft.engine.simulation.evolve import Indels, evolve
from phylograft.engine.simulation.reads import cut_reads, hold_out
from phylograft.engine.simulation.trees import random_tree
from tests.benchmarks.measuring import Figure


def huge_reference(size=10_000):
    """Each branch changes a few sites and deletes a stretch; the full simulator would take minutes."""
    tree, rng = random_tree(size), np.random.default_rng(1)
    residues, rows = np.frombuffer(b"ACGT", np.uint8), np.empty((len(tree), size), np.uint8)
    rows[-1] = rng.choice(residues, size)
    for node in range(len(tree) - 2, -1, -1):
        row = rows[node]
        row[:] = rows[tree.parent[node]]
        changed = rng.integers(size, size=rng.poisson(size * tree.length[node]))
        row[changed] = np.where(row[changed] == ord("-"), ord("-"), rng.choice(residues, len(changed)))
        for start in rng.integers(size, size=rng.poisson(0.02 * size * tree.length[node])):
            row[start : start + rng.geometric(0.2)] = ord("-")
    names = tuple(tree.labels[leaf] for leaf in tree.leaves)
    return Project(Reference.matching(Alignment(names, rows[tree.leaves], DNA), tree))


def large_easy(reads):
    """500 references of 1,000 bases, and fragments of 100 relatives that were left out."""
    family = evolve(random_tree(600, 0.3, seed=1), length=1000, indels=Indels(0.02, 0.02), seed=1)
    held = hold_out(family, [f"t{number}" for number in range(1, 601, 6)])
    cut = cut_reads(held.sequences, reads, (100, 300), 1)
    return Project(held.reference, {at: replace(read.query, id=at, name=f"r{at}") for at, read in enumerate(cut)})


def probe(folder, *words):
    environment = {"QT_QPA_PLATFORM": "offscreen", **os.environ, "OPENBLAS_NUM_THREADS": "1"}
    environment |= {"PHYLOGRAFT_CONFIG": str(folder / "config"), "PHYLOGRAFT_STATE": str(folder / "state")}
    # An installed program has its bytecode, even where the environment forbids writing it.
    environment |= {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": str(folder / "bytecode")}
    command = [sys.executable, "-m", "tests.benchmarks.window_probe", str(time.time()), *map(str, words)]
    return json.loads(subprocess.run(command, env=environment, stdout=subprocess.PIPE, check=True).stdout)


def frame_figures(what, levels):
    for kind in ("scroll", "zoom"):
        level, (wall, _) = max(levels[kind].items(), key=lambda item: item[1][0])
        yield Figure(f"{what}: {kind} frame, 95th percentile, worst zoom ({level})", wall, "ms", at_most=16)
        worst = max(processor for _, processor in levels[kind].values())
        yield Figure(f"{what}: {kind} frame, the same in processor time", worst, "ms")


def run(folder):
    save_project(large_easy(5000), folder / "easy.phylograft")
    probe(folder, "run", folder / "easy.phylograft")  # compiles, if this is the first run
    starts = [probe(folder, "start") for _ in range(3)]
    yield Figure(
        "window up, from the start of the process", np.median([each["wall"] for each in starts]), "s", at_most=2
    )
    yield Figure("window up, processor time", np.median([each["processor"] for each in starts]), "s")

    easy = probe(folder, "run", folder / "easy.phylograft")
    yield Figure("500 references, 5,000 reads: Run to the first placement on screen", easy["first"], "s", at_most=2)
    yield Figure("500 references, 5,000 reads: longest pause while it runs", easy["pause"], "ms", at_most=100)

    save_project(large_easy(100_000), folder / "many.phylograft")
    many = probe(folder, "run+frames", folder / "many.phylograft")
    yield Figure("100,000 reads: longest pause while they are placed", many["pause"], "ms", at_most=100)
    yield Figure("100,000 reads: longest pause, the window's own processor time", many["busy"], "ms")
    yield from frame_figures("100,000 placed reads", many)

    save_project(huge_reference(), folder / "huge.phylograft", durable=False)
    yield from frame_figures("10,000 × 10,000", probe(folder, "frames", folder / "huge.phylograft"))
