import numba
import numpy as np
import pytest

from phylograft.engine.kernels.ancestors import Sites
from phylograft.engine.kernels.paths import Gaps, Pass, Read, decode, sum_paths
from phylograft.engine.kernels.vectors import LANES, float_rows, floats, load, power_of_two, store
from phylograft.engine.kernels.windows import Margins, make_band, make_window
from tests.engine.kernels import twins

LENGTH, SITES, OPENING = 5, 6, 0.08


@numba.njit
def align(sites, left, anchors, junctions, read, slots, odds, gaps, shares, totals, vertices, confidence):
    margins = Margins(20.0, 20.0)
    window = make_window(sites, left, np.arange(LANES).astype(np.int32), anchors, margins, junctions)
    band = make_band(window, shares, anchors, margins, read.spacer)
    kept = Pass(float_rows(LENGTH * SITES), float_rows(LENGTH), np.empty(LENGTH * SITES, np.float32))
    mixture, scale = floats(0), floats(0)
    for side in range(2):
        total, scale = sum_paths(
            window, band, read, slots, odds, gaps, floats(OPENING), side == 1, kept, mixture, scale
        )
        store(totals, side, total * power_of_two(scale))
        mixture = load(shares, 0) / total
    decode(band, kept.posterior, vertices, confidence)
    return kept.posterior


def plain_read():
    ones = np.ones(LENGTH, np.float32)
    return Read(np.zeros(LENGTH, np.uint8), ones, ones.copy(), 0 * ones, np.empty((0, 2), np.int32), ones[:0])


def both_ways(read, seed, joints):
    """What the kernels give on a random case, and every alignment to each of two lanes."""
    rng = np.random.default_rng(seed)
    present = rng.choice([1, 1, 0.7, 0.3], (LANES, SITES)).astype(np.float32)
    odds = rng.choice([0.1, 0.5, 3.5], (SITES, LENGTH, LANES)).astype(np.float32)
    columns = np.tile(np.arange(SITES, dtype=np.int32), LANES)
    presence, residues = np.repeat(present.reshape(-1, 1), 2, axis=1), np.zeros((len(columns), 3, 4), np.uint16)
    sites = Sites(np.arange(LANES + 1) * SITES, columns, presence, residues)
    gaps = Gaps(0.0, 0.0, 0.6, 0.7, 0.4, 0.3, 0.02, np.repeat(np.float32(joints)[:, None], 2, axis=1))
    shares = np.float32([0.75, 0.25] + [0] * (LANES - 2))
    anchors, no_junctions = np.int32([-1, -1, 2, -1, -1]), np.empty((0, 2), np.int64)
    out = np.empty((2, LANES), np.float32), np.empty(LENGTH, np.int64), np.empty(LENGTH, np.float32)
    left = np.eye(4, dtype=np.float32)
    posterior = align(sites, left, anchors, no_junctions, read, np.arange(LENGTH), odds.ravel(), gaps, shares, *out)
    trusted = odds * read.trust[:, None] + (1 - read.trust[:, None])
    listed = [list(twins.alignments(present[at], trusted[..., at].T, read, gaps, OPENING, joints)) for at in (0, 1)]
    return *out, posterior.reshape(LENGTH, SITES), listed


@pytest.mark.parametrize("seed", range(3))
def test_totals_posteriors_and_the_decoded_path_agree_with_a_list_of_all_alignments(seed):
    totals, vertices, confidence, posterior, listed = both_ways(plain_read(), seed, np.ones(SITES))
    expected = np.zeros((LENGTH, SITES))
    for lane, share in enumerate((0.75, 0.25)):
        total = sum(weight for _, weight in listed[lane])
        assert totals[:, lane] == pytest.approx([total, total], rel=1e-4)
        for pairs, weight in listed[lane]:
            expected[tuple(zip(*pairs))] += share * weight / total
    assert np.allclose(posterior, expected, atol=1e-4)

    def gain(pairs):
        return sum(expected[pair] - 0.25 * (1 - expected[pair[0]].sum()) - 1e-3 for pair in pairs)

    decoded = [(residue, site) for residue, site in enumerate(vertices.tolist()) if site >= 0]
    assert gain(decoded) == pytest.approx(max(gain(pairs) for pairs, _ in listed[0]), abs=1e-4)
    assert [confidence[residue] for residue, _ in decoded] == pytest.approx([expected[at] for at in decoded], abs=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_a_reads_own_edges_qualities_and_spacer_enter_the_total(seed):
    read = plain_read()._replace(skips=np.int32([[0, 2], [1, 4]]), skip_weights=np.float32([0.1, 0.3]))
    read.step[2], read.trust[1], read.spacer[3] = 0.9, 0.4, 0.5
    totals, *_, listed = both_ways(read, seed, np.array([0.4, 0.4, 1.6, 0.4, 0.4, 1.6]))
    assert totals[0, :2] == pytest.approx([sum(weight for _, weight in lane) for lane in listed], rel=1e-4)
