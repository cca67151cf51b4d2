"""Each kernel beside a slow, obvious twin."""

from collections import Counter
from functools import cache
from math import inf, log

import numpy as np
import pytest

from phylograft.engine.kernels import search_bands as bands
from phylograft.engine.kernels import search_proteins as translated
from phylograft.engine.kernels.search_placing import (
    PENDANT,
    POINT,
    ancestry_changes,
    expected_profile,
    gap_scores,
)
from phylograft.engine.kernels.search_seeds import GAP, UNKNOWN, mask_repetitive, row_words, ungapped_matches
from phylograft.engine.search.database import PATTERNS, pieces_of
from phylograft.engine.search.proteins import acid_scores


@pytest.mark.parametrize("weight", PATTERNS)
def test_words_are_the_bases_under_the_pattern_with_gaps_passed_over(weight):
    random, pattern = np.random.default_rng(weight), PATTERNS[weight]
    codes = random.choice([0, 1, 2, 3, GAP, UNKNOWN], 400, p=[0.22] * 4 + [0.11, 0.01]).astype(np.uint8)
    masked, places = random.random(400) < 0.01, np.flatnonzero(codes != GAP)
    expected = np.full(400, -1)
    for window in np.lib.stride_tricks.sliding_window_view(places, len(pattern)):
        if codes[window].max() < UNKNOWN and not masked[window].any():
            expected[window[-1]] = int(
                "".join(str(code) for code, sign in zip(codes[window], pattern) if sign == "1"), 4
            )
    assert pattern.count("1") == weight
    assert row_words(codes, masked, pieces_of(pattern), len(pattern)).tolist() == expected.tolist()


