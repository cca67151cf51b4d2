"""Anchors: places where two long sequences clearly match, found by shared words and put in order."""

import numpy as np

from phylograft.engine.kernels.compiling import inlined, kernel

_REACH = 64  # residues that a word is extended by, each way
_DROP = 8.0  # an extension ends this far under its best score
_STRIDE = 24  # residues from one anchor to the next try
_COMMONEST = 6  # a word with more copies is a repeat


@inlined
def _extension(a: np.ndarray, b: np.ndarray, i: int, j: int, step: int, table: np.ndarray) -> float:
    best = total = 0.0
    for _ in range(_REACH):
        if i < 0 or j < 0 or i >= len(a) or j >= len(b) or total < best - _DROP:
            break
        total += table[a[i], b[j]]
        best = max(best, total)
        i, j = i + step, j + step
    return best


@kernel
def find_anchors(
    left: np.ndarray, right: np.ndarray, boxes: np.ndarray, size: int, table: np.ndarray, partner: np.ndarray
) -> None:
    """In each of BOXES (left start, left stop, right start, right stop), sets PARTNER[i] = j along the best chain.

    LEFT and RIGHT are codes; those from SIZE up are unknown. TABLE holds natural log-odds. A match counts only if
    it is more than chance would give in its box, and has no rival.
    """
    for box in range(len(boxes)):
        a, b = left[boxes[box, 0] : boxes[box, 1]], right[boxes[box, 2] : boxes[box, 3]]
        enough = np.log(float(len(a)) * len(b)) + 2
        length, words = 1, size
        while words < 2 * len(b) and words * size <= 1 << 24:
            length, words = length + 1, words * size
        latest, earlier = np.full(words, -1, np.int32), np.full(len(b), -1, np.int32)
        word = known = 0
        for j in range(len(b)):
            word, known = (word * size + b[j]) % words, known + 1 if b[j] < size else 0
            if known >= length:
                earlier[j], latest[word] = latest[word], j

        # Matches come in the order of i. A Fenwick tree over j gives the best chain that each can follow.
        most = len(a) // _STRIDE + 2
        at_i, at_j, follows = np.zeros(most, np.int64), np.zeros(most, np.int64), np.zeros(most, np.int64)
        chain, fenwick = np.zeros(most), np.full(len(b) + 1, 0, np.int32)
        count = word = known = next_try = last = 0
        for i in range(len(a)):
            word, known = (word * size + a[i]) % words, known + 1 if a[i] < size else 0
            if known < length or i < next_try:
                continue
            j, copies, best, second, best_j = latest[word], 0, 0.0, 0.0, 0
            while j >= 0 and copies <= _COMMONEST:
                score = _extension(a, b, i, j, -1, table) + _extension(a, b, i + 1, j + 1, 1, table)
                if score > best:
                    best, second, best_j = score, best, j
                else:
                    second = max(second, score)
                j, copies = earlier[j], copies + 1
            if copies > _COMMONEST or best < enough or second > max(enough, best - _DROP):
                continue
            count, next_try = count + 1, i + _STRIDE
            at_i[count], at_j[count] = i - length // 2, best_j - length // 2
            slot = at_j[count]
            while slot > 0:
                if chain[fenwick[slot]] > chain[follows[count]]:
                    follows[count] = fenwick[slot]
                slot -= slot & -slot
            chain[count] = chain[follows[count]] + best
            slot = at_j[count] + 1
            while slot < len(fenwick):
                if chain[count] > chain[fenwick[slot]]:
                    fenwick[slot] = count
                slot += slot & -slot
            if chain[count] > chain[last]:
                last = count
        while last:
            partner[boxes[box, 0] + at_i[last]] = boxes[box, 2] + at_j[last]
            last = follows[last]
