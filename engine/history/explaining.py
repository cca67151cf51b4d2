"""Answers "why is there a gap here?": the event, its best rival, and the sequences that decide between them."""

from dataclasses import dataclass
from math import exp, expm1, log

import numpy as np

from phylograft.engine.core.tree import NO_NODE, Tree
from phylograft.engine.core.wording import counted
from phylograft.engine.history.allowance import neighbours
from phylograft.engine.history.result import Event, History
from phylograft.engine.history.transducer import DELETE, INSERT, SHORTEST_BRANCH
from phylograft.engine.models.gaps import DELETED, MISSING, RESIDUE

_SEEN_ENOUGH = 0.02  # a rival that fewer of the samples show is worked out instead
_NAMED = 2


@dataclass(frozen=True)
class Rival:
    events: tuple[Event, ...]  # none, if the residues would be aligned without a gap
    probability: float
    is_sampled: bool  # otherwise it keeps the columns as they are, and its probability follows from the rates
    text: str


@dataclass(frozen=True)
class Witness:
    leaves: tuple[int, ...]
    has_residues: bool
    text: str  # what it shows


@dataclass(frozen=True)
class Explanation:
    """Without an event, only the verdict says anything."""

    verdict: str
    index: int | None = None  # in the history's events
    event: Event | None = None
    probability: float = 0.0
    nearby: float = 0.0
    rival: Rival | None = None
    witnesses: tuple[Witness, ...] = ()
    caveats: tuple[str, ...] = ()

    def sentences(self) -> list[str]:
        if self.event is None:
            return [self.verdict]
        chance = f"Probability {self.probability:.2f}, or {self.nearby:.2f} give or take a few columns."
        rival = [f"Best rival: {self.rival.text} ({probability_text(self.rival.probability)})."] if self.rival else []
        return [self.verdict, chance, *rival, *(witness.text for witness in self.witnesses), *self.caveats]


def probability_text(probability: float) -> str:
    if probability >= 0.005:
        return f"{probability:.2f}"
    return f"1 in {float(f'{1 / probability:.1g}'):,.0f}" if probability > 1e-6 else "under 1 in a million"


def describe(history: History, event: Event) -> str:
    """ "a deletion of 3 residues on the branch to Mouse"."""
    size = counted(event.length, "base" if history.reference.alignment.alphabet.is_nucleotide else "residue")
    article = "an" if event.kind == INSERT else "a"
    return f"{article} {event.name} of {size} on the branch to {history.tree.names[event.node]}"


def event_at(history: History, node: int, column: int) -> int | None:
    """The index of the event that left the node a gap there, or that inserted its residue."""
    kind = history.kinds([node], [column])[0, 0]
    if kind == MISSING:
        return None
    if kind == DELETED:
        while not history.has(history.tree.parent[node], np.array([column]))[0]:
            node = int(history.tree.parent[node])
    else:
        node = int(history.origin[column])
    events = history.events
    found = (events["node"] == node) & (events["first"] <= column) & (column <= events["last"])
    found &= events["kind"] == (DELETE if kind == DELETED else INSERT)
    return int(found.argmax()) if found.any() else None


def explain(history: History, node: int, column: int) -> Explanation | None:
    """None if the node has a residue there."""
    kind, name = history.kinds([node], [column])[0, 0], history.tree.names[node]
    if kind == RESIDUE:
        return None
    if kind == MISSING:
        who = name if history.tree.is_leaf[node] else f"No descendant of {name}"
        return Explanation(f"{who} was {'not ' * (who == name)}sequenced here, so this is no evidence of an event.")
    index = event_at(history, node, column)
    if index is None:
        is_empty = history.origin[column] == NO_NODE
        return Explanation(f"This column holds {'no residue' if is_empty else 'only unknown residues'}, so no event.")
    return explain_event(history, index, node)


def explain_event(history: History, index: int, asker: int | None = None) -> Explanation:
    """ASKER is the node whose gap it explains."""
    event, record, tree = history.event(index), history.events[index], history.tree
    verdict = describe(history, event)
    verdict = f"{verdict[0].upper()}{verdict[1:]}{_whose_ancestor(tree, event.node)}."
    if asker is not None and asker != event.node:
        fate = "never had" if event.kind == INSERT else "inherited the loss of"
        verdict += f" {tree.names[asker]} {fate} {'it' if event.length == 1 else 'them'}."
    rival = _sampled_rival(history, index) or _rival_in_place(history, event, float(record["sampled"]))
    witnesses, has_outgroup = _witnesses(history, event)
    caveats = []
    if not has_outgroup:
        caveats.append("No outgroup shows which came first, so the branch lengths and the rates decide.")
    if rival is None:
        caveats.append("No other history fits these columns.")
    if neighbours(history, event.node, history.events[index : index + 1])[0][0]:
        caveats.append("It touches an event on a neighbouring branch, so the two could be divided differently.")
    chances = float(record["probability"]), float(record["nearby"])
    return Explanation(verdict, index, event, *chances, rival, witnesses, tuple(caveats))


