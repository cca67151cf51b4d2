"""Alignment and placement, refined in turn until both settle, for a batch of loci.

A locus is one reading of a query with a few anchors. Each round aligns it to the 8 leading branches by the sum over
paths, weighs those, decodes the mixture, and sweeps the alignment over all branches to find new leaders.
"""

from typing import NamedTuple

import numpy as np

from phylograft.engine.kernels.ancestors import FULL, Sites
from phylograft.engine.kernels.attachment import Scoring, attach, log_odds_at, residue_odds
from phylograft.engine.kernels.compiling import helper, kernel
from phylograft.engine.kernels.paths import Gaps, Pass, Read, decode, sum_paths
from phylograft.engine.kernels.profiles import SweepTable, sweep
from phylograft.engine.kernels.vectors import (
    LANES,
    SHORT_LANES,
    Lanes,
    expm1,
    float_rows,
    floats,
    lane_max,
    lane_sum,
    larger,
    load,
    log,
    power_of_two,
    smaller,
    store,
)
from phylograft.engine.kernels.weighing import (
    FORBIDDEN,
    Branches,
    best_split,
    choose_leaders,
    has_rival_next_door,
    spread_weights,
    summarise,
)
from phylograft.engine.kernels.windows import Band, Margins, Window, first_at_least, make_band, make_window

WEIGHT, LOG_ODDS, POINT, PENDANT = range(4)  # of `Loci.lanes`
TOTAL, ENTROPY, DISTANCE, CLADE, IDENTITY, SPLIT_GAIN, SPLIT_FIRST, SPLIT_SECOND = range(8)  # of `Loci.summary`

_MOST_ROUNDS = 4
_MOST_BANDS = 3  # ever wider ones, in a round
_PARTS = 6  # a chimera's joint is looked for between these
_MOST_KEPT = 4
_KEPT_SHARE = 0.02  # a leader with this much of the weight stays one
_LOOSE_END, _LOOSE_INSIDE = 14, 8  # residues beside an end, or a doubtful residue, that are no anchors
_LONG_GAP = 30
_CLEAR = 0.012  # a first alignment with less than this share of its residues expected to be wrong is kept
_HOPELESS = (-2.0, 5.0)  # log-odds from which a first round, and a later one, do not recover


class Target(NamedTuple):
    """A reference, prepared."""

    sites: Sites
    scoring: Scoring
    branches: Branches
    table: SweepTable
    gaps: Gaps
    junctions: np.ndarray  # int64 [splice, 2]: the columns that it joins, in order of the second


class Readings(NamedTuple):
    """Several `Read`s, end to end."""

    start: np.ndarray  # int64 [reading + 1]
    first_skip: np.ndarray  # int64 [reading + 1]
    joined: Read  # skips count residues from the start of their own reading


class Loci(NamedTuple):
    reading: np.ndarray  # int64 [locus]
    prior: np.ndarray  # int64 [locus]: its row of the priors
    start: np.ndarray  # int64 [locus + 1], in the next two
    columns: np.ndarray  # int32 [residue]: anchors, at least one, which become the alignment; -1 for none
    confidence: np.ndarray  # float32 [residue]
    nodes: np.ndarray  # int32 [locus, lane]: branches to try first, which become the leaders; then -1
    lanes: np.ndarray  # float32 [locus, 4, lane]; POINT and PENDANT are where to start from
    summary: np.ndarray  # float64 [locus, 8]; TOTAL is -inf if nothing could be aligned


