"""What the window remembers between runs: layout, theme, colours, folders and recent projects."""

import os
from pathlib import Path

from platformdirs import user_config_path
from PySide6.QtCore import QSettings, Qt
from PySide6.QtGui import QGuiApplication

from phylograft.gui.theme import THEMES

MOST_RECENT = 8


def open_preferences(folder: str | Path = "") -> QSettings:
    folder = folder or os.environ.get("PHYLOGRAFT_CONFIG") or user_config_path("phylograft", appauthor=False)
    return QSettings(str(Path(folder) / "window.ini"), QSettings.Format.IniFormat)


def chosen_theme(preferences: QSettings) -> str:
    name = str(preferences.value("theme", "system"))
    if name in THEMES:
        return name
    return "dark" if QGuiApplication.styleHints().colorScheme() == Qt.ColorScheme.Dark else "light"


def recent_projects(preferences: QSettings) -> list[Path]:
    """Those that are still there, the latest first."""
    return [Path(line) for line in str(preferences.value("recent", "")).splitlines() if os.access(line, os.R_OK)]


def name_of(path: Path) -> str:
    """What a project is called. Every command writes a `project.phylograft`, so such a one goes by its folder."""
    stem = path.name.removesuffix(".gz").rsplit(".", 1)[0]
    return (path.absolute().parent.name or stem) if stem in ("project", "CONTENTS") else stem


def note_recent(preferences: QSettings, path: Path) -> None:
    paths = dict.fromkeys([path.absolute(), *recent_projects(preferences)])
    preferences.setValue("recent", "\n".join(map(str, list(paths)[:MOST_RECENT])))
