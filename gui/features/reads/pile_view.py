"""A contig over its packed reads. What agrees is grey; what does not is coloured, and faded by its quality."""

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter

from phylograft.engine.core.wording import counted
from phylograft.gui.features.reads.marks import Marks, Stretches
from phylograft.gui.features.reads.strip import RULER, SequenceStrip
from phylograft.gui.scene.scene import Scene
from phylograft.gui.scene.schemes import FIRST_COLOUR, STANDARD, letter_shades
from phylograft.gui.theme import colour, ink_on, letter_font, mix, text_font, theme
from phylograft.gui.views.drawing import CENTRE, SMOOTH, draw_text, fill_polygon, fill_rects, pen, stretches

_COVERAGE, _CONSENSUS = 26, 15
_LANES_TOP = RULER + _COVERAGE + _CONSENSUS + 3
_LETTERS_FROM = 7  # pixels to a letter
_STRENGTHS = ((0, 0.2), (10, 0.45), (20, 0.75), (30, 1.0))  # of a mismatch's colour, from each quality up


def letter_colours(scene: Scene) -> dict[str, str]:
    """At full strength: the scheme's, if it colours by letter."""
    colours, shades, symbols = scene.scheme.colours(scene), letter_shades(scene), scene.alphabet.symbols
    found = {one: colours[at] for one in symbols if 0 <= (at := int(shades[ord(one)]) - FIRST_COLOUR) < len(colours)}
    if not found:
        found = {one: shade for group, shade in zip(STANDARD.legend(scene), STANDARD.colours(scene)) for one in group}
    return {one: found.get(one, theme().muted) for one in symbols}


def body_colour(reverse: bool) -> str:
    return mix(theme().base, mix(theme().muted, theme().accent, 0.45) if reverse else theme().muted, 0.27)


def draw_mixed_mark(painter: QPainter, x: float, top: float) -> None:
    fill_polygon(painter, theme().warning, (x - 4, top), (x + 4, top), (x, top + 6))


