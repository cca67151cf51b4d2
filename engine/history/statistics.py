"""What the events add up to: rates by branch, lengths, places along the sequence, and residues."""

from typing import NamedTuple

import numpy as np

from phylograft.engine.core.wording import counted
from phylograft.engine.history.result import History
from phylograft.engine.history.transducer import DELETE, INSERT, SHORTEST_BRANCH


class BranchRates(NamedTuple):
    """Of one kind of event. Arrays are by node, and the root's entry is that of the whole tree."""

    reported: np.ndarray  # events in the reported history
    expected: np.ndarray  # the mean over the sampled histories
    rate: np.ndarray  # expected events for each substitution; NaN where nothing was sequenced
    error: np.ndarray  # of the rate: one standard error, were the events a Poisson count
    mean_length: np.ndarray  # in the reported history; NaN where there are none


def summary(history: History) -> list[tuple[str, str]]:
    """Headings and their texts."""
    rates, model, kinds = history.rates, history.model, history.events["kind"]
    gamma = "" if model.shape is None else f", gamma shape {model.shape:.2f}"

    def events(kind: int, rate: float, length: float) -> str:
        return f"{np.count_nonzero(kinds == kind):,} (rate {rate:.3g}, mean length {length:.1f})"

    sure = np.count_nonzero(is_sure(history))
    return [
        ("Log-likelihood", f"{history.log_likelihood:.2f}"),
        ("Insertions", events(INSERT, rates.insertion, rates.insertion_length)),
        ("Deletions", events(DELETE, rates.deletion, rates.deletion_length)),
        ("Sure", f"{sure:,} of {counted(len(kinds), 'event')}"),
        ("Substitutions", f"{model.name.upper()}{gamma}, tree scale {history.scale:.3g}"),
    ]


def is_sure(history: History) -> np.ndarray:
    """bool [event]: nine in ten sampled histories have it, here or nearby."""
    return history.events["nearby"] >= 0.9


def substitutions(history: History) -> np.ndarray:
    """How many are expected on each branch, and at the root's index on all."""
    return _with_total(history.sites * np.maximum(history.scale * history.tree.length, SHORTEST_BRANCH))


def branch_rates(history: History, kind: int) -> BranchRates:
    events, nodes = history.events[history.events["kind"] == kind], len(history.tree)
    count = _with_total(np.bincount(events["node"], minlength=nodes))
    residues = _with_total(np.bincount(events["node"], events["length"], nodes))
    expected = _with_total(history.tally["insertions" if kind == INSERT else "deletions"])
    exposure = substitutions(history)
    exposure[exposure == 0] = np.nan
    mean_length = residues / np.where(count, count, np.nan)
    return BranchRates(count, expected, expected / exposure, np.sqrt(expected) / exposure, mean_length)


def _with_total(values: np.ndarray) -> np.ndarray:
    return np.append(values[:-1], values[:-1].sum())


def composition(history: History, kind: int | None) -> np.ndarray:
    """int64 [residue]: how often each was inserted or deleted; with no KIND, how often the root has it."""
    tree, alphabet = history.tree, history.reference.alignment.alphabet
    if kind is None:
        letters = [history.letters[tree.root]]
    else:
        pairs = enumerate(tree.parent[:-1].tolist())
        ends = [(parent, node) if kind == DELETE else (node, parent) for node, parent in pairs]
        letters = [history.letters[has, history.has(has) & ~history.has(no) & ~history.unread[no]] for has, no in ends]
    return np.bincount(alphabet.encode(np.concatenate(letters)), minlength=alphabet.size)[: alphabet.size]


def positions(history: History, node: int | None = None) -> np.ndarray:
    """For each event, how many residues of NODE come before it; by default those of the first row of the file."""
    node = int(history.reference.node_of_row[0]) if node is None else node
    return np.append(0, np.cumsum(history.has(node)))[history.events["first"]]


def loci(history: History) -> list[str]:
    """Where each event lies in the first row: the number of its next residue, or for MAF, chromosome and base."""
    before = positions(history)
    if not history.segments:
        return [str(count + 1) for count in before.tolist()]
    starts = [segment.column for segment in history.segments]
    passed = np.append(0, np.cumsum(history.has(int(history.reference.node_of_row[0]))))[starts]
    which = np.searchsorted(starts, history.events["first"], "right") - 1
    found = zip((history.segments[index] for index in which.tolist()), (before - passed[which]).tolist())
    return [f"{one.contig}:{one.start + one.strand * offset}" if one.contig else "" for one, offset in found]
