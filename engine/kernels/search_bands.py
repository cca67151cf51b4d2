"""The best local alignment through one pair, in a band that follows the best cell and ends when it stops gaining.

Scores are natural logarithms of odds. A profile is float32 [vertex, PROFILE_WIDTH]: the score of each base and of an
unknown one, and then the chance that the query's lineage has the vertex at all. Neighbouring vertices of like presence
come and go together, so a run of them is paid for once. A gap is short or long, whichever scores better.
"""

import numpy as np

from phylograft.engine.kernels.compiling import helper, kernel
from phylograft.engine.kernels.search_seeds import GAP, MISSING

PRESENCE, PROFILE_WIDTH = 5, 6
SHORT_SHARE, SHORT_STAY = 0.5, 0.5  # a gap of n bases has the chance SHARE × STAY ** (n - 1)
LONG_SHARE, LONG_STAY = 0.012, 0.93
HALF_BAND = 64
END_BONUS = 3.0  # what an alignment may lose by running on to the query's end
DRAFT_REACH = 200

_NEVER = np.float32(-1e9)
_SHORT_STEP, _LONG_STEP = np.float32(np.log(SHORT_STAY)), np.float32(np.log(LONG_STAY))
_LONG_EXTRA = np.float32(np.log(LONG_SHARE / SHORT_SHARE))
# A cell's byte: the state that is best in its lowest three bits, and then one bit for each gap state that goes on.
_MATCH, _SKIP, _LONG_SKIP, _INSERT, _LONG_INSERT = range(5)
_ENTER, _OPEN, _GO_ON, _GO_ON_LONG = range(4)


@helper
def _price(profile: np.ndarray, vertex: int, step: int, gap_chance: float, costs: np.ndarray) -> None:
    """What it costs to match VERTEX, to start skipping at it, and to go on skipping, coming from the one before."""
    here, before = profile[vertex, PRESENCE], profile[vertex - step, PRESENCE]
    absent = 1.0 - here + here * gap_chance * SHORT_SHARE
    deeper = np.log(absent / (1.0 - before + before * gap_chance * SHORT_SHARE)) if here > before else 0.0
    costs[_ENTER] = np.log(here / before) if here < before else 0.0
    costs[_OPEN] = np.log(absent)
    costs[_GO_ON] = deeper + _SHORT_STEP * here * here * before
    costs[_GO_ON_LONG] = _LONG_STEP * here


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
    opening = np.float32(np.log(gap_chance * SHORT_SHARE))
    best, best_row, best_at, bonus_won = np.float32(0), 0, 0, 0.0
    low, high, centre = 0, 0, 0  # the row before is alive from LOW to HIGH - 1
    for row in range(rows + 1):
        code = query[residue + row * step]
        first, stop = max(low, centre - HALF_BAND), min(width, centre + HALF_BAND) + 1
        lows[row], least = first, best - np.float32(drop)
        diagonal = above[first - 1, 0] if first > low else _NEVER
        left, skip, long_skip = _NEVER, _NEVER, _NEVER
        top, next_low, next_high = _NEVER, -1, 0
        for at in range(first, stop):
            cell, value = np.uint64(at), np.float32(0) if row == 0 else _NEVER
            moves, state = 0, _MATCH
            if at > 0:
                if at > priced:
                    priced = at
                    _price(profile, vertex + at * step, step, gap_chance, costs[at])
                value = diagonal + profile[np.uint64(vertex + at * step), code] + costs[cell, _ENTER]
                opened = left + costs[cell, _OPEN]
                skip, long_skip = skip + costs[cell, _GO_ON], long_skip + costs[cell, _GO_ON_LONG]
                moves = (skip > opened) << 3 | (long_skip > left + opening + _LONG_EXTRA) << 4
                skip, long_skip = max(skip, opened), max(long_skip, left + opening + _LONG_EXTRA)
            insert, long_insert, diagonal = _NEVER, _NEVER, _NEVER
            if at < high:
                diagonal = above[cell, 0]
                insert, long_insert = above[cell, 1] + _SHORT_STEP, above[cell, 2] + _LONG_STEP
                moves |= (insert > diagonal + opening) << 5 | (long_insert > diagonal + opening + _LONG_EXTRA) << 6
                insert = max(insert, diagonal + opening)
                long_insert = max(long_insert, diagonal + opening + _LONG_EXTRA)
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
            elif at >= high:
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
        row, at = row - (state == _MATCH or state >= _INSERT), at - (state < _INSERT)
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


@kernel
def draft_profile(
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
