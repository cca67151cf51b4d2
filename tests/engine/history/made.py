"""Histories for tests, and the rules that every one must keep."""

from functools import cache

import numpy as np

from phylograft.engine.core.alignment import Alignment
from phylograft.engine.core.jobs import finish
from phylograft.engine.core.reference import Reference
from phylograft.engine.formats.newick import parse_newick
from phylograft.engine.history.job import history
from phylograft.engine.history.settings import HistorySettings
from phylograft.engine.history.transducer import DELETE, INSERT
from phylograft.engine.models.fitting import Fit
from phylograft.engine.models.substitution import nucleotide_model
from phylograft.engine.simulation.evolve import Indels, evolve
from phylograft.engine.simulation.trees import random_tree

MODEL = nucleotide_model("hky", [3.0], [0.3, 0.2, 0.2, 0.3], shape=0.8)
RATES = {"insertion_rate": 0.05, "deletion_rate": 0.07, "insertion_length": 3.0, "deletion_length": 2.5}
FOUR = "(((a:0.05,b:0.05)ab:0.05,c:0.1)abc:0.05,d:0.15)root;"
LEFT, RIGHT = "ACGTTGCAAGCTTACGGATC", "GGATATCCTAGCATGCACTG"


def guide_of(rows, newick=FOUR):
    return Reference.matching(Alignment.from_rows(rows), parse_newick(newick))


def flanked(**middles):
    return {name: LEFT + middle + RIGHT for name, middle in middles.items()}


def reconstructed(rows, newick=FOUR, **settings):
    """Under a known model, so that nothing is fitted."""
    return finish(history(guide_of(rows, newick), HistorySettings(**RATES | settings), fit=Fit(MODEL)))


@cache
def family(length=400, leaves=6, seed=1):
    return evolve(random_tree(leaves, 0.25, seed), MODEL, length, Indels(0.04, 0.08, 3.0), seed)


@cache
def family_history():
    return finish(history(family().reference()))


def events_of(result):
    """(kind, branch, length) from left to right."""
    events = map(result.event, range(len(result.events)))
    return [(event.name, result.tree.names[event.node], event.length) for event in events]


def runs_of(present, parent):
    """The events that rows of presence show, as (first, last, node, kind, length)."""
    found = []
    for node, above in enumerate(parent[:-1]):
        columns = np.flatnonzero(present[node] | present[above])
        change = present[node, columns].astype(int) - present[above, columns]
        for run in np.split(np.arange(len(columns)), np.flatnonzero(np.diff(change)) + 1):
            if len(run) and change[run[0]]:
                kind = INSERT if change[run[0]] > 0 else DELETE
                found.append((int(columns[run[0]]), int(columns[run[-1]]), node, kind, len(run)))
    return sorted(found)


def check_possible(result, guide):
    """No residue is lost or changed, each column is born once, and the table lists just the events in the rows."""
    tree, before, after = result.tree, guide.alignment, result.reference.alignment
    assert after.names == before.names
    for row in range(len(before)):
        assert after.ungapped(row).replace(b"?", b"") == before.ungapped(row).replace(b"?", b"")
    present = np.array([result.has(node) for node in range(len(tree))])
    births = present[-1] + (present[:-1] & ~present[tree.parent[:-1]]).sum(axis=0)
    assert (births == present.any(axis=0)).all()
    if not result.unread.any() and not result.segments and b"NNN" not in before.letters.tobytes():
        assert sorted(map(result.event, range(len(result.events)))) == runs_of(present, tree.parent)
    assert ((result.events["probability"] >= 0) & (result.events["probability"] <= result.events["nearby"])).all()
    assert (result.events["nearby"] <= 1).all()
    assert np.isfinite(result.log_likelihood)
