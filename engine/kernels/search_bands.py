"""The best local alignment through one pair, in a band that follows the best cell and ends when it stops gaining.

Scores are natural logarithms of odds. A profile is float32 [vertex, PROFILE_WIDTH]: the score of each base and of an
unknown one, and then the chance that the query's lineage has the vertex at all. A gap of the query's own is short or
long, whichever scores better.
"""

import numpy as np

from phylograft.engine.kernels.compiling import helper, kernel
from phylograft.engine.kernels.search_seeds import DRAFT_DROP, DRAFT_REACH, GAP, MISSING

PRESENCE, PROFILE_WIDTH = 5, 6
SHORT_SHARE, SHORT_STAY = 0.5, 0.5  # a gap of n bases has the chance SHARE × STAY ** (n - 1)
LONG_SHARE, LONG_STAY = 0.012, 0.93
HALF_BAND = 64
END_BONUS = 3.0  # what an alignment may lose by running on to the query's end

_NEVER = np.float32(-1e9)
_SHORT_STEP, _LONG_STEP = np.float32(np.log(SHORT_STAY)), np.float32(np.log(LONG_STAY))
# A cell's byte: the state that is best in its lowest three bits, and then one bit for each gap state that goes on.
_MATCH, _SKIP, _LONG_SKIP, _INSERT, _LONG_INSERT, _LACK = range(6)
_HAVE, _START_LACKING, _GO_ON_LACKING, _END_LACKING = range(4)


@helper
def _price(before: float, here: float, after: float, costs: np.ndarray) -> None:
    """From the presence of three vertices in a row. A lineage can start to lack them only where presence falls, and
    have them again only where it rises; so each keeps its probability, and a run comes and goes as one."""
    costs[_HAVE] = np.log(here / before) if here < before else 0.0
    costs[_START_LACKING] = np.log(1.0 - here / before) if here < before else _NEVER
    costs[_GO_ON_LACKING] = np.log((1.0 - here) / (1.0 - before) + 1e-30) if here > before else 0.0
    costs[_END_LACKING] = np.log((after - here) / (1.0 - here)) if after > here else _NEVER


@helper
def _extend(
    query: np.ndarray,
    profile: np.ndarray,
    residue: int,
    vertex: int,
    step: int,
    gap_chance: float,
    drop: float,
    bonus: float,
    path: np.ndarray,
) -> float:
    """Aligns what lies beyond the pair of RESIDUE and VERTEX, in the direction STEP. Writes vertices into PATH."""
    rows = len(query) - 1 - residue if step > 0 else residue
    width = len(profile) - 1 - vertex if step > 0 else vertex
    costs, priced = np.empty((width + 1, 4), np.float32), 0
    above = np.empty((width + 1, 3), np.float32)  # the row before: its best, its short and its long insertion
    trace, lows = np.empty((rows + 1, 2 * HALF_BAND + 1), np.uint8), np.empty(rows + 1, np.int64)
    opening, long_opening = np.float32(np.log(gap_chance * SHORT_SHARE)), np.float32(np.log(gap_chance * LONG_SHARE))
    best, best_row, best_at, bonus_won = np.float32(0), 0, 0, 0.0
    low, high, centre = 0, 0, 0  # the row before is alive from LOW to HIGH - 1
    for row in range(rows + 1):
        code = query[residue + row * step]
        first, stop = max(low, centre - HALF_BAND), min(width, centre + HALF_BAND) + 1
        lows[row], least = first, best - np.float32(drop)
        diagonal = above[first - 1, 0] if first > low else _NEVER
        left, skip, long_skip, lack = _NEVER, _NEVER, _NEVER, _NEVER
        top, next_low, next_high = _NEVER, -1, 0
        for at in range(first, stop):
            cell, value = np.uint64(at), np.float32(0) if row == 0 else _NEVER
            moves, state = 0, _MATCH
            if at > 0:
                own = vertex + at * step
                presence = profile[np.uint64(own), PRESENCE]
                if at > priced:
                    priced, after = at, profile[own + step, PRESENCE] if at < width else presence
                    _price(profile[own - step, PRESENCE], presence, after, costs[at])
                value = diagonal + profile[np.uint64(own), code] + costs[cell, _HAVE]
                skip, long_skip = skip + _SHORT_STEP * presence, long_skip + _LONG_STEP * presence
                lack, lacked = lack + costs[cell, _GO_ON_LACKING], left + costs[cell, _START_LACKING]
                moves = (skip > left + opening) << 3 | (long_skip > left + long_opening) << 4 | (lack > lacked) << 7
                skip, long_skip, lack = (
                    max(skip, left + opening),
                    max(long_skip, left + long_opening),
                    max(lack, lacked),
                )
                if lack + costs[cell, _END_LACKING] > value:
                    state, value = _LACK, lack + costs[cell, _END_LACKING]
            insert, long_insert, diagonal = _NEVER, _NEVER, _NEVER
            if at < high:
                diagonal = above[cell, 0]
                insert, long_insert = above[cell, 1] + _SHORT_STEP, above[cell, 2] + _LONG_STEP
                moves |= (insert > diagonal + opening) << 5 | (long_insert > diagonal + long_opening) << 6
                insert = max(insert, diagonal + opening)
                long_insert = max(long_insert, diagonal + long_opening)
            state, value = (_SKIP, skip) if skip > value else (state, value)
            state, value = (_LONG_SKIP, long_skip) if long_skip > value else (state, value)
            state, value = (_INSERT, insert) if insert > value else (state, value)
            state, value = (_LONG_INSERT, long_insert) if long_insert > value else (state, value)
            trace[row, np.uint64(at - first)] = moves | state
            above[cell, 0], above[cell, 1], above[cell, 2], left = value, insert, long_insert, value
            if value >= least:
                next_low, next_high = at if next_low < 0 else next_low, at + 1
                if value > top:
                    top, centre = value, at
            elif at >= high and lack < least:
                break
        if next_low < 0:
            break
        low, high = next_low, next_high
        won = bonus if row == rows and (trace[row, centre - first] & 7) == _MATCH else 0.0
        if top + won > best:
            best, best_row, best_at, bonus_won = top + np.float32(won), row, centre, won

    row, at, state = best_row, best_at, -1
    while row > 0 and at > 0:
        moves = np.int64(trace[row, at - lows[row]])
        state = moves & 7 if state < 0 else state
        if state == _MATCH:
            path[residue + row * step] = vertex + at * step
        is_inserted = state in (_INSERT, _LONG_INSERT)
        row, at = row - (state == _MATCH or is_inserted), at - (not is_inserted)
        if state == _MATCH or not moves & (4 << state):
            state = -1
    return best - bonus_won


