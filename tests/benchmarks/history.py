"""`phylograft history`: accuracy, how far its probabilities can be believed, speed, and Ortheus's hold-out check.

With PHYLOGRAFT_LONG=1 the long case is a megabase. The hold-out check needs the public data (../shared/real).
"""

import os
from collections import defaultdict
from pathlib import Path

import numpy as np
from Bio.Align import PairwiseAligner

from phylograft.engine.core.alphabet import GAP
from phylograft.engine.formats.newick import format_newick
from phylograft.engine.history.transducer import DELETE, INSERT
from phylograft.engine.project.file import load_project
from phylograft.engine.project.histories import history_of
from phylograft.engine.project.opening import open_reference
from phylograft.engine.simulation.scoring import homology_scores
from tests.benchmarks.aligning import genome, prank_limit, proteins
from tests.benchmarks.measuring import Figure, phylograft
from tests.engine.history.made import runs_of

_BRCA2 = Path(__file__).parents[3] / "shared" / "real" / "ensembl_brca2"
_EDITS = PairwiseAligner(match_score=0, mismatch_score=-1, gap_score=-1)


def reconstructed(sequences, tree, folder):
    folder.mkdir(parents=True)
    (folder / "sequences.fa").write_bytes(
        b"".join(b">%s\n%s\n" % (name.encode(), own) for name, own in sequences.items())
    )
    (folder / "tree.nwk").write_text(format_newick(tree, nhx=False))
    files = "--sequences", folder / "sequences.fa", "--tree", folder / "tree.nwk", "--out", folder / "out"
    cost = phylograft("history", *files, "--threads", 2)
    return cost, history_of(load_project(folder / "out" / "project.phylograft"))


def error(predicted, true):
    """Edits for each true residue."""
    return -_EDITS.score(predicted.replace(b"-", b""), true) / len(true)


def _placed(event, present, passed, tree):
    """An event's branch, kind and length, and how many residues come before it in each leaf under the branch."""
    first, _, node, kind, length = event
    leaves = [leaf for leaf in range(tree.first[node], node + 1) if tree.is_leaf[leaf]]
    return (node, kind, length), passed[leaves, first] - present[leaves, first]


def scores(family, history):
    """Figures by name, and for each event whether the truth has it at the same place, and within five residues."""
    tree, true = family.tree, family.rows(range(len(family.tree))).letters != GAP
    found = history.letters != GAP
    true_events, passed = defaultdict(list), true.cumsum(axis=1)
    for event in runs_of(true, tree.parent):
        key, place = _placed(event, true, passed, tree)
        true_events[key].append(place)
    passed, apart = found.cumsum(axis=1), []
    for index in range(len(history.events)):
        key, place = _placed(history.event(index), found, passed, tree)
        apart.append(min((np.abs(place - other).min() for other in true_events[key]), default=99))

    def ratio(kind):
        return np.sum(history.events["kind"] == kind) / sum(
            len(own) for key, own in true_events.items() if key[1] == kind
        )

    true_origin = len(tree) - 1 - true[::-1].argmax(axis=0)
    agree = [history.origin[found[leaf]] == true_origin[true[leaf]] for leaf in tree.leaves]
    recall, precision = homology_scores(family.alignment(), history.reference.alignment)
    ancestors = np.flatnonzero(~tree.is_leaf)
    figures = {
        "recall": recall,
        "precision": precision,
        "insertions over the true number": ratio(INSERT),
        "deletions over the true number": ratio(DELETE),
        "origin right": np.concatenate(agree).mean(),
        "ancestor error": np.mean(
            [error(history.letters[node].tobytes(), family.sequence(node)) for node in ancestors]
        ),
    }
    return figures, np.array(apart)


def accuracy(work, family, folder):
    cost, history = reconstructed(family.sequences(), family.tree, folder)
    figures, apart = scores(family, history)
    yield from (Figure(f"{work}: {name}", value) for name, value in figures.items())
    for name, field, slack in (("exactly", "probability", 0), ("nearby", "nearby", 5)):
        sure = history.events[field] >= 0.9
        yield Figure(
            f"{work}: right, of {sure.sum()} stated at 0.9 {name}", np.mean(apart[sure] <= slack), at_least=0.9
        )
    most, peer = prank_limit(family, folder, cost.seconds, 4)
    yield Figure(f"{work}: time", cost.seconds, "s", at_most=most, peer=peer)
    yield Figure(f"{work}: processor time", cost.processor_seconds, "s")


def held_out(folder):
    """Every fifth complete species loses its sequence, and the rest are aligned afresh. Its reconstructed parent,
    and its nearest complete living relative, each predict it."""
    reference = open_reference(_BRCA2 / "brca2.aa.fasta", _BRCA2 / "brca2.nwk").reference
    tree, rows = reference.tree, reference.row_of_node
    sequences = {leaf: reference.alignment.ungapped(rows[leaf]) for leaf in tree.leaves.tolist()}
    complete = [leaf for leaf, own in sequences.items() if b"XXX" not in own and len(own) > 3000]
    held = complete[2::5]
    kept = {tree.labels[leaf]: b"" if leaf in held else own for leaf, own in sequences.items()}
    _, history = reconstructed(kept, tree, folder)
    assert np.array_equal(history.tree.parent, tree.parent)
    gains = []
    for leaf in held:
        relative = min(set(complete) - set(held), key=lambda node: tree.distance(leaf, node))
        ours = error(history.letters[tree.parent[leaf]].tobytes(), sequences[leaf])
        theirs = error(sequences[relative], sequences[leaf])
        gains.append(theirs - ours)
        peer = f"{tree.labels[relative]} {theirs:.3f}"
        yield Figure(f"BRCA2 of {tree.labels[leaf]}: the ancestor's error", ours, peer=peer)
    yield Figure("BRCA2 held out: the relative's error less the ancestor's, mean", np.mean(gains), at_least=0)


def run(folder):
    warm = proteins(4, 100, 0.02)
    reconstructed(warm.sequences(), warm.tree, folder / "warm")
    yield from accuracy("history of 12 proteins of 1,000 residues", proteins(12, 1000, 0.08), folder / "proteins")
    yield from accuracy("history of 21 genomes of 3,000 bases", genome(3000), folder / "short")

    length = 1_000_000 if os.environ.get("PHYLOGRAFT_LONG") else 40_000
    family, work = genome(length), f"history of 21 genomes of {length:,} bases"
    cost, history = reconstructed(family.sequences(), family.tree, folder / "long")
    yield Figure(f"{work}: time", cost.seconds, "s", at_most=900 * length / 1_000_000)
    yield Figure(f"{work}: memory", cost.megabytes, "MB", at_most=2000)
    yield Figure(f"{work}: insertion rate (true: 0.03)", history.rates.insertion, at_least=0.025, at_most=0.035)
    yield Figure(f"{work}: deletion rate (true: 0.05)", history.rates.deletion, at_least=0.042, at_most=0.058)
    if _BRCA2.is_dir():
        yield from held_out(folder / "brca2")
