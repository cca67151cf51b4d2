from dataclasses import replace
from threading import Event

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.core.jobs import finish
from phylograft.engine.history import chunks, ensemble
from phylograft.engine.history.job import history
from phylograft.engine.history.result import Segment
from phylograft.engine.history.settings import HistorySettings
from phylograft.engine.history.statistics import branch_rates, composition, loci
from phylograft.engine.history.transducer import DELETE, INSERT
from phylograft.engine.models.fitting import Fit
from phylograft.engine.models.gaps import DELETED, INSERTED_ELSEWHERE, MISSING, RESIDUE
from tests.engine.history.made import (
    LEFT,
    MODEL,
    RATES,
    RIGHT,
    check_possible,
    events_of,
    family,
    family_history,
    flanked,
    guide_of,
    reconstructed,
)

KNOWN = HistorySettings(**RATES)


def bases(count, seed=0):
    return "".join(np.random.default_rng(seed).choice(list("ACGT"), count))


def row_of(result, name):
    return result.letters[result.tree.names.index(name)].tobytes().decode()


def test_the_outgroups_tell_an_insertion_from_a_deletion():
    assert events_of(reconstructed(flanked(a="TTAA", b="----", c="----", d="----"))) == [("insertion", "a", 4)]
    assert events_of(reconstructed(flanked(a="TTAA", b="----", c="TTAA", d="TTAA"))) == [("deletion", "b", 4)]


def test_without_samples_the_choice_cannot_wait_for_them():
    rows = [flanked(a="TTAA", b="----", c=other, d=other) for other in ("----", "TTAA")]
    results = [reconstructed(one, samples=0) for one in rows]
    assert max(len(result.events) for result in results) > 1
    assert "no samples" in results[0].notices[0].text


def test_indels_nest():
    result = reconstructed(
        flanked(a="TT--CTAG---CA", b="TTAACTAGTTTCA", c="TTAACTAG---CA", d="-" * 13),
        "((c:.05,(a:.05,b:.05)ab:.05)abc:.2,d:.01);",
    )
    assert sorted(events_of(result)) == [("deletion", "a", 2), ("insertion", "abc", 10), ("insertion", "b", 3)]
    assert {result.tree.names[node] for node in result.origin} == {result.tree.names[-1], "abc", "b"}


def test_a_misplaced_gap_is_moved_unless_the_alignment_is_to_stay():
    rows = flanked(a="CAT---TACA", b="---CATTACA", c="CATGGGTACA", d="CATGGGTACA")
    assert events_of(reconstructed(rows)) == [("deletion", "ab", 3)]
    guide = guide_of({name: row.replace("-", ".").lower() + "-" for name, row in rows.items()})
    kept = finish(history(guide, replace(KNOWN, relax=0), fit=Fit(MODEL)))
    assert kept.reference is guide
    assert row_of(kept, "b") == guide.alignment.row(1).decode()
    assert len(kept.events) == 2


def test_a_gap_in_a_repeat_is_sure_only_give_or_take():
    (event,) = reconstructed(flanked(a="AAA-", b="AAAA", c="AAAA", d="AAAA")).events
    assert event["probability"] == pytest.approx(0.25, abs=0.1)
    assert event["nearby"] > 0.95


@pytest.mark.parametrize("relax", [0, 10])
@pytest.mark.parametrize("unread", ["-" * 20 + "{}", "?" * 20 + "{}", LEFT[:5] + "NNNN" + "-" * 11 + "{}"])
def test_what_was_not_sequenced_is_no_deletion(unread, relax):
    rows = flanked(a="", b="", c="", d="") | dict.fromkeys("ab", unread.format(RIGHT))
    result = reconstructed(rows, relax=relax)
    check_possible(result, guide_of(rows))
    assert events_of(result) == []
    assert row_of(result, "ab") == LEFT + RIGHT
    assert row_of(result, "a") == rows["a"]
    assert result.kinds([0], [15, 25]).tolist() == [[MISSING, RESIDUE]]
    assert "'a', 'b'" in result.notices[0].text


