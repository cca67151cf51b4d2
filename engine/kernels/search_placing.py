"""The two steps of a search's EM, on the sites of one region: weights from an alignment, and the expected scores that
the next alignment maximises. A path is int64 [residue]: its column in the region, or -1.
"""

from typing import NamedTuple

import numpy as np

from phylograft.engine.kernels.ancestors import FULL, Sites
from phylograft.engine.kernels.attachment import LEAST_ODDS, Scoring, attach
from phylograft.engine.kernels.compiling import inlined, kernel
from phylograft.engine.kernels.search_bands import (
    LONG_SHARE,
    LONG_STAY,
    PRESENCE,
    PROFILE_WIDTH,
    SHORT_SHARE,
    SHORT_STAY,
)
from phylograft.engine.kernels.search_seeds import UNKNOWN
from phylograft.engine.kernels.vectors import LANES, float_rows, floats, load, store
from phylograft.engine.kernels.weighing import Branches, choose_leaders, spread_weights, summarise

BIN = 16  # residues between the places where ancestry may change
POINT, PENDANT, AT_BEST, INTEGRAL = range(4)  # the rows that `attach` fills
_LEAST_WEIGHT = 0.01  # of a branch that has a say in the expected scores
_LEAST_PRESENCE = 0.02


class _Spectra(NamedTuple):
    """As much of a window as `attach` reads."""

    columns: np.ndarray
    spectra: np.ndarray


class _Letters(NamedTuple):
    """As much of a read as `attach` reads."""

    codes: np.ndarray
    trust: np.ndarray


@inlined
def _gap_score(length: int, log_chance: float) -> float:
    if length == 0:
        return 0.0
    short = np.log(SHORT_SHARE) + (abs(length) - 1) * np.log(SHORT_STAY)
    return log_chance + max(short, np.log(LONG_SHARE) + (min(abs(length), 20) - 1) * np.log(LONG_STAY))


