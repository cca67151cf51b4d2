import pytest
from PySide6.QtCore import QCoreApplication, QEvent

from phylograft.engine.core.jobs import finish
from phylograft.engine.project.demo import demo_project
from phylograft.engine.project.extending import extend_project
from phylograft.gui.preferences import open_preferences
from phylograft.gui.window import Window


@pytest.fixture(scope="session")
def demo_unrun():
    return demo_project()


@pytest.fixture(scope="session")
def demo_run(demo_unrun):
    return finish(extend_project(demo_unrun))


@pytest.fixture(autouse=True)
def own_state(tmp_path, monkeypatch):
    monkeypatch.setenv("PHYLOGRAFT_STATE", str(tmp_path / "state"))
    monkeypatch.setenv("PHYLOGRAFT_CONFIG", str(tmp_path / "config"))


@pytest.fixture
def window(qtbot, own_state):
    """On its start page, at the size of a small laptop's screen."""
    made = Window(open_preferences())
    made.resize(1366, 740)
    made.workspace.reset_layout()
    made.show()
    made.activateWindow()
    QCoreApplication.processEvents()
    yield made
    made.shut_down()
    made.deleteLater()
    QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)


@pytest.fixture
def demo(window, demo_unrun):
    window.open_project(demo_unrun, name="Demo")
    QCoreApplication.processEvents()
    return window


@pytest.fixture
def extended(window, demo_run):
    window.open_project(demo_run, name="Demo")
    QCoreApplication.processEvents()
    return window