def test_a_short_gap_at_an_end_is_an_event_unless_told_otherwise():
    rows = flanked(a="", b="", c="", d="") | {"a": "---" + LEFT[3:] + RIGHT}
    assert events_of(reconstructed(rows)) == [("deletion", "a", 3)]
    assert events_of(reconstructed(rows, end_gaps="missing")) == []


def test_a_long_start_that_one_row_has_does_not_make_the_others_partial():
    rows = dict.fromkeys("abcd", "-" * 18 + LEFT + RIGHT) | {"a": bases(18) + LEFT + RIGHT}
    assert events_of(reconstructed(rows)) == [("insertion", "a", 18)]


def test_each_gap_has_its_kind():
    result = reconstructed(flanked(a="TTAACCC", b="----CCC", c="-------", d="----CCC"), relax=0)
    kinds = result.kinds(result.tree.leaves, [20, 25]).T.tolist()
    assert kinds == [[RESIDUE, *[INSERTED_ELSEWHERE] * 3], [RESIDUE, RESIDUE, DELETED, RESIDUE]]
    assert composition(result, INSERT).tolist() == [2, 0, 0, 2]
    assert composition(result, DELETE).tolist() == [0, 3, 0, 0]


def test_a_simulated_family_is_recovered():
    result, truth = family_history(), family()
    check_possible(result, truth.reference())
    root = result.letters[-1][result.has(result.tree.root)]
    assert abs(len(root) - 400) < 12
    assert np.mean(result.confidence[-1][result.has(result.tree.root)]) > 80
    for kind in (INSERT, DELETE):
        rates = branch_rates(result, kind)
        assert rates.reported[-1] == rates.reported[:-1].sum() == np.count_nonzero(result.events["kind"] == kind)


def test_the_rates_are_learnt_and_a_given_one_is_kept():
    guide = family(5000).reference()
    rates = finish(history(guide, HistorySettings(samples=20, insertion_length=2.9), fit=Fit(MODEL))).rates
    assert rates.insertion == pytest.approx(0.04, rel=0.25)
    assert rates.deletion == pytest.approx(0.08, rel=0.2)
    assert rates.deletion_length == pytest.approx(3, rel=0.2)
    assert rates.insertion_length == 2.9


def test_chunks_give_the_history_of_the_whole_whatever_the_threads(monkeypatch):
    guide = family(1500).reference()
    whole = finish(history(guide, KNOWN, fit=Fit(MODEL)))
    monkeypatch.setattr(chunks, "CHUNK", 400)
    one, two, reseeded = (
        finish(history(guide, replace(KNOWN, threads=threads, seed=seed), fit=Fit(MODEL)))
        for threads, seed in ((1, 1), (2, 1), (2, 2))
    )
    check_possible(one, guide)
    assert one.log_likelihood == two.log_likelihood != reseeded.log_likelihood
    assert np.array_equal(one.letters, two.letters)
    assert np.array_equal(one.events, two.events)
    assert one.log_likelihood == pytest.approx(whole.log_likelihood, abs=6)
    assert len(one.events) == pytest.approx(len(whole.events), abs=4)


def test_a_gap_too_long_for_a_chunk_or_a_float_is_one_event():
    rows = flanked(a="-" * 5000, b=bases(5000), c="-" * 5000, d="-" * 5000)
    result = reconstructed(rows, insertion_length=1.5, deletion_length=1.5)
    check_possible(result, guide_of(rows))
    assert events_of(result) == [("insertion", "b", 5000)]


def test_a_matrix_that_is_too_large_is_halved(monkeypatch):
    monkeypatch.setattr(ensemble, "_MOST_CELLS", 5000)
    guide = family().reference()
    check_possible(finish(history(guide, KNOWN, fit=Fit(MODEL))), guide)


