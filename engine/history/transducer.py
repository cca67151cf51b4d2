"""The indel model: an affine transducer on each branch, a geometric root, and their composition at a node."""

from dataclasses import dataclass

import numpy as np

MATCH, DELETE, INSERT, END, SKIP = range(5)  # as in kernels.history_branches, which is slow to import

SHORTEST_BRANCH = 1e-4  # substitutions per site; a branch of length 0 could carry no event
_MOST_OPENING = 0.45  # on an endless branch, a residue must still be able to survive


@dataclass(frozen=True, slots=True)
class IndelRates:
    insertion: float = 0.03  # events for each substitution
    deletion: float = 0.03
    insertion_length: float = 3.0  # the mean, in residues; lengths are geometric
    deletion_length: float = 3.0


def branch_moves(rates: IndelRates, length: float) -> np.ndarray:
    """P(next action | last one) on a branch of LENGTH substitutions per site, as [last, next].

    While the parent has residues left, a row's first three entries sum to 1; after that, INSERT and END do.
    Where the child was not sequenced, it may SKIP any number of residues for nothing.
    """
    insert, delete = np.minimum(-np.expm1(-length * np.array([rates.insertion, rates.deletion])), _MOST_OPENING)
    more_inserted, more_deleted = 1 - 1 / rates.insertion_length, 1 - 1 / rates.deletion_length
    switch = (1 - more_deleted) * insert
    stops = 1 - more_inserted
    moves = np.zeros((5, 5))
    moves[MATCH] = (1 - insert) * (1 - delete), (1 - insert) * delete, insert, 1 - insert, 1 - insert
    moves[[DELETE, SKIP]] = (1 - more_deleted) * (1 - insert), more_deleted, switch, 1 - switch, 1 - switch
    moves[INSERT] = stops * (1 - delete), stops * delete, more_inserted, stops, stops
    return moves


# What the left and the right branch did last, in each of the eight states of kernels.history_pairs.
_LEFT = [MATCH, MATCH, DELETE, INSERT, INSERT, MATCH, DELETE, INSERT]
_RIGHT = [MATCH, DELETE, MATCH, MATCH, DELETE, INSERT, INSERT, INSERT]


def composed_moves(left: np.ndarray, right: np.ndarray, going_on: float) -> np.ndarray:
    """[move, state before] for two sister branches under a root that emits another residue with chance GOING_ON."""
    left, right = left[_LEFT], right[_RIGHT]
    moves = np.zeros((12, 8))
    for state in range(3):
        moves[state] = going_on * left[:, _LEFT[state]] * right[:, _RIGHT[state]]
    # An insertion moves one branch and leaves the other as it was.
    for move, branch, before in (
        (3, left, [0, 2, 3]),
        (4, left, [1, 4]),
        (5, right, [0, 1, 5]),
        (6, right, [2, 6]),
        (7, right, [3, 4, 7]),
        (8, left, [5, 6, 7]),
    ):
        moves[move, before] = branch[before, INSERT]
    moves[9] = left[:, END] * right[:, END]
    moves[10] = going_on * left[:, MATCH] * right[:, SKIP]
    moves[11] = going_on * left[:, SKIP] * right[:, MATCH]
    return moves


def undecided_moves(rates: IndelRates, length: float) -> np.ndarray:
    """Composed moves under which a gap is as likely an insertion on one branch as a deletion on its sister.

    Below the root they choose which paths are kept, so that both answers are there when the outgroups decide.
    A path's weight always comes from the true moves.
    """
    rate, size = (rates.insertion + rates.deletion) / 2, (rates.insertion_length + rates.deletion_length) / 2
    even = branch_moves(IndelRates(rate, rate, size, size), length)
    return composed_moves(even, even, 1.0)
