from dataclasses import replace
from threading import Event

import numpy as np
import pytest

from phylograft.engine.core.alphabet import reverse_complement
from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.core.jobs import finish
from phylograft.engine.core.query import Query
from phylograft.engine.core.runs import columns_from_runs
from phylograft.engine.search.job import NOT_REACHED, search
from phylograft.engine.search.layout import SPACER
from phylograft.engine.search.priors import log_prior
from phylograft.engine.search.settings import SearchSettings
from phylograft.engine.search.statistics import Tail, fit_gumbel


def run(database, *sequences, **settings):
    queries = [Query(at, f"q{at}", letters) for at, letters in enumerate(sequences)]
    return finish(search(database, queries, SearchSettings(**{"threads": 1, "evalue": 1e-5, **settings})))


def leaves_under(database, hit):
    tree = database.tree
    return {tree.labels[leaf] for leaf in tree.leaves if tree.contains(tree.index_of[hit.node], leaf)}


def stretch(case, species, first, stop):
    """A species' bases between two positions of human."""
    low, high = case.family.columns("human")[[first, stop]]
    return case.family.rows[species][low:high].tobytes().replace(b"-", b"")


@pytest.mark.parametrize(("species", "sisters"), [("rat", {"mouse"}), ("marmoset", {"human", "macaque"})])
def test_pieces_are_found_aligned_and_placed(case, database, species, sisters):
    letters, starts = case.family.sequence(species), range(0, 15_000, 500)
    found = run(database, *(letters[start : start + 300] for start in starts))
    held = np.any([case.family.rows[name] != ord("-") for name in database.layout.species], axis=0)
    truth = np.where(held, np.cumsum(held) - 1 + SPACER, -1)[case.family.columns(species)]
    assert [hit.query for hit in found.hits] == list(found.lengths)
    right = sum(
        np.sum(columns_from_runs(trace.runs, len(trace.letters)) == truth[start + hit.start : start + hit.stop])
        for start, hit, trace in zip(starts, found.hits, found.traces)
    )
    assert right > 0.97 * 300 * len(starts)
    assert np.mean([leaves_under(database, hit) == sisters for hit in found.hits]) > 0.9


def test_a_piece_of_the_reference_has_its_own_coordinates_on_either_strand(case, database):
    piece = bytearray(case.family.sequence("human")[1100:1700])
    piece[50] = ord("A" if piece[50] != ord("A") else "C")
    del piece[300:304]
    forward, backward = run(database, b"NNNNN" + bytes(piece), reverse_complement(bytes(piece))).hits
    assert forward.locus == backward.locus == ("human", "human.chr1", 1100, 1700, 600, 595, 1, 1)
    assert (forward.start, forward.stop, forward.reverse) == (5, 601, False)
    assert (backward.start, backward.stop, backward.reverse) == (0, 596, True)
    assert forward.bits == pytest.approx(backward.bits, abs=1)
    assert not run(database, bytes(piece), strand="minus").hits


@pytest.mark.parametrize("turn", [bytes, reverse_complement])
def test_a_long_query_is_one_hit_across_chunks_and_blocks(case, database, turn):
    letters = case.family.sequence("rat")
    (hit,) = run(database, turn(letters)).hits
    assert hit.stop - hit.start > len(letters) - 20
    assert hit.locus.stop - hit.locus.start > len(case.family.sequence("human")) - 60
    assert leaves_under(database, hit) == {"mouse"} and hit.entropy < 0.01
    assert hit.candidates[0].pendant_length == pytest.approx(0.09, rel=0.15)
    assert hit.candidates[0].distal_length == pytest.approx(0.085, rel=0.2)


def test_a_change_of_ancestry_cuts_the_hit(case, database):
    parts = [stretch(case, *part) for part in (("rat", 0, 2500), ("marmoset", 2500, 3300), ("rat", 3300, 9000))]
    hits = sorted(run(database, b"".join(parts)).hits, key=lambda hit: hit.start)
    assert [leaves_under(database, hit) for hit in hits] == [{"mouse"}, {"human", "macaque"}, {"mouse"}]
    assert hits[1].start == pytest.approx(len(parts[0]), abs=40)
    assert hits[1].stop == pytest.approx(len(parts[0]) + len(parts[1]), abs=40)


