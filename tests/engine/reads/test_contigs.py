from dataclasses import replace

import numpy as np
import pytest

from phylograft.engine.core.alphabet import DNA, reverse_complement
from phylograft.engine.core.query import Query
from phylograft.engine.core.reference import Tag
from phylograft.engine.extension.contigs import contigs
from phylograft.engine.kernels.polishing import CLIP, EXTEND, MATCH, MISMATCH, Costs, longest_rising, realign
from phylograft.engine.project.contigs import promote_contig
from phylograft.engine.project.file import load_project
from phylograft.engine.project.outputs import write_outputs
from phylograft.engine.project.rows import extended_alignment
from phylograft.engine.reads.layout import packed
from phylograft.engine.reads.pile import pile_of
from phylograft.engine.reads.settings import PileupSettings
from phylograft.engine.simulation.reads import cut_reads
from tests.engine.reads.made import changed, coding_family, extended, faults, main_source, numbered, random_bases, tiles
from tests.engine.reads.sequencing import with_miscounted_runs

HELD = coding_family()
(SOURCE,) = HELD.sequences.values()
PIECE = SOURCE[100:250]
ANCESTRAL = next(  # a site of PIECE where every row has the source's letter
    site
    for site, column in enumerate(next(iter(HELD.columns.values()))[100:250])
    if site > 60 and set(HELD.reference.alignment.letters[:, column].tolist()) == {PIECE[site]}
)


def only_contig(sequences, **settings):
    (contig,) = extended(HELD.reference, sequences, **settings).contigs
    return contig


def test_the_majority_wins_and_the_ancestor_breaks_ties():
    other = changed(PIECE, [ANCESTRAL])
    assert only_contig([PIECE, other, other]).letters == other
    assert only_contig([PIECE, other]).letters == only_contig([other, PIECE]).letters == PIECE


def test_a_good_base_outweighs_two_very_poor_ones():
    other = changed(PIECE, [ANCESTRAL])
    poor = Query(0, "", PIECE, bytes(3 if site == ANCESTRAL else 35 for site in range(150)))
    assert only_contig([poor, poor, Query(0, "", other, bytes([38] * 150))]).letters == other


@pytest.mark.parametrize("odd", [PIECE[:70] + b"GATTAC" + PIECE[70:], PIECE[:70] + PIECE[76:], PIECE[:70] + PIECE[71:]])
def test_an_indel_needs_a_majority(odd):
    assert only_contig([odd, PIECE, PIECE]).letters == only_contig([odd, PIECE]).letters == PIECE
    assert only_contig([odd, odd, PIECE]).letters == only_contig([odd]).letters == odd


def test_a_hole_is_bridged_as_the_user_chooses():
    reads = [SOURCE[60:180], reverse_complement(SOURCE[240:360])]
    unknown, bridged = (only_contig(reads, bridge=bridge) for bridge in ("n", "ancestor"))
    hole = len(unknown.letters) - 240
    assert unknown.letters == SOURCE[60:180] + b"N" * hole + SOURCE[240:360]
    assert hole == np.count_nonzero(next(iter(HELD.columns.values()))[180:240] >= 0)
    assert unknown.coverage == bridged.coverage == (1,) * 120 + (0,) * hole + (1,) * 120
    assert set(bridged.letters[120:-120]) == set(b"acgt")
    assert only_contig([Query(0, "pair", SOURCE[60:180] + SOURCE[240:360], spacer=120)]).letters == unknown.letters


@pytest.mark.parametrize("size", [18, 30, 45])
def test_reads_that_meet_inside_an_insertion_are_joined_by_their_letters(size):
    longer, middle = SOURCE[:300] + random_bases(size, size) + SOURCE[300:], 300 + size // 2
    reads = [longer[180 : middle + 6], longer[160 : middle - 3], longer[middle - 6 : 460], longer[middle + 2 : 480]]
    assert only_contig(reads).letters == longer[160:480]


def test_sites_held_by_too_few_reads_are_left_out():
    assert only_contig([SOURCE[60:200], SOURCE[120:260]], contig_depth=2).letters == SOURCE[120:200]
    assert extended(HELD.reference, [PIECE], contig_depth=2).contigs == ()


def test_alleles_make_one_contig_with_a_mixed_site():
    other = changed(SOURCE, [300])
    contig = only_contig(tiles(SOURCE[:500], 100) + tiles(other[:500], 100, 20))
    assert contig.letters == SOURCE[:500]
    assert contig.mixed == ((300, chr(other[300]), 0.333),)


def test_paralogues_on_one_branch_stay_apart():
    other = changed(SOURCE, range(7, len(SOURCE), 25))
    found = extended(HELD.reference, tiles(SOURCE[:500], 100) + tiles(other[:500], 100)).contigs
    assert {contig.letters for contig in found} == {SOURCE[:500], other[:500]}
    assert len({contig.name for contig in found}) == 2


