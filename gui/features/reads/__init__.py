"""Sequencing reads: pairs and trimming, a contig's packed reads, a read's own graph, and codons translated."""

from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import QRectF
from PySide6.QtGui import QColor, QPainter

from phylograft.gui.features.reads import contigs
from phylograft.gui.features.reads.adding import Adding
from phylograft.gui.features.reads.codons import Translator
from phylograft.gui.features.reads.contig_panel import ContigPanel
from phylograft.gui.features.reads.pile_view import body_colour, draw_mixed_mark
from phylograft.gui.features.reads.read_graph import ReadGraphPanel, has_graphs, sequence_section
from phylograft.gui.scene.schemes import BASE_COLOURS
from phylograft.gui.theme import mix, theme

if TYPE_CHECKING:
    from phylograft.gui.window import Window


def install(window: "Window") -> None:
    Adding(window)
    Translator(window)
    contigs.install(window)
    window.panels.wrap("contigs", partial(ContigPanel, window))
    window.panels.add("read_graph", "Read graph", partial(ReadGraphPanel, window), partial(has_graphs, window.scene))
    window.inspector.add_section(partial(sequence_section, window), 17)
    for name, meaning, draw in (
        (
            "Read",
            "Grey where it agrees with its contig; bluish if it is reversed. A thin line joins mates.",
            _draw_reads,
        ),
        ("Disagreement", "The read's own letter, the paler the lower its quality.", _draw_mismatches),
        ("Mixed site", "A fifth or more of the reads agree on another letter: alleles, or paralogues.", _draw_mixed),
        ("Bridged", "No read covers this; its length is the ancestor's.", _draw_bridge),
    ):
        window.add_legend("Contigs", name, meaning, draw)
    window.add_help(
        "A contig's reads", [("Ctrl+wheel, + and -", "Zoom"), ("Double click", "Letters, or the whole contig")]
    )


def _draw_reads(painter: QPainter, box: QRectF) -> None:
    for reverse in (False, True):
        painter.fillRect(
            QRectF(box.left(), box.center().y() - 6 + 7 * reverse, box.width(), 5), QColor(body_colour(reverse))
        )


def _draw_mismatches(painter: QPainter, box: QRectF) -> None:
    for third, strength in enumerate((1.0, 0.6, 0.2)):
        shade = QColor(mix(body_colour(False), BASE_COLOURS["TU"], strength))
        painter.fillRect(
            QRectF(box.left() + third * box.width() / 3, box.center().y() - 5, box.width() / 3 - 1, 10), shade
        )


def _draw_mixed(painter: QPainter, box: QRectF) -> None:
    draw_mixed_mark(painter, box.center().x(), box.center().y() - 3)


def _draw_bridge(painter: QPainter, box: QRectF) -> None:
    bar = QRectF(box.left(), box.center().y() - 3.5, box.width(), 7)
    painter.fillRect(bar, QColor(theme().added))
    painter.fillRect(bar.adjusted(5, 1, -5, -1), QColor(theme().base))
