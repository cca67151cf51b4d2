from dataclasses import replace

import pytest

from phylograft.engine.core.jobs import finish
from phylograft.engine.core.query import Query
from phylograft.engine.core.runs import columns_from_runs
from phylograft.engine.project.deciding import decide
from phylograft.engine.project.edits import gaps, rows
from phylograft.engine.project.edits.changing import with_outcomes
from phylograft.engine.project.edits.following import followed, is_behind, with_followed
from phylograft.engine.project.edits.realigning import place_waiting_job, realign_job
from phylograft.engine.project.extending import extend_project
from phylograft.engine.project.integrity import first_fault
from tests.engine.project.made import unrun_project


@pytest.fixture(scope="module")
def project():
    return finish(extend_project(unrun_project()))


@pytest.fixture(scope="module")
def best(project):
    return max(project.placements(), key=lambda one: one.score)


def columns(project, query):
    return columns_from_runs(project.outcomes[query].row.runs, len(project.queries[query].letters)).tolist()


def spoiled(project, query, first=20, last=40):
    own = columns(project, query)
    return gaps.slide(project, gaps.Block(own[first], own[last], (query,)), 2, project.reference.column_ids)


def test_realigning_undoes_a_bad_edit(project, best):
    mended = finish(realign_job(spoiled(project, best.query), [best.query]))
    assert columns(mended, best.query) == columns(project, best.query)
    assert not mended.curation.edited


def test_a_move_does_not_clear_a_chimera(project, best):
    flagged = with_outcomes(project, [best._replace(flags=("chimera",))])
    moved = finish(realign_job(flagged, [best.query], node=int(best.row.node == 0)))
    assert "chimera" in moved.outcomes[best.query].flags


def test_realigning_a_region_leaves_the_rest_of_the_row(project, best):
    own = columns(project, best.query)
    bad = gaps.slide(project, gaps.Block(own[0], own[9], (best.query,)), -2)
    bad = gaps.slide(bad, gaps.Block(own[-10], own[-1], (best.query,)), 2)
    mended = finish(realign_job(bad, [best.query], (own[40], columns(bad, best.query)[-1])))
    assert columns(mended, best.query) == columns(bad, best.query)[:40] + own[40:]
    assert mended.curation.edited == {best.query}


def test_weights_follow_an_edit_and_spare_a_decision_made_meanwhile(project, best):
    edited = spoiled(project, best.query)
    merged = with_followed(decide(edited, [best.query], "accepted"), edited, followed(edited))
    assert is_behind(edited) and not is_behind(merged)
    assert merged.outcomes[best.query].identity < best.identity - 0.2
    assert merged.outcomes[best.query].row == edited.outcomes[best.query].row
    assert list(merged.curation.decisions) == [best.query]
    again = spoiled(edited, best.query)
    assert with_followed(again, edited, followed(edited)) is again


def test_a_contig_is_drawn_up_again_without_a_removed_read(project):
    contig = project.contigs[0]
    left = followed(rows.remove_queries(project, contig.queries[:1]))
    assert sum(sum(one.coverage) for one in left.contigs) < sum(sum(one.coverage) for one in project.contigs)


def test_masking_a_rows_columns_takes_its_certainty_away(project, best):
    own = columns(project, best.query)
    assert followed(rows.mask_columns(project, own[0], own[-1])).outcomes[best.query].entropy > best.entropy + 1


def test_a_new_query_is_placed_without_touching_the_others(project, best):
    pasted = replace(project, queries={**project.queries, 999: Query(999, "new", project.queries[best.query].letters)})
    placed = finish(place_waiting_job(pasted))
    assert placed.outcomes[999].row.node == best.row.node
    assert all(placed.outcomes[query] is outcome for query, outcome in project.outcomes.items())
    assert first_fault(placed) == ""
