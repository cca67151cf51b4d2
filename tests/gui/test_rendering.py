import ctypes
import sys
from xml.etree import ElementTree

import pytest
from PySide6.QtGui import QImage

from phylograft.engine.cli import display
from phylograft.engine.cli.main import main
from phylograft.engine.project.file import load_project, save_project
from tests.gui.driving import choose_files, settle
from tests.gui.made import ROWS, fasta, small_family, written

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="elsewhere there is always a display")


@pytest.fixture(autouse=True)
def no_display(monkeypatch, qapp):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.setenv(name, "")


def texts(svg):
    return [each.text for each in ElementTree.parse(svg).iter("{http://www.w3.org/2000/svg}text")]


def render(*words):
    return main(["render", *map(str, words)])


def test_an_svg_holds_the_names_and_just_the_columns_asked_for_as_text(tmp_path):
    paths = written(tmp_path, family=fasta({"<b>x&y": ROWS["a"], "other": ROWS["c"]}))
    assert render(*paths, "--columns", "13-20", "--out", tmp_path / "view.svg") == 0
    found = texts(tmp_path / "view.svg")
    assert "<b>x&y" in found
    assert "".join(text for text in found if text in "ACGT") == ROWS["a"][12:20] + ROWS["c"][12:20]


def test_a_project_is_drawn_at_the_size_asked_for(tmp_path, demo_run):
    save_project(demo_run, project := tmp_path / "demo.phylograft")
    assert render(project, "--width", 900, "--height", 500, "--select", "vole_012", "--out", tmp_path / "view.png") == 0
    assert QImage(str(tmp_path / "view.png")).size().toTuple() == (1800, 1000)
    assert render(project, "--columns", "1-40", "--out", tmp_path / "view.pdf") == 0
    assert b"/Font" in (tmp_path / "view.pdf").read_bytes()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--out", "view.jpg"], "End the name in .png, .svg or .pdf"),
        (["--out", "view.png", "--columns", "5-900"], "the reference has 66 columns"),
        (["--out", "view.png", "--select", "near_b"], "The nearest are 'near_"),
        (["--out", "nowhere/view.png"], "Its folder does not exist"),
    ],
)
def test_bad_requests_are_explained(tmp_path, monkeypatch, capsys, words, message):
    monkeypatch.chdir(tmp_path)
    assert render(*small_family(tmp_path), *words) == 2
    assert message in capsys.readouterr().err


def test_the_window_exports_what_it_shows(extended, tmp_path, monkeypatch):
    settle(extended)
    choose_files(monkeypatch, tmp_path / "view.svg")
    extended.act("export.figure")
    found = texts(tmp_path / "view.svg")
    assert "Human_A" in found and "Wallaby" not in found


@on_linux
def test_without_a_display_the_demo_writes_results_and_a_picture(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["demo"]) == 0
    assert "There is no display" in capsys.readouterr().err
    folder = tmp_path / "phylograft-demo"
    assert len(load_project(folder / "project.phylograft").outcomes) == 300
    assert QImage(str(folder / "window.png")).width() == 1600
    assert sorted(each.name for each in (folder / "input").iterdir()) == ["reads.fastq", "reference.fasta", "tree.nhx"]


@on_linux
def test_without_a_display_the_window_says_so(capsys):
    assert main([]) == 2
    assert "There is no display" in capsys.readouterr().err


@on_linux
def test_missing_libraries_are_named_with_the_command_that_installs_them(monkeypatch, capsys):
    def load(name):
        if "cursor" in name or "icccm" in name or "libqxcb" in name:
            raise OSError(name)
        return object()

    monkeypatch.setattr(display, "_has_x11", lambda: True)
    monkeypatch.setattr(display.shutil, "which", lambda name: name == "apt-get")
    monkeypatch.setattr(ctypes, "CDLL", load)
    assert main([]) == 2
    said = capsys.readouterr().err
    assert "libxcb-cursor.so.0, libxcb-icccm.so.4" in said
    assert "sudo apt-get install libxcb-cursor0 libxcb-icccm4\n" in said