class PileView(SequenceStrip):
    picked = Signal(object, object)  # a query or None, and a site

    def __init__(self, scene: Scene) -> None:
        super().__init__("The contig's reads")
        self._scene = scene
        self.marks: Marks | None = None
        self.site: int | None = None  # the one that is selected

    def show_marks(self, marks: Marks | None) -> None:
        """A contig that has grown keeps the view where it was."""
        is_other = not (marks and self.marks and marks.layout.contig.name == self.marks.layout.contig.name)
        self.marks, self.length = marks, len(marks.coverage) if marks else 0
        if is_other:
            self.zoom(None)
            self.verticalScrollBar().setValue(0)
        self.fit_bars()

    @property
    def lane_height(self) -> int:
        if self.letter_width >= _LETTERS_FROM or not self.marks:
            return 13
        return int(np.clip((self.viewport().height() - _LANES_TOP) // max(1, self.marks.layout.lane_count), 4, 10))

    def fit_bars(self) -> None:
        super().fit_bars()
        room, bar = (self.viewport().height() - _LANES_TOP) // self.lane_height, self.verticalScrollBar()
        bar.setRange(0, max(0, self.marks.layout.lane_count - room) if self.marks else 0)
        bar.setPageStep(max(1, room))

    def lane_top(self, lane: np.ndarray) -> np.ndarray:
        return _LANES_TOP + (lane - self.verticalScrollBar().value()) * self.lane_height

    def draw(self, painter: QPainter) -> None:
        assert self.marks
        colours = letter_colours(self._scene)
        self._draw_coverage(painter, self.marks, colours)
        self._draw_consensus(painter, self.marks, colours)
        painter.save()
        painter.setClipRect(0, _LANES_TOP, self.viewport().width(), self.viewport().height())
        self._draw_reads(painter, self.marks)
        self._draw_mismatches(painter, self.marks, colours)
        painter.restore()
        if self.site is not None:
            box = QRectF(float(self.pixel(self.site)), RULER, max(1.0, self.letter_width), self.viewport().height())
            painter.fillRect(box, colour(theme().accent, 0.18 if self.letter_width >= 3 else 0.6))

    def _draw_coverage(self, painter: QPainter, marks: Marks, colours: dict[str, str]) -> None:
        step, visible, contig = max(1, int(1 / self.letter_width)), self.visible, marks.layout.contig
        sites = np.arange(visible.start - visible.start % step, visible.stop, step)
        deepest, bottom = max(1, int(marks.coverage.max())), RULER + _COVERAGE - 1
        heights = np.ceil(marks.coverage * (_COVERAGE - 3) / deepest)
        edges = np.round(self.pixel(np.append(sites, visible.stop)))
        fill_rects(
            painter,
            mix(theme().base, theme().added, 0.4),
            edges[:-1],
            bottom - heights[sites],
            np.diff(edges),
            heights[sites],
        )
        width = max(2.0, self.letter_width - (self.letter_width >= 4))
        for site, rival, share in contig.mixed:
            if site in visible:
                x, height = float(self.pixel(site)), float(heights[site])
                painter.fillRect(
                    QRectF(x, bottom - height, width, height), QColor(colours.get(chr(contig.letters[site])))
                )
                shade = theme().text if rival == "-" else colours[rival]
                painter.fillRect(QRectF(x, bottom - height, width, height * share), QColor(shade))
                painter.setRenderHint(SMOOTH)
                draw_mixed_mark(painter, x + width / 2, RULER - 4)
                painter.setRenderHint(SMOOTH, False)
        draw_text(painter, QRectF(10, RULER, 120, 12), f"depth 0–{deepest:,}", theme().muted, text_font(10))

    def _draw_consensus(self, painter: QPainter, marks: Marks, colours: dict[str, str]) -> None:
        top, visible, look = RULER + _COVERAGE, self.visible, theme()
        starts, lengths = stretches(marks.coverage == 0)
        fill_rects(painter, look.added, self.pixel(0), top + 4, self.length * self.letter_width, _CONSENSUS - 8)
        fill_rects(
            painter, look.base, self.pixel(starts), top + 5, np.maximum(1, lengths * self.letter_width), _CONSENSUS - 10
        )
        if self.letter_width < _LETTERS_FROM:
            return
        painter.setFont(letter_font(min(12, round(self.letter_width * 1.2))))
        for site in visible:
            letter, is_read = chr(marks.layout.contig.letters[site]), marks.coverage[site] > 0
            paper = mix(look.base, colours.get(letter, look.muted), 0.5) if is_read else look.base
            box = QRectF(float(self.pixel(site)), top, self.letter_width, _CONSENSUS)
            painter.fillRect(box, QColor(paper))
            painter.setPen(QColor(ink_on(paper) if is_read else look.muted))
            painter.drawText(box, CENTRE, letter)

    def _seen(self, marks: Marks, some: Stretches) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """The indices of those in view, and their left ends, tops and widths."""
        top, visible = self.lane_top(marks.layout.lane[some.read]), self.visible
        shown = (top >= _LANES_TOP) & (top < self.viewport().height())
        seen = np.flatnonzero(shown & (some.end > visible.start) & (some.first < visible.stop))
        return seen, self.pixel(some.first[seen]), top[seen], (some.end - some.first)[seen] * self.letter_width

    def _draw_reads(self, painter: QPainter, marks: Marks) -> None:
        layout, look, height = marks.layout, theme(), self.lane_height - 1
        whole = Stretches(np.arange(len(layout.lane)), layout.first, layout.last + 1)
        _, left, top, width = self._seen(marks, whole)
        fill_rects(painter, look.faint, left, top + height // 2, width, 1)  # shows between a pair's mates
        seen, left, top, width = self._seen(marks, marks.bodies)
        reads = marks.bodies.read[seen]
        for reverse in (False, True):
            own = layout.reverse[reads] == reverse
            fill_rects(painter, body_colour(reverse), left[own], top[own], width[own], height)
        chosen = np.isin(layout.queries[reads], self._scene.selection.queries[-1000:])
        painter.setPen(pen(look.accent, 1.5))
        painter.setBrush(colour(look.accent, 0.2))
        for x, y, across in zip(left[chosen].tolist(), top[chosen].tolist(), width[chosen].tolist()):
            painter.drawRect(QRectF(x, y, across, height))
        _, left, top, width = self._seen(marks, marks.deletions)
        fill_rects(painter, look.base, left, top, width, height)
        fill_rects(painter, look.text, left, top + height // 2 - (height > 6), np.maximum(width, 1), 1 + (height > 6))
        _, left, top, _ = self._seen(marks, marks.insertions)
        fill_rects(painter, look.insertion, left - 1, top, 2 if self.letter_width >= 2 else 1, height)
        if self.letter_width >= _LETTERS_FROM:
            fill_rects(painter, look.insertion, np.tile(left - 3, 2), np.r_[top, top + height - 2], 6, 2)

    def _draw_mismatches(self, painter: QPainter, marks: Marks, colours: dict[str, str]) -> None:
        seen, left, top, _ = self._seen(marks, marks.mismatches)
        levels = np.searchsorted([least for least, _ in _STRENGTHS], marks.mismatch_qualities[seen], "right") - 1
        kinds, width = marks.mismatch_codes[seen].astype(int) * len(_STRENGTHS) + levels, max(1.5, self.letter_width)
        painter.setFont(letter_font(min(11, max(1, round(self.letter_width * 1.2)))))
        for kind in np.unique(kinds).tolist():
            letter, strength = (
                self._scene.alphabet.symbols[kind // len(_STRENGTHS)],
                _STRENGTHS[kind % len(_STRENGTHS)][1],
            )
            paper, own = mix(body_colour(False), colours[letter], strength), kinds == kind
            fill_rects(painter, paper, left[own], top[own], width, self.lane_height - 1)
            if self.letter_width >= _LETTERS_FROM:
                painter.setPen(QColor(mix(paper, ink_on(paper), 0.3 + 0.7 * strength)))
                for x, y in zip(left[own].tolist(), top[own].tolist()):
                    painter.drawText(QRectF(x, y, width, self.lane_height - 1), CENTRE, letter)

    def _under(self, point: QPointF) -> tuple[int | None, int | None]:
        """The read, as an index of the layout, and the site."""
        site = int(self.site_at(point.x()) // 1)
        if not self.marks or not 0 <= site < self.length:
            return None, None
        layout = self.marks.layout
        lane = (point.y() - _LANES_TOP) // self.lane_height + self.verticalScrollBar().value()
        reads = np.flatnonzero((layout.lane == lane) & (layout.first <= site) & (site <= layout.last))
        return int(reads[0]) if len(reads) and point.y() >= _LANES_TOP else None, site

    def describe(self, point: QPointF) -> str:
        read, site = self._under(point)
        if site is None or not self.marks:
            return ""
        return self._about_site(self.marks, site) if read is None else self._about_read(self.marks, read, site)

    def _about_site(self, marks: Marks, site: int) -> str:
        contig, votes, symbols = marks.layout.contig, marks.layout.votes, self._scene.alphabet.symbols
        lines = [f"Position {site + 1:,}: {chr(contig.letters[site])}"]
        if not marks.coverage[site]:
            return f"{lines[0]}\nBridged: the ancestor has a site here, which the reads do not hold."
        counts = [*zip(votes.counts[site].tolist(), symbols), (int(votes.gaps[site]), "gap")]
        shown = "Of those shown: " if len(marks.layout.queries) < len(contig.queries) else ""
        lines.append(f"Held by {counted(int(marks.coverage[site]), 'read')}")
        lines.append(
            shown + ",  ".join(f"{letter} {count:,}" for count, letter in sorted(counts, reverse=True) if count)
        )
        for _, rival, share in (one for one in contig.mixed if one[0] == site):
            lines.append(f"Heterozygous or mixed: {share:.0%} have {'a gap' if rival == '-' else rival}.")
        return "\n".join(lines)

    def _about_read(self, marks: Marks, read: int, site: int) -> str:
        layout = marks.layout
        query = self._scene.project.queries.get(int(layout.queries[read]))
        if query is None:
            return ""
        lines = [query.name + (" (reverse strand)" if layout.reverse[read] else "")]
        own, bodies, extra = layout.residues(read), marks.bodies, marks.insertions
        for residue in np.flatnonzero(layout.sites[own] == site).tolist():
            letter, scores = self._scene.alphabet.symbols[layout.pile.codes[own][residue]], query.qualities
            quality = (
                f", quality {scores[~residue if layout.reverse[read] else residue]}"
                if len(scores) == own.stop - own.start
                else ""
            )
            lines.append(f"{letter}{quality}; the contig has {chr(layout.contig.letters[site])} at {site + 1:,}")
        if len(lines) == 1:
            inside = ((bodies.read == read) & (bodies.first <= site) & (site < bodies.end)).any()
            lines.append(f"Lacks position {site + 1:,}" if inside else "Not sequenced: between the two mates")
        for at in np.flatnonzero((extra.read == read) & (np.abs(extra.first - site - 0.5) < 1)).tolist():
            lines.append(f"{counted(int(extra.end[at] - extra.first[at]), 'residue')} more after {extra.first[at]:,}")
        return "\n".join(lines)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        read, site = self._under(event.position())
        if self.marks and site is not None and event.button() == Qt.MouseButton.LeftButton:
            self.picked.emit(None if read is None else int(self.marks.layout.queries[read]), site)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.zoom(self.widest if self.letter_width < _LETTERS_FROM else None, event.position().x())
