from dataclasses import replace

import numpy as np
import pytest

from phylograft.engine.core.runs import runs_from_columns
from phylograft.engine.project import amending
from phylograft.engine.project.deciding import add_note, change_note, decide, note_subject, set_entropy_threshold
from phylograft.engine.project.edits.changing import with_outcomes
from phylograft.engine.project.review import Review
from tests.engine.project.made import drawn

ROW = "ACGTTGCA" * 4
REFERENCE = dict.fromkeys("abcd", ROW)


@pytest.fixture
def project():
    project = drawn(REFERENCE, dict.fromkeys(("fine", "unsure", "far", "unlike", "shaky", "chimeric", "stopped"), ROW))
    one = project.outcomes
    return with_outcomes(
        project,
        [
            one[1]._replace(entropy=0.3),
            one[2]._replace(candidates=(one[2].candidates[0]._replace(pendant_length=0.25),)),
            one[3]._replace(identity=0.55),
            one[4]._replace(rows=(one[4].row._replace(confidence=bytes([250] * 15 + [0] * 10 + [250] * 7)),)),
            one[5]._replace(flags=("chimera",)),
            one[6]._replace(flags=("stop", "tied")),
        ],
    )


def test_the_queue_puts_the_gravest_first_and_says_why(project):
    review = Review(project)
    kinds = [review.kinds_of(query) for query in review.queue()]
    assert kinds == [["chimera"], ["stop"], ["identity"], ["confidence"], ["pendant"], ["entropy"]]
    assert review.reasons_of(3) == ["Only 55% of its residues match its target's."]
    assert review.concerns_of(4)[0].columns == (15, 24)
    assert review.status_of(0) == "no concern"


def test_the_threshold_and_decisions_shorten_the_queue_but_a_flag_stays_open(project):
    project = decide(decide(set_entropy_threshold(project, 0.5), [5, 6], "rejected"), [3], "flagged", "Ada")
    assert Review(project).counts() == {"to review": 2, "flagged": 1, "accepted": 0, "rejected": 2, "no concern": 2}
    assert list(Review(project).queue()) == [3, 4, 2]
    assert list(Review(project).queue(concern="pendant", only=True)) == [2]
    assert 5 in Review(decide(project, [5], "")).queue()


@pytest.mark.parametrize(("holders", "raised"), [(1, ["insertion"]), (2, [])])
def test_an_insertion_is_private_until_another_row_shares_it(holders, raised):
    project = drawn(REFERENCE, {"q": ROW, "r": ROW})
    runs = runs_from_columns(np.r_[0:10, 32:46, 10:18])
    changed = [one._replace(rows=(one.row._replace(runs=runs),)) for one in list(project.placements())[:holders]]
    review = Review(with_outcomes(project, changed, np.r_[0:10, 32:46, 10:32].astype(np.int32)))
    assert [(one.kind, one.columns) for one in review.concerns_of(0)] == [(kind, (32, 45)) for kind in raised]


def test_a_review_that_builds_on_the_last_is_as_one_made_afresh(project, monkeypatch):
    monkeypatch.setattr(amending, "_SMALL", 2)
    rng, review = np.random.default_rng(0), Review(project)
    for step in range(40):
        verdict = ("accepted", "rejected", "flagged", "")[rng.integers(4)]
        project = (
            decide(project, rng.integers(7, size=2), verdict) if step % 7 else set_entropy_threshold(project, step % 2)
        )
        review, afresh = Review(project, review.evidence, review), Review(project)
        assert (review.counts(), review.queue().tolist()) == (afresh.counts(), afresh.queue().tolist())


def test_a_project_without_results_has_an_empty_queue(project):
    assert not len(Review(replace(project, extension=None)).queue())


def test_notes_are_signed_and_can_be_changed_or_removed(project):
    noted = add_note(project, " Odd ", [0], [0], (5, 2), "Ada")
    (note,) = noted.curation.notes
    assert (note.text, note.author, note_subject(noted, note)) == ("Odd", "Ada", "fine, a, columns 3–6")
    assert change_note(noted, 0, "Fine", "Bo").curation.notes[0].author == "Bo"
    assert not change_note(noted, 0, "").curation.notes