@kernel
def align_through(
    query: np.ndarray,
    profile: np.ndarray,
    residue: int,
    vertex: int,
    gap_chance: float,
    drop: float,
    first_bonus: float,
    last_bonus: float,
) -> tuple[float, np.ndarray]:
    """The score, and int64 [residue]: its vertex, or -1. DROP is how far a path may fall behind the best so far."""
    path = np.empty(len(query), np.int64)
    for place in range(len(query)):
        path[place] = vertex if place == residue else -1
    score = np.float64(profile[vertex, query[residue]])
    for step in range(-1, 2, 2):
        bonus = last_bonus if step > 0 else first_bonus
        score += _extend(query, profile, residue, vertex, step, gap_chance, drop, bonus, path)
    return score, path


@helper
def _row_profile(
    row: np.ndarray, consensus: np.ndarray, column: int, before: int, after: int, scores: np.ndarray
) -> tuple[np.ndarray, np.ndarray, int]:
    """The profile and columns of up to BEFORE and AFTER bases of a row round COLUMN, and that column's vertex.

    The consensus stands in where the row was not sequenced.
    """
    profile = np.empty((before + after + 1, PROFILE_WIDTH), np.float32)
    columns, first, last = np.empty(len(profile), np.int64), before, before
    for step in range(-1, 2, 2):
        vertex, at = before, column
        while 0 <= vertex < len(profile) and consensus[at] != MISSING:
            code = consensus[at] if row[at] == MISSING else row[at]
            if code != GAP:
                for base in range(PRESENCE):
                    profile[vertex, base] = scores[code, base]
                profile[vertex, PRESENCE], columns[vertex] = 1.0, at
                first, last = min(first, vertex), max(last, vertex)
                vertex += step
            at += step
    return profile[first : last + 1], columns[first : last + 1], before - first


@kernel
def draft(
    query: np.ndarray,
    rows: np.ndarray,
    residue: int,
    position: int,
    scores: np.ndarray,
    gap_chance: float,
    columns: np.ndarray,
) -> None:
    """Writes into COLUMNS [residue] a seed's alignment with its own row, near the seed."""
    low, high = max(0, residue - DRAFT_REACH), min(len(query), residue + DRAFT_REACH)
    row, column = position // rows.shape[1], position % rows.shape[1]
    profile, places, vertex = _row_profile(rows[row], rows[-1], column, residue - low + 20, high - residue + 20, scores)
    _, path = align_through(query[low:high], profile, residue - low, vertex, gap_chance, DRAFT_DROP, 0.0, 0.0)
    for place in range(len(path)):
        columns[low + place] = places[path[place]] if path[place] >= 0 else -1


@kernel
def firmest_pair(query: np.ndarray, profile: np.ndarray, path: np.ndarray) -> int:
    """The aligned residue in the middle of the best few pairs that no gap divides."""
    reach, best, chosen = 8, -1e9, -1
    for residue in range(len(path)):
        if path[residue] >= 0:
            total = 0.0
            for other in range(max(0, residue - reach), min(len(path), residue + reach + 1)):
                in_line = path[other] >= 0 and path[other] - path[residue] == other - residue
                total += profile[path[other], query[other]] if in_line else -1.0
            if total > best:
                best, chosen = total, residue
    return chosen


@kernel
def differences(query: np.ndarray, profile: np.ndarray, path: np.ndarray) -> tuple[int, int, int]:
    """A path's pairs, those of them that score under 0, and the gaps that are the query's own."""
    pairs, mismatches, gaps, last = 0, 0, 0, -1
    for residue in range(len(path)):
        if path[residue] >= 0:
            is_gap = last >= 0 and residue > last + 1
            for vertex in range(path[last] + 1, path[residue] if last >= 0 else 0):
                is_gap |= profile[vertex, PRESENCE] > 0.7
            pairs, gaps, last = pairs + 1, gaps + is_gap, residue
            mismatches += profile[path[residue], query[residue]] < 0
    return pairs, mismatches, gaps