def test_nothing_crosses_from_one_segment_to_the_next():
    guide = guide_of(flanked(a="------", b="CATTAC", c="CATTAC", d="CATTAC"))
    segments = Segment(0, "chr1", 101), Segment(23, "chr2", 900, -1)
    result = finish(history(guide, replace(KNOWN, relax=0), fit=Fit(MODEL), segments=segments))
    assert events_of(result) == [("deletion", "a", 3)] * 2
    assert loci(result) == ["chr1:121", "chr2:900"]


def test_a_graph_shows_both_sides_of_an_open_question():
    result = reconstructed(
        flanked(a="TTAA", b="TTAA", c="TTAA", d="----"), "(((a:.05,b:.05):.05,c:.1):.1,d:.1);", relax=0
    )
    graph = result.graph(result.tree.root)
    skipping = {(source, target): weight for source, target, weight in graph.edges()}[20, 25]
    assert 0.15 < skipping < 0.85
    assert graph.presence[20] == pytest.approx(1 - skipping, abs=0.06)


def test_what_enters_a_vertex_of_a_graph_is_its_presence():
    result = family_history()
    for node in (result.tree.root, int(result.tree.parent[0]), 0):
        graph = result.graph(node)
        entering = np.bincount(graph.edge_target, graph.edge_weight)[1:-1]
        assert entering == pytest.approx(graph.presence, abs=0.03)


ROWS = st.integers(1, 30).flatmap(
    lambda width: st.lists(st.text("ACGTN---?", min_size=width, max_size=width), min_size=4, max_size=4)
)


@given(ROWS, st.sampled_from([0, 1, 10]), st.sampled_from([0, 3, 100]), st.sampled_from(["auto", "missing", "indels"]))
@settings(max_examples=60)
def test_any_guide_gives_a_possible_history(rows, relax, samples, end_gaps):
    rows = dict(zip("abcd", [row + "-A"[place == 2] for place, row in enumerate(rows)]))
    newick = "((a:0,b:0.1):30,(c:0.5,d:0):0);"
    result = reconstructed(rows, newick, relax=relax, samples=samples, end_gaps=end_gaps)
    check_possible(result, guide_of(rows, newick))
    assert len(result.graph(result.tree.root)) >= np.count_nonzero(result.has(result.tree.root))


def test_unrelated_empty_and_uneven_sequences_give_a_result():
    rows = {"a": bases(300, 1), "b": bases(300, 2), "c": "-" * 300, "d": "ACG".center(300, "-")}
    check_possible(finish(history(guide_of(rows))), guide_of(rows))


def test_what_cannot_have_a_history_is_refused():
    with pytest.raises(PhylograftError, match="no residues"):
        finish(history(guide_of(dict.fromkeys("abcd", "---"))))
    with pytest.raises(PhylograftError, match="two sequences"):
        finish(history(guide_of({"a": "ACGT"}, "a;")))


def test_each_ancestor_is_announced_and_a_stop_ends_the_job():
    guide = family().reference()
    nodes = [update.batch.node for update in history(guide, KNOWN, fit=Fit(MODEL)) if update.batch]
    assert nodes == [None, *np.flatnonzero(~guide.tree.is_leaf).tolist()]
    stop, updates = Event(), []
    for update in history(guide, KNOWN, stop, Fit(MODEL)):
        updates.append(update)
        if update.batch and update.batch.node is not None:
            stop.set()
    assert (updates[-1].done, updates[-1].result) == (1, None)


def test_long_gaps_in_two_neighbours_do_not_tear_the_family_apart():
    exon, newick = bases(300), "(((((a:.02,b:.02):.02,c:.02):.02,d:.02):.02,e:.02):.02,f:.02);"
    rows = flanked(a="-" * 300, b=exon, c="-" * 300, d=exon, e=exon, f=exon)
    result = reconstructed(rows, newick, insertion_length=20.0)
    assert sorted(events_of(result)) == [("deletion", "a", 300), ("deletion", "c", 300)]
