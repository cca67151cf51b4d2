"""Reconstructs one piece of a guide: up the tree, down again, and what the drawn histories say of the reported one."""

from collections.abc import Generator
from dataclasses import replace

import numpy as np

from phylograft.engine.core.alphabet import GAP
from phylograft.engine.core.reference import Reference
from phylograft.engine.history import descent
from phylograft.engine.history.descent import Visit
from phylograft.engine.history.ensemble import Climb
from phylograft.engine.history.result import EVENT, EVENT_KEY, JUMP, TALLY, History
from phylograft.engine.history.transducer import DELETE, INSERT
from phylograft.engine.kernels.history_summary import find_rivals, project_paths

_LONGEST = 25  # in the tally; longer gaps are transposons or missing exons more often than ordinary events
_SLACK = 5  # columns by which an event may slide and still be "nearby"


def reconstruct(climb: Climb, original: Reference, scale: float, draws: int) -> Generator[int, None, History]:
    """Yields each ancestor on the way up. Ancestors' residues are left unknown: see `with_ancestral_residues`."""
    yield from climb.run()
    evolution, tree, seed = climb.evolution, original.tree, climb.next_seed()
    beliefs = {visit.node: visit.belief for visit in descent.draw(climb, draws, seed)}
    chosen = descent.decode(climb, [beliefs[node] for node in range(len(tree))])
    layout = _Layout(climb, chosen)

    presence = History.certain(layout.letters, layout.unread)
    drawn, jumps = [], [np.empty(0, JUMP)]
    # The same histories again: their paths are too many to keep until the columns are known.
    for visit in descent.draw(climb, draws, seed):
        drawn.append(layout.events_of(visit))
        if tree.children[visit.node]:
            jumps.append(layout.project(visit, presence))
    all_drawn = np.concatenate(drawn)
    reported = np.concatenate([layout.events_of(visit) for visit in chosen])
    return History(
        with_leaves(original, layout.letters),
        layout.letters,
        History.certain(layout.letters, layout.unread),
        presence,
        layout.unread,
        _weigh_events(reported, all_drawn, draws, tree.parent),
        np.concatenate(jumps),
        _tally(all_drawn, len(tree), draws),
        evolution.model,
        scale,
        evolution.rates,
        climb.log_likelihood,
    )


def with_leaves(original: Reference, letters: np.ndarray) -> Reference:
    """With the leaves' rows of LETTERS, [node, column], as its alignment."""
    alignment = replace(original.alignment, letters=letters[original.node_of_row])
    return replace(original, alignment=alignment, column_ids=np.arange(alignment.width), set_aside=None)


def with_ancestral_residues(history: History) -> History:
    if not history.width:
        return history
    ancestry, alphabet = history.ancestry, history.reference.alignment.alphabet
    letters, confidence = history.letters.copy(), history.confidence.copy()
    for node in np.flatnonzero(~history.tree.is_leaf).tolist():
        columns, profile, _ = ancestry.residues(node)
        kept = letters[node, columns] != GAP
        letters[node, columns[kept]] = alphabet.decode(profile[kept].argmax(axis=1))
        confidence[node, columns[kept]] = np.rint(100 * profile[kept].max(axis=1))
    return replace(history, letters=letters, confidence=confidence)


