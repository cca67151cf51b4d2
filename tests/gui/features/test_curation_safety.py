import shutil

import pytest

from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.project.deciding import decide
from phylograft.engine.project.file import load_project, save_project
from phylograft.engine.project.locking import Claim, state_folder
from phylograft.engine.project.recovery import leftovers
from phylograft.gui.features.curation.guarding import Guarding
from tests.engine.project.made import made_project
from tests.gui.driving import answering, press, settle, text_of


@pytest.fixture
def path(tmp_path):
    save_project(made_project(), tmp_path / "work.phylograft")
    return tmp_path / "work.phylograft"


def open_and_decide(window, path):
    window.open_paths([path])
    settle(window)
    window.commit("Accept", decide(window.project, [0], "accepted"))


def autosave(window):
    window.findChild(Guarding).autosave()
    settle(window)


def test_work_that_a_crash_left_is_offered_and_recovered(window, path, tmp_path):
    open_and_decide(window, path)
    autosave(window)
    assert not leftovers()  # its window is still running
    shutil.copytree(state_folder("recovery"), tmp_path / "at the crash")
    window.close_project()
    assert not list(state_folder("recovery").iterdir())
    shutil.copytree(tmp_path / "at the crash", state_folder("recovery"), dirs_exist_ok=True)
    window.started.emit()
    settle(window)
    press(window.banner, "Recover")
    settle(window)
    assert (window.document.path, window.document.is_modified) == (path, True)
    assert not load_project(path).curation.decisions
    assert window.save()
    assert list(load_project(path).curation.decisions) == [0]
    assert not list(state_folder("recovery").iterdir())


def test_a_project_that_is_open_elsewhere_is_not_saved_over(window, path):
    other, before = Claim(path), path.read_bytes()
    assert other.take()
    open_and_decide(window, path)
    assert "open in another Phylograft" in text_of(window.banner)
    with pytest.raises(PhylograftError, match="open in another Phylograft"):
        window.save()
    assert path.read_bytes() == before
    other.release()
    assert window.save()
    assert not other.take()


def test_a_file_that_somebody_else_has_saved_is_replaced_only_on_request(window, path):
    open_and_decide(window, path)
    save_project(decide(made_project(), [1, 2], "rejected"), path)
    with answering("Cancel"):
        assert not window.save()
    assert list(load_project(path).curation.decisions) == [1, 2]
    with answering("Replace theirs"):
        assert window.save()
    assert list(load_project(path).curation.decisions) == [0]


def test_a_save_that_was_cut_short_is_reported(window, path):
    path.with_name(f".{path.name}.0123abcd.partial").write_bytes(b"PK")
    open_and_decide(window, path)
    assert "was cut short" in text_of(window.banner)


def test_a_failing_autosave_is_reported(window, path):
    open_and_decide(window, path)
    state_folder("recovery").write_text("in the way")
    autosave(window)
    assert "Autosave has failed" in text_of(window.banner)


def test_closing_asks_about_unsaved_work(window, path):
    open_and_decide(window, path)
    with answering("Cancel"):
        assert not window.close()
    with answering("Save"):
        assert window.close()
    assert list(load_project(path).curation.decisions) == [0]