@kernel
def gap_scores(
    presence: np.ndarray, parent: np.ndarray, residue_of: np.ndarray, bins: int, chance: float
) -> np.ndarray:
    """float32 [bin, node]: the indels that the query's own branch needs, if it leaves the branch above each node.

    Between two residues in columns that the branch has throughout, only the difference in length counts. An indel on
    the branch itself lies above the query's point or under it; Laplace's rule sums over that point.
    """
    totals, log_chance = np.zeros((bins, len(parent)), np.float32), np.log(chance)
    # Far from any row that was sequenced, every column is in doubt; so a node has those that it has as surely as most.
    levels = np.zeros(len(parent), np.float64)
    for node in range(len(parent)):
        total, aligned = 0, 0
        for column in range(len(residue_of)):
            total, aligned = (
                total + presence[node, column] * (residue_of[column] >= 0),
                aligned + (residue_of[column] >= 0),
            )
        levels[node] = 0.45 * total / aligned
    for node in range(len(parent)):
        last, lower, upper, shared, seen = -1, 0, 0, 0, 0
        for column in range(len(residue_of)):
            residue, below = residue_of[column], np.int64(presence[node, column] > levels[node])
            above = np.int64(presence[parent[node], column] > levels[parent[node]])
            if residue >= 0 and below & above:
                between = residue - last - 1
                if last >= 0 and between + lower + upper > 0:
                    with_it, without = _gap_score(between - lower, log_chance), _gap_score(between - upper, log_chance)
                    totals[residue // BIN, node] += max(with_it, without)
                    if with_it != without:
                        alike = shared if with_it > without else seen - shared
                        totals[residue // BIN, node] += np.log((alike + 1) / (seen + 2))
                        shared, seen = shared + (with_it > without), seen + 1
                last, lower, upper = residue, 0, 0
            else:
                lower, upper = lower + below, upper + above
    return totals


@kernel
def residue_scores(
    sites: Sites, classes: np.ndarray, odds: np.ndarray, query: np.ndarray, residue_of: np.ndarray, bins: int
) -> np.ndarray:
    """float32 [bin, node]: log-odds from the middle of each branch. ODDS is [rate class, base of the query, base]."""
    nodes, columns, residues = len(sites.start) - 1, sites.columns, sites.residues
    totals = np.zeros((bins, nodes), np.float32)
    for node in range(nodes):
        product, current = 1.0, 0
        for entry in range(sites.start[node], sites.start[node + 1]):
            residue = residue_of[columns[entry]]
            if residue >= 0 and query[residue] < UNKNOWN:
                if residue // BIN != current:
                    totals[current, node], product, current = np.log(product), 1.0, residue // BIN
                rate, total = classes[columns[entry]], np.float32(0)
                for base in range(4):
                    total += residues[entry, 1, base] * odds[rate, query[residue], base]
                product *= max(float(total) / FULL, LEAST_ODDS)
        totals[current, node] = np.log(product)
    return totals


@kernel
def weigh_branches(
    sites: Sites,
    scoring: Scoring,
    branches: Branches,
    query: np.ndarray,
    trust: np.ndarray,
    residue_of: np.ndarray,
    swept: np.ndarray,
    gaps: np.ndarray,
    prior: np.ndarray,
    nodes: np.ndarray,
    count: int,
) -> tuple[int, np.ndarray, np.ndarray]:
    """The E-step. Fills up the COUNT NODES with the leaders by their SWEPT scores, which include those of the GAPS.

    Returns how many NODES there are, float32 [POINT to INTEGRAL, lane], and every branch's weight.
    """
    count = choose_leaders(branches, swept, prior, nodes, count)
    vertices, columns, aligned = np.empty(len(query), np.int64), np.empty(len(query), np.int32), 0
    for residue in range(len(query)):
        vertices[residue] = -1
    for column in range(len(residue_of)):
        if residue_of[column] >= 0:
            vertices[residue_of[column]], columns[aligned] = aligned, column
            aligned += 1
    spectra, lanes, left = float_rows(aligned * 12), np.zeros((4, LANES), np.float32), scoring.left
    site_columns, residues = sites.columns, sites.residues
    for row in range(aligned * 12):
        store(spectra, row, 0.0)
    for lane in range(LANES):
        node = nodes[lane if lane < count else 0]
        lanes[0, lane], lanes[1, lane] = branches.lengths[node], branches.heights[node]
        for entry in range(sites.start[node], sites.start[node + 1]):
            residue = residue_of[site_columns[entry]]
            for point in range(3 if residue >= 0 else 0):
                for k in range(3):
                    total = np.float32(0)
                    for base in range(4):
                        total += residues[entry, point, base] * left[base, k]
                    spectra[(vertices[residue] * 12 + point * 4 + k) * LANES + lane] = total * np.float32(1 / FULL)
    window, read = _Spectra(columns, spectra), _Letters(query, trust)
    found = attach(scoring, window, read, vertices, load(lanes, 0), load(lanes, 1), floats(0.1))  # type: ignore[arg-type]
    store(lanes, POINT, found[POINT])
    store(lanes, PENDANT, found[PENDANT])
    store(lanes, AT_BEST, found[AT_BEST])
    store(lanes, INTEGRAL, found[INTEGRAL])
    logs, weights = np.empty(count, np.float64), np.empty(len(prior), np.float64)
    for lane in range(count):
        logs[lane] = lanes[INTEGRAL, lane] + gaps[nodes[lane]] + prior[nodes[lane]]
    spread_weights(swept, prior, nodes[:count], logs, weights)
    return count, lanes, weights


@kernel
def summarise_weights(branches: Branches, weights: np.ndarray, points: np.ndarray) -> tuple[float, float, int]:
    return summarise(branches, weights, points)


@kernel
def expected_profile(
    sites: Sites, scoring: Scoring, nodes: np.ndarray, weights: np.ndarray, lanes: np.ndarray, bias: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The profile of the M-step, and its vertices' columns: each base's log-odds, averaged by the WEIGHTS of NODES.

    A column that those branches lack is no vertex: a residue there would have been born twice. BIAS is added to each
    base's score.
    """
    width, classes = len(scoring.classes), scoring.classes
    profile, columns = np.zeros((width, PROFILE_WIDTH), np.float32), np.empty(width, np.int64)
    odds, mass, heaviest = np.empty((len(scoring.rates), 4, 4), np.float32), 0.0, 0.0
    site_columns, presence, residues = sites.columns, sites.presence, sites.residues
    for lane in range(len(nodes)):
        heaviest = max(heaviest, weights[lane])
    for lane in range(len(nodes)):
        if weights[lane] < _LEAST_WEIGHT * heaviest:
            continue
        mass += weights[lane]
        for rate in range(len(scoring.rates)):
            for base in range(4):
                for source in range(4):
                    odds[rate, base, source] = 1.0 / FULL
            for k in range(3):
                decay = np.exp(scoring.values[k] * scoring.rates[rate] * lanes[PENDANT, lane]) / FULL
                for base in range(4):
                    for source in range(4):
                        odds[rate, base, source] += scoring.left[source, k] * decay * scoring.observed[base, k]
        point = lanes[POINT, lane]
        end, part = (0, 1.0 - 2.0 * point) if point < 0.5 else (2, 2.0 * point - 1.0)
        for entry in range(sites.start[nodes[lane]], sites.start[nodes[lane] + 1]):
            column = site_columns[entry]
            share = weights[lane] * (presence[entry, 0] * (1.0 - point) + presence[entry, 1] * point)
            profile[column, PRESENCE] += share
            for base in range(4):
                total = 0.0
                for source in range(4):
                    chance = residues[entry, end, source] * part + residues[entry, 1, source] * (1.0 - part)
                    total += chance * odds[classes[column], base, source]
                profile[column, base] += share * np.log(np.float32(max(total, LEAST_ODDS)))
    count = 0
    for column in range(width):
        share = profile[column, PRESENCE]
        if share >= _LEAST_PRESENCE * mass:
            for base in range(4):
                profile[count, base] = profile[column, base] / share + bias[base]
            profile[count, UNKNOWN], columns[count] = bias[UNKNOWN], column
            profile[count, PRESENCE] = 1.0 if share > (1 - _LEAST_PRESENCE) * mass else share / mass
            count += 1
    return profile[:count], columns[:count]


@kernel
def ancestry_changes(totals: np.ndarray, price: float) -> np.ndarray:
    """bool [bin]: where the best succession of branches, which pays PRICE for each change, takes a new one."""
    bins, nodes = totals.shape
    best, since = np.zeros(nodes, np.float64), np.zeros(nodes, np.int64)
    start_of_best, leader = np.zeros(bins + 1, np.int64), 0  # of the last part of the best succession up to each bin
    for place in range(bins):
        fresh = best[leader] - price
        for node in range(nodes):
            if fresh > best[node]:
                best[node], since[node] = fresh, place
            best[node] += totals[place, node]
        for node in range(nodes):
            leader = node if best[node] > best[leader] else leader
        start_of_best[place + 1] = since[leader]
    changes, place = np.zeros(bins, np.bool_), start_of_best[bins]
    while place > 0:
        changes[place], place = True, start_of_best[place]
    return changes
