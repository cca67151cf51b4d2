"""The scene's arrays against the obvious way of working each out."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phylograft.engine.core.placement import Placement
from phylograft.engine.core.runs import columns_from_runs
from phylograft.engine.project.tagging import tag_nodes
from phylograft.gui.merging import merged
from phylograft.gui.scene.placed import Placed
from phylograft.gui.views.viewport import Axis

queries = st.lists(st.integers(0, 299), unique=True, max_size=12)


def assert_holds(placed, project, wanted):
    placements = [project.outcomes[query] for query in wanted if isinstance(project.outcomes[query], Placement)]
    assert sorted(placed.entries["query"].tolist() + placed.rejected.tolist()) == sorted(wanted)
    mass, depth = Counter(), Counter()
    for each in placements:
        columns = columns_from_runs(each.row.runs, len(project.queries[each.query].letters))
        entry = placed.entries_of([each.query])[0]
        assert placed.strips.columns_of(entry).tolist() == columns.tolist()
        assert (
            placed.strips.confidence[placed.strips.first_letter[entry] :][: len(columns)].tobytes()
            == each.row.confidence
        )
        mass.update({candidate.node: candidate.weight for candidate in each.candidates})
        depth.update(columns[columns >= 0].tolist())
    assert placed.mass == pytest.approx([mass[node] for node in range(len(placed.mass))], abs=1e-6)
    assert {column: count for column, count in enumerate(placed.depth.tolist()) if count} == depth


@given(first=queries, second=queries, third=queries)
def test_states_that_grow_from_one_never_disturb_each_other(demo_run, first, second, third):
    def of(some):
        return Placed.of(demo_run, [demo_run.outcomes[query] for query in some])

    start = of(first[:1]).joined(of(first[1:]))  # so that it has room to grow in
    grown = [start.joined(of(more), of(set(first) & set(more))) for more in (second, third)]
    for placed, more in zip((start, *grown), ([], second, third)):
        assert_holds(placed, demo_run, {*first, *more})


def test_a_jobs_result_keeps_what_the_user_changed_meanwhile(demo_unrun, demo_run):
    by_job = replace(demo_unrun, extension=demo_run.extension)
    joined = merged(demo_unrun, by_job, tag_nodes(demo_unrun, [0], "mine"))
    assert joined.extension is demo_run.extension
    assert joined.reference.tags[-1].name == "mine"


@pytest.mark.parametrize("ratio", [1, 1.5, 2])
@given(zoom=st.floats(0.3, 4), start=st.floats(0, 500))
def test_cells_begin_on_whole_device_pixels(ratio, zoom, start):
    axis = Axis(12)
    axis.count, axis.extent, axis.ratio, axis.zoom, axis.start = 1000, 800, ratio, zoom, start
    axis.settle()
    edges = axis.pixel(np.array(axis.visible)) * ratio
    assert edges == pytest.approx(edges.round(), abs=1e-6)
