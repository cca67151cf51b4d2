"""Light and dark colours, the fonts, and the style sheet made from them."""

import sys
from dataclasses import asdict, dataclass
from functools import lru_cache
from importlib.resources import files
from string import Template

from PySide6.QtGui import QColor, QFont, QFontDatabase, QFontInfo, QPalette
from PySide6.QtWidgets import QApplication


@dataclass(frozen=True)
class Theme:
    """Every colour is "#rrggbb"."""

    name: str
    window: str  # behind bars and panels
    base: str  # behind data
    raised: str  # under the mouse, and every other table row
    border: str
    text: str
    muted: str
    faint: str
    accent: str  # what is selected, and the main button
    accent_soft: str
    on_accent: str
    added: str  # queries, contigs and their mass on the tree
    candidate: str  # where the selected query may belong
    insertion: str
    good: str
    warning: str
    danger: str

    @property
    def is_dark(self) -> bool:
        return self.name == "dark"


LIGHT = Theme(
    name="light",
    window="#f4f5f7",
    base="#ffffff",
    raised="#e9ecf1",
    border="#d8dce3",
    text="#1d2430",
    muted="#5d6778",
    faint="#a9b1be",
    accent="#2563d9",
    accent_soft="#dfeafd",
    on_accent="#ffffff",
    added="#0b8577",
    candidate="#d9640a",
    insertion="#8640cf",
    good="#1a7f45",
    warning="#a86200",
    danger="#c62f3b",
)
DARK = Theme(
    name="dark",
    window="#20242c",
    base="#16191f",
    raised="#2d333e",
    border="#363d4a",
    text="#e3e7ee",
    muted="#9aa4b5",
    faint="#596274",
    accent="#6ba3ff",
    accent_soft="#24375a",
    on_accent="#0e1624",
    added="#3fcbb8",
    candidate="#ffa24d",
    insertion="#c395ff",
    good="#5bcf8a",
    warning="#f0b44c",
    danger="#ff7b84",
)
THEMES = {each.name: each for each in (LIGHT, DARK)}

# Okabe and Ito's colours, which stay apart for colour-blind eyes, and a few more.
CATEGORY_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7a5cc6", "#8c6d31", "#667085")

_INTERFACE_FAMILIES = ("Inter", "Noto Sans", "Lato", "Open Sans", "Cantarell", "Ubuntu", "Liberation Sans")
_LETTER_FAMILIES = ("Menlo", "Consolas", "DejaVu Sans Mono", "Noto Sans Mono", "Liberation Mono", "monospace")

_current = LIGHT


def theme() -> Theme:
    return _current


def apply_theme(name: str) -> None:
    global _current
    _current = THEMES[name]
    app = QApplication.instance()
    assert isinstance(app, QApplication)
    if app.property("theme") == name:
        return
    if app.property("theme") is None:
        app.setStyle("Fusion")
        app.setFont(_interface_font(app.font()))
    app.setProperty("theme", name)
    app.setPalette(_palette(_current))
    icons = files("phylograft.resources") / "icons"
    sheet = Template((files("phylograft.resources") / "window.qss").read_text(encoding="utf-8"))
    app.setStyleSheet(sheet.substitute(asdict(_current), icons=str(icons).replace("\\", "/")))


@lru_cache(maxsize=2048)
def mix(first: str, second: str, share: float) -> str:
    """FIRST, moved SHARE of the way to SECOND."""
    channels = (int(first[at : at + 2], 16) * (1 - share) + int(second[at : at + 2], 16) * share for at in (1, 3, 5))
    return "#" + "".join(f"{round(channel):02x}" for channel in channels)


def colour(name: str, opacity: float = 1.0) -> QColor:
    made = QColor(name)
    made.setAlphaF(opacity)
    return made


def ink_on(background: str) -> str:
    """Black or white, whichever reads better."""
    shade = QColor(background)
    return "#14181f" if 0.299 * shade.red() + 0.587 * shade.green() + 0.114 * shade.blue() > 135 else "#f5f7fa"


@lru_cache(maxsize=128)
def text_font(pixels: int, bold: bool = False, italic: bool = False) -> QFont:
    font = QFont(QApplication.font())
    font.setPixelSize(pixels)
    font.setBold(bold)
    font.setItalic(italic)
    return font


@lru_cache(maxsize=128)
def letter_font(pixels: int) -> QFont:
    """For residues and command lines."""
    installed = set(QFontDatabase.families())
    font = QFont(next((family for family in _LETTER_FAMILIES if family in installed), "monospace"))
    font.setStyleHint(QFont.StyleHint.Monospace)
    font.setPixelSize(pixels)
    return font


def _interface_font(usual: QFont) -> QFont:
    """The desktop's own font, unless it has chosen none: the fallback is too wide for dense panels."""
    if not sys.platform.startswith("linux") or QFontInfo(usual).family() != "DejaVu Sans":
        return usual
    installed = set(QFontDatabase.families())
    family = next((family for family in _INTERFACE_FAMILIES if family in installed), None)
    font = QFont(family or usual.family())
    font.setPixelSize(13 if family else 12)
    return font


def _palette(colours: Theme) -> QPalette:
    role = QPalette.ColorRole
    palette = QPalette(QColor(colours.window))
    for roles, value in (
        ((role.Window, role.Button), colours.window),
        ((role.Base, role.ToolTipBase), colours.base),
        ((role.AlternateBase,), mix(colours.base, colours.window, 0.6)),
        ((role.WindowText, role.Text, role.ButtonText, role.ToolTipText), colours.text),
        ((role.PlaceholderText,), mix(colours.muted, colours.faint, 0.4)),
        ((role.Highlight, role.Link, role.Accent), colours.accent),
        ((role.HighlightedText,), colours.on_accent),
        ((role.Mid, role.Dark), colours.border),
    ):
        for each in roles:
            palette.setColor(each, QColor(value))
    for each in (role.WindowText, role.Text, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, each, QColor(colours.faint))
    return palette
