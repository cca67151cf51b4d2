"""Every mark that the sheet draws, with its meaning."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter

from phylograft.gui.scene.schemes import FADED, FIRST_COLOUR, MATCH, palette_of
from phylograft.gui.scene.survey import COVERED, GAP_WORDS
from phylograft.gui.theme import CATEGORY_COLOURS, letter_font, mix, text_font, theme
from phylograft.gui.views.alignment import draw_hidden_mark
from phylograft.gui.views.atlas import draw_glyph
from phylograft.gui.views.drawing import CENTRE, draw_pill, draw_text, fill_polygon, fill_rects, pen
from phylograft.gui.views.graph_drawing import Arc, arc_path, draw_vertex
from phylograft.gui.views.overview import GAP_MEANINGS

Draw = Callable[[QPainter, QRectF], object]

_COLOURS = ("#3fb25b", "#3d8bf2", "#f5b021", "#f0564f")


class LegendLine(NamedTuple):
    group: str
    name: str
    meaning: str
    draw: Draw  # into a box of 48 × 18


def _cells(cells: bytes, shades: tuple[int, ...], painter: QPainter, box: QRectF) -> None:
    palette = palette_of(_COLOURS, theme())
    painter.setFont(letter_font(13))
    for index, (cell, shade) in enumerate(zip(cells, shades)):
        place = QRectF(box.left() + 12 * index, box.top(), 12, box.height())
        painter.fillRect(place, QColor(palette.paper[shade]))
        draw_glyph(painter, place, cell, QColor(palette.ink[shade]))


def _letters(shift: int = 0) -> Draw:
    return partial(_cells, b"ACGT", tuple(FIRST_COLOUR + index + shift for index in range(4)))


def _gap(cell: int) -> Draw:
    return partial(_cells, bytes([65, cell, cell, 84]), (FIRST_COLOUR, cell, cell, FIRST_COLOUR + 3))


def _hidden(at_end: bool, painter: QPainter, box: QRectF) -> None:
    _letters()(painter, box)
    draw_hidden_mark(painter, box.right() if at_end else box.center().x(), box.top(), box.height(), at_end)


def _words(text: str, shade: str, painter: QPainter, box: QRectF, bold: bool = False, italic: bool = False) -> None:
    font = text_font(12, bold, italic)
    draw_text(painter, box.adjusted(-10, 0, 10, 0), text, getattr(theme(), shade), font, CENTRE)


def _branch(shade: str, width: float, painter: QPainter, box: QRectF) -> None:
    fill_rects(painter, getattr(theme(), shade), box.left(), box.center().y() - width / 2, box.width(), width)


def _candidate(painter: QPainter, box: QRectF) -> None:
    _branch("candidate", 5, painter, box)
    draw_pill(painter, box.left() + 9, box.center().y(), "0.91", theme().candidate)


def _tag(painter: QPainter, box: QRectF) -> None:
    x, y = box.left() + 5, box.center().y()
    fill_polygon(painter, CATEGORY_COLOURS[0], (x - 5.5, y), (x, y - 5.5), (x + 5.5, y), (x, y + 5.5))
    draw_pill(painter, x + 9, y, "tag", CATEGORY_COLOURS[0])


def _clade(painter: QPainter, box: QRectF) -> None:
    corners = (box.left(), box.center().y()), (box.right(), box.top() + 2), (box.right(), box.bottom() - 2)
    fill_polygon(painter, theme().faint, *corners)


def _graft(painter: QPainter, box: QRectF) -> None:
    fill_rects(painter, theme().muted, box.left(), box.top(), box.width(), 1)
    fill_rects(
        painter, theme().added, box.center().x(), box.top() + np.array([0, 12]), np.array([1, 12]), np.array([12, 1])
    )
    painter.drawEllipse(QPointF(box.center().x() + 12, box.top() + 12.5), 4, 4)


def _vertex(letter: str, presence: float, painter: QPainter, box: QRectF) -> None:
    _branch("faint", 2, painter, box)
    paper = mix(theme().base, _COLOURS[0], 0.5)
    draw_vertex(painter, box.adjusted(17, 0, -17, 0), letter, paper, presence, theme())


def _arc(shade: str, painter: QPainter, box: QRectF) -> None:
    painter.setPen(pen(getattr(theme(), shade), 2.5))
    painter.setBrush(Qt.BrushStyle.NoBrush)
    painter.drawPath(arc_path(Arc(0, box.left(), box.right(), box.top(), box.bottom() - 3)))


def _bars(shade: str, painter: QPainter, box: QRectF) -> None:
    heights = np.array([4, 13, 8, 17])
    fill_rects(painter, getattr(theme(), shade), box.left() + 12 * np.arange(4), box.bottom() - heights, 11, heights)


def _fold(painter: QPainter, box: QRectF) -> None:
    x, y = box.right() - 6, box.center().y()
    fill_rects(painter, theme().insertion, box.left(), y - 2, 24, 4)
    fill_polygon(painter, theme().insertion, (x - 3.5, y - 3), (x + 3.5, y - 3), (x, y + 3))


_MARKS: dict[str, list[tuple[str, str, Draw]]] = {
    "Alignment": [
        *((GAP_WORDS[cell].capitalize(), meaning, _gap(cell)) for cell, meaning in GAP_MEANINGS.items()),
        ("Residues", "Coloured by the scheme chosen under Colours; the inspector has its key.", _letters()),
        ("Unsure residues", "Less than even odds of being in the right column; or a bridged stretch.", _letters(FADED)),
        (
            "Same",
            "With Differences only: as in the consensus, or the chosen row.",
            partial(_cells, b"ACGT", (MATCH,) * 4),
        ),
        ("Insertion", "This row has residues here whose columns are folded away.", partial(_hidden, False)),
        (
            "Unaligned end",
            "The query goes on with residues that match nothing: an adapter, say.",
            partial(_hidden, True),
        ),
        ("Covered", "Where a branch’s queries lie, until they have a contig.", _gap(COVERED)),
    ],
    "Names": [
        ("Group", "The queries at one branch, shown as their contig.", partial(_words, "▸ 12", "added", bold=True)),
        ("Query", "A sequence or read that was added.", partial(_words, "read_7", "added")),
        ("Ancestor", "Its likeliest residues, given the whole tree.", partial(_words, "node9", "muted", italic=True)),
        ("Reversed", "The row is the query’s reverse complement.", partial(_words, "←", "muted", bold=True)),
        ("Warning", "Weak, tied or a possible chimera; the inspector says which.", partial(_words, "!", "warning")),
    ],
    "Tree": [
        (
            "Placed mass",
            "The thicker the branch, the more weight lies on it. Zoomed out, it is a disc.",
            partial(_branch, "added", 5),
        ),
        ("Graft", "Queries hang from the branch that they were placed on.", _graft),
        ("Candidate", "Where the selected query may belong, with its weight: the chance that it does.", _candidate),
        ("Tag", "In a guided run, queries with this tag go to this branch.", _tag),
        ("Collapsed clade", "Its row shows its ancestor. Double-click to expand it.", _clade),
        ("Selected", "The branch above the selected node.", partial(_branch, "accent", 3)),
    ],
    "Graph": [
        ("Vertex", "A site of the selected node, with its likeliest residue.", partial(_vertex, "A", 1)),
        ("Unsure state", "In lower case if that residue’s chance is under 0.7.", partial(_vertex, "a", 1)),
        ("Doubtful vertex", "More likely absent than there.", partial(_vertex, "A", 0)),
        ("Skip edge", "The sites above it may be absent. Width and label give its weight.", partial(_arc, "accent")),
        ("Path", "The vertices and edges that the selected query passes through.", partial(_arc, "candidate")),
    ],
    "Above the alignment": [
        ("Column entropy", "How varied the reference’s residues are, in bits.", partial(_bars, "faint")),
        ("Coverage", "How many queries have a residue in the column.", partial(_bars, "added")),
        ("New columns", "Only queries have them. A bar if on show, an arrow if folded; click to change.", _fold),
    ],
}


def standard_legend() -> list[LegendLine]:
    return [LegendLine(group, *mark) for group, marks in _MARKS.items() for mark in marks]