@kernel
def refine(target: Target, readings: Readings, priors: np.ndarray, loci: Loci, realign: bool) -> None:
    """PRIORS is float32 [row, node], in logarithms. Without REALIGN, the columns are only weighed."""
    nodes = len(target.branches.parent)
    totals = np.empty((_PARTS, (nodes + SHORT_LANES - 1) // SHORT_LANES * SHORT_LANES), np.float32)
    weights, points = np.empty(nodes, np.float64), np.empty(nodes, np.float32)
    for node in range(nodes):
        points[node] = 0.5
    for locus in range(len(loci.reading)):
        number, joined = loci.reading[locus], readings.joined
        a, b = readings.start[number], readings.start[number + 1]
        c, d = readings.first_skip[number], readings.first_skip[number + 1]
        read = Read(
            joined.codes[a:b],
            joined.trust[a:b],
            joined.step[a:b],
            joined.spacer[a:b],
            joined.skips[c:d],
            joined.skip_weights[c:d],
        )
        columns = loci.columns[loci.start[locus] : loci.start[locus + 1]]
        confidence = loci.confidence[loci.start[locus] : loci.start[locus + 1]]
        prior, leaders, lanes = priors[loci.prior[locus]], loci.nodes[locus], loci.lanes[locus]
        summary = loci.summary[locus]
        count, summary[TOTAL] = _settle(
            target, read, prior, columns, confidence, leaders, lanes, totals, weights, realign
        )
        if count == 0:
            continue

        best = 0
        for lane in range(count):
            lanes[WEIGHT, lane], points[leaders[lane]] = weights[leaders[lane]], lanes[POINT, lane]
            best = lane if lanes[WEIGHT, lane] > lanes[WEIGHT, best] else best
        summary[ENTROPY], summary[DISTANCE], summary[CLADE] = summarise(target.branches, weights, points)
        summary[SPLIT_GAIN], summary[SPLIT_FIRST], summary[SPLIT_SECOND] = best_split(totals, prior)
        summary[IDENTITY] = _identity(target.sites, np.int64(leaders[best]), read.codes, columns)
        for lane in range(LANES):
            points[leaders[lane]] = 0.5
            if lane >= count:
                leaders[lane], lanes[WEIGHT, lane] = -1, 0


@helper
def _settle(
    target: Target,
    read: Read,
    prior: np.ndarray,
    columns: np.ndarray,
    confidence: np.ndarray,
    leaders: np.ndarray,
    lanes: np.ndarray,
    totals: np.ndarray,
    weights: np.ndarray,
    realign: bool,
) -> tuple[int, float]:
    """Returns the number of leaders, and the log-odds summed over branches; fills in the rest."""
    branches, scoring, length = target.branches, target.scoring, len(columns)
    size, swept = len(scoring.values), totals[_PARTS - 1]
    anchors, vertices, found = np.empty(length, np.int32), np.empty(length, np.int64), 0
    for residue in range(length):
        anchors[residue] = columns[residue]
        found += columns[residue] >= 0
    margins = Margins(3.0 if found > 3 else 8.0, min(40.0, 12 + 1600 / length))
    shares, logs, room = float_rows(1), float_rows(1), float_rows(2)
    count = 0
    while count < LANES and leaders[count] >= 0:
        count += 1
    sweep(target.table, size, read.codes, read.trust, columns, totals)
    count, total = choose_leaders(branches, swept, prior, leaders, count), -np.inf
    for lane in range(LANES):
        shares[lane] = 1 / LANES

    for turn in range(_MOST_ROUNDS):
        for lane in range(LANES):
            leaders[lane] = leaders[lane if lane < count else 0]
            room[lane], room[LANES + lane] = branches.lengths[leaders[lane]], branches.heights[leaders[lane]]
            logs[lane] = prior[leaders[lane]] if lane < count else FORBIDDEN
        window = make_window(target.sites, scoring.left, leaders, anchors, margins, target.junctions)
        if len(window.columns) == 0:
            return 0, -np.inf

        # What the gaps and the other alignments add to the log-odds of the decoded residues.
        rest, changed, doubt = floats(0), 0, 0.0
        if realign:
            point, pendant = load(lanes, POINT), load(lanes, PENDANT)
            for _ in range(_MOST_BANDS):
                band = make_band(window, shares, anchors, margins, read.spacer)
                rest, is_inside = _align(target, window, band, read, point, pendant, logs, vertices, confidence)
                if is_inside or lane_max(rest) < _HOPELESS[1]:
                    break
                margins = Margins(2 * margins.least + 14, margins.most + 24)
            rest -= log_odds_at(scoring, window, read, vertices, point, pendant)
            for residue in range(length):
                column = window.columns[vertices[residue]] if vertices[residue] >= 0 else -1
                changed, doubt = changed + (column != columns[residue]), doubt + 1 - confidence[residue]
                columns[residue] = column
            found = _choose_anchors(columns, vertices, confidence, anchors)
            if found == 0:
                return 0, -np.inf
            # A lost end may lie beyond a long gap.
            is_lost = min(confidence[0] * (columns[0] >= 0), confidence[-1] * (columns[-1] >= 0)) < 0.8
            margins = Margins(2.0 if found > 1 else 6.0, 120.0 if is_lost and turn < 2 else 24.0)
            sweep(target.table, size, read.codes, read.trust, columns, totals)
        else:
            _find_vertices(window, columns, vertices)
        point, pendant, at_mean, integral = attach(
            scoring, window, read, vertices, load(room, 0), load(room, 1), load(lanes, PENDANT)
        )
        store(lanes, POINT, point)
        store(lanes, PENDANT, pendant)
        store(lanes, LOG_ODDS, rest + at_mean)
        store(logs, 0, load(logs, 0) + rest + integral)
        total = spread_weights(swept, prior, leaders[:count], logs, weights)

        outside, best = 1.0, 0
        for lane in range(count):
            outside -= weights[leaders[lane]]
            best = lane if weights[leaders[lane]] > weights[leaders[best]] else best
        if has_rival_next_door(branches, prior, leaders[:count], np.int64(leaders[best]), lanes[POINT, best]):
            outside = 1.0
        is_aligned = changed <= 0.05 * length if turn else doubt <= _CLEAR * length
        if (
            (is_aligned and outside < (0.35 if turn else 0.1))
            or total < _HOPELESS[min(turn, 1)]
            or turn == _MOST_ROUNDS - 1
        ):
            break
        count = _replace_leaders(branches, swept, prior, weights, leaders, count, lanes, shares)
    return count, total


@helper
def _align(
    target: Target,
    window: Window,
    band: Band,
    read: Read,
    point: Lanes,
    pendant: Lanes,
    prior: np.ndarray,
    vertices: np.ndarray,
    confidence: np.ndarray,
) -> tuple[Lanes, bool]:
    """Returns the logarithm of each lane's sum over paths, and decodes the lanes' mixture by those and their PRIOR.

    A gap that touches the band's edge may fit in one direction only. So it also returns whether both passes agree.
    """
    length, gaps = len(vertices), target.gaps
    slot_of, letters, slots = np.zeros(256, np.int64), np.empty(256, np.int64), np.empty(length, np.int64)
    used = 0
    for residue in range(length):
        code = read.codes[residue]
        if slot_of[code] == 0:
            letters[used] = code
            used += 1
            slot_of[code] = used
        slots[residue] = slot_of[code] - 1
    odds = residue_odds(target.scoring, window, letters[:used], point, pendant)
    cells = band.first_cell[length]
    kept = Pass(float_rows(cells), float_rows(length), np.empty(cells, np.float32))
    opening = smaller(pendant * gaps.rate + gaps.floor, 0.1)
    mixture, log_odds, forward_scale, agreement = floats(0), floats(0), floats(0), np.float32(1)
    for direction in range(2):
        total, scale = sum_paths(
            window, band, read, slots, odds, gaps, opening, direction == 1, kept, mixture, forward_scale
        )
        if direction == 0:
            log_odds, forward_scale = log(total) + scale * 0.69314718, scale
            logs = log_odds + load(prior, 0)
            mixture = larger(1.0 + expm1(logs - lane_max(logs)) - 1e-6, 0.0)
            mixture = mixture / (total * lane_sum(mixture))
        else:
            agreement = lane_sum(mixture * total * power_of_two(scale - forward_scale))
    decode(band, kept.posterior, vertices, confidence)
    return log_odds, 0.75 < agreement < 1.33


@helper
def _find_vertices(window: Window, columns: np.ndarray, vertices: np.ndarray) -> None:
    vertex, known = 0, window.columns
    for residue in range(len(columns)):
        while vertex < len(known) - 1 and known[vertex] < columns[residue]:
            vertex += 1
        vertices[residue] = vertex if known[vertex] == columns[residue] else -1


@helper
def _choose_anchors(columns: np.ndarray, vertices: np.ndarray, confidence: np.ndarray, anchors: np.ndarray) -> int:
    """The residues deep inside sure stretches; between long gaps that have none, the surest. Returns how many."""
    length, top = len(columns), np.float32(0)
    for residue in range(length):
        anchors[residue] = -1
        top = max(top, confidence[residue] if columns[residue] >= 0 else np.float32(0))
    since, found, last, surest, is_anchored = 0, 0, -1, -1, False
    for residue in range(length + 1):
        is_aligned = residue < length and columns[residue] >= 0
        is_beyond_gap = (
            is_aligned and last >= 0 and abs(vertices[residue] - vertices[last] - residue + last) > _LONG_GAP
        )
        if residue == length or is_beyond_gap:
            if surest >= 0 and not is_anchored and confidence[surest] >= 0.6 * top:
                anchors[surest], found = columns[surest], found + 1
            since, surest, is_anchored = 0, -1, False
        if is_aligned:
            last, surest = residue, residue if surest < 0 or confidence[residue] > confidence[surest] else surest
        since = since + 1 if is_aligned and confidence[residue] >= 0.9 * top else 0
        middle = residue - _LOOSE_INSIDE
        if since > 2 * _LOOSE_INSIDE and _LOOSE_END <= middle < length - _LOOSE_END:
            anchors[middle], found, is_anchored = columns[middle], found + 1, True
    return found


@helper
def _replace_leaders(
    branches: Branches,
    swept: np.ndarray,
    prior: np.ndarray,
    weights: np.ndarray,
    leaders: np.ndarray,
    count: int,
    lanes: np.ndarray,
    shares: np.ndarray,
) -> int:
    """Keeps the heaviest, the very heaviest first, and fills up from the sweep. Returns how many there are."""
    kept = 0
    while kept < min(count, _MOST_KEPT):
        best = kept
        for lane in range(kept, count):
            best = lane if weights[leaders[lane]] > weights[leaders[best]] else best
        if kept and weights[leaders[best]] < _KEPT_SHARE:
            break
        leaders[kept], leaders[best] = leaders[best], leaders[kept]
        for figure in range(POINT, PENDANT + 1):
            lanes[figure, kept], lanes[figure, best] = lanes[figure, best], lanes[figure, kept]
        kept += 1
    for lane in range(LANES):
        shares[lane] = 1 / kept if lane < kept else 0
        if lane >= kept:
            lanes[POINT, lane], lanes[PENDANT, lane] = 0.5, lanes[PENDANT, 0]
    return choose_leaders(branches, swept, prior, leaders, kept)


@helper
def _identity(sites: Sites, node: int, codes: np.ndarray, columns: np.ndarray) -> float:
    """Among the residues in sites where the node's own is more known than not, the share that agree with it."""
    entry, stop, size = sites.start[node], sites.start[node + 1], sites.residues.shape[2]
    same, compared = 0, 0
    for residue in range(len(codes)):
        column = np.int64(columns[residue])
        if column < 0 or codes[residue] >= size:
            continue
        if entry < stop and sites.columns[entry] < column:
            entry = first_at_least(sites.columns, entry, stop, column)
        if entry < stop and sites.columns[entry] == column:
            for a in range(size):
                if sites.residues[entry, 0, a] > FULL // 2:
                    same, compared = same + (a == codes[residue]), compared + 1
            entry += 1
    return same / max(compared, 1)
