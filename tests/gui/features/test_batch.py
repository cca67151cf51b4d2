import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QPlainTextEdit

from phylograft.engine.batch import job
from phylograft.engine.batch.job import run_batch
from phylograft.engine.batch.working import work
from phylograft.engine.core.jobs import finish
from phylograft.engine.project.curation import ACCEPTED
from phylograft.engine.project.deciding import decide
from phylograft.engine.project.review import Review
from tests.engine.batch.families import write_families, write_manifest
from tests.gui.driving import answering, choose_files, press, settle, table_texts, text_of, type_key, wait_until

CTRL = Qt.KeyboardModifier.ControlModifier


@pytest.fixture
def manifest(tmp_path, monkeypatch):
    monkeypatch.setattr(job, "on_processes", lambda orders, _: ((order, work(order)) for order in orders))
    rows = write_families(tmp_path, 3, reads=12)
    return write_manifest(tmp_path, [*rows, ["<b>lost</b>", "in/absent.fa", *rows[0][2:]]])


@pytest.fixture
def page(window, manifest, monkeypatch):
    finish(run_batch(manifest, manifest.parent / "out"))
    choose_files(monkeypatch, manifest.parent / "out")
    window.act("batch.open")
    settle(window)
    assert window.page_name == "batch"
    return window.show_page("batch")


def test_the_table_puts_failures_and_then_the_most_to_review_first(page):
    assert table_texts(page.table, "State")[:2] == ["failed", "to review"]
    needs = list(map(int, table_texts(page.table, "To review")[1:]))
    assert needs == sorted(needs, reverse=True)
    page.filter.setCurrentText("Failed")
    assert table_texts(page.table, "Family") == ["<b>lost</b>"]
    page.table.view.selectRow(0)
    assert "absent.fa: There is no such file" in page.findChild(QPlainTextEdit).toPlainText()


def test_stepping_holds_its_order_asks_to_save_and_counts_again(window, page):
    names = table_texts(page.table, "Family")[1:]
    press(page, "Review")
    settle(window)
    assert (window.page_name, window.name) == ("work", names[0])
    assert "Family 1 of 3" in text_of(window.status)
    window.commit("Accept", decide(window.project, Review(window.project).queue().tolist(), ACCEPTED, "Ada"))
    with answering("Save"):
        type_key(window, Qt.Key.Key_PageDown, CTRL)
    settle(window)
    assert window.name == names[1]
    press(window.status, "Next")
    settle(window)
    assert window.name == names[2]
    assert not window.commands["batch.next"].isEnabled()
    type_key(window, Qt.Key.Key_B, CTRL)
    assert dict(zip(table_texts(page.table, "Family"), table_texts(page.table, "State")))[names[0]] == "ready"
    press(page, "Back")
    assert (window.page_name, window.name) == ("work", names[2])


def test_opening_a_manifest_runs_it_and_a_mended_family_can_be_run_again(window, manifest):
    with answering("Run"):
        window.open_paths([manifest])
    wait_until(lambda: window.page_name == "batch")
    settle(window)
    page = window.show_page("batch")
    assert "4 families: 3 done, 1 failed" in text_of(page)
    assert (manifest.parent / "manifest-results/fam0/alignment.fasta").exists()
    assert window.jobs.runs[-1].command.startswith("phylograft batch ")

    manifest.write_text(manifest.read_text().replace("absent", "fam0"))
    with answering("Run"):
        press(page, "Run again")
    settle(window)
    assert "4 families: 4 done" in text_of(page)
    assert window.status.currentMessage().endswith("This run did 1.")
