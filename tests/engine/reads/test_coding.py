from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from phylograft.engine.core.alignment import Alignment
from phylograft.engine.core.alphabet import PROTEIN, reverse_complement
from phylograft.engine.core.codons import STANDARD_CODE, genetic_code
from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.core.placement import FRAMESHIFT, STOP, Rejection
from phylograft.engine.core.query import Query
from phylograft.engine.kernels.frames import FrameCosts, align_frames, trace_codons
from phylograft.engine.kernels.vectors import LANES
from phylograft.engine.project.file import load_project
from phylograft.engine.project.outputs import write_outputs
from phylograft.engine.project.rows import extended_alignment
from phylograft.engine.reads.codon_reference import check_frames
from tests.engine.extension.made import columns_of
from tests.engine.reads.made import coding_family, extended, random_bases, tiles

HELD = coding_family(8, codons=120)
(SOURCE,), (TRUE_COLUMNS,) = HELD.sequences.values(), HELD.columns.values()
PEPTIDE, ROWS = STANDARD_CODE.translate(SOURCE), HELD.reference.alignment
PROTEINS = replace(
    HELD.reference,
    alignment=Alignment.from_rows({name: STANDARD_CODE.translate(ROWS.row(at)) for at, name in enumerate(ROWS.names)}),
    column_ids=np.arange(ROWS.width // 3),
)
LOST, GAINED = SOURCE[:151] + SOURCE[152:], SOURCE[:150] + b"A" + SOURCE[150:]
STOPPED = SOURCE[:150] + b"TGA" + SOURCE[153:]


def slow_score(scores, letters, costs):
    @cache
    def best(base, site, state):
        if base < 0 or site < 0:
            return -np.inf
        if state == "match":
            before = [anyhow(base - step, site - 1) - costs.frameshift * (step != 3) for step in (2, 3, 4)]
            return max(0, *before) + scores[site, letters[base]]
        cell = (base - 3, site) if state == "insert" else (base, site - 1)
        return max(anyhow(*cell) - costs.opening, best(*cell, state) - costs.extension)

    def anyhow(base, site):
        return max(best(base, site, state) for state in ("match", "insert", "delete"))

    return max(0, *(best(base, site, "match") for base in range(len(letters)) for site in range(len(scores))))


def test_frames_agree_with_the_slow_twin():
    rng, costs = np.random.default_rng(1), FrameCosts(2.0, 0.5, 1.5)
    for lane in range(LANES):
        scores, letters = rng.normal(0, 2, (9, 5, LANES)).astype(np.float32), rng.integers(0, 5, 30)
        best, steps = np.empty((3, LANES), np.float32), np.empty((30, 9), np.uint8)
        align_frames(scores.ravel(), 5, letters, costs, np.eye(LANES, dtype=np.float32)[lane], steps, best.ravel())
        assert best[0, lane] == pytest.approx(slow_score(scores[:, :, lane], letters, costs), abs=1e-4)
        base, site = best[1:, lane].astype(int)
        codons = trace_codons(np.ascontiguousarray(steps[: base + 1, : site + 1]))
        assert codons[0] == base and set(-np.diff(codons)) <= {2, 3, 4}


def test_all_six_frames_are_found_and_protein_queries_stay_as_they_are():
    reads = [turn(SOURCE[30 + phase : 200]) for turn in (bytes, reverse_complement) for phase in range(3)]
    *found, peptide, noise = extended(PROTEINS, [*reads, PEPTIDE[10:66], random_bases(150)]).outcomes.values()
    for number, placement in enumerate(found):
        skipped = number % 3 > 0
        assert placement.translation.letters.encode() == PEPTIDE[10 + skipped : 66]
        assert placement.reverse == (number >= 3) and not {FRAMESHIFT, STOP} & set(placement.flags)
    assert peptide.translation is None and columns_of(peptide).tolist() == columns_of(found[0]).tolist()
    assert isinstance(noise, Rejection) and "no reading frame" in noise.reason


def test_frameshifts_and_stops_are_tolerated_flagged_and_named():
    project = extended(PROTEINS, [SOURCE, LOST, GAINED, STOPPED])
    whole, lost, gained, stopped = project.outcomes.values()
    assert [{FRAMESHIFT, STOP} & set(one.flags) for one in (lost, gained, stopped)] == [
        {FRAMESHIFT},
        {FRAMESHIFT},
        {STOP},
    ]
    for one, extra in ((lost, 0), (gained, 1)):
        letters = one.translation.letters.encode()
        assert (letters[:44], letters[56 + extra :], letters.count(b"X")) == (PEPTIDE[:44], PEPTIDE[56:], 1)
        assert columns_of(one)[-40:].tolist() == columns_of(whole)[-40:].tolist()
    assert "'q1', 'q2'" in project.extension.notices[0].text and "'q3'" in project.extension.notices[1].text


def test_the_genetic_code_can_be_chosen():
    found = extended(PROTEINS, [STOPPED], genetic_code=4).outcomes[0]
    assert found.translation.letters[50] == "W" and STOP not in found.flags
    with pytest.raises(PhylograftError, match="no genetic code number 7"):
        extended(PROTEINS, [SOURCE], genetic_code=7)


def test_translated_results_are_written_as_protein_and_as_dna(tmp_path):
    pair = Query(0, "pair", reverse_complement(SOURCE[7:96] + SOURCE[200:290]), spacer=90)
    project = extended(PROTEINS, [*tiles(SOURCE[:300], 100, 20), LOST, pair])
    write_outputs(project, tmp_path)
    assert load_project(tmp_path / "project.phylograft").outcomes == project.outcomes
    proteins = (tmp_path / "alignment.fasta").read_bytes().split()[-2 * len(project.queries) + 1 :: 2]
    coding = (tmp_path / "alignment_dna.fasta").read_bytes().split()[1::2]
    for query, protein, bases in zip(project.queries.values(), proteins, coding, strict=True):
        assert bases.replace(b"-", b"").upper() in (query.letters, reverse_complement(query.letters))
        whole = bytes(letter if letter < ord("a") else ord("-") for letter in bases)
        assert (
            STANDARD_CODE.translate(whole).replace(b"X", b"-") == protein.replace(b"X", b"-") or query.letters == LOST
        )
    assert (tmp_path / "contigs.fasta").read_bytes().split()[-1] == PEPTIDE
    assert (tmp_path / "contigs_dna.fasta").read_bytes().split()[-1] == SOURCE


def test_by_codons_gaps_keep_the_frame_and_no_base_is_lost():
    pair = Query(0, "pair", SOURCE[7:96] + SOURCE[200:290], spacer=89)
    longer, shorter = SOURCE[:151] + b"GCATGC" + SOURCE[151:], SOURCE[:151] + SOURCE[157:]
    project = extended(
        HELD.reference, [SOURCE, longer, shorter, reverse_complement(SOURCE[31:200]), LOST, GAINED, pair], codons=True
    )
    alignment, outcomes = extended_alignment(project), project.outcomes
    assert "ECM" in project.extension.model and alignment.width % 3 == 0
    for at, query in enumerate(project.queries.values()):
        row = len(ROWS) + at
        assert alignment.ungapped(row) == (SOURCE[31:200] if at == 3 else query.letters)
        assert (b"X" in STANDARD_CODE.translate(alignment.row(row))) == (at >= 3)
        assert (FRAMESHIFT in outcomes[at].flags) == (at in (4, 5))
    assert np.mean((columns_of(outcomes[0]) == TRUE_COLUMNS)[TRUE_COLUMNS >= 0]) > 0.97
    assert columns_of(outcomes[3]).tolist() == columns_of(outcomes[0])[31:200].tolist()
    assert max(project.contigs, key=lambda one: len(one.queries)).letters == SOURCE
    assert "'q3', 'q4', 'q5', 'pair'" in project.extension.notices[-1].text


@pytest.mark.parametrize(
    ("row", "told"),
    [
        ("ATGGC--AAGCTGCA", "'odd' is out of frame: its gap of 2 columns at column 6"),
        ("ATGTAAGCTTGAGCA", "'odd' is out of frame: it has 2 stop codons, the first at column 4"),
        ("ATGGCAAAAGCTGC", "'odd' is out of frame: its 14 columns"),
    ],
)
def test_a_reference_row_out_of_frame_is_named(row, told):
    with pytest.raises(PhylograftError, match=told):
        check_frames(Alignment.from_rows({"odd": row, "fine": "ATGGCAAAAGCTGCA"[: len(row)]}), genetic_code(1))


def test_codons_are_refused_for_a_protein_reference():
    assert PROTEINS.alignment.alphabet is PROTEIN
    with pytest.raises(PhylograftError, match="translated anyway"):
        extended(PROTEINS, [SOURCE], codons=True)
