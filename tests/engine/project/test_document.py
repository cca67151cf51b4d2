"""Random edits: each keeps the project sound, can be undone, and survives saving."""

from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.project import amending, deciding, tagging, undoing
from phylograft.engine.project.document import Document
from phylograft.engine.project.edits import gaps, rows, trees
from phylograft.engine.project.edits.changing import unlock_reference
from phylograft.engine.project.file import load_project, save_project
from phylograft.engine.project.integrity import first_fault
from phylograft.engine.project.outputs import write_outputs
from phylograft.engine.project.rerun import after_rerun
from phylograft.engine.project.review import Review
from phylograft.engine.project.rows import aligned_letters, extended_alignment, named_rows
from tests.engine.project.made import made_project, plain


def random_edit(project, rng, first):
    def some(items, most=3):
        items = list(items)
        return tuple(int(items[at]) for at in rng.permutation(len(items))[: rng.integers(1, most + 1)])

    reference, order = project.reference, project.column_order
    queries, nodes = some(one.query for one in project.placements()), some(reference.tree.ids, 2)
    start = rng.integers(len(order))
    span = (int(order[start]), int(order[min(start + rng.integers(6), len(order) - 1)]))
    shown = None
    if rng.random() < 0.4:  # new columns are folded away
        shown, span = reference.column_ids, (some(reference.column_ids, 1)[0],) * 2
    block, name = gaps.Block(*span, queries, nodes if rng.random() < 0.3 else ()), f"name{rng.integers(10**6)}"
    same_reference = reference.tree is first.reference.tree and reference.alignment is first.reference.alignment
    edits = [
        lambda: gaps.insert_gaps(project, block, shown),
        lambda: gaps.remove_gaps(project, block, shown),
        lambda: gaps.slide(project, block, int(rng.integers(-9, 10)), shown),
        lambda: gaps.remove_empty_columns(project),
        lambda: rows.mask_columns(project, *span, rng.random() < 0.7),
        lambda: rows.rename_query(project, some(project.queries)[0], name),
        lambda: rows.rename_node(project, nodes[0], name),
        lambda: rows.remove_queries(project, queries[:1]),
        lambda: trees.reroot(project, nodes[0] if rng.random() < 0.8 else None),
        lambda: trees.ladderise(project, rng.random() < 0.5),
        lambda: trees.prune(project, nodes[:1]),
        lambda: unlock_reference(project, rng.random() < 0.8),
        lambda: tagging.tag_nodes(project, nodes, rng.choice(["a", "b"]).item()),
        lambda: tagging.tag_queries(project, queries, "a"),
        lambda: deciding.decide(project, queries, rng.choice(["accepted", "rejected", "flagged", ""]).item(), "Ada"),
        lambda: deciding.add_note(project, "<b>é\n", queries[1:], nodes[1:], span, "Ada"),
        lambda: deciding.set_entropy_threshold(project, rng.random()),
        lambda: (
            after_rerun(project, first.extension)
            if same_reference and len(project.queries) == len(first.queries)
            else project
        ),
    ]
    with suppress(PhylograftError):
        return edits[rng.choice(len(edits)) if rng.random() < 0.7 else rng.integers(3)]()
    return project


@settings(max_examples=20)
@given(st.integers(0, 10**6))
def test_random_edits_are_sound_can_be_undone_and_survive_saving(tmp_path_factory, monkeypatch, seed):
    monkeypatch.setattr(undoing, "_SMALL", 2)  # so that old steps are kept as differences, as in a large project
    monkeypatch.setattr(amending, "_SMALL", 5)
    rng, path = np.random.default_rng(seed), tmp_path_factory.getbasetemp() / "edited.phylograft"
    first = made_project(seed=seed % 7)
    document = Document(unlock_reference(first, seed % 2 == 0))
    states = [plain(document.project)]
    residues = {first.reference.alignment.ungapped(row) for row in range(len(first.reference.alignment))}
    for _ in range(20):
        if rng.random() < 0.1:
            document.undo()
        edited = random_edit(document.project, rng, first)
        if edited is document.project:
            continue
        document.commit("Edit", edited)
        states[document.position :] = [plain(edited)]
        while document.compact():
            pass
        assert first_fault(edited) == ""
        dense, own = extended_alignment(edited), len(edited.reference.alignment)
        assert {dense.ungapped(row) for row in range(own)} <= residues
        wanted = [aligned_letters(edited, placement) for _, placement, _ in named_rows(edited)]
        assert [dense.ungapped(row) for row in range(own, len(dense))] == wanted
        save_project(edited, path, durable=False)
        assert plain(load_project(path)) == states[-1]
    Review(document.project).queue()
    write_outputs(document.project, path.with_name("outputs"))
    for position in [*range(len(states) - 1, -1, -1), *rng.integers(len(states), size=4).tolist()]:
        document.go_to(position)
        document.compact()
        assert plain(document.project) == states[position]


def test_undoing_to_the_saved_step_is_unmodified_and_what_follows_is_no_step(tmp_path):
    document = Document(made_project())
    document.commit("Decide", deciding.decide(document.project, [0], "accepted"))
    document.mark_saved(tmp_path / "a", document.project)
    document.amend(deciding.set_entropy_threshold(document.project, 1))
    assert (document.is_modified, len(document.steps), document.saved_position) == (False, 2, 1)
    document.undo()
    assert document.is_modified
    document.redo()
    assert not document.is_modified
    assert document.project.curation.entropy_threshold == pytest.approx(1)
