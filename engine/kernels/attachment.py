"""Where on each of 8 branches a query attaches, and by how long a pendant branch, given its alignment.

Both are integrated out on a grid that each lane moves and narrows until it covers that lane's posterior. Between the
bottom, middle and top of a branch, where they are known, the residues' probabilities are taken to change linearly.
"""

from typing import NamedTuple

import numpy as np

from phylograft.engine.kernels.compiling import helper, inlined
from phylograft.engine.kernels.paths import Read
from phylograft.engine.kernels.vectors import (
    Lanes,
    expm1,
    exponent,
    float_rows,
    floats,
    if_greater,
    lane_max,
    larger,
    load,
    log,
    mantissa,
    smaller,
    square_root,
    store,
)
from phylograft.engine.kernels.windows import Window

LEAST_ODDS = 1e-4  # no residue is rarer than a mistake in the reference
PENDANT_SPREAD = 0.8  # of the prior of the logarithm of the pendant length
SHORT_PENDANT = 0.01  # added to the prior's centre, so that it is not 0 at a leaf
_POINTS, _LENGTHS = 5, 7  # the grid
_OUT_OF_REACH = 12.0  # nats behind the best lane, where a rough grid will do
_SHORTEST, _LONGEST = -12.0, 1.4  # logarithms of pendant lengths


class Scoring(NamedTuple):
    """A substitution model in its eigenbasis, whose last eigenvalue is 0, with a rate class for each column."""

    values: np.ndarray  # float32 [eigenvector]
    left: np.ndarray  # float32 [residue, eigenvector]
    observed: np.ndarray  # float32 [code, eigenvector]: a letter's odds are 1 + Σ spectrum × decay × this
    frequencies: np.ndarray  # float32 [residue]
    rates: np.ndarray  # float32 [class]
    classes: np.ndarray  # uint8 [column]


@inlined
def _exp(lanes: Lanes) -> Lanes:
    """For lanes from -16 to 2."""
    root = 1.0 + expm1((lanes - 2.0) * 0.25)
    return (root * root) * (root * root) * 7.3890561


@helper
def _set_decay(scoring: Scoring, pendant: Lanes, decay: np.ndarray) -> None:
    size = len(scoring.values)
    for rate in range(len(scoring.rates)):
        for k in range(size - 1):
            store(decay, rate * size + k, 1.0 + expm1(pendant * (scoring.rates[rate] * scoring.values[k])))


@inlined
def _blend(point: Lanes) -> tuple[Lanes, Lanes]:
    """How much of the bottom and of the top there is in a POINT from 0 to 1; the rest is the middle."""
    return larger(1.0 - 2.0 * point, 0.0), larger(2.0 * point - 1.0, 0.0)


@helper
def residue_odds(scoring: Scoring, window: Window, letters: np.ndarray, point: Lanes, pendant: Lanes) -> np.ndarray:
    """[vertex][letter of LETTERS][lane]: its odds at the end of the pendant branch."""
    size, spectra, observed = len(scoring.values), window.spectra, scoring.observed
    decay, carried = float_rows(len(scoring.rates) * size), float_rows(size)
    odds = float_rows(len(window.columns) * len(letters))
    _set_decay(scoring, pendant, decay)
    bottom, top = _blend(point)
    for vertex in range(len(window.columns)):
        at, rate = vertex * 3 * size, np.int64(scoring.classes[window.columns[vertex]])
        for k in range(size - 1):
            spectrum = load(spectra, at + k) * bottom + load(spectra, at + size + k) * (1.0 - bottom - top)
            store(carried, k, (spectrum + load(spectra, at + 2 * size + k) * top) * load(decay, rate * size + k))
        for slot in range(len(letters)):
            total = floats(1)
            for k in range(size - 1):
                total += load(carried, k) * observed[letters[slot], k]
            store(odds, vertex * len(letters) + slot, larger(total, LEAST_ODDS))
    return odds


