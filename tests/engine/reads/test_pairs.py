import numpy as np
import pytest

from phylograft.engine.core.alphabet import reverse_complement
from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.core.query import Query
from phylograft.engine.formats.reading import read_text
from phylograft.engine.kernels.mates import APART, find_overlaps
from phylograft.engine.reads.loading import prepared_queries
from phylograft.engine.reads.settings import ReadOptions
from phylograft.engine.reads.trimming import good_stretch, trimmed
from tests.engine.reads.made import changed, random_bases
from tests.engine.reads.sequencing import fastq_text

FRAGMENT = random_bases(200)


def fastq(*reads, name="R1.fq"):
    """Each read is its name, its letters, and perhaps its qualities."""
    made = [
        Query(0, title, letters, bytes(rest[0] if rest else [20] * len(letters))) for title, letters, *rest in reads
    ]
    return read_text(fastq_text(made).decode(), name)


def pair(first, second, first_scores=None, second_scores=None, **options):
    """SECOND and its scores are given along the first mate's strand."""
    one = fastq(("p/1", first, first_scores or [20] * len(first)))
    other = fastq(("p/2", reverse_complement(second), (second_scores or [20] * len(second))[::-1]), name="R2.fq")
    (query,) = prepared_queries(one, other, ReadOptions(**options))
    return query


@pytest.mark.parametrize(
    ("overlap", "wrong", "merges"),
    [(10, 0, True), (9, 0, False), (14, 1, False), (15, 3, True), (15, 4, False), (16, 4, True), (60, 0, True)],
)
def test_mates_merge_at_15_sites_of_75_percent_or_10_perfect(overlap, wrong, merges):
    second = FRAGMENT[80 - overlap : 160 - overlap]
    query = pair(FRAGMENT[:80], changed(second, range(1, 1 + 3 * wrong, 3)))
    assert query.name == "p"
    assert (query.letters == FRAGMENT[: 160 - overlap], query.spacer) == (merges, 0 if merges else 80)


def test_the_better_base_wins_and_keeps_only_its_lead():
    first, second = changed(FRAGMENT[:60], [40]), changed(FRAGMENT[30:90], [20])
    query = pair(first, second, [30] * 40 + [5] + [30] * 19, [35] * 20 + [12] + [35] * 39)
    assert query.letters == FRAGMENT[:90]
    assert [query.qualities[at] for at in (0, 35, 40, 50, 89)] == [30, 35, 30, 18, 35]


def test_a_known_base_beats_n_whatever_the_qualities():
    assert pair(FRAGMENT[:40] + b"N" + FRAGMENT[41:60], FRAGMENT[30:90], [40] * 60).letters == FRAGMENT[:90]


def test_adapter_past_the_ends_of_a_short_fragment_is_cut():
    assert pair(FRAGMENT[:50] + random_bases(20, 1), random_bases(20, 2) + FRAGMENT[:50]).letters == FRAGMENT[:50]


def test_a_mate_inside_the_other_adds_nothing():
    assert pair(FRAGMENT[:100], FRAGMENT[20:70]).letters == FRAGMENT[:100]


def test_mates_can_be_kept_apart():
    query = pair(FRAGMENT[:60], FRAGMENT[30:90], merge=False)
    assert (query.letters, query.spacer) == (FRAGMENT[:60] + FRAGMENT[30:90], 60)


def slow_overlap(one, other):
    found = []
    for shift in range(-len(other), len(one)):
        same = [one[at] == other[at - shift] for at in range(len(one)) if 0 <= at - shift < len(other)]
        if (len(same) >= 6 and sum(same) >= 0.75 * len(same)) or (len(same) >= 4 and all(same)):
            found.append((2 * sum(same) - len(same), -shift))
    return -max(found)[1] if found else APART


def test_overlaps_agree_with_the_slow_twin():
    rng = np.random.default_rng(1)
    for _ in range(300):
        one, other = (rng.integers(0, 3, rng.integers(0, 25)).astype(np.uint8) for _ in range(2))
        (shift,) = find_overlaps(one, np.array([0, len(one)]), other, np.array([0, len(other)]), 6, 0.75, 4)
        assert shift == slow_overlap(one, other)


