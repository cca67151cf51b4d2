"""Which cells of two graphs' matrix are searched: all of a small one, and a strip along the anchors of a large one."""

from collections.abc import Iterator
from itertools import pairwise
from math import ceil, sqrt

import numpy as np

from phylograft.engine.core.arrays import offsets
from phylograft.engine.core.graph import Graph
from phylograft.engine.kernels.graph_pairs import Band
from phylograft.engine.models.substitution import SubstitutionModel
from phylograft.engine.progressive.clade import UNDECIDED

ALWAYS_WHOLE = 2_000_000  # cells
_SMALL_BOX = 10_000  # cells between two anchors that are not worth a finer search for more
_LARGEST_BOX = 16_000_000  # cells with no anchor that are still searched in full
_BLIND_BOX = 500_000  # cells in each piece of a larger one, which is followed along its diagonal
_PIECE = 1_000_000  # cells held at a time
_DOUBTED = 400  # the most sites, on each side of a long gap, whose anchors are given up
_MARGIN = 16  # sites by which a path may miss an anchor


def whole_band(left: Graph, right: Graph) -> Band:
    return _band(0, np.zeros(len(left) + 2, np.int64), np.full(len(left) + 2, len(right) + 2))


def _band(first_row: int, low: np.ndarray, high: np.ndarray) -> Band:
    return Band(int(first_row), low, high, offsets(high - low))


def anchored_bands(left: Graph, right: Graph, model: SubstitutionModel, distance: float) -> tuple[list[Band], int]:
    """Bands that each start at the match where the last one ends; and how many sites had no anchor anywhere near.

    Anchors lie on the two graphs' last paths, which are never cut, so every band has a way through.
    """
    paths = [np.flatnonzero(graph.presence >= UNDECIDED) for graph in (left, right)]
    letters = [_likeliest(graph.profile[path]) for graph, path in zip((left, right), paths)]
    points, is_anchor, blind = _with_diagonals(_away_from_jumps(_anchors(letters[0], letters[1], model, distance)))
    vertices = [np.concatenate(([0], path + 1, [len(graph) + 1])) for graph, path in zip((left, right), paths)]
    return list(_pieces(points + 1, is_anchor, vertices[0], vertices[1])), blind


def _likeliest(profile: np.ndarray) -> np.ndarray:
    """Codes; the alphabet's size where nothing is known."""
    size = profile.shape[1]
    codes = profile.argmax(axis=1)
    return np.where(profile[np.arange(len(codes)), codes] > min(0.34, 3 / size), codes, size).astype(np.uint8)


def _anchors(left: np.ndarray, right: np.ndarray, model: SubstitutionModel, distance: float) -> np.ndarray:
    """int64 [anchor, 2], ascending, from (-1, -1) to the two lengths. Each round searches between the last's."""
    from phylograft.engine.kernels.anchoring import find_anchors

    size = len(model.frequencies)
    table = np.zeros((size + 1, size + 1))
    table[:size, :size] = np.log(
        model.transitions(np.clip(distance, 0.25, 0.7) * (1 if size == 4 else 2)) / model.frequencies
    )
    partner = np.full(len(left), -1, np.int64)
    for _ in range(4):
        points = _points(partner, len(right))
        boxes = np.column_stack([points[:-1, 0] + 1, points[1:, 0], points[:-1, 1] + 1, points[1:, 1]])
        boxes = boxes[(boxes[:, 1] - boxes[:, 0]) * (boxes[:, 3] - boxes[:, 2]) > _SMALL_BOX]
        find_anchors(left, right, boxes, size, table, partner)
        if np.count_nonzero(partner >= 0) == len(points) - 2:
            break
    return _points(partner, len(right))


def _points(partner: np.ndarray, right_length: int) -> np.ndarray:
    found = np.flatnonzero(partner >= 0)
    return np.column_stack([np.r_[-1, found, len(partner)], np.r_[-1, partner[found], right_length]])