def test_every_match_of_a_query_is_found(case, database):
    junk = np.random.default_rng(0).choice(list(b"ACGT"), 400).astype(np.uint8).tobytes()
    first, second = stretch(case, "rat", 9000, 9300), stretch(case, "rat", 2000, 2300)
    hits = run(database, first + junk + reverse_complement(second) + junk + first).hits
    assert sorted((round(hit.locus.start, -2), hit.reverse) for hit in hits) == [(2000, True), *[(9000, False)] * 2]


def test_results_do_not_depend_on_the_threads(case, database):
    pieces = [stretch(case, "rat", start, start + 2500) for start in (0, 5000, 10_000, 15_000)]
    assert run(database, *pieces).hits == run(database, *pieces, threads=3).hits


def test_chance_gives_as_many_hits_as_the_evalues_promise(case, database):
    random, letters = np.random.default_rng(1), np.frombuffer(case.family.sequence("rat"), np.uint8)
    shuffled = [random.permutation(letters[start : start + 400]).tobytes() for start in range(0, 16_000, 400)]
    values = np.array([hit.evalue for hit in run(database, *shuffled, evalue=10).hits])
    assert 0.5 < np.sum(values <= 1) / 40 < 2
    assert 0.5 < np.sum(values <= 10) / 400 < 2


def test_a_gumbel_tail_is_recovered():
    random = np.random.default_rng(0)
    tails = [Tail(5 + random.exponential(1 / 0.8, round(0.05 * n * np.exp(-4))), n, 300) for n in (1e6, 1e8)]
    assert fit_gumbel(*tails) == pytest.approx((0.8, np.log(0.05)), rel=0.08)


def test_masked_bases_seed_nothing_but_are_aligned(case, database):
    piece = stretch(case, "rat", 4000, 4400)
    found = run(database, piece.lower(), piece[:100] + piece[100:].lower(), b"CA" * 100, b"ACGT", b"NNNN", b"")
    assert [(hit.query, hit.stop > 350) for hit in found.hits] == [("q1", True)]
    reasons = ["masked", "low complexity", "shorter than a seed", "all N", "empty"]
    assert [word in why for word, why in zip(reasons, found.misses.values(), strict=True)] == [True] * 5
    assert run(database, piece.lower(), b"ACGT", soft_mask=False).hits
    alone = run(database, piece.lower())
    assert alone.hits and "lower case" in alone.notices[0].text


def test_poor_bases_of_a_read_count_for_little(case, database):
    piece = case.family.sequence("mouse")[5000:5150]
    spoilt = piece[:110] + piece[110:].translate(bytes.maketrans(b"A", b"C"))
    good, poor = (Query(0, "read", spoilt, bytes([40] * 110 + [score] * 40)) for score in (40, 3))
    pendants = [finish(search(database, [read])).hits[0].candidates[0].pendant_length for read in (good, poor)]
    assert pendants[1] < 0.02 < pendants[0]


def test_the_prior_moves_the_weights(case, database, tmp_path):
    piece, tree = stretch(case, "rat", 4000, 4200), database.tree
    (hit,) = run(database, piece, prior="*=0, dog=1,human+macaque=1").hits
    assert {tree.names[tree.index_of[each.node]] for each in hit.candidates} <= {"dog", tree.names[2]}
    (tmp_path / "prior.csv").write_text("branch;weight\n# favoured\nMouse;2,5\n\n*\t0.5\n")
    shares = np.exp(log_prior(tree, str(tmp_path / "prior.csv")))
    assert shares[tree.names.index("mouse")] == pytest.approx(5 * shares[0]) and shares.sum() == pytest.approx(1)


@pytest.mark.parametrize(
    ("prior", "words"),
    [
        ("muose=1", "'mouse'"),
        ("mouse=-1", "no weight"),
        ("mouse=nan", "no weight"),
        ("*=0", "every branch"),
        ("human+dog=1", "root"),
        ("nowhere.tsv", "no such file"),
    ],
)
def test_a_bad_prior_is_explained(database, prior, words):
    with pytest.raises(PhylograftError, match=words):
        log_prior(database.tree, prior)


def test_a_stop_keeps_the_hits_so_far_and_names_the_rest(case, database):
    query = Query(0, "", stretch(case, "rat", 0, 4500))
    queries, stop, live = [replace(query, name=f"q{at}") for at in range(30)], Event(), []
    for update in search(database, queries, SearchSettings(threads=1), stop):
        live += update.batch or ()
        if live:
            stop.set()
    assert 0 < len(live) < 30 and list(update.result.hits) == live
    assert list(update.result.misses.values()) == [NOT_REACHED] * (30 - len(live))
