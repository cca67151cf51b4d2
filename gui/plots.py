"""pyqtgraph's plots in the theme's colours. Slow to import, so import it where a plot is made."""

import html
from typing import Any

from phylograft.gui.theme import text_font, theme  # isort: skip (pyqtgraph uses the Qt that is already loaded)

import pyqtgraph


def plot(title: str = "", x_label: str = "", y_label: str = "") -> Any:
    """A PlotWidget; make it again when the theme changes."""
    look = theme()
    pyqtgraph.setConfigOptions(antialias=True)
    widget = pyqtgraph.PlotWidget(background=look.base, enableMenu=False)
    if title:
        widget.setTitle(html.escape(title), color=look.text, size="9pt", bold=True)
    for side, text in (("bottom", x_label), ("left", y_label)):
        axis = widget.getAxis(side)
        axis.setPen(look.faint)
        axis.setTextPen(look.muted)
        axis.setTickFont(text_font(11))
        axis.enableAutoSIPrefix(False)
        if text:
            axis.setLabel(html.escape(text), color=look.muted)
    widget.hideButtons()
    widget.setMouseEnabled(False, False)
    return widget
