"""Two sister graphs under their composed branch transducers: the sum over paths, the best path and sampled ones.

Cell (i, j) has consumed the left graph up to vertex i and the right one up to vertex j. It has eight states, named by
what the left and the right branch did last: Match, Delete or Insert. The first three hold a residue of the parent.
Values are odds against unrelated sequences, as float64; row i is in units of exp(scale[i]).
A state of a cell is known outside by its key, (i * (right vertices) + j) * 8 + state.
"""

from typing import NamedTuple

import numpy as np

from phylograft.engine.kernels.chance import uniform
from phylograft.engine.kernels.compiling import helper, inlined, kernel

MM, MD, DM, IM, ID, MI, DI, II = range(8)
# Rows of the table of moves: one into each state, II being entered by an insertion on the right, and these.
II_BY_LEFT, FINISH, MD_UNREAD, DM_UNREAD = range(8, 12)
_NOTHING = -1e300
_HEADROOM = 500.0  # a row's greatest value is near exp(this), which leaves room under it for a gap of 1,000 nats


class Side(NamedTuple):
    """One child's graph. Arrays by vertex include the start and the end."""

    first_edge: np.ndarray  # int32 [vertex + 1]
    source: np.ndarray  # int32 [edge]
    weight: np.ndarray  # float64 [edge]
    column: np.ndarray  # int32 [vertex], in the guide
    free: np.ndarray  # bool [vertex]: whether it may have been inserted on the branch
    unread: np.ndarray  # bool [vertex]: whether what follows it was not sequenced, so that lacking it costs nothing


class Matrix(NamedTuple):
    """Row i holds the cells low[i] to high[i] - 1, from cell number start[i] on."""

    low: np.ndarray  # int64 [left vertex but the end]
    high: np.ndarray
    start: np.ndarray
    moves: np.ndarray  # float64 [move, state before]
    fixed: bool  # the guide's columns must be kept, in their order
    cells: np.ndarray  # float64 [cell * 8 + state]
    scale: np.ndarray  # float64 [left vertex]


@kernel
def lift(profile: np.ndarray, transitions: np.ndarray) -> np.ndarray:
    """Float32 beliefs [site, rate * residue] at the foot of a branch, carried to its top by [rate, from, to]."""
    rates, size = transitions.shape[0], transitions.shape[1]
    lifted = np.zeros(profile.shape, np.float32)
    for site in range(len(profile)):
        for rate in range(rates):
            for before in range(size):
                share = profile[site, rate * size + before]
                if share > 0:
                    for after in range(size):
                        lifted[site, rate * size + after] += share * transitions[rate, before, after]
    return lifted


