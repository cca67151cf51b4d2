import numpy as np
import pytest

from phylograft.engine.core.alphabet import DNA, reverse_complement
from phylograft.engine.core.query import Query
from phylograft.engine.core.runs import NO_COLUMN
from phylograft.engine.reads.graphs import query_graph, read_graphs
from phylograft.engine.reads.settings import PileupSettings
from tests.engine.extension.made import columns_of
from tests.engine.reads.made import changed, coding_family, extended, numbered

HELD = coding_family()
(SOURCE,), (TRUE_COLUMNS,) = HELD.sequences.values(), HELD.columns.values()


def doubtful_edges(letters, qualities=b"", **settings):
    graph = query_graph(Query(0, "q", letters, qualities), DNA, PileupSettings(**settings))
    return {(source, target): round(weight, 3) for source, target, weight in graph.edges() if weight < 1}


def test_homopolymers_have_pagans_weights():
    assert doubtful_edges(b"CAAG", platform="454") == {}
    assert doubtful_edges(b"CAAAG", platform="454") == {(4, 5): 0.9, (3, 5): 0.1}
    assert doubtful_edges(b"CAAAAG", platform="454") == {(5, 6): 0.9, (4, 6): 0.1}
    assert doubtful_edges(b"CAAAAAG", platform="454") == {(6, 7): 0.9, (5, 7): 0.08, (4, 7): 0.02}
    assert doubtful_edges(b"CAAAAAG", platform="illumina") == {}


def test_a_poor_last_base_is_doubted_more():
    assert doubtful_edges(b"CAAAG", bytes([30, 30, 30, 8, 30]), platform="454") == {(4, 5): 0.6, (3, 5): 0.4}


@pytest.mark.parametrize("platform", ["pacbio", "nanopore"])
def test_any_inner_base_of_a_long_read_is_optional_and_a_poor_one_more(platform):
    edges = doubtful_edges(b"ACGTA", bytes([20, 20, 5, 20, 20]), platform=platform)
    assert edges[2, 4] > edges[1, 3] == edges[3, 5] > 0


def test_repeats_skip_whole_units():
    edges = doubtful_edges(b"T" + b"CAG" * 4 + b"T", repeats=True)
    assert edges == {(13, 14): 0.825, (10, 14): 0.1, (7, 14): 0.05, (4, 14): 0.025}
    assert doubtful_edges(b"TCAGCAGT", repeats=True) == doubtful_edges(b"CAAAAAAAAAG", repeats=True) == {}
    assert {target - source - 1 for source, target in doubtful_edges(b"G" + b"CA" * 6 + b"G", repeats=True)} == {
        0,
        2,
        4,
        6,
        8,
        10,
    }


def test_no_edge_leaves_a_read_or_a_mate():
    queries = numbered([b"CAAA", b"AAGT", b"", Query(0, "pair", b"CAAAGT", spacer=4), b"GTTTC"])
    graphs = read_graphs(queries, DNA, PileupSettings(platform="454"))
    assert graphs.first_skip.tolist() == [0, 0, 0, 0, 0, 1]
    assert graphs.skips.tolist() == [[2, 4]]
    assert np.flatnonzero(graphs.spacer).tolist() == [12]


def test_errors_of_low_quality_cost_little():
    sites = range(5, 120, 9)
    scores = bytes(3 if site in sites else 35 for site in range(120))
    queries = [Query(0, "q", changed(SOURCE[100:220], sites), scores)]
    with_qualities, without = (extended(HELD.reference, queries, qualities=on).outcomes[0] for on in (True, False))
    assert with_qualities.score > without.score + 10
    assert with_qualities.candidates[0].pendant_length < 0.7 * without.candidates[0].pendant_length


@pytest.mark.parametrize("turn", [bytes, reverse_complement])
def test_the_454_graph_takes_the_extra_base_out_of_its_run(turn):
    run = next(at for at in range(150, 400) if len(set(SOURCE[at : at + 3])) == 1)
    read = SOURCE[run - 80 : run + 1] + SOURCE[run : run + 9]
    columns = columns_of(extended(HELD.reference, [turn(read)], platform="454").outcomes[0])
    assert columns[-5:].tolist() == TRUE_COLUMNS[run + 4 : run + 9].tolist()
    (extra,) = np.flatnonzero(columns[75:] >= HELD.reference.alignment.width) + 75
    assert read[extra] == SOURCE[run]


def test_mates_are_placed_together_wherever_they_end():
    spans = [(start, second) for start in (20, 21, 22) for second in (150, 301, 452)]
    letters = [SOURCE[start : start + 60] + SOURCE[second : second + 60] for start, second in spans]
    queries = [Query(0, "", turn(one), spacer=60) for turn in (bytes, reverse_complement) for one in letters]
    outcomes = extended(HELD.reference, queries).outcomes
    for outcome, (start, second) in zip(outcomes.values(), spans * 2):
        true = np.r_[TRUE_COLUMNS[start : start + 60], TRUE_COLUMNS[second : second + 60]]
        assert np.mean((columns_of(outcome) == true)[true != NO_COLUMN]) > 0.95
    joined = extended(HELD.reference, letters[:1]).outcomes[0]
    assert outcomes[0].score > joined.score + 5