def _whose_ancestor(tree: Tree, node: int) -> str:
    if tree.is_leaf[node]:
        return ""
    top, bottom = (tree.names[leaf] for leaf in tree.leaves[tree.leaves < node][[-tree.leaf_count[node], -1]])
    if tree.leaf_count[node] == 2:
        return f", the ancestor of {top} and {bottom}"
    return f", the ancestor of the {tree.leaf_count[node]:,} sequences from {top} to {bottom}"


def _sampled_rival(history: History, index: int) -> Rival | None:
    share, events = float(history.events["rival_probability"][index]), tuple(history.rivals(index))
    if share < _SEEN_ENOUGH:
        return None
    text = _listed(history, events) or "no event of its own here, with the residues aligned another way"
    return Rival(events, share, True, text)


def _listed(history: History, events: tuple[Event, ...]) -> str:
    return " and ".join(describe(history, event) for event in events)


def _rival_in_place(history: History, event: Event, share: float) -> Rival | None:
    """The nearest other way to the same columns: a birth one branch earlier or later, or a loss on two branches."""
    tree = history.tree
    parent = int(tree.parent[event.node])
    sister = sum(tree.children[parent]) - event.node
    replaced, preface = [event], ""
    if event.kind == INSERT:
        events = [event._replace(node=parent)] * (parent != tree.root) + [event._replace(node=sister, kind=DELETE)]
        preface = "present at the root, then " * (parent == tree.root)
    elif (history.origin[history.columns_of(event)] == parent).all():
        events = [event._replace(node=sister, kind=INSERT)]
        birth = event_at(history, parent, event.first)
        replaced += [history.event(birth)] if birth is not None and history.event(birth).length == event.length else []
    elif tree.children[event.node]:
        events = [event._replace(node=child) for child in tree.children[event.node]]
    else:
        return None
    gain = sum(_log_chance(history, one) for one in events) - sum(_log_chance(history, one) for one in replaced)
    probability = min(max(share, 0.01) * exp(min(gain, 0)), max(1 - share, _SEEN_ENOUGH))
    return Rival(tuple(events), probability, False, preface + _listed(history, tuple(events)))


def _log_chance(history: History, event: Event) -> float:
    rates, time = history.rates, max(history.scale * history.tree.length[event.node], SHORTEST_BRANCH)
    is_insertion = event.kind == INSERT
    rate, mean = (rates.insertion, rates.insertion_length) if is_insertion else (rates.deletion, rates.deletion_length)
    return log(-expm1(-rate * time)) + (event.length - 1) * log(1 - 1 / mean) - log(mean)


def _witnesses(history: History, event: Event) -> tuple[tuple[Witness, ...], bool]:
    """The nearest leaves inside the clade, in its sister and beyond both; and whether one lies beyond."""
    tree, leaves, node = history.tree, history.tree.leaves, event.node
    parent, columns = int(tree.parent[node]), history.columns_of(event)
    kinds = history.kinds(leaves, columns[:: 1 + len(columns) // 50])
    holds, is_read = (kinds == RESIDUE).any(axis=1), (kinds != MISSING).any(axis=1)
    inside, family = ((tree.first[top] <= leaves) & (leaves <= top) for top in (node, parent))
    meeting = np.full(len(leaves), tree.depth[node])  # how deep each leaf's lineage leaves the event's
    below = node
    while (above := int(tree.parent[below])) != NO_NODE:
        meeting[(leaves < tree.first[below]) | (leaves > below)] = tree.depth[above]
        below = above
    nearest_first = np.argsort(tree.depth[leaves] - 2 * meeting, kind="stable")

    it, has_outgroup, witnesses = "it" if event.length == 1 else "them", False, []
    ancestor_had = event.kind == DELETE
    for group, wanted, most, role in (
        (inside, not ancestor_had, _NAMED, ""),
        (family & ~inside, ancestor_had, 1, ", in the sister clade,"),
        (~family, ancestor_had, 1, ", an outgroup,"),
    ):
        every = leaves[nearest_first[(group & is_read & (holds == wanted))[nearest_first]]].tolist()
        if has_outgroup := bool(every):
            most += most > 1 and len(every) == most + 1  # a name is no longer than "1 more"
            names = [tree.names[leaf] for leaf in every[:most]]
            names += [f"{len(every) - most:,} more"] * (most > 1 and len(every) > most)
            who = " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))
            verb = ("has", "have") if wanted else ("lacks", "lack")
            ending = f", so {tree.names[parent]} {'had' if wanted else 'lacked'} {it}" * ("outgroup" in role)
            witnesses.append(Witness(tuple(every[:most]), wanted, f"{who}{role} {verb[len(names) > 1]} {it}{ending}."))
    return tuple(witnesses), has_outgroup