@helper
def _log_odds(
    scoring: Scoring,
    window: Window,
    read: Read,
    vertices: np.ndarray,
    first_point: Lanes,
    spacing: Lanes,
    pendant: Lanes,
    out: np.ndarray,
) -> None:
    """Of the aligned residues, at each of _POINTS evenly spaced points of attachment."""
    size, spectra, observed, columns = len(scoring.values), window.spectra, scoring.observed, window.columns
    decay, work = float_rows(len(scoring.rates) * size), float_rows(4 * _POINTS)
    classes, codes, trusts = scoring.classes, read.codes, read.trust
    _set_decay(scoring, pendant, decay)
    for point in range(_POINTS):
        bottom, top = _blend(first_point + spacing * point)
        store(work, 4 * point, bottom)
        store(work, 4 * point + 1, top)
        store(work, 4 * point + 2, 1.0)
        store(work, 4 * point + 3, 0.0)
    for residue in range(len(vertices)):
        vertex = vertices[residue]
        if vertex >= 0:
            at, rate, code = vertex * 3 * size, np.int64(classes[np.uint64(columns[vertex])]), codes[residue]
            below, middle, above = floats(0), floats(0), floats(0)
            for k in range(size - 1):
                factor = load(decay, rate * size + k) * (observed[code, np.uint64(k)] * trusts[residue])
                below += load(spectra, at + k) * factor
                middle += load(spectra, at + size + k) * factor
                above += load(spectra, at + 2 * size + k) * factor
            below, above, middle = below - middle, above - middle, middle + 1.0
            for point in range(_POINTS):
                odds = middle + below * load(work, 4 * point) + above * load(work, 4 * point + 1)
                store(work, 4 * point + 2, load(work, 4 * point + 2) * larger(odds, LEAST_ODDS))
        if residue & 7 == 7:
            for point in range(_POINTS):
                product = load(work, 4 * point + 2)
                store(work, 4 * point + 2, mantissa(product))
                store(work, 4 * point + 3, load(work, 4 * point + 3) + exponent(product))
    for point in range(_POINTS):
        store(out, point, log(load(work, 4 * point + 2)) + load(work, 4 * point + 3) * 0.69314718)


@helper
def log_odds_at(
    scoring: Scoring, window: Window, read: Read, vertices: np.ndarray, point: Lanes, pendant: Lanes
) -> Lanes:
    row = float_rows(_POINTS)
    _log_odds(scoring, window, read, vertices, point, floats(0), pendant, row)
    return load(row, 0)


@helper
def attach(
    scoring: Scoring, window: Window, read: Read, vertices: np.ndarray, lengths: Lanes, heights: Lanes, guess: Lanes
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """The mean point of attachment (0 to 1) and pendant length, the log-likelihood at those two, and the logarithm
    of the likelihood's mean over their prior.

    The point's prior is flat. A query is expected to reach about as far as the leaves under its branch do, which are
    HEIGHTS away; the logarithm of its pendant length has Student's distribution (two degrees of freedom) round that.
    The grid starts from a GUESS at the pendant length.
    """
    grid, row = float_rows(_POINTS * _LENGTHS), float_rows(_POINTS)
    centre, step, low, spacing = log(larger(guess, 0.004)), floats(0.4), floats(0), floats(1 / _POINTS)
    point, pendant, integral = floats(0.5), floats(0.1), floats(0)
    for _ in range(10):
        peak = floats(-1e30)
        for across in range(_LENGTHS):
            logarithm = centre + step * (across - _LENGTHS // 2)
            length = _exp(smaller(logarithm, 2.0))
            _log_odds(scoring, window, read, vertices, low + spacing * 0.5, spacing, length, row)
            for along in range(_POINTS):
                expected = heights + lengths * (low + spacing * (along + 0.5)) + SHORT_PENDANT
                away = (logarithm - log(expected)) * (1 / PENDANT_SPREAD)
                value = load(row, along) - 1.5 * log(2.0 + away * away)
                store(grid, across * _POINTS + along, value)
                peak = larger(peak, value)

        mass, mean_step, square_step, mean_along, square_along = floats(0), floats(0), floats(0), floats(0), floats(0)
        for across in range(_LENGTHS):
            for along in range(_POINTS):
                weight, offset = _exp(load(grid, across * _POINTS + along) - peak), across - _LENGTHS // 2
                mass += weight
                mean_step += weight * offset
                square_step += weight * (offset * offset)
                mean_along += weight * (along + 0.5)
                square_along += weight * ((along + 0.5) * (along + 0.5))
        mean_step, mean_along = mean_step / mass, mean_along / mass
        spread = square_root(larger(square_step / mass - mean_step * mean_step, 0.0))
        spread_along = square_root(larger(square_along / mass - mean_along * mean_along, 0.0))
        integral = peak + log(mass * step * spacing * (1 / PENDANT_SPREAD))
        centre = larger(smaller(centre + step * mean_step, _LONGEST), _SHORTEST)
        point, pendant = low + spacing * mean_along, _exp(centre)

        # The grid will do once the posterior is neither on one line of it nor at its edge.
        moved = larger(mean_step, 0.0 - mean_step)
        unsettled = larger(larger(0.5 - spread, 0.4 - spread_along), larger(moved - 1.5, spread - 1.55))
        if lane_max(if_greater(integral, lane_max(integral) - _OUT_OF_REACH, unsettled, 0.0)) <= 0:
            break
        step = smaller(step * larger(larger(spread, 0.3), moved * 0.6), 1.3)
        reach = spacing * larger(3.0 * spread_along, 1.3)
        low = larger(point - reach, 0.0)
        spacing = (smaller(point + reach, 1.0) - low) * (1 / _POINTS)
    return point, pendant, log_odds_at(scoring, window, read, vertices, point, pendant), integral
