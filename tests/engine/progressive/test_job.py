from dataclasses import replace
from threading import Event

import numpy as np
import pytest

from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.core.jobs import finish
from phylograft.engine.models.substitution import empirical_model
from phylograft.engine.progressive import aligner, bands
from phylograft.engine.progressive.job import align
from phylograft.engine.progressive.settings import AlignSettings
from phylograft.engine.simulation.evolve import Indels, evolve
from phylograft.engine.simulation.scoring import homology_scores
from phylograft.engine.simulation.trees import random_tree

ONE_PASS = AlignSettings(refine=False)


def rows_of(sequences, tree=None, settings=ONE_PASS):
    alignment = finish(align(sequences, tree, settings)).reference.alignment
    assert {name: alignment.ungapped(row) for row, name in enumerate(alignment.names)} == sequences
    return alignment


def random_letters(length, seed):
    return np.random.default_rng(seed).choice(np.frombuffer(b"ACGT", np.uint8), length).tobytes()


@pytest.mark.parametrize("with_tree", [True, False])
@pytest.mark.parametrize(
    ("model", "settings"),
    [(None, {}), ("lg", {}), ("lg", {"states": "parsimony"}), ("ecm", {"codons": True})],
)
def test_a_family_is_aligned_nearly_right(model, settings, with_tree):
    family = evolve(random_tree(7, 0.25, 3), model and empirical_model(model, shape=1.0), 200, Indels(0.02, 0.02), 3)
    found = rows_of(family.sequences(), family.tree if with_tree else None, AlignSettings(**settings))
    assert min(homology_scores(family.alignment(), found)) > 0.97
    if model == "ecm":
        assert set((found.letters.reshape(-1, 3) == ord("-")).sum(axis=1).tolist()) == {0, 3}


def test_threads_and_the_units_of_the_tree_change_nothing():
    family = evolve(random_tree(9, 0.3, 1), seed=1)
    in_years = replace(family.tree, length=family.tree.length * 1e8)
    first = rows_of(family.sequences(), family.tree, AlignSettings(threads=1))
    assert np.array_equal(first.letters, rows_of(family.sequences(), family.tree, AlignSettings(threads=3)).letters)
    assert min(homology_scores(first, rows_of(family.sequences(), in_years, AlignSettings()))) > 0.995


def test_anchored_pieces_give_the_whole_matrixs_alignment(monkeypatch):
    family = evolve(random_tree(4, 0.12, 2), length=1200, indels=Indels(0.03, 0.03, power=1.5, longest=80), seed=2)
    whole = rows_of(family.sequences(), family.tree)
    monkeypatch.setattr(aligner, "ALWAYS_WHOLE", 0)
    monkeypatch.setattr(bands, "_PIECE", 20_000)
    assert min(homology_scores(whole, rows_of(family.sequences(), family.tree))) > 0.998


def test_anchors_in_the_wrong_copy_of_a_repeat_are_given_up():
    points = np.array([(-1, -1), *((at, at + 200 * (1000 <= at < 1100)) for at in range(0, 3000, 50)), (3000, 3000)])
    kept = bands._away_from_jumps(points)
    assert (kept[:, 0] == kept[:, 1]).all()
    assert len(kept) > 35


def test_a_fragment_stays_in_one_piece():
    whole = random_letters(3000, 1)
    found = rows_of({"whole": whole, "part": whole[1000:1040]})
    assert found.row(1) == b"-" * 1000 + whole[1000:1040] + b"-" * 1960


def test_a_deep_tree_does_not_underflow():
    family = evolve(random_tree(150, 1.0, 1), empirical_model("lg"), 40, Indels(0.002, 0.002), 1)
    assert homology_scores(family.alignment(), rows_of(family.sequences(), family.tree))[0] > 0.95


def test_unrelated_and_empty_sequences_are_kept_and_named():
    sequences = {"a": random_letters(300, 1), "b": random_letters(200, 2)}
    assert "no likeness between 'b'" in str(finish(align(sequences)).notices[0])
    assert "1 empty sequence" in str(finish(align(sequences | {"c": b""})).notices[0])
    rows_of({"a": b"acgN", "b": b"", "c": b"N", "d": b""}, settings=AlignSettings())


@pytest.mark.parametrize(
    ("sequences", "tree", "settings", "message"),
    [
        ({"a": b"", "b": b""}, None, {}, "no residues"),
        ({"a": b"MEEPQ", "b": b"MEPQ"}, None, {"codons": True}, "no codons"),
        ({"a": b"ACGT", "b": b"ACG"}, None, {"model": "wag"}, "does not apply"),
        ({"t1": b"ACGT", "b": b"ACG"}, random_tree(2), {}, "'b', 't2'"),
    ],
)
def test_what_cannot_be_aligned_is_refused(sequences, tree, settings, message):
    with pytest.raises(PhylograftError, match=message):
        finish(align(sequences, tree, AlignSettings(**settings)))


@pytest.mark.parametrize(("stage", "has_result"), [("Aligning", False), ("Aligning again", True)])
def test_a_stop_keeps_a_finished_first_pass(stage, has_result):
    family, stop = evolve(random_tree(6), length=80), Event()
    for update in align(family.sequences(), family.tree, stop=stop):
        if update.stage == stage and update.done == 2:
            stop.set()
    assert (update.result is not None) == has_result
    assert not has_result or "first pass" in str(update.result.notices[-1])
