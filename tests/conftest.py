import os
import threading
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

# No deadline: an example may be the one that compiles a kernel.
settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=30, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real():
    """The folder of public data sets, which is not part of the project."""
    folder = Path(__file__).parents[2] / "shared" / "real"
    if not folder.is_dir():
        pytest.skip("the public data sets (../shared/real) are not here")
    return folder


@pytest.fixture(autouse=True)
def no_leaked_threads():
    before = set(threading.enumerate())
    yield
    started = [thread for thread in threading.enumerate() if thread not in before and not thread.daemon]
    for thread in started:
        thread.join(2)
    assert not [thread.name for thread in started if thread.is_alive()]


@pytest.fixture(autouse=True)
def own_state_folder(tmp_path_factory, monkeypatch):
    """Locks and autosaves of tests must not meet the user's."""
    monkeypatch.setenv("PHYLOGRAFT_STATE", str(tmp_path_factory.getbasetemp() / "state" / os.urandom(6).hex()))


def pytest_make_parametrize_id(val, argname):
    """Packed bytes hold the time of day, and every worker must give a test the same name."""
    return argname if isinstance(val, bytes) else None