@kernel
def match_odds(left: np.ndarray, right: np.ndarray, matrix: Matrix) -> np.ndarray:
    """Float32 [cell]: the product of left[vertex - 1, :] and right[:, vertex], whose length four must divide."""
    odds = np.zeros(len(matrix.cells) // 8, np.float32)
    for i in range(1, len(matrix.low)):
        low, high = matrix.low[i], matrix.high[i]
        row = odds[matrix.start[i] : matrix.start[i] + high - low]
        for k in range(0, left.shape[1], 4):
            a, b, c, d = left[i - 1, k], left[i - 1, k + 1], left[i - 1, k + 2], left[i - 1, k + 3]
            w, x, y, z = right[k, low:high], right[k + 1, low:high], right[k + 2, low:high], right[k + 3, low:high]
            for j in range(len(row)):
                row[j] += a * w[j] + b * x[j] + c * y[j] + d * z[j]
    return odds


@kernel
def merge_profiles(
    left: np.ndarray,
    right: np.ndarray,
    prior: np.ndarray,
    i: np.ndarray,
    j: np.ndarray,
    has_left: np.ndarray,
    has_right: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """One step of pruning for each vertex of a parent. Its profile averages 1 under the PRIOR, and the logarithm
    of the factor that this takes out is returned too."""
    profile, emission = np.zeros((len(i) - 2, len(prior)), np.float32), np.zeros(len(i))
    for vertex in range(1, len(i) - 1):
        merged, total = profile[vertex - 1], np.float32(0)
        for k in range(len(prior)):
            merged[k] = left[i[vertex] - 1, k] if has_left[vertex] else np.float32(1)
        if has_right[vertex]:
            for k in range(len(prior)):
                merged[k] *= right[j[vertex] - 1, k]
        for k in range(len(prior)):
            total += merged[k] * prior[k]
        for k in range(len(prior)):
            merged[k] /= total
        emission[vertex] = np.log(np.float64(total))
    return profile, emission


@inlined
def _join(a: float, b: float, best: bool) -> float:
    return (a if a > b else b) if best else a + b


@inlined
def _three(cell: tuple, move: tuple, a: int, b: int, c: int, best: bool) -> float:
    return _join(_join(cell[a] * move[a], cell[b] * move[b], best), cell[c] * move[c], best)


@inlined
def _eight(cell: tuple, move: tuple, best: bool) -> float:
    early = _join(_three(cell, move, MM, MD, IM, best), _join(cell[ID] * move[ID], cell[DM] * move[DM], best), best)
    return _join(early, _three(cell, move, MI, DI, II, best), best)


@inlined
def _cell(values: np.ndarray, number: int) -> tuple:
    at = np.uint64(number * 8)  # unsigned indices are not checked for wrapping round
    return (
        values[at],
        values[at + np.uint64(1)],
        values[at + np.uint64(2)],
        values[at + np.uint64(3)],
        values[at + np.uint64(4)],
        values[at + np.uint64(5)],
        values[at + np.uint64(6)],
        values[at + np.uint64(7)],
    )


@inlined
def _fill(left: Side, right: Side, matrix: Matrix, odds: np.ndarray, best: bool) -> None:
    low, high, start, _, fixed, cells, scale = matrix
    first_edge, source, weight, column, free, unread = right
    moves = matrix.moves.reshape(-1)
    to_mm, to_im = _cell(moves, MM), _cell(moves, IM)
    to_id, to_mi, to_di, to_ii = _cell(moves, ID), _cell(moves, MI), _cell(moves, DI), _cell(moves, II)
    to_ii_by_left = _cell(moves, II_BY_LEFT)
    above = np.zeros(len(column) * 8)  # the rows that lead to this one, weighted and joined
    diagonal = np.zeros(len(column))
    level = np.zeros(len(low))  # the scale that each row passes on
    for i in range(len(low) + 1):
        unit, reach = (-_HEADROOM if i == 0 else _NOTHING), len(column)
        for edge in range(left.first_edge[i], left.first_edge[i + 1]):
            unit = max(unit, level[left.source[edge]])
            reach = min(reach, low[left.source[edge]])
        scale[i] = unit
        if i == len(low):
            break
        reach = min(reach, low[i])
        cleared = above[reach * 8 : high[i] * 8]
        for k in range(len(cleared)):
            cleared[k] = 0.0
        for edge in range(left.first_edge[i], left.first_edge[i + 1]):
            before = left.source[edge]
            if level[before] > _NOTHING:
                factor = left.weight[edge] * np.exp(min(scale[before] - unit, 650.0))
                into = above[low[before] * 8 : min(high[before], high[i]) * 8]
                values = cells[start[before] * 8 :]
                for k in range(len(into)):
                    into[k] = _join(into[k], factor * values[k], best)
        for j in range(reach, high[i]):
            diagonal[np.uint64(j)] = _eight(_cell(above, j), to_mm, best)

        to_dm = _cell(moves, DM_UNREAD if left.unread[i] else DM)
        lowest, base, peak = low[i], start[i] - low[i], 0.0
        for j in range(lowest, high[i]):
            mm = dm = mi = di = ii = 0.0
            for edge in range(first_edge[np.uint64(j)], first_edge[np.uint64(j + 1)]):
                before, factor = source[np.uint64(edge)], weight[np.uint64(edge)]
                if before >= reach:
                    mm = _join(mm, factor * diagonal[np.uint64(before)], best)
                if before >= lowest:
                    cell = _cell(cells, base + before)
                    dm = _join(dm, factor * _eight(cell, to_dm, best), best)
                    mi = _join(mi, factor * _three(cell, to_mi, MM, MD, MI, best), best)
                    di = _join(di, factor * _join(cell[DM] * to_di[DM], cell[DI] * to_di[DI], best), best)
                    ii = _join(ii, factor * _three(cell, to_ii, IM, ID, II, best), best)
            cell = _cell(above, j)
            mm *= odds[np.uint64(base + j)]
            md = _eight(cell, _cell(moves, MD_UNREAD if unread[np.uint64(j)] else MD), best)
            im = _three(cell, to_im, MM, DM, IM, best)
            id_ = _join(cell[MD] * to_id[MD], cell[ID] * to_id[ID], best)
            if fixed:
                if left.column[i] != column[j]:
                    mm = 0.0
                if left.column[i] >= column[j]:
                    dm = 0.0
                if left.column[i] >= column[j] or not free[j]:
                    mi = di = ii = 0.0
                if left.column[i] <= column[j]:
                    md = 0.0
                if left.column[i] <= column[j] or not left.free[i]:
                    im = id_ = 0.0
                else:
                    ii = _three(cell, to_ii_by_left, MI, DI, II, best)
            if i == 0 and j == 0:
                mm = np.exp(_HEADROOM)
            for state, value in enumerate((mm, md, dm, im, id_, mi, di, ii)):
                cells[np.uint64((base + j) * 8 + state)] = value
            peak += mm + md + dm + im + id_ + mi + di + ii
        level[i] = unit + np.log(peak) - _HEADROOM if peak > 1e-280 else _NOTHING


@kernel
def fill(left: Side, right: Side, matrix: Matrix, odds: np.ndarray, best: bool) -> None:
    """Fills the matrix with sums over paths, or with BEST with the value of the best path."""
    if best:
        _fill(left, right, matrix, odds, True)
    else:
        _fill(left, right, matrix, odds, False)


@inlined
def _ways_in(left: Side, right: Side, matrix: Matrix, key: int, keys: np.ndarray, weights: np.ndarray) -> int:
    """Lists the states that lead to a state, with weights in proportion to their shares. Returns how many."""
    width = len(right.column)
    i, j, move = (key >> 3) // width, (key >> 3) % width, key & 7
    if j == width - 1:
        move = FINISH
    elif move == II and matrix.fixed and left.column[i] > right.column[j]:
        move = II_BY_LEFT
    takes_left = move != DM and not MI <= move <= II
    takes_right = move not in (MD, IM, ID, II_BY_LEFT)
    if move == MD and right.unread[j]:
        move = MD_UNREAD
    elif move == DM and left.unread[i]:
        move = DM_UNREAD
    count = 0
    for a in range(left.first_edge[i + 1] - left.first_edge[i] if takes_left else 1):
        row, row_weight = i, 1.0
        if takes_left:
            row = left.source[left.first_edge[i] + a]
            row_weight = left.weight[left.first_edge[i] + a] * np.exp(min(matrix.scale[row] - matrix.scale[i], 650.0))
        for b in range(right.first_edge[j + 1] - right.first_edge[j] if takes_right else 1):
            place, factor = j, row_weight
            if takes_right:
                place = right.source[right.first_edge[j] + b]
                factor *= right.weight[right.first_edge[j] + b]
            if matrix.low[row] <= place < matrix.high[row]:
                at = (matrix.start[row] + place - matrix.low[row]) * 8
                for state in range(8):
                    weights[count] = factor * matrix.cells[at + state] * matrix.moves[move, state]
                    keys[count] = (row * width + place) * 8 + state
                    count += weights[count] > 0
    return count


@helper
def _most_ways(left: Side, right: Side) -> int:
    most_left = most_right = 1
    for i in range(len(left.column)):
        most_left = max(most_left, left.first_edge[i + 1] - left.first_edge[i])
    for j in range(len(right.column)):
        most_right = max(most_right, right.first_edge[j + 1] - right.first_edge[j])
    return most_left * most_right * 8 + 1


@kernel
def trace(left: Side, right: Side, matrix: Matrix, paths: int, seed: int, steps: np.ndarray) -> tuple[int, float]:
    """Follows paths back from the end. Returns how many rows of STEPS (int64 [step, 2]) it wrote, -1 if there were
    too few, and the logarithm of the sum that enters the end.

    With PATHS at 0 it follows the heaviest way, and a step is the keys of two consecutive states, the last first.
    Otherwise it draws that many paths, and a step joins two consecutive residues of the parent. The paths travel
    together and are shared out at each state by systematic sampling, so that the cost is that of the graph which
    they make, and a way with a share of 1 / PATHS or more is never missed.
    """
    width, rows = len(right.column), len(matrix.low)
    keys, weights = np.zeros(_most_ways(left, right), np.int64), np.zeros(_most_ways(left, right))
    arrived = np.zeros(len(matrix.cells) // 8 * 3 if paths else 0, np.int16)
    walkers = np.zeros((paths + 2, 2), np.int64)
    state = np.zeros(1, np.uint64)
    state[0] = seed
    written, total = 0, -np.inf
    target, count = (rows * width + width - 1) * 8, max(paths, 1)
    row, slot = rows - 1, len(arrived)
    while target > 0:
        walkers[0, 0], walkers[0, 1] = target, count
        waiting = 1
        while waiting:
            waiting -= 1
            key, count = walkers[waiting, 0], walkers[waiting, 1]
            ways = _ways_in(left, right, matrix, key, keys, weights)
            whole, heaviest = 0.0, 0
            for way in range(ways):
                whole += weights[way]
                if weights[way] > weights[heaviest]:
                    heaviest = way
            if ways == 0:
                return 0, -np.inf
            if total == -np.inf:
                total = np.log(whole) + matrix.scale[rows]
            running, given, offset = 0.0, 0, uniform(state)
            for way in range(ways):
                running += weights[way]
                reached = count if way == ways - 1 else min(count, int(running / whole * count + offset))
                share, given = reached - given, reached
                if way != heaviest if paths == 0 else share == 0:
                    continue
                if paths and keys[way] & 7 > DM:
                    walkers[waiting, 0], walkers[waiting, 1] = keys[way], share
                    waiting += 1
                    continue
                if written == len(steps):
                    return -1, total
                steps[written, 0], steps[written, 1] = keys[way], target
                written += 1
                if paths:
                    i, j = (keys[way] >> 3) // width, (keys[way] >> 3) % width
                    arrived[(matrix.start[i] + j - matrix.low[i]) * 3 + (keys[way] & 7)] += share
        if paths == 0:
            target = steps[written - 1, 0]
            continue
        slot -= 1
        while arrived[slot] == 0:
            slot -= 1
        while matrix.start[row] > slot // 3:
            row -= 1
        target, count = (row * width + slot // 3 - matrix.start[row] + matrix.low[row]) * 8 + slot % 3, arrived[slot]
    return written, total