def test_dust_masks_the_windows_with_many_equal_triplets():
    random = np.random.default_rng(1)
    parts = [
        random.integers(4, size=80),
        [0, 1] * 15,
        random.integers(4, size=80),
        [3] * 12,
        random.integers(4, size=60),
    ]
    codes = np.concatenate(parts).astype(np.uint8)
    expected, masked = np.zeros(len(codes), bool), np.zeros(len(codes), bool)
    for start in range(len(codes) - 23):
        counts = Counter(tuple(codes[at : at + 3]) for at in range(start, start + 22))
        expected[start : start + 24] |= sum(n * (n - 1) // 2 for n in counts.values()) >= 30
    mask_repetitive(codes, masked)
    assert masked.tolist() == expected.tolist()
    assert masked[80:110].all() and not masked[:50].any()


def test_ungapped_matches_score_as_the_best_stretch_through_their_word(database):
    words, row = database.words, database.codes[0]
    places = np.flatnonzero(row < GAP)[3000:3090]
    query, scores = row[places], np.where(np.eye(17, 5), 1, -1).astype(np.float32)
    query[[3, 40, 41, 88]] ^= 1
    own = row_words(query, np.zeros(90, bool), words.pieces, words.span)
    found = ungapped_matches(words, database.codes.reshape(-1), query, own, scores, 30.0, 100).reshape(-1, 3)
    score, residue, _ = next(match for match in found if match[2] < database.layout.width)
    gains = np.where(query == row[places], 1, -1)
    assert score == 100 * max(gains[a:b].sum() for a in range(residue + 1) for b in range(residue + 1, 91))


def best_extension(query, profile, chance):
    """After the pair of the first residue and the first vertex, over every path."""
    presence = profile[:, bands.PRESENCE].astype(float)
    kinds = ((bands.SHORT_SHARE, bands.SHORT_STAY), (bands.LONG_SHARE, bands.LONG_STAY))

    def lacking(first, last):
        before, *own, after = presence[first - 1 : last + 2]
        if own[0] >= before or after <= own[-1]:
            return -inf
        stays = [(1 - here) / (1 - last) for last, here in zip(own, own[1:]) if here > last]  # noqa: RUF007
        whole = (1 - own[0] / before) * np.prod(stays) * (after - own[-1]) / (1 - own[-1])
        return log(whole) if whole else -inf

    @cache
    def onward(residue, vertex):
        options = [0.0]
        if residue + 1 < len(query) and vertex + 1 < len(profile):
            held = log(min(1, presence[vertex + 1] / presence[vertex]))
            options.append(profile[vertex + 1, query[residue + 1]] + held + onward(residue + 1, vertex + 1))
        for share, stay in kinds:
            for last in range(residue + 1, len(query)):
                options.append(log(chance * share) + (last - residue - 1) * log(stay) + onward(last, vertex))
            for last in range(vertex + 1, len(profile)):
                passed = presence[vertex + 2 : last + 1].sum()
                options.append(log(chance * share) + passed * log(stay) + onward(residue, last))
        options += [lacking(vertex + 1, last) + onward(residue, last) for last in range(vertex + 1, len(profile) - 1)]
        return max(options)

    return onward(0, 0)


@pytest.mark.parametrize("seed", range(12))
def test_the_band_finds_the_best_path_through_its_pair(seed):
    random = np.random.default_rng(seed)
    bases = random.integers(4, size=40)
    profile = np.where(np.eye(4, 6)[bases], 1.3, -1.5).astype(np.float32)
    profile[:, bands.PRESENCE] = np.repeat(random.choice([1, 1, 1, 0.6, 0.2], 10), 4)
    gone = random.integers(24, 32)
    query = np.r_[bases[:9], random.integers(4, size=seed % 4), bases[9:gone], bases[gone + seed % 5 :]].astype(
        np.uint8
    )
    residue, vertex = 16 + seed % 4, 16
    score, path = bands.align_through(query, profile, residue, vertex, 0.05, 1000.0, 0.0, 0.0)
    sides = best_extension(query[residue:], profile[vertex:], 0.05)
    sides += best_extension(query[residue::-1], profile[vertex::-1], 0.05)
    assert score == pytest.approx(profile[vertex, query[residue]] + sides, abs=1e-3)
    aligned = np.flatnonzero(path >= 0)
    assert path[residue] == vertex and np.all(np.diff(path[aligned]) > 0)
    assert profile[path[aligned], query[aligned]].sum() >= score - 1e-3


def test_expected_scores_are_the_weighted_log_odds_of_the_model(database):
    region, model = database.region(1000, 1200), database.fit.model
    nodes, weights, lanes = np.array([0, 4]), np.array([0.7, 0.3]), np.zeros((4, 2), np.float32)
    lanes[POINT], lanes[PENDANT] = (0.0, 1.0), (0.1, 0.3)
    profile, columns = expected_profile(region.sites, region.scoring, nodes, weights, lanes, np.zeros(5, np.float32))
    sites, totals, shares = region.sites, np.zeros((200, 4)), np.zeros(200)
    for node, weight, end, pendant in zip(nodes, weights, (0, 1), lanes[PENDANT]):
        for entry in range(*sites.start[node : node + 2]):
            column, share = sites.columns[entry], weight * sites.presence[entry, end]
            steps = model.transitions(pendant * region.scoring.rates[region.scoring.classes[column]])
            totals[column] += share * np.log(sites.residues[entry, 2 * end] / 65535 @ steps / model.frequencies)
            shares[column] += share
    assert columns.tolist() == np.flatnonzero(shares >= 0.02).tolist()
    assert profile[:, :4] == pytest.approx(totals[columns] / shares[columns, None], abs=2e-3)


def test_a_shared_deletion_is_free_only_under_the_branch_that_made_it():
    presence = np.full((5, 16), 255, np.uint8)  # ((0, 1)2, 3)4; node 2 lost three columns
    presence[:3, 6:9] = 0
    residue_of = np.r_[np.arange(6), -1, -1, -1, np.arange(6, 13)]
    scores = gap_scores(presence, np.array([2, 2, 4, 4, 4], np.int32), residue_of, 1, 0.01)[0]
    assert scores[:4] == pytest.approx([0, 0, log(0.5), log(0.01 * 0.5**3)], abs=1e-5)


@pytest.mark.parametrize("seed", range(5))
def test_changes_of_ancestry_are_those_of_the_best_division(seed):
    totals = np.random.default_rng(seed).normal(0, 3, (9, 3)).astype(np.float32)

    def worth(cuts):
        return sum(part.sum(axis=0).max() for part in np.split(totals, cuts)) - 4 * len(cuts)

    best = max(worth([at for at in range(1, 9) if mask >> (at - 1) & 1]) for mask in range(256))
    assert worth(np.flatnonzero(ancestry_changes(totals, 4.0)).tolist()) == pytest.approx(best, abs=1e-4)


@pytest.mark.parametrize("seed", range(8))
def test_a_protein_aligns_by_the_best_path_frameshifts_included(seed):
    random, scores = np.random.default_rng(seed), acid_scores()
    query, acids = random.integers(20, size=24).astype(np.uint8), random.integers(22, size=110).astype(np.uint8)
    jump = [0, 1, 2, 3, -1, -2, -3, 6][seed]
    acids[6:42:3], acids[42 + jump : 78 + jump : 3] = query[:12], query[12:]

    @cache
    def onward(residue, base):
        options = [0]
        if residue < len(query) and base < len(acids):
            options.append(scores[query[residue], acids[base]] + onward(residue + 1, base + 3))
            for size in range(1, 5):
                cost = translated.GAP_OPENING + (size - 1) * translated.GAP_STEP
                options += [onward(residue + size, base) - cost, onward(residue, base + 3 * size) - cost]
            options += [onward(residue + a, base + b) - translated.FRAMESHIFT for a in (0, 1) for b in (1, 2)]
        return max(options)

    score, residue, base, steps = translated.align_translated(query, acids, scores)
    assert score == max(onward(r, b) for r in range(24) for b in range(110))
    assert onward(residue, base) == score
    assert np.sum(steps >= translated.BROKEN_ONE) == (jump % 3 != 0)


def test_protein_words_seed_their_neighbours_and_extend_without_gaps():
    scores, random = acid_scores(), np.random.default_rng(2)
    query = np.r_[translated.STOP, random.integers(20, size=20), translated.STOP].astype(np.uint8)
    counts = np.zeros(20**4, np.int64)
    translated.file_neighbours(query, scores, counts, np.empty(0, np.int32))
    words, expected = np.indices((20,) * 4).reshape(4, -1), np.zeros(20**4, int)
    for own in np.lib.stride_tricks.sliding_window_view(query[1:-1], 4):
        expected += scores[own[:, None], words].sum(axis=0) >= min(17, scores[own, own].sum())
    assert np.array_equal(counts, expected)

    start, residues = np.r_[0, counts.cumsum()], np.empty(counts.sum(), np.int32)
    translated.file_neighbours(query, scores, start[:-1].copy(), residues)
    acids = np.full(90, translated.ANY, np.uint8)
    acids[10:70:3] = query[1:-1]
    found = translated.translated_seeds(query, start, residues, acids, np.zeros(90, bool), scores)
    assert found[10].tolist() == [scores[query[1:-1], query[1:-1]].sum(), 1]
    assert not found[11::3, 0].any()
