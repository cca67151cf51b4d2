import pytest

from phylograft.engine.history.explaining import explain, probability_text
from tests.engine.history.made import LEFT, RIGHT, flanked, reconstructed


def asked(result, name, column):
    return explain(result, result.tree.names.index(name), column)


def test_a_deletion_is_decided_by_the_sister_and_an_outgroup():
    result = reconstructed(flanked(a="----", b="----", c="TTAA", d="TTAA"))
    answer = asked(result, "b", 21)
    assert (
        answer.verdict
        == "A deletion of 4 bases on the branch to ab, the ancestor of a and b. b inherited the loss of them."
    )
    assert 0.8 < answer.probability < answer.nearby
    assert [witness.text for witness in answer.witnesses] == [
        "a and b lack them.",
        "c, in the sister clade, has them.",
        "d, an outgroup, has them, so abc had them.",
    ]
    assert answer.rival.text == "a deletion of 4 bases on the branch to a and a deletion of 4 bases on the branch to b"
    assert answer.rival.probability < 0.001
    assert asked(result, "c", 21) is None


def test_an_insertions_rival_is_an_earlier_one_that_the_sister_lost():
    answer = asked(reconstructed(flanked(a="TTAA", b="----", c="----", d="----")), "d", 22)
    assert answer.verdict == "An insertion of 4 bases on the branch to a. d never had them."
    assert [(event.name, event.node) for event in answer.rival.events] == [("insertion", 2), ("deletion", 1)]
    assert answer.sentences()[-1] == "c, an outgroup, lacks them, so ab lacked them."


def test_at_the_root_the_rival_is_the_opposite_event_and_no_outgroup_helps():
    answer = asked(reconstructed(flanked(a="TTAA", b="TTAA", c="TTAA", d="----"), relax=0), "d", 22)
    assert (answer.event.name, answer.rival.events[0].name, answer.rival.is_sampled) == ("deletion", "insertion", True)
    assert answer.probability + answer.rival.probability == pytest.approx(1, abs=0.05)
    assert "No outgroup" in answer.caveats[0]


def test_touching_events_are_doubted():
    result = reconstructed(flanked(a="------", b="TT--AC", c="TTGGAC", d="TTGGAC"), relax=0)
    answer = asked(result, "b", 22)
    assert answer.probability < 0.8 < result.events["sampled"][answer.index]
    assert "touches" in answer.caveats[-1]


def test_a_gap_with_no_event_says_why():
    result = reconstructed(flanked(a="-", b="-", c="-", d="-") | {"a": "-" * 21 + RIGHT}, relax=0)
    assert asked(result, "a", 3).sentences() == ["a was not sequenced here, so this is no evidence of an event."]
    assert "holds no residue" in asked(result, "b", len(LEFT)).verdict


def test_small_probabilities_are_given_as_odds():
    assert [probability_text(value) for value in (0.256, 0.00031, 0.0)] == [
        "0.26",
        "1 in 3,000",
        "under 1 in a million",
    ]