def test_pooling_gathers_reads_that_scatter_alone():
    held = coding_family(24, 3, 250, 0.9)
    reads = cut_reads(held.sequences, 120, 75, both_strands=True, noisy=True)
    project = extended(held.reference, [read.query for read in reads])
    assert len(project.contigs) == 3
    for contig in project.contigs:
        source, purity = main_source(contig, reads)
        assert (purity, contig.node) == (1, held.nodes[source])
        assert faults(contig, held.sequences[source], 3)[1] <= 1
    about = (project.reference, project.queries, list(project.placements()), project.column_order)
    alone = contigs(*about, replace(project.settings, pool=False))
    assert {contig.node for contig in alone} == {one.row.node for one in project.placements()} and len(alone) > 3
    assert contigs(about[0], about[1], about[2][::-1], about[3], project.settings) == project.contigs


def test_guided_reads_of_two_samples_are_not_pooled():
    nodes = frozenset(HELD.nodes.values())
    reference = replace(HELD.reference, tags=(Tag("fox", nodes), Tag("wolf", nodes)))
    project = extended(reference, [Query(0, "", PIECE, tag=tag) for tag in ("fox", "wolf", "fox")], guided=True)
    assert [contig.queries for contig in project.contigs] == [(0, 2), (1,)]


def test_the_454_graph_mends_frameshifts_that_few_reads_hold():
    reads = with_miscounted_runs(numbered([SOURCE[:300], SOURCE[270:]]), 0.2)
    plain, mended = (faults(only_contig(reads, platform=platform), SOURCE)[2] for platform in ("none", "454"))
    assert plain >= 6 and mended <= plain / 2


def test_a_promoted_contig_stands_in_place_of_its_reads(tmp_path):
    project = extended(HELD.reference, [*tiles(SOURCE[:200]), *tiles(SOURCE[260:400])], bridge="ancestor")
    (contig,) = project.contigs
    promoted = promote_contig(project, contig.name)
    write_outputs(promoted, tmp_path)
    alignment = extended_alignment(load_project(tmp_path / "project.phylograft"))
    assert alignment.names == (*HELD.reference.alignment.names, contig.name)
    assert alignment.ungapped(-1) == SOURCE[:200] + b"N" * contig.coverage.count(0) + SOURCE[260:400]
    assert next(promoted.placements()).row.node == contig.node


def slow_best(read, draft, opening):
    """The best score of any alignment, with the price of leaving out an end."""
    never, best = -(10**6), -(10**6)
    table = np.full((3, len(read) + 1, len(draft) + 1), never)
    for i, j in np.ndindex(len(read), len(draft)):
        before = max(table[:, i, j].max(), -CLIP if i and j else 0)
        table[0, i + 1, j + 1] = match = before + (MATCH if read[i] == draft[j] else -MISMATCH)
        table[1, i + 1, j + 1] = max(table[0, i, j + 1] - opening, table[1, i, j + 1] - EXTEND)
        table[2, i + 1, j + 1] = max(table[0, i + 1, j] - opening, table[2, i + 1, j] - EXTEND)
        best = max(best, match - CLIP * (i < len(read) - 1 and j < len(draft) - 1))
    return best


def test_realigning_agrees_with_the_slow_twin():
    rng = np.random.default_rng(2)
    for _ in range(40):
        draft = rng.integers(0, 4, 40).astype(np.uint8)
        read = np.delete(np.insert(draft[4:36], rng.integers(0, 32, 2), rng.integers(0, 4, 2)), rng.integers(0, 32, 2))
        (query,) = numbered([DNA.decode(read).tobytes()])
        pile, sites = (
            pile_of([query.letters], [query], [False], DNA, PileupSettings()),
            np.full(len(read), -1, np.int32),
        )
        sites[16] = 20
        realign(pile, np.array([0]), draft, Costs(4, 24, 24), sites)
        at = np.flatnonzero(sites >= 0)
        gaps = np.r_[np.diff(at), np.diff(sites[at])] - 1
        score = (
            np.where(read[at] == draft[sites[at]], MATCH, -MISMATCH).sum() - (24 + EXTEND * (gaps[gaps > 0] - 1)).sum()
        )
        score -= CLIP * (int(at[0] > 0 and sites[at[0]] > 0) + int(at[-1] < len(read) - 1 and sites[at[-1]] < 39))
        assert score == slow_best(read, draft, 24)


def test_the_longest_rising_values():
    values = np.array([5, -1, 2, 3, 3, 9, 4, 6])
    assert values[longest_rising(values)].tolist() == [2, 3, 4, 6]


def test_reads_are_packed_into_the_fewest_lanes():
    assert packed(np.array([0, 5, 14, -1, 12]), np.array([10, 30, 20, -1, 13])).tolist() == [0, 1, 0, -1, 2]