class _Layout:
    """The reported history as rows and columns, on which any drawn history can be laid."""

    def __init__(self, climb: Climb, chosen: list[Visit]) -> None:
        self.ensembles, self.tree = climb.ensembles, climb.evolution.tree
        guide, tree, alphabet = climb.guide, self.tree, climb.evolution.alphabet
        self.width, columns = descent.lay_out(climb, chosen)
        self.held, self.unread = np.zeros((2, len(tree), self.width), bool)
        for node in range(tree.root, -1, -1):
            vertices = np.flatnonzero(columns[node] >= 0)
            self.held[node, columns[node][vertices]] = True
            unread = self.ensembles[node].unread[np.append(0, vertices)][np.cumsum(self.held[node])]
            if node != tree.root:
                self.unread[node] = (unread | self.unread[tree.parent[node]]) & ~self.held[node]
                if tree.children[node]:  # with no word from its leaves, an ancestor is taken to be like its parent
                    self.held[node] |= self.unread[node] & self.held[tree.parent[node]]

        self.letters = np.where(self.held, np.uint8(ord(alphabet.symbols[alphabet.unknown])), np.uint8(GAP))
        rows, places = np.nonzero(self.held[tree.leaves])
        self.letters[tree.leaves[rows], places] = guide.letters[guide.held]
        self.column_of_residue = np.append(places, -1).astype(np.int32)
        self.is_known = np.zeros(self.width, bool)
        self.is_known[places[~guide.unread[guide.held]]] = True

    def events_of(self, visit: Visit) -> np.ndarray:
        """int64 [event, (history, *EVENT_KEY)]. Those made of N or X tell only how long a placeholder was."""
        history, kind, length = visit.events[:, :3].T
        ends = np.empty((len(kind), 2), np.int64)
        for which, holder in ((INSERT, visit.node), (DELETE, self.tree.parent[visit.node])):
            witnesses = self.ensembles[holder].witness[visit.events[kind == which, 3:]]
            ends[kind == which] = self.column_of_residue[witnesses]
        ends.sort(axis=1)
        events = np.column_stack((history, ends, np.full(len(kind), visit.node), kind, length))
        return events[self.is_known[ends].any(axis=1)]

    def project(self, visit: Visit, presence: np.ndarray) -> np.ndarray:
        """Fills in the node's row of PRESENCE, after its parent's, and returns its jumps."""
        node, ensemble, draws = visit.node, self.ensembles[visit.node], len(visit.paths)
        places = self.column_of_residue[np.vstack((ensemble.tracked, ensemble.witness))]
        leftmost, rightmost = np.where(places < 0, self.width, places).min(axis=0), places.max(axis=0)
        uses, packed = project_paths(visit.paths, ensemble.source, leftmost, rightmost, self.held[node])
        percent = np.maximum(np.rint(100 * uses / draws), (uses > 0) | self.held[node])
        presence[node] = np.where(self.unread[node], presence[self.tree.parent[node]], percent)

        packed, counts = np.unique(packed, return_counts=True)
        jumps = np.empty(len(packed), JUMP)
        jumps["node"], jumps["share"] = node, counts / draws
        jumps["first"], jumps["last"] = np.divmod(packed, max(self.width, 1))
        unread = np.append(0, np.cumsum(self.unread[node]))
        return jumps[unread[jumps["first"]] == unread[jumps["last"] + 1]]


def _weigh_events(reported: np.ndarray, drawn: np.ndarray, draws: int, parent: np.ndarray) -> np.ndarray:
    if not len(reported):
        return np.empty(0, EVENT)
    every = np.concatenate((reported, drawn))[:, 1:]
    packed = np.ravel_multi_index(tuple(every.T), tuple(every.max(axis=0) + 1))
    _, firsts, number = np.unique(packed, return_index=True, return_inverse=True)
    keys, occurs, is_reported = every[firsts], np.zeros((len(firsts), draws), bool), np.zeros(len(firsts), bool)
    occurs[number[len(reported) :], drawn[:, 0]] = True
    is_reported[number[: len(reported)]] = True
    nearby, rivals, rival_draws = find_rivals(keys, occurs, is_reported, parent, _SLACK)

    events = np.empty(np.count_nonzero(is_reported), EVENT)
    for name, values in zip(EVENT_KEY, keys[is_reported].T):
        events[name] = values
    events["probability"] = events["sampled"] = occurs[is_reported].sum(axis=1) / draws
    events["nearby"], events["rival_probability"] = nearby[is_reported] / draws, rival_draws[is_reported] / draws
    events["rivals"] = np.vstack((keys, np.full(len(EVENT_KEY), -1)))[rivals[is_reported]]
    return events


def _tally(drawn: np.ndarray, nodes: int, draws: int) -> np.ndarray:
    tally = np.zeros(nodes, TALLY)
    for kind, count, residues in ((INSERT, "insertions", "inserted"), (DELETE, "deletions", "deleted")):
        _, _, _, node, _, length = drawn[drawn[:, 4] == kind].T
        tally[count] = np.bincount(node, minlength=nodes) / draws
        tally[residues] = np.bincount(node, np.minimum(length, _LONGEST), nodes) / draws
    return tally