def _away_from_jumps(points: np.ndarray) -> np.ndarray:
    """Without the anchors near a change of diagonal: there a repeat, or chance, may have led the chain astray."""
    sides = np.diff(points, axis=0)
    jumps = np.abs(sides[:, 0] - sides[:, 1])
    reach = np.minimum(2 * jumps, _DOUBTED)
    kept, freed_from = np.ones(len(points), bool), 0
    for box in (1 + np.flatnonzero(jumps[1:-1] > _MARGIN)).tolist():
        first, stop = np.searchsorted(points[:, 0], (points[box, 0] - reach[box], points[box + 1, 0] + reach[box]))
        first, stop = max(first, 1), min(stop, len(points) - 1)
        start = freed_from if not kept[first - 1 : stop].all() else first - 1
        if np.prod(points[stop] - points[min(start, first - 1)]) <= _LARGEST_BOX // 4:
            kept[first:stop], freed_from = False, min(start, first - 1)
    return points[kept]


def _with_diagonals(points: np.ndarray) -> tuple[np.ndarray, np.ndarray, int]:
    """Adds points along the diagonal of each box that is too large to search, so that the work stays linear."""
    sides = np.diff(points, axis=0)
    is_anchor, blind = np.ones(len(points), bool), 0
    for box in np.flatnonzero(sides.prod(axis=1) > _LARGEST_BOX)[::-1].tolist():
        count = min(ceil(sqrt(sides[box].prod() / _BLIND_BOX)), int(sides[box].min()))
        extra = points[box] + sides[box] * np.arange(1, count)[:, None] // count
        points, is_anchor = (
            np.insert(points, box + 1, extra, axis=0),
            np.insert(is_anchor, box + 1, [False] * len(extra)),
        )
        blind += int(sides[box].min()) if len(extra) else 0
    return points, is_anchor, blind


def _pieces(points: np.ndarray, is_anchor: np.ndarray, left: np.ndarray, right: np.ndarray) -> Iterator[Band]:
    """POINTS are places along the two paths, whose vertices are LEFT and RIGHT."""
    rows = np.arange(left[-1] + 1)
    place = np.searchsorted(left, rows)
    first_box = np.searchsorted(points[:, 0], place - _MARGIN - 1, "right") - 1
    last_box = np.searchsorted(points[:, 0], place + _MARGIN)
    # The boxes between anchors, and a margin round each anchor.
    own = np.clip(np.searchsorted(points[:, 0], place), 1, len(points) - 1)
    near_low = points[np.clip(first_box + 1, 0, len(points) - 1), 1] - _MARGIN
    near_high = points[np.clip(last_box - 1, 0, len(points) - 1), 1] + _MARGIN
    low = np.minimum(points[own - 1, 1] - _MARGIN, near_low)
    high = np.maximum(points[own, 1] + _MARGIN, near_high)
    at_point = left[points[:-1, 0]]
    high[at_point] = np.maximum(high[at_point], points[1:, 1])
    low, high = right[np.maximum(low, 0)], right[np.minimum(high, len(right) - 1)] + 1

    # A cut forces a match, so it goes where the anchors on both sides agree with it, if there is such a place.
    row, column = left[points[:, 0]], right[points[:, 1]]
    cells = np.cumsum(high - low)[row]
    drift = np.abs(np.diff(points[:, 0] - points[:, 1]))
    doubt = np.r_[0, drift] + np.r_[drift, 0] + 1000 * ~is_anchor
    cuts = [0]
    while cuts[-1] < len(points) - 1:
        stop = max(int(np.searchsorted(cells, cells[cuts[-1]] + _PIECE)), cuts[-1] + 1)
        start = (cuts[-1] + stop + 1) // 2
        cuts.append(len(points) - 1 if stop >= len(points) - 1 else start + int(doubt[start : stop + 1].argmin()))
    for a, b in pairwise(cuts):
        own_rows = slice(row[a], row[b] + 1)
        yield _band(row[a], np.maximum(low[own_rows], column[a]), np.minimum(high[own_rows], column[b] + 1))