@pytest.mark.parametrize("names", [("a/1", "a/2"), ("a 1:N:0:ACGT", "a 2:N:0:ACGT")])
def test_interleaved_pairs_are_told_by_their_names(names):
    reads = [(names[0], FRAGMENT[:60]), (names[1], reverse_complement(FRAGMENT[100:160]))]
    (query,) = prepared_queries(fastq(*reads), None, ReadOptions())
    assert (query.name, query.letters, query.spacer) == ("a", FRAGMENT[:60] + FRAGMENT[100:160], 60)
    assert len(prepared_queries(fastq(*reads), None, ReadOptions(interleaved=False))) == 2


def test_numbered_reads_are_no_pairs_unless_the_user_says_so():
    reads = [("read.1", FRAGMENT[:60]), ("read.2", FRAGMENT[100:160])]
    assert len(prepared_queries(fastq(*reads), None, ReadOptions())) == 2
    assert len(prepared_queries(fastq(*reads), None, ReadOptions(interleaved=True))) == 1


@pytest.mark.parametrize(
    ("first", "second", "told"),
    [
        ("a/1 b/1 c/1", "a/2 c/2", "R2.fq: Read 2 is 'c/2', which is not the mate of 'b/1'"),
        ("a/1 b/1", "a/2", "R2.fq: The file ends after 1 read, so 'b/1' has no mate"),
        ("a/1", "a/2 b/2", "R1.fq: The file ends after 1 read, so 'b/2' has no mate"),
        ("a/1", "a/1", "has the same reads as 'R1.fq'"),
        ("a/1 b/1 b/2", "", "Read 1, 'a/1', is followed by 'b/1'"),
        ("a/1 a/2 b/1", "", "The last read, 'b/1', has no mate"),
    ],
)
def test_mates_that_do_not_pair_up_are_named(first, second, told):
    mates = fastq(*[(name, FRAGMENT) for name in second.split()], name="R2.fq") if second else None
    with pytest.raises(PhylograftError, match=told):
        prepared_queries(
            fastq(*[(name, FRAGMENT) for name in first.split()]), mates, ReadOptions(interleaved=not second)
        )


def test_the_window_moves_inwards_until_its_mean_is_good():
    assert good_stretch(bytes([2] * 6 + [30] * 20 + [2] * 9), 5, 15) == slice(4, 28)
    assert good_stretch(bytes([14] * 30), 5, 15) == slice(0, 0)
    assert good_stretch(bytes([15] * 3), 5, 15) == slice(0, 3)


def test_trimming_and_masking_say_what_they_did():
    scores = [30] * 10 + [9] + [30] * 19 + [2] * 10
    contents = fastq(("good", FRAGMENT[:40], scores), ("poor", FRAGMENT[:40], [30] * 8 + [10] * 32))
    good, poor = prepared_queries(contents, None, ReadOptions(trim=True, mask=True))
    assert good.letters == FRAGMENT[:10] + b"N" + FRAGMENT[11:30] + b"NN"
    assert (poor.letters, poor.fault) == (FRAGMENT[:40], "trimming leaves 11 bases, and 20 are needed")
    told = " ".join(notice.text for notice in contents.source.notices)
    assert "Trimmed 8 bases (10.0%) from 1 of 2 reads" in told
    assert "1 read left with fewer than 20 bases will be rejected" in told
    assert "Masked 3 bases below Q10 as N, in 1 read" in told


def test_each_mate_is_trimmed_by_itself_and_one_may_be_lost():
    scores = bytes([30] * 30 + [0] * 20 + [30] * 30)
    query = trimmed(Query(0, "p", FRAGMENT[:80], scores, spacer=40), ReadOptions())
    assert (query.letters, query.spacer) == (FRAGMENT[:32] + FRAGMENT[48:80], 32)
    query = trimmed(Query(0, "p", FRAGMENT[:80], scores[:40] + bytes(40), spacer=40), ReadOptions())
    assert (query.letters, query.spacer) == (FRAGMENT[:32], 0)
