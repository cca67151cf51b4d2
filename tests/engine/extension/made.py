"""Simulated cases with known answers."""

from functools import cache

import numpy as np

from phylograft.engine.core.jobs import finish
from phylograft.engine.core.placement import Placement
from phylograft.engine.core.query import Query
from phylograft.engine.core.runs import NO_COLUMN, columns_from_runs
from phylograft.engine.extension.job import extend
from phylograft.engine.extension.settings import ExtendSettings
from phylograft.engine.models.substitution import empirical_model
from phylograft.engine.simulation.evolve import evolve
from phylograft.engine.simulation.reads import hold_out
from phylograft.engine.simulation.trees import random_tree


@cache
def held_out(leaves=24, length=600, height=0.3, seed=1, protein=False):
    model = empirical_model("lg", shape=1) if protein else None
    return hold_out(
        evolve(random_tree(leaves, height, seed), model, length, seed=seed), ["t2", "t5", "t9"][: leaves // 4]
    )


def queries_of(*sequences, tag=""):
    return [Query(number, f"q{number}", letters, tag=tag) for number, letters in enumerate(sequences)]


def extended(reference, queries, **settings):
    return finish(extend(reference, queries, ExtendSettings(**{"threads": 1} | settings), live_contigs=False))


def noise(length, seed=0):
    return np.random.default_rng(seed).choice(np.frombuffer(b"ACGT", np.uint8), length).tobytes()


def columns_of(placement):
    return columns_from_runs(placement.row.runs, len(placement.row.confidence))


def accuracy(held, reads, outcomes):
    """Mean recall and precision of the reads' columns in the reference; a read that is left out has recall 0."""
    recalls, precisions = [], []
    for read in reads:
        if read.source in held.columns and (true := held.true_columns(read)).max() >= 0:
            outcome, found = outcomes[read.query.id], np.full(len(true), NO_COLUMN)
            if isinstance(outcome, Placement) and outcome.reverse == read.reverse:
                found = columns_of(outcome)
                found[found >= held.reference.alignment.width] = NO_COLUMN
            right = np.sum((found == true) & (true >= 0))
            recalls.append(right / np.sum(true >= 0))
            precisions += [right / np.sum(found >= 0)] if found.max() >= 0 else []
    return np.mean(recalls), np.mean(precisions)
