"""Runs the manual's commands and Python examples, a page at a time and in the order in which they are written."""

import ast
import shlex
import shutil
from contextlib import chdir
from itertools import takewhile
from pathlib import Path

import pytest

from phylograft import engine
from phylograft.engine.cli.main import command_names, main
from phylograft.gui import application
from tests.docs.desk import DEMO, lay_desk
from tests.docs.pages import PAGES, blocks

FINDS_SOMETHING = ("check", "diff")  # and then exits with 1


@pytest.fixture(scope="module")
def desk(tmp_path_factory, qapp):
    folder = tmp_path_factory.mktemp("desk")
    with chdir(folder), pytest.MonkeyPatch.context() as patch:
        for name in ("STATE", "CONFIG"):
            patch.setenv(f"PHYLOGRAFT_{name}", str(folder / f".{name}"))
        lay_desk(folder)
    return folder


@pytest.fixture
def at_desk(desk, tmp_path, monkeypatch):
    shutil.copytree(desk, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PHYLOGRAFT_CONFIG", str(tmp_path / ".CONFIG"))
    monkeypatch.setattr("phylograft.engine.cli.display._screen_platform", lambda: "offscreen")
    monkeypatch.setattr(application, "run", open_and_close)


def open_and_close(first):
    """Stands in for the event loop. An error in what the window opens fails the test through pytest-qt."""
    from tests.gui.driving import answering, settle

    window = application.Window()
    window.show()
    with answering():
        first(window)
        settle(window)
    window.shut_down()
    window.deleteLater()
    return 0


def commands_in(text):
    for line in text.replace("\\\n", " ").splitlines():
        if (line := line.removeprefix("$ ")).split()[:1] == ["phylograft"]:
            yield list(takewhile(lambda word: word not in ("|", ">", "&&"), shlex.split(line, comments=True)[1:]))


def run_command(words, capsys):
    if words == DEMO:  # it has laid the desk
        return
    if "--scheduler" in words:  # no test may call on an address that it has not set up
        words = [*words, "--dry-run"]
    code = main(words)
    allowed = (0, 1) if words[:1] and words[0] in FINDS_SOMETHING else (0,)
    assert code in allowed, f"phylograft {shlex.join(words)}\n{capsys.readouterr().err}"
    if "--out" in words and "--dry-run" not in words:
        assert Path(words[words.index("--out") + 1]).exists()


def run_python(text, page):
    if "dask_jobqueue" in text:  # it needs SLURM, so only our own names in it are tried
        ours = (node for node in ast.parse(text).body if getattr(node, "module", "") == engine.__name__)
        text = "\n".join(map(ast.unparse, ours))
    exec(compile(text, page.name, "exec"), {"__name__": "__main__"})


def has_examples(page):
    return any(language == "python" or list(commands_in(text)) for language, text in blocks(page))


@pytest.mark.parametrize("page", list(filter(has_examples, PAGES)), ids=lambda page: page.name)
def test_a_pages_examples_run(page, at_desk, qtbot, capsys):
    for language, text in blocks(page):
        if language == "python":
            run_python(text, page)
        elif language != "text":
            for words in commands_in(text):
                run_command(words, capsys)


def test_every_command_has_an_example_in_the_manual():
    shown = {words[0] for page in PAGES for _, text in blocks(page) for words in commands_in(text) if words}
    assert set(command_names()) - shown <= {"open"}
