import pytest

from phylograft.engine.formats.newick import format_newick
from phylograft.engine.simulation.job import FAMILY_WRITERS, simulate
from phylograft.engine.simulation.settings import SimulateSettings
from phylograft.gui.dialogs.files import FileField
from tests.gui.driving import answering, press, settle


@pytest.fixture
def family(tmp_path):
    made = simulate(SimulateSettings(leaves=5, length=90))
    for name, write in FAMILY_WRITERS.items():
        write(made, tmp_path / name)
    return made


def filling(*paths):
    def fill(dialog):
        for field, path in zip(dialog.findChildren(FileField), paths):
            field.path = path
        press(dialog, "Align")

    return fill


def test_sequences_become_an_unsaved_project_while_the_tree_fills_in(window, family, tmp_path):
    with answering(filling(tmp_path / "sequences.fasta")):
        window.act("align.files")
    assert window.page_name == "aligning"
    growing = window.show_page("aligning").growing
    settle(window)
    assert growing.done.sum() == 4
    assert not growing.grab().isNull()
    alignment = window.project.reference.alignment
    assert {name: alignment.ungapped(row) for row, name in enumerate(alignment.names)} == family.sequences()
    assert window.page_name == "work"
    assert window.document.is_modified
    assert "phylograft align --sequences" in window.jobs.runs[-1].command


def test_a_sequence_with_no_leaf_becomes_a_query(window, family, tmp_path):
    (tmp_path / "tree.nwk").write_text(format_newick(family.tree).replace("t5", "stranger"))
    with answering(filling(tmp_path / "sequences.fasta", tmp_path / "tree.nwk"), "Prune"):
        window.act("align.files")
        settle(window)
    assert [query.name for query in window.project.queries.values()] == ["t5"]


def test_realigning_keeps_the_rows_the_tags_and_the_queries(demo):
    before = demo.project
    with answering("Align"):
        demo.act("align.again")
    settle(demo)
    old, new = before.reference, demo.project.reference
    assert new.alignment is not old.alignment
    assert [new.alignment.ungapped(row) for row in range(5)] == [old.alignment.ungapped(row) for row in range(5)]
    assert (new.tags, new.tree.ids.tolist(), demo.project.queries) == (old.tags, old.tree.ids.tolist(), before.queries)
