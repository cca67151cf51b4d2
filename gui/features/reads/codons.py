"""Shows a DNA alignment's codons as amino acids, and a translated query's amino acids as codons."""

from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtGui import QPainter

from phylograft.engine.core.alphabet import reverse_complement
from phylograft.engine.core.codons import GeneticCode, genetic_code
from phylograft.engine.core.placement import Placement
from phylograft.engine.core.reference import Reference
from phylograft.gui.scene.cells import read_block
from phylograft.gui.scene.schemes import RESIDUE_COLOURS
from phylograft.gui.scene.survey import FIRST_LETTER
from phylograft.gui.theme import ink_on, mix, theme
from phylograft.gui.views.alignment import AlignmentPane
from phylograft.gui.views.drawing import fill_rects, lettering
from phylograft.gui.views.pane import Hit

if TYPE_CHECKING:
    from phylograft.gui.window import Window

_SMALLEST_CELL = 3  # pixels, each way
_SAMPLED_ROWS = 40
_COLOUR_OF = {acid: shade for acids, shade in RESIDUE_COLOURS.items() for acid in acids}


def likeliest_frame(reference: Reference, code: GeneticCode) -> int:
    """The column, 0 to 2, from which its rows have the fewest stop codons."""
    rows = range(0, len(reference.alignment), 1 + len(reference.alignment) // _SAMPLED_ROWS)
    texts = [reference.alignment.row(row) for row in rows]
    return min(
        range(3), key=lambda frame: sum(code.translate(text[frame:]).rstrip(b"-*").count(b"*") for text in texts)
    )


class Translator:
    def __init__(self, window: "Window") -> None:
        self._window, self._scene, self.is_on = window, window.scene, False
        self._basis: tuple[object, int] = (None, 0)
        self._triples = np.empty((0, 3), np.int64)
        window.add_action(
            "view.translate",
            "Translate codons",
            self._toggle,
            menu="View",
            group="parts",
            shortcut="Ctrl+T",
            tip="Show each codon as its amino acid, by the genetic code in the run's settings",
            enabled=lambda: window.scene.alphabet.is_nucleotide,
            checked=lambda: self.is_on,
        )
        window.sheet.alignment.overlays.insert(0, self._draw)
        window.sheet.alignment.tips.append(self._describe)

    @property
    def _code(self) -> GeneticCode:
        return genetic_code(self._scene.project.settings.genetic_code)

    def _toggle(self) -> None:
        self.is_on = not self.is_on
        if self.is_on:
            frame = likeliest_frame(self._scene.reference, self._code)
            self._window.say(f"Codons are read from column {frame + 1}, by the {self._code.name} code.")
        self._window.sheet.alignment.update()
        self._window.refresh()

    def _all_triples(self) -> np.ndarray:
        """[codon, 3]: slots. The reference's columns make codons; so do new ones, in threes, between those."""
        columns = self._scene.columns
        if self._basis[0] is not columns or self._basis[1] != self._code.number:
            frame = likeliest_frame(self._scene.reference, self._code)
            own, new = columns.slot_of_reference[frame:], np.flatnonzero(columns.reference_index < 0)
            anchors, which, sizes = np.unique(columns.anchor[new], return_inverse=True, return_counts=True)
            new = new[((sizes % 3 == 0) & ((anchors - frame) % 3 == 2))[which]]
            triples = np.r_[own[: len(own) // 3 * 3], new].reshape(-1, 3)
            self._basis, self._triples = (columns, self._code.number), triples[np.argsort(triples[:, 0])]
        return self._triples

    def acids(self, rows: np.ndarray, slots: range) -> tuple[np.ndarray, np.ndarray]:
        """The codons that touch SLOTS, and uint8 [row, codon]: the amino acid, or 0 where a base is missing."""
        triples = self._all_triples()
        triples = triples[(triples[:, 2] >= slots.start) & (triples[:, 0] < slots.stop)]
        slots_read, index = np.unique(triples.ravel(), return_inverse=True)
        cells = read_block(self._scene, rows, slots_read).cells[:, index]
        acids = np.frombuffer(self._code.translate(cells.tobytes()), np.uint8).reshape(len(rows), len(triples))
        return triples, acids * (cells.reshape(len(rows), len(triples), 3) >= FIRST_LETTER).all(axis=2)

    def _draw(self, painter: QPainter, pane: AlignmentPane) -> None:
        x, y, look = pane.view.x, pane.view.y, theme()
        if not (self.is_on and self._scene.alphabet.is_nucleotide and min(x.size, y.size) >= _SMALLEST_CELL):
            return
        rows = np.array(y.visible, np.int64)
        triples, acids = self.acids(rows, x.visible)
        writer = lettering(max(1, min(13, round(y.size * 0.75), round(x.size * 2.6))), True)
        for acid in map(chr, np.unique(acids[acids > 0]).tolist()):
            row, codon = np.nonzero(acids == ord(acid))
            paper = look.text if acid == "*" else mix(look.base, _COLOUR_OF.get(acid, look.faint), 0.5)
            top, left = y.pixel(rows[row]), x.pixel(triples[codon])
            fill_rects(painter, paper, left.ravel(), np.repeat(top, 3), x.size, y.size - (y.size >= 8))
            fill_rects(painter, look.base, left[:, 2] + x.size - 1, top, 1, y.size)
            if y.size >= 10:
                places = zip((left[:, 1] + (x.size - writer.width(acid)) / 2).tolist(), (top + y.size / 2).tolist())
                writer.draw(painter, ink_on(paper), ((acid, at, middle, 30) for at, middle in places))
        pane.draw_selection(painter)

    def _describe(self, hit: Hit) -> str:
        if hit.row is None or hit.slot is None:
            return ""
        if not self._scene.alphabet.is_nucleotide:
            return self._codon_of_query(hit.row, hit.slot)
        if self.is_on:
            rows = np.array([hit.row])
            triples, acids = self.acids(rows, range(hit.slot, hit.slot + 1))
            for triple, acid in zip(triples, acids[0]):
                if acid and hit.slot in triple:
                    return f"Codon {read_block(self._scene, rows, triple).cells.tobytes().decode()}: {chr(acid)}"
        return ""

    def _codon_of_query(self, row: int, slot: int) -> str:
        scene, about = self._scene, self._scene.row_info(row)
        placement = None if about.query is None else scene.outcomes.get(about.query)
        if not (isinstance(placement, Placement) and placement.translation):
            return ""
        from phylograft.engine.extension.coding import pieces_in, reading_of

        query, column = scene.project.queries[placement.query], int(scene.columns.ids[slot])
        letters = reverse_complement(query.letters) if placement.reverse else query.letters
        for first, start, length in placement.rows[about.copy].runs:
            if start <= column < start + length:
                base, size, _, is_shift = pieces_in(query, reading_of(placement), False)[first + column - start]
                return (
                    f"{'Frameshift, leaving' if is_shift else 'From the codon'} {letters[base : base + size].decode()}"
                )
        return ""
